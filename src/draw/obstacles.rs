//! Obstacles on the overlay: the scan as a line along their feet, and dots on those that are not flat.

use image::RgbImage;
use nalgebra::Vector3;

use super::overlay::{disc, dot_radius, stamp};
use crate::camera::{Camera, matrix_of};
use crate::world::{ObstacleKind, Obstacles, Scan};

/// Of obstacles, here and in RViz.
pub const SCAN_COLOUR: [u8; 3] = [255, 40, 40];

/// The scan is drawn only where the camera's `height` over the floor is known, in metres.
pub fn mark(picture: &mut RgbImage, camera: &Camera, obstacles: &Obstacles, height: Option<f64>) {
    let radius = dot_radius(picture.dimensions());
    let mut put = |rectified: [f64; 2], shape: &[[i32; 2]]| {
        if let Some(pixel) = camera.to_raw(rectified) {
            stamp(
                picture,
                pixel.map(|value| value.round() as i32),
                shape,
                SCAN_COLOUR,
            );
        }
    };
    let [dot, line] = [radius, 1.5 * radius].map(disc);
    for point in (obstacles.points.iter()).filter(|point| point.kind != ObstacleKind::Plane) {
        put(point.pixel.map(f64::from), &dot);
    }
    let to_pixels = matrix_of(&camera.intrinsics()) * camera.to_optical().inverse();
    let feet = (obstacles.scan.as_ref().zip(height)).map(|(scan, height)| scan_feet(scan, height));
    for foot in feet.into_iter().flatten().map(|foot| to_pixels * foot) {
        if foot.z > 0.0 {
            put((foot.xy() / foot.z).into(), &line);
        }
    }
}

/// Where each beam ends on the floor, in the optical frame.
pub fn scan_feet(scan: &Scan, height: f64) -> impl Iterator<Item = Vector3<f64>> {
    let hits = (0..)
        .zip(&scan.ranges)
        .filter(|(_, range)| range.is_finite());
    hits.map(move |(beam, &range): (u32, _)| {
        let (sin, cos) = (scan.angle_min + beam as f32 * scan.angle_increment).sin_cos();
        scan.orientation * Vector3::new((range * cos).into(), (range * sin).into(), -height)
    })
}
