//! What a rig's frame shows of surfaces that could be the floor.

use geo::{ConvexHull, Coord, MultiPoint};
use nalgebra::{Isometry3, Point3, Rotation3, Vector2, Vector3};

use super::candidate::{Candidate, STRAY, distance_ahead, is_level};
use super::choice::GROUND_AREA;
use super::level::{Body, LevelView, level_frame};
use super::memory::Footing;
use super::patch::Patch;
use super::search::Images;
use super::up::Up;
use super::{SAME_LEVEL, sampled};
use crate::config::Config;
use crate::frame::Extracted;
use crate::planes::{Plane, PlaneSegment, around};
use crate::statistics::quantile;
use crate::surface::{Disparity, Reduced, Slant};

/// A plane says too little to be the floor if the standard deviation of its height is a greater
/// share of that, or that of its normal as many radians.
const MAX_SIGMA: f64 = 0.1;
/// Pixels. What has less disparity is too far to say how large a surface is.
const LEAST_DISPARITY: f32 = 3.0;
/// Metres a metre of range by which ground may fall away without being another level.
const FALL: f32 = 0.02;
/// The correlation of a sample that may count against a floor.
const SURE: f32 = 0.7;
/// The fewest cells that show something lower.
const FEWEST_LOWER: usize = 12;
/// A surface is underfoot if what has this share of its greatest disparity in view...
const NEAR: f32 = 0.7;
/// ...spans this share of the image.
const WIDE: f32 = 0.5;
/// Pixels a pixel. A camera less than two baselines over a surface rests on it.
const RESTING: f32 = 0.5;

/// Frames. Searching the images costs as much as all the rest, and few floors need it.
const PAUSE: u8 = 8;

/// One frame of a calibrated rig.
pub struct RigView<'a> {
    pub surface: &'a Disparity,
    pub images: Images<'a>,
    /// Of the rectified images, in pixels.
    pub size: Vector2<f32>,
    /// From the rectified frame to the one that results are in.
    pub to_optical: Rotation3<f64>,
    pub body: Body,
}

impl<'a> RigView<'a> {
    /// `None` unless the frame has both images of a calibrated rig, and they are not tiny.
    pub fn new(frame: &Extracted, surface: &'a Disparity, config: &Config) -> Option<Self> {
        let (rig, camera) = frame.optics.rig.zip(frame.optics.camera())?;
        let images = [&frame.left.gray, &frame.right.as_ref()?.gray];
        let reduced = Reduced::new(images, rig.disparity_at_infinity(), config.surface_pixels)?;
        let [front, left, right] = config.body;
        Some(Self {
            surface,
            images: Images::new(reduced, surface),
            size: Vector2::new(images[0].width(), images[0].height()).cast(),
            to_optical: camera.to_optical(),
            body: Body { front, left, right },
        })
    }

    /// The view over a floor with this normal, `height` metres below the camera.
    pub fn over(&self, up: &Vector3<f64>, height: f64) -> LevelView {
        let to_rectified = self.to_optical.inverse() * level_frame(up);
        LevelView::new(&self.surface.geometry, &to_rectified, height)
    }

    /// The surfaces that `up` allows to be the floor, the likeliest first. `pause` counts the frames
    /// until the images are searched again, after a search in vain.
    pub(super) fn candidates(
        &self,
        up: &Up,
        expected: Option<Footing>,
        pause: &mut u8,
    ) -> Vec<Candidate> {
        let is_plausible = |plane: &Slant| up.allows(&-self.inverse_depth(plane).normalize());
        let gravity = -(self.to_optical.inverse() * up.guess).xy().cast();
        let expected = expected.map(|floor| self.over(&floor.up, floor.height).floor);
        let mut patches = sampled::planes(self.surface, gravity, expected, &is_plausible);
        let is_expected = |patch: &Patch| {
            let near = patch.spots.iter().filter(|spot| {
                expected.is_some_and(|floor| is_near(&floor, spot.at, spot.disparity))
            });
            2 * near.count() > patch.spots.len()
        };
        *pause = pause.saturating_sub(1);
        // A floor that was not expected may be a reflection.
        if *pause == 0 || !patches.is_empty() && !patches.iter().any(is_expected) {
            let found = self.images.search(&is_plausible);
            *pause = if found.is_some() { 0 } else { PAUSE };
            patches.splice(..0, found);
        }
        patches
            .iter()
            .filter_map(|patch| self.candidate(patch, up))
            .collect()
    }

    fn inverse_depth(&self, plane: &Slant) -> Vector3<f64> {
        let parameters = plane.slope.push(plane.offset).cast();
        self.to_optical * (self.surface.geometry.to_inverse_depth() * parameters)
    }

