//! One plane of the map as it is being built.

use geo::orient::Direction;
use geo::{Area, Centroid, Coord, LineString, MapCoords, MultiPolygon, Orient, Polygon};
use nalgebra::{Isometry3, Point3, UnitQuaternion, Vector3};

use super::estimate::Estimate;
use super::occupancy::{Bounds, Grid, bounds_of};
use super::sight::{Sight, Verdict};
use super::sighting::Sighting;
use crate::planes::{PlaneSegment, around};
use crate::world::shape::SAMPLES;

/// The chi-square with three degrees of freedom that one pair of sightings in 300 exceeds.
const GATE: f64 = 14.0;
/// Radians between normals beyond which planes differ, however uncertain they are: 12 degrees.
const MAX_ANGLE: f64 = 0.21;
/// Metres. Pieces of a plane that are further apart than this are surfaces of their own.
const MAX_GAP: f64 = 3.0;
/// Two surfaces cannot be seen in one place, so those that overlap are one if they are within this
/// share of the range of each other, or within this many standard deviations.
const OVERLAP_SLACK: f64 = 0.02;
const OVERLAP_SIGMAS: f64 = 3.0;
/// A view is a new measurement once the camera has moved by this many metres or radians. Until then
/// it repeats the errors of the last one.
const NEW_VIEW: f64 = 0.02;
/// Views share errors of calibration and pose, so the sigmas count no more of them than this.
const INDEPENDENT_VIEWS: f64 = 10.0;
/// Square metres. Smaller pieces and holes are left out of an outline.
const MIN_PIECE: f64 = 0.02;
/// A plane that is down to this share of its surface has gone, or was never there. The rest, which
/// may be out of sight for good, goes with it.
const REMNANT: f64 = 0.3;

/// Evidence taken from a cell that is seen through. A sighting adds 2.
const SEEN_THROUGH: i8 = 3;
/// Evidence taken from a cell at which another plane is seen.
const DISPUTED: i8 = 1;

/// When a frame came. Its number tells frames apart even if their stamps do not.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Moment {
    /// Counted from 1.
    pub frame: u64,
    /// In nanoseconds.
    pub stamp: i64,
}

/// A plane, and where on it there is surface.
#[derive(Clone, Debug)]
pub struct Sheet {
    /// Names it among the sheets, in the order that they were begun.
    pub key: u64,
    /// Its name in the map, from when it has enough surface to be shown.
    pub id: Option<u32>,
    pub estimate: Estimate,
    /// The frames that it was seen in.
    pub sightings: u32,
    pub last_seen: Moment,
    /// Above zero if it has mostly been the floor of late.
    pub floor_votes: i32,
    /// The keys of parallel sheets that a frame has shown to be other surfaces.
    pub apart: Vec<u64>,
    pub grid: Grid,
    /// The grid lies in this frame's xy plane, and is cast along its z onto the estimated plane.
    anchor: Isometry3<f64>,
    /// The number of measurements in `estimate`.
    views: f64,
    last_view: Option<Isometry3<f64>>,
    /// From the camera, when it was last seen.
    range: f64,
    /// The highest of its sightings.
    confidence: f64,
    /// The most surface that it has had, in square metres.
    greatest_area: f64,
}

/// How a surface relates to a sheet that it may be part of.
#[derive(Clone, Copy, Debug)]
pub struct Fit {
    pub mismatch: f64,
    /// Most of one lies on the other.
    pub overlaps: bool,
}

impl Sheet {
    /// A sheet where `sighting` is, to which it has yet to be added. On a wall, the rows of the
    /// grid are level.
    pub fn new(key: u64, sighting: &Sighting, up: &Vector3<f64>) -> Self {
        let mut anchor = sighting.pose;
        let normal = sighting.estimate.normal;
        if normal.dot(up).abs() < std::f64::consts::FRAC_1_SQRT_2 {
            anchor.rotation = UnitQuaternion::face_towards(&normal, up);
        }
        Self {
            key,
            id: None,
            estimate: sighting.estimate,
            sightings: 0,
            last_seen: Moment::default(),
            floor_votes: 0,
            apart: Vec::new(),
            grid: Grid::over(bounds_in(&anchor, sighting.edges().map(|[from, _]| from))),
            anchor,
            views: 0.0,
            last_view: None,
            range: sighting.range,
            confidence: 0.0,
            greatest_area: 0.0,
        }
    }

    /// `None` if the sighting is of another surface, even if it is misplaced by `slack` metres.
    pub fn fit(&self, sighting: &Sighting, slack: f64) -> Option<Fit> {
        let slack = slack + OVERLAP_SLACK * sighting.range;
        let bounds = || bounds_in(&self.anchor, sighting.edges().map(|[from, _]| from));
        (self.compare(&sighting.estimate, &sighting.samples, slack))
            .filter(|_| self.grid.can_cover(bounds()))
    }

