//! The SIFT keypoints of one view, each with its place in space.

use nalgebra::{Point3, Vector2};

use super::signature::Signature;
use crate::camera::ray;
use crate::frame::Extracted;
use crate::statistics::median;
use crate::surface::Disparity;
use crate::vision::{self, Descriptor};

/// The most of one view.
const MAX_LANDMARKS: usize = 256;
/// A view with fewer could not be recognised.
const MIN_LANDMARKS: usize = 20;
/// SIFT sees the image reduced to this many pixels, where it finds about that many keypoints.
const PIXELS: usize = 40_000;

/// Points in a camera's optical frame, and what they look like.
#[derive(Debug)]
pub struct Landmarks {
    /// In metres.
    pub points: Vec<Point3<f32>>,
    pub descriptors: Vec<Descriptor>,
    /// The angle of one pixel of the image that they were found in, in radians.
    pub pixel: f64,
    /// Of the rig that measured them, in metres.
    pub baseline: f64,
    /// The median distance of the points.
    pub(super) range: f64,
    pub(super) signature: Signature,
}

impl Landmarks {
    /// `None` if they are too few or too many, or any is not a point in front of the camera.
    pub fn new(found: Vec<(Point3<f32>, Descriptor)>, pixel: f64, baseline: f64) -> Option<Self> {
        let is_sound = |(point, descriptor): &(Point3<f32>, Descriptor)| {
            point.z > 0.0 && point.coords.norm().is_normal() && vision::is_descriptor(descriptor)
        };
        let is_usable = (MIN_LANDMARKS..=MAX_LANDMARKS).contains(&found.len())
            && found.iter().all(is_sound)
            && pixel > 0.0
            && baseline > 0.0;
        let (points, descriptors): (Vec<_>, Vec<_>) =
            is_usable.then_some(found)?.into_iter().unzip();
        let mut ranges: Vec<_> = points.iter().map(|point| point.coords.norm()).collect();
        Some(Self {
            range: median(&mut ranges)?.into(),
            signature: Signature::of(&descriptors),
            points,
            descriptors,
            pixel,
            baseline,
        })
    }

    /// Runs SIFT on a rig's left image. Keypoints where no disparity was measured are left out.
    pub fn describe(frame: &Extracted, disparity: &Disparity) -> Option<Self> {
        let camera = frame.optics.camera()?;
        let found = vision::describe(&frame.left.gray, MAX_LANDMARKS, PIXELS).ok()?;
        let (intrinsics, to_optical) = (camera.intrinsics(), camera.to_optical());
        let placed = found.keypoints.into_iter().filter_map(|(at, descriptor)| {
            let depth = disparity.depth_at(Vector2::from(at))?;
            let point = to_optical * ray(&intrinsics, at.map(f64::from)) * depth;
            Some((Point3::from(point.cast()), descriptor))
        });
        let pixel = f64::from(found.reduction) / intrinsics.fx;
        Self::new(placed.collect(), pixel, disparity.geometry.baseline)
    }
}
