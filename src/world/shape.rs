//! Measures of a segment's outline.

use nalgebra::{Matrix2, Point3, Vector2};

use crate::planes::{PlaneSegment, PolygonWithHoles};

/// How many points stand for a surface when it is compared with another.
pub const SAMPLES: usize = 64;

/// The ends of each edge of each ring, in the segment's own plane.
pub fn edges(segment: &PlaneSegment) -> impl Iterator<Item = [[f64; 2]; 2]> {
    let edges = segment.polygons.iter().flat_map(PolygonWithHoles::edges);
    edges.map(|(from, to)| [*from, *to])
}

/// The corners of its outer rings, in the camera's frame.
pub fn corners(segment: &PlaneSegment) -> impl Iterator<Item = Point3<f64>> {
    let corners = segment.polygons.iter().flat_map(|polygon| &polygon.outer);
    corners.map(|&corner| segment.to_camera(corner))
}

/// About [`SAMPLES`] points all over it, in the camera's frame.
pub fn samples(segment: &PlaneSegment) -> Vec<Point3<f64>> {
    segment.sample((segment.area / SAMPLES as f64).sqrt())
}

/// Its centroid in the camera's frame.
pub fn centre(segment: &PlaneSegment) -> Point3<f64> {
    segment.pose.translation.vector.into()
}

/// From the camera to its centroid.
pub fn range(segment: &PlaneSegment) -> f64 {
    centre(segment).coords.norm()
}

/// About how much of the view it fills, in steradians.
pub fn solid_angle(segment: &PlaneSegment) -> f64 {
    segment.area * segment.distance / range(segment).powi(3)
}

/// The covariance of its points in its own plane: the sum over a fan of triangles.
pub fn spread(segment: &PlaneSegment) -> Matrix2<f64> {
    let moment = |ends: [[f64; 2]; 2]| {
        let [a, b] = ends.map(Vector2::from);
        let squares = [a, b, a + b].map(|corner| corner * corner.transpose());
        squares.iter().sum::<Matrix2<f64>>() * a.perp(&b) / 24.0
    };
    edges(segment).map(moment).sum::<Matrix2<f64>>() / segment.area
}