    /// Whether the two have turned out to be one surface.
    pub fn is_one_with(&self, other: &Self) -> bool {
        let is_apart = self.apart.contains(&other.key) || other.apart.contains(&self.key);
        if is_apart || !self.is_parallel_to(&other.estimate) {
            return false;
        }
        let (large, small) = if self.grid.area() < other.grid.area() {
            (other, self)
        } else {
            (self, other)
        };
        let samples = small.grid.samples(SAMPLES).into_iter();
        let samples: Vec<_> = samples.map(|at| small.point(at)).collect();
        let fit = large.compare(
            &small.one_view(),
            &samples,
            OVERLAP_SLACK * self.range.min(other.range),
        );
        fit.is_some() && (self.grid).can_cover(bounds_in(&self.anchor, other.corners().into_iter()))
    }

    fn is_parallel_to(&self, other: &Estimate) -> bool {
        self.estimate.normal.dot(&other.normal) > MAX_ANGLE.cos()
    }

    /// Adds a sighting from `camera`. One that disagrees with the plane counts for less.
    pub fn add(&mut self, sighting: &Sighting, camera: &Isometry3<f64>, now: Moment) {
        let step = self.last_view.map(|last| last.inv_mul(camera));
        match step.map(|step| step.translation.vector.norm().max(step.rotation.angle())) {
            Some(moved) if moved < NEW_VIEW && self.last_seen != now => {}
            Some(_) => {
                let mismatch = self.one_view().mismatch(&sighting.estimate).max(0.0);
                let trusted = sighting.estimate.scaled((1.0 + mismatch / GATE).recip());
                self.estimate = self.estimate.joined(&trusted);
                (self.views, self.last_view) = (self.views + 1.0, Some(*camera));
            }
            None => (self.views, self.last_view) = (1.0, Some(*camera)),
        }
        if self.last_seen != now {
            self.sightings = self.sightings.saturating_add(1);
        }
        (self.last_seen, self.range) = (now, sighting.range);
        self.confidence = self.confidence.max(sighting.segment.confidence);
        let anchor = self.anchor;
        (self.grid).cover(bounds_in(&anchor, sighting.edges().map(|[from, _]| from)));
        (self.grid).add((sighting.edges()).map(|ends| ends.map(|end| flat(&anchor, &end))));
    }

    /// Takes in all that is known of another sheet of the same surface.
    pub fn absorb(&mut self, other: Self) {
        (self.grid).cover(bounds_in(&self.anchor, other.corners().into_iter()));
        self.estimate = self.estimate.joined(&other.estimate);
        let place = self.placement();
        (self.grid).absorb(|at| other.grid.evidence_at(flat(&other.anchor, &place(at))));
        self.id = self.id.into_iter().chain(other.id).min();
        self.views += other.views;
        self.confidence = self.confidence.max(other.confidence);
        self.sightings = self.sightings.max(other.sightings);
        self.last_seen = self.last_seen.max(other.last_seen);
        self.floor_votes = self.floor_votes.max(other.floor_votes);
        self.apart.extend(other.apart);
    }

    /// Takes evidence from cells that `camera` sees through, or at which it sees the sheet with
    /// another key. `keys` has one for each sighting that stands still. Returns whether any was
    /// taken.
    pub fn erode(&mut self, sight: &Sight, camera: &Isometry3<f64>, keys: &[u64]) -> bool {
        let ([x, y], side) = (self.grid.bounds()[0], self.grid.side());
        let [first, across, down] = [[x, y], [x + side, y], [x, y + side]]
            .map(|at| camera.inverse_transform_point(&self.point(at)));
        let (across, down) = (across - first, down - first);
        // The far side of a thin wall is as near to the side that is seen as a rival would be.
        let faces_camera = self.estimate.height_of(&camera.translation.vector.into()) > 0.0;
        let is_rival = |index: usize| keys.get(index).is_some_and(|&key| key != self.key);
        self.grid.erode(|column, row| {
            match sight.verdict(&(first + across * column as f64 + down * row as f64)) {
                Verdict::SeenThrough => SEEN_THROUGH,
                Verdict::At(index) if faces_camera && is_rival(index) => DISPUTED,
                _ => 0,
            }
        })
    }

    /// Whether to keep it after a frame that has changed it.
    pub fn endures(&mut self) -> bool {
        let area = self.grid.area();
        self.greatest_area = self.greatest_area.max(area);
        area >= REMNANT * self.greatest_area && !self.grid.is_empty()
    }

