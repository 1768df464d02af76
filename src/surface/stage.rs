//! The stage that measures a rig's disparity, for all later stages to read.

use nalgebra::{Matrix3, Vector2};

use super::disparity::{Disparity, Prediction};
use super::epipolar::Epipolar;
use crate::context::Context;
use crate::frame::Extracted;
use crate::timings::timed;

/// Measures the frames of one stream, in order.
#[derive(Default)]
pub struct SurfaceStage {
    prediction: Prediction,
    /// The last frame's, with the drift that was taken out of its right image.
    geometry: Option<(Epipolar, Matrix3<f64>)>,
}

impl SurfaceStage {
    /// `None` unless the frame has the two images of a calibrated rig.
    pub fn measure(&mut self, frame: &Extracted, context: &mut Context) -> Option<Disparity> {
        let (rig, camera) = frame.optics.rig.zip(frame.optics.camera())?;
        let right = frame.right.as_ref().filter(|right| right.has_pixels())?;
        let seeds = &frame.stereo.as_ref()?.seeds.rectified;
        Some(timed(&mut context.timings.disparity, || {
            let geometry = Epipolar::of_rig(camera.intrinsics(), &rig);
            let images = [&frame.left.gray, &right.gray];
            let most_pixels = context.config.surface_pixels;
            let mut disparity =
                Disparity::predicted(images, geometry, seeds, most_pixels, &self.prediction);
            disparity.shear_sigma = frame.drift().map_or(0.0, |drift| drift.shear_sigma());
            self.prediction = disparity.prediction(&self.prediction);
            let drift = frame.drift().and_then(|drift| drift.homography);
            self.geometry = Some((geometry, drift.unwrap_or_else(Matrix3::identity)));
            disparity
        }))
    }

    /// The homography to the right image that the last frame measured at a pixel of its left one.
    pub fn expected(&self, pixel: [f64; 2]) -> Option<Matrix3<f64>> {
        let (geometry, drift) = self.geometry?;
        let sample = self.prediction.at(Vector2::from(pixel).cast())?;
        Some(drift * geometry.homography(&sample.plane()))
    }
}
