//! The stage that looks a frame's images over before anything is measured in them.

use nalgebra::Isometry3;

use super::history::{History, MOVING, Signs};
use super::swap::are_swapped;
use super::thumbnail::Channel;
use crate::context::Context;
use crate::frame::Extracted;
use crate::timings::timed;
use crate::warning::{Cameras, Fault, Warning};

/// One camera is frozen if the other's image changes this many times as much, and covered if the
/// other's has this many times its texture.
const UNEQUAL: f64 = 5.0;
/// Grey levels. An image that changes by more has more than a few pixels that differ.
const LIVE: f64 = 0.2;
/// With this many matches between the two images, neither lens is covered.
const SOME_SEEDS: usize = 8;
/// Metres and radians. No image stays the same over more motion than this.
const STILL: [f64; 2] = [0.02, 0.01];

/// What the stage keeps from frame to frame.
#[derive(Default)]
pub struct FaultStage {
    cameras: [History; 2],
    /// The camera's pose when its image last changed.
    pose: Option<Isometry3<f64>>,
    /// Of the last frame.
    stamp: Option<i64>,
    /// Images have repeated while the view stood still, as a simulator's do.
    is_noiseless: bool,
    is_swapped: bool,
}

impl FaultStage {
    /// What is wrong with the frame's images, if anything. It is added to the warnings.
    pub fn screen(&mut self, frame: &Extracted, context: &mut Context) -> Option<Fault> {
        if !frame.is_in_stream() {
            return None;
        }
        let fault = timed(&mut context.timings.rectification, || self.find(frame));
        context.warnings.extend(fault.map(Warning::Fault));
        fault
    }

    fn find(&mut self, frame: &Extracted) -> Option<Fault> {
        let left_image = Channel::new(&frame.left.given, &frame.left.gray);
        let right_image = (frame.right.as_ref()).map(|view| Channel::new(&view.given, &view.gray));
        let [left_history, right_history] = &mut self.cameras;
        let left = left_history.observe(left_image, right_image)?;
        let right = right_image.and_then(|image| right_history.observe(image, Some(left_image)));
        if right.is_none() {
            *right_history = History::default();
        }
        let is_repeat = left.is_repeat && right.is_none_or(|right| right.is_repeat);
        let is_sent_again = self.stamp.replace(frame.stamp) == Some(frame.stamp);
        if !is_repeat || self.pose.is_none() {
            self.pose = frame.pose;
        }
        self.is_swapped = are_swapped(frame).unwrap_or(self.is_swapped && right.is_some());

        let seeds = frame.stereo.as_ref().map(|stereo| stereo.seeds.given.len());
        let either = |has: &dyn Fn(&Signs, &Signs) -> bool| match right {
            Some(right) => Cameras::of(has(&left, &right), has(&right, &left)),
            None => has(&left, &left).then_some(Cameras::All),
        };
        let covered = |own: &Signs, other: &Signs| {
            seeds < Some(SOME_SEEDS) && UNEQUAL * own.texture < other.texture
        };
        let fault = (either(&covered).map(Fault::Covered))
            .or_else(|| either(&|own, _| own.is_slipped).map(Fault::Slipped))
            .or_else(|| either(&is_frozen).map(Fault::Frozen))
            .or_else(|| either(&|own, _| own.is_torn).map(Fault::Torn))
            .or(self.is_swapped.then_some(Fault::Swapped));
        // A blank image is the same wherever it is taken.
        if is_repeat && left.texture > 0.0 {
            // Under the same stamp it is the same frame, and says nothing against the camera.
            let is_fault = |fault: &Fault| !is_sent_again || *fault != Fault::Stalled;
            return fault.or_else(|| self.of_repeat(&left, frame).filter(is_fault));
        }
        if fault.is_none() && !is_repeat {
            self.cameras.iter_mut().for_each(History::accept);
        }
        fault
    }

    /// A frame that repeats the last one is right if the camera stands still, and has no noise.
    fn of_repeat(&mut self, signs: &Signs, frame: &Extracted) -> Option<Fault> {
        let travel = self
            .pose
            .zip(frame.pose)
            .map(|(then, now)| then.inv_mul(&now));
        if travel.is_some_and(|travel| {
            travel.translation.vector.norm() > STILL[0] || travel.rotation.angle() > STILL[1]
        }) {
            return Some(Fault::Frozen(Cameras::All));
        }
        self.is_noiseless |= signs.usual_change < MOVING;
        (!self.is_noiseless).then_some(Fault::Stalled)
    }
}

/// Whether a camera's image has stopped changing while the other's goes on.
fn is_frozen(own: &Signs, other: &Signs) -> bool {
    let is_far_more = |change: f64| change > UNEQUAL * own.most_change;
    (own.is_repeat && other.change > LIVE)
        || (is_far_more(other.change) && is_far_more(own.usual_change))
}