    /// Of its grid, in the fixed frame.
    pub fn corners(&self) -> [Point3<f64>; 4] {
        let [[left, top], [right, bottom]] = self.grid.bounds();
        [[left, top], [right, top], [right, bottom], [left, bottom]].map(self.placement())
    }

    /// Its surface as a segment of the fixed frame, or `None` while it has none to show.
    pub fn segment(&self) -> Option<PlaneSegment> {
        let (id, normal) = (self.id?, self.estimate.normal);
        let tilt = UnitQuaternion::rotation_between(&(self.anchor * Vector3::z()), &normal)?;
        let on_plane = self.estimate.centre.coords.into();
        let frame = Isometry3::from_parts(on_plane, tilt * self.anchor.rotation);
        let place = self.placement();
        let cast = |at: Coord| Coord::from(flat(&frame, &place(at.into())));
        let is_large =
            |ring: &LineString| Polygon::new(ring.clone(), Vec::new()).unsigned_area() >= MIN_PIECE;
        let outlines = self.grid.outlines();
        let pieces = outlines.iter().filter(|piece| is_large(piece.exterior()));
        let mut shape: MultiPolygon = pieces
            .map(|piece| {
                let holes = piece.interiors().iter().filter(|hole| is_large(hole));
                let piece = Polygon::new(piece.exterior().clone(), holes.cloned().collect());
                piece.map_coords(cast).orient(Direction::Default)
            })
            .collect();
        (shape.0).sort_by(|a, b| b.unsigned_area().total_cmp(&a.unsigned_area()));
        let centroid = shape.centroid()?.0;
        let pose = frame * Isometry3::translation(centroid.x, centroid.y, 0.0);
        // Sightings that scatter by more than their sigmas say were less sure than they claimed.
        let excess = (self.estimate.disagreement() / (3.0 * self.views)).max(1.0);
        let independent =
            (self.estimate).scaled((INDEPENDENT_VIEWS / self.views).min(1.0) / excess);
        Some(PlaneSegment {
            id,
            label: id,
            metric: true,
            confidence: self.confidence,
            normal,
            distance: -normal.dot(&pose.translation.vector),
            pose,
            polygons: (shape.iter().map(|p| around(p, centroid))).collect(),
            area: shape.unsigned_area(),
            normal_sigma: independent.normal_sigma(),
            distance_sigma: independent.sigma_at(&pose.translation.vector.into()),
            ..PlaneSegment::default()
        })
    }

    /// The plane with the weight of one view. Comparisons use this, as poses drift and surfaces
    /// bend however often they are measured.
    fn one_view(&self) -> Estimate {
        self.estimate.scaled(self.views.max(1.0).recip())
    }

    fn compare(&self, other: &Estimate, samples: &[Point3<f64>], slack: f64) -> Option<Fit> {
        if !self.is_parallel_to(other) {
            return None;
        }
        let [low, high] = self.grid.bounds();
        let (mut is_near, mut shared, mut offset) = (false, 0, 0.0);
        for sample in samples {
            let at = flat(&self.anchor, sample);
            is_near |= (0..2).all(|i| (low[i] - at[i]).max(at[i] - high[i]) < MAX_GAP);
            if self.grid.evidence_at(at) > 0 {
                (shared, offset) = (shared + 1, offset + self.estimate.height_of(sample).abs());
            }
        }
        let slack = slack.max(OVERLAP_SIGMAS * other.sigma_at(&other.centre));
        let overlaps = 2 * shared > samples.len() && offset < slack * shared as f64;
        let mismatch = is_near.then(|| self.one_view().mismatch(other))?;
        (overlaps || mismatch < GATE).then_some(Fit { mismatch, overlaps })
    }

    fn point(&self, at: [f64; 2]) -> Point3<f64> {
        self.placement()(at)
    }

    /// Takes a position on the grid to its point of the plane.
    fn placement(&self) -> impl Fn([f64; 2]) -> Point3<f64> + use<> {
        let (anchor, estimate) = (self.anchor, self.estimate);
        let axis = anchor * Vector3::z();
        let step = axis / estimate.normal.dot(&axis);
        move |[x, y]| {
            let point = anchor * Point3::new(x, y, 0.0);
            point - step * estimate.height_of(&point)
        }
    }
}

/// A point's x and y in a frame.
fn flat(frame: &Isometry3<f64>, point: &Point3<f64>) -> [f64; 2] {
    frame.inverse_transform_point(point).coords.xy().into()
}

fn bounds_in(frame: &Isometry3<f64>, points: impl Iterator<Item = Point3<f64>>) -> Bounds {
    bounds_of(points.map(|point| flat(frame, &point)))
}
