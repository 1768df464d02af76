//! The stages that measure a frame's depth. They need nothing of the later ones.

use std::sync::Arc;

use crate::config::Wants;
use crate::context::Context;
use crate::faults::FaultStage;
use crate::frame::{DriftStage, Extracted, SeedStage};
use crate::surface::{Disparity, SurfaceStage};
use crate::timings::Timings;
use crate::warning::{Fault, Warning};

/// Measures extracted frames, in order.
#[derive(Default)]
pub struct Measuring {
    seeds: SeedStage,
    faults: FaultStage,
    drift: DriftStage,
    surface: SurfaceStage,
}

/// A frame that is ready to be interpreted.
pub struct Measured {
    pub(super) frame: Arc<Extracted>,
    /// Of a calibrated rig, unless its images are spoilt.
    pub(super) disparity: Option<Disparity>,
    pub(super) fault: Option<Fault>,
    pub(super) timings: Timings,
    pub(super) warnings: Vec<Warning>,
}

impl Measuring {
    /// `frame` comes rectified, with its features and superpixels.
    pub fn process(&mut self, mut frame: Extracted) -> Measured {
        let config = frame.config.clone();
        let mut context = Context::new(&config, Wants::default(), frame.timings);
        let expect = |pixel| self.surface.expected(pixel);
        self.seeds.find(&mut frame, expect, &mut context.timings);
        let fault = self.faults.screen(&frame, &mut context);
        let disparity = if fault.is_some_and(|fault| fault.spoils()) {
            self.surface = SurfaceStage::default();
            None
        } else {
            frame = self.drift.correct(frame, &mut context);
            self.surface.measure(&frame, &mut context)
        };
        Measured {
            frame: Arc::new(frame),
            disparity,
            fault,
            timings: context.timings,
            warnings: context.warnings,
        }
    }
}
