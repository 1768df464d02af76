//! The stage that puts a frame's planes in the robot's world.

use super::work::Work;
use super::{Extracted, Output};

/// What the stage keeps from frame to frame.
#[derive(Default)]
pub struct Placing {}

impl Placing {
    /// Finds the floor and each plane's kind, and adds the planes to the map.
    pub(super) fn place(&mut self, _output: &mut Output, _frame: &Extracted, _work: &mut Work) {}

    pub(super) fn time_jumped(&mut self) {}
}
