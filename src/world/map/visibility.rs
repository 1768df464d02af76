//! What one frame says of any point in space: seen through, taken by another surface, or nothing.

use nalgebra::{Isometry3, Point3, Vector3};

use super::occupancy::{Bounds, bounds_of};
use super::plane::FusedPlane;
use super::rasterize::runs;
use super::sighting::Sighting;
use crate::world::shape::{corners, edges};

/// Pixels along the longer side. One is then about half a degree, which is what a pose errs by.
const RESOLUTION: f64 = 128.0;
/// The least width of a pixel, at unit depth.
const MIN_PIXEL: f64 = 0.008;
/// A point is at a surface within this many of the surface's standard deviations.
const SIGMAS: f64 = 4.0;

/// Evidence taken from a cell that is seen through. A sighting adds 2.
const SEEN_THROUGH: i8 = 3;
/// Evidence taken from a cell at which another plane is seen.
const DISPUTED: i8 = 1;

/// Where a point is, against the surface that the camera sees in its direction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Verdict {
    /// In front of it, in space that is free.
    SeenThrough,
    /// At the sighting with this index.
    At(usize),
    /// Behind it, or no surface is seen there.
    Unseen,
}

/// A coarse image of a frame's segments, in its camera's frame.
pub struct Visibility {
    /// Of the image, at unit depth.
    bounds: Bounds,
    /// Pixels in a unit of that.
    density: f64,
    size: [usize; 2],
    /// One more than the index of the sighting at each pixel. It is 0 at their borders too.
    labels: Vec<u8>,
    /// Each sighting's normal, distance, and how far from it a point is still at it.
    planes: Vec<(Vector3<f64>, f64, f64)>,
    /// The greatest depth in it.
    depth: f64,
}

impl Visibility {
    /// `None` if nothing is seen. `slack` is the share of their range that they may be misplaced by.
    pub fn new(sightings: &[Sighting], slack: f64) -> Option<Self> {
        let all = || sightings.iter().flat_map(|seen| corners(seen.segment));
        let bounds = bounds_of(all().map(|at| [at.x / at.z, at.y / at.z]));
        let extent = [0, 1].map(|axis| bounds[1][axis] - bounds[0][axis]);
        let density = (RESOLUTION / extent[0].max(extent[1])).min(MIN_PIXEL.recip());
        let size = extent.map(|length| (length * density).ceil() as usize);
        let plane = |seen: &Sighting| {
            let margin =
                SIGMAS * seen.estimate.sigma_at(&seen.estimate.centre) + slack * seen.range;
            (seen.segment.normal, seen.segment.distance, margin)
        };
        let mut visibility = Self {
            bounds,
            density,
            size,
            labels: vec![0; size[0] * size[1]],
            planes: sightings.iter().map(plane).collect(),
            depth: all().map(|corner| corner.z).reduce(f64::max)?,
        };
        let mut labels = visibility.labels.clone();
        for (Sighting { segment, .. }, label) in sightings.iter().zip(1..=u8::MAX) {
            let pixel = |end| visibility.position(&segment.to_camera(end));
            for run in runs(edges(segment).map(|ends| ends.map(pixel)), size) {
                labels[run].fill(label);
            }
        }
        let columns = size[0];
        for index in columns..labels.len().saturating_sub(columns) {
            let around = [index - columns, index - 1, index + 1, index + columns];
            if around.iter().all(|&other| labels[other] == labels[index]) {
                visibility.labels[index] = labels[index];
            }
        }
        Some(visibility)
    }

    /// False if the convex shape with these corners is surely out of view.
    fn may_show(&self, corners: &[Point3<f64>]) -> bool {
        let [[left, top], [right, bottom]] = self.bounds;
        let within = |at: &Point3<f64>| {
            let (x, y, z) = (at.x, at.y, at.z);
            [
                z,
                self.depth - z,
                x - left * z,
                right * z - x,
                y - top * z,
                bottom * z - y,
            ]
        };
        (0..6).all(|side| corners.iter().any(|corner| within(corner)[side] > 0.0))
    }

    fn verdict(&self, point: &Point3<f64>) -> Verdict {
        let ([x, y], [columns, rows]) = (self.position(point), self.size);
        if !(point.z > 0.0 && x.min(y) >= 0.0 && x < columns as f64 && y < rows as f64) {
            return Verdict::Unseen;
        }
        let label = self.labels[y as usize * columns + x as usize];
        let Some(index) = usize::from(label).checked_sub(1) else {
            return Verdict::Unseen;
        };
        let (normal, distance, margin) = self.planes[index];
        match normal.dot(&point.coords) + distance {
            height if height > margin => Verdict::SeenThrough,
            height if height > -margin => Verdict::At(index),
            _ => Verdict::Unseen,
        }
    }

    fn position(&self, point: &Point3<f64>) -> [f64; 2] {
        let nearness = point.z.recip();
        [0, 1].map(|axis| (point[axis] * nearness - self.bounds[0][axis]) * self.density)
    }
}

impl FusedPlane {
    /// False if it is surely out of `camera`'s view.
    pub fn may_be_in(&self, view: &Visibility, camera: &Isometry3<f64>) -> bool {
        view.may_show(&self.corners().map(|at| camera.inverse_transform_point(&at)))
    }

    /// Takes evidence from cells that `camera` sees through, or at which it sees the plane with
    /// another key. `keys` has one for each sighting that stands still. Returns whether any was
    /// taken.
    pub fn erode(&mut self, view: &Visibility, camera: &Isometry3<f64>, keys: &[u64]) -> bool {
        let ([x, y], side) = (self.occupancy.bounds()[0], self.occupancy.side());
        let [first, across, down] = ([[x, y], [x + side, y], [x, y + side]].map(self.placement()))
            .map(|point| camera.inverse_transform_point(&point));
        let (across, down) = (across - first, down - first);
        // The far side of a thin wall is as near to the side that is seen as a rival would be.
        let faces_camera = self.estimate.height_of(&camera.translation.vector.into()) > 0.0;
        let is_rival = |index: usize| keys.get(index).is_some_and(|&key| key != self.key);
        let has_lost = self.occupancy.erode(|column, row| {
            match view.verdict(&(first + across * column as f64 + down * row as f64)) {
                Verdict::SeenThrough => SEEN_THROUGH,
                Verdict::At(index) if faces_camera && is_rival(index) => DISPUTED,
                _ => 0,
            }
        });
        if has_lost {
            self.traced.take();
        }
        has_lost
    }

    /// How much of `camera`'s view it would fill where that sees through it, in steradians.
    pub fn seen_through(&self, view: &Visibility, camera: &Isometry3<f64>) -> f64 {
        if !self.may_be_in(view, camera) {
            return 0.0;
        }
        let samples = self.samples();
        let distance = (self.estimate.height_of(&camera.translation.vector.into())).abs();
        let points = samples.iter().map(|at| camera.inverse_transform_point(at));
        let gone = points.filter(|point| view.verdict(point) == Verdict::SeenThrough);
        let share = self.area / samples.len().max(1) as f64;
        gone.map(|at| share * distance / at.coords.norm().powi(3))
            .sum()
    }
}