    fn candidate(&self, patch: &Patch, up: &Up) -> Option<Candidate> {
        let inverse_depth = self.inverse_depth(&patch.plane);
        let normal = -inverse_depth.normalize();
        let view = self.over(&normal, inverse_depth.norm().recip());
        let spots = patch
            .spots
            .iter()
            .map(|spot| (spot.at, patch.plane.at(spot.at)));
        let points: Vec<_> = (spots.filter(|(_, disparity)| *disparity > LEAST_DISPARITY))
            .map(|(at, disparity)| view.point(at, disparity))
            .collect();
        let own = points.iter().filter(|point| self.body.holds(point)).count();
        let segment = self
            .segment(patch, &points)
            .filter(|_| 2 * own < points.len())?;
        let frame = level_frame(&normal);
        let ahead =
            |point: &Vector3<f32>| distance_ahead(&Point3::from(frame * point.cast()), &normal);
        let distance = quantile(
            &mut points.iter().map(ahead).collect::<Vec<_>>(),
            STRAY / 2.0,
        )?;
        let lower = self.lower(&view, &segment);
        let cells = patch.pixels() / self.surface.side().powi(2);
        let is_many = |count: usize| count >= FEWEST_LOWER.max((STRAY * f64::from(cells)) as usize);
        let is_resting = patch.plane.slope.norm() > RESTING;
        let is_flanked = segment.area < GROUND_AREA
            && sides(&points, &lower).is_some_and(|[right, left]| {
                is_many(right + left) && right.min(left) >= FEWEST_LOWER
            });
        let before = lower.iter().filter(|point| ahead(point) < distance).count();
        Some(Candidate {
            is_level: !up.is_known || is_level(&segment, &up.guess),
            is_underfoot: is_resting || self.fills_near_edge(patch),
            has_lower: is_many(lower.len()),
            has_lower_around: !is_resting && (is_flanked || is_many(before)),
            segment,
        })
    }

    /// The patch as a segment, whose outline is the hull of its `points` in its level frame.
    fn segment(&self, patch: &Patch, points: &[Vector3<f32>]) -> Option<PlaneSegment> {
        let geometry = &self.surface.geometry;
        let to_plane = self.to_optical * geometry.to_inverse_depth();
        let inverse_depth = self.inverse_depth(&patch.plane);
        let frame = level_frame(&-inverse_depth.normalize());
        let mean = points.iter().sum::<Vector3<f32>>().cast::<f64>() / points.len() as f64;
        let plane = Plane {
            inverse_depth,
            covariance: to_plane * patch.covariance()? * to_plane.transpose(),
            centre: frame * mean,
            metric: true,
        };
        let ahead = (frame.inverse() * self.to_optical * Vector3::z()).cast::<f32>();
        let cubes: f32 = points.iter().map(|point| point.dot(&ahead).powi(3)).sum();
        let pixel = geometry.intrinsics.fx * geometry.intrinsics.fy * plane.distance();
        let places: MultiPoint = points
            .iter()
            .map(|p| (f64::from(p.x), f64::from(p.y)))
            .collect();
        let sigma = plane
            .normal_sigma()
            .max(plane.distance_sigma() / plane.distance());
        (sigma < MAX_SIGMA && mean.sum().is_finite()).then(|| PlaneSegment {
            metric: true,
            normal: plane.normal(),
            distance: plane.distance(),
            pose: Isometry3::from_parts(plane.centre.into(), frame.into()),
            polygons: vec![around(&places.convex_hull(), Coord::from([mean.x, mean.y]))],
            area: f64::from(cubes * patch.spot_area) / pixel,
            normal_sigma: plane.normal_sigma(),
            distance_sigma: plane.distance_sigma(),
            ..PlaneSegment::default()
        })
    }

    /// Where the lines of sight to lower things cross a segment's plane, in its level frame.
    fn lower(&self, view: &LevelView, segment: &PlaneSegment) -> Vec<Vector3<f32>> {
        let samples = self.surface.samples().iter().flatten();
        let lower = samples.filter(|sample| {
            let nearest = (sample.disparity + 3.0 * sample.sigma).max(1.0);
            sample.correlation > SURE && nearest < view.floor.at(sample.at) && {
                let point = view.point(sample.at, nearest);
                let slack = FALL + 2.0 * segment.normal_sigma as f32;
                point.z + view.height < -(SAME_LEVEL as f32) - slack * point.xy().norm()
            }
        });
        let seen: Vec<_> = lower.map(|sample| sample.at).collect();
        if seen.len() < FEWEST_LOWER || self.images.mirrors(&view.floor, &seen) {
            return Vec::new();
        }
        seen.iter()
            .map(|&at| view.point(at, view.floor.at(at)))
            .collect()
    }

    fn fills_near_edge(&self, patch: &Patch) -> bool {
        let edges = [[0.5, 0.0], [0.5, 1.0], [0.0, 0.5], [1.0, 0.5]];
        let edges = edges.map(|edge| {
            patch
                .plane
                .at(self.size.component_mul(&Vector2::<f32>::from(edge)))
        });
        let greatest = edges.into_iter().fold(0.0, f32::max);
        let across = 1 - patch.plane.slope.iamax();
        let near = patch
            .spots
            .iter()
            .filter(|spot| spot.disparity > NEAR * greatest);
        let mut places: Vec<f32> = near
            .map(|spot| spot.at[across] / self.size[across])
            .collect();
        let ends = [STRAY, 1.0 - STRAY].map(|share| quantile(&mut places, share));
        matches!(ends, [Some(from), Some(to)] if to - from > WIDE)
    }
}

/// How many of `others` lie to the right and to the left of a surface's far end, and not beyond it.
fn sides(surface: &[Vector3<f32>], others: &[Vector3<f32>]) -> Option<[usize; 2]> {
    let mut values: Vec<f32> = surface.iter().map(|point| point.x).collect();
    let far = quantile(&mut values, 1.0 - STRAY)?;
    values = surface
        .iter()
        .filter(|point| point.x >= far)
        .map(|point| point.y)
        .collect();
    let middle = quantile(&mut values, 0.5)?;
    let beside = others.iter().filter(|point| point.x < far);
    let left = beside.clone().filter(|point| point.y > middle).count();
    Some([beside.count() - left, left])
}

/// Whether a disparity is within a tenth of a plane's.
fn is_near(plane: &Slant, at: Vector2<f32>, disparity: f32) -> bool {
    (plane.at(at) / disparity - 1.0).abs() < 0.1
}
