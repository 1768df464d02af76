//! Results for the tests to turn into messages.

use std::f64::consts::PI;

use nalgebra::{Isometry3, Vector3};

use crate::pipeline::Output;
use crate::planes::{PlaneSegment, PolygonWithHoles};

/// A 2 m square, 3 m straight ahead, with a 1 m square hole.
pub fn wall_with_window(id: u32) -> PlaneSegment {
    PlaneSegment {
        id,
        metric: true,
        normal: -Vector3::z(),
        distance: 3.0,
        pose: Isometry3::new(Vector3::z() * 3.0, Vector3::x() * PI),
        polygons: vec![PolygonWithHoles {
            outer: vec![[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]],
            holes: vec![vec![[-0.5, -0.5], [-0.5, 0.5], [0.5, 0.5], [0.5, -0.5]]],
        }],
        area: 3.0,
        ..PlaneSegment::default()
    }
}

pub fn showing(planes: Vec<PlaneSegment>) -> Output {
    Output {
        planes,
        ..Output::default()
    }
}
