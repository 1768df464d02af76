//! The stage that measures a rig's disparity, for all later stages to read.

use super::disparity::{Disparity, Prediction};
use super::epipolar::Epipolar;
use crate::context::Context;
use crate::frame::Extracted;
use crate::timings::timed;

/// Measures the frames of one stream, in order.
#[derive(Default)]
pub struct SurfaceStage {
    prediction: Prediction,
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
            let disparity =
                Disparity::predicted(images, geometry, seeds, most_pixels, &self.prediction);
            self.prediction = disparity.prediction(&self.prediction);
            disparity
        }))
    }
}
