//! One frame's segment, placed in the fixed frame.

use nalgebra::{Isometry3, Point3};

use super::estimate::Estimate;
use super::index::BoundingBox;
use crate::planes::PlaneSegment;
use crate::world::shape::{corners, edges, range, samples};

/// A segment as seen from a pose.
pub struct Sighting<'a> {
    pub segment: &'a PlaneSegment,
    pub estimate: Estimate,
    /// The segment's own frame in the fixed one.
    pub pose: Isometry3<f64>,
    /// Points all over it, in the fixed frame.
    pub samples: Vec<Point3<f64>>,
    pub bounds: BoundingBox,
    /// From the camera, in metres.
    pub range: f64,
}

impl<'a> Sighting<'a> {
    /// `None` if the segment has no area, or is not all in front of the camera.
    pub fn new(segment: &'a PlaneSegment, camera: &Isometry3<f64>) -> Option<Self> {
        let estimate = Estimate::of(segment, camera)?;
        let samples = samples(segment);
        (!samples.is_empty() && corners(segment).all(|corner| corner.z > 0.0)).then(|| Self {
            segment,
            estimate,
            pose: camera * segment.pose,
            samples: samples.iter().map(|point| camera * point).collect(),
            bounds: BoundingBox::around(corners(segment).map(|corner| camera * corner)),
            range: range(segment),
        })
    }

    /// The ends of each edge of its outline, in the fixed frame.
    pub fn edges(&self) -> impl Iterator<Item = [Point3<f64>; 2]> {
        edges(self.segment).map(|ends| ends.map(|[x, y]| self.pose * Point3::new(x, y, 0.0)))
    }
}

/// A box around the camera and all that it sees.
pub fn view_of(sightings: &[Sighting], camera: &Isometry3<f64>) -> BoundingBox {
    let corners = sightings.iter().flat_map(|seen| seen.bounds.ends());
    BoundingBox::around(corners.chain([camera.translation.vector.into()]))
}
