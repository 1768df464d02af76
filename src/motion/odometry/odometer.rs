//! All that a rig's odometry keeps from frame to frame.
//!
//! Velocities are measured from the last frame that was tracked. The pose is measured from a
//! keyframe for as long as the view stays near it, so a camera that stands still does not drift.

use std::sync::Arc;

use nalgebra::{Isometry3, Matrix3, Matrix6};

use super::continuity::Continuity;
use super::offset::Offset;
use super::se3::{Rigid, StereoCamera};
use super::step::Step;
use super::stereo::Flaws;
use super::trajectory::{Trajectory, interval};
use crate::frame::{Extracted, Keyframe, Keyframes};
use crate::motion::bodies::Bodies;
use crate::motion::bodies::model::{BAND, MotionModel};
use crate::motion::bodies::stereo::FEWEST_STATIC;
use crate::motion::flow::{Flow, thinned};
use crate::motion::frames::{Frames, realignment};
use crate::motion::movement::Odometry;
use crate::warning::Lost;

/// A lost rig tries for this many frames to find the last one that it had tracked...
const RETRIES: u32 = 10;
/// ...and for this many while an object hides the world. After that, the object is the world.
const HIDDEN_RETRIES: u32 = 90;
/// A rig's usual drift is the mean over about this many frames.
const DRIFT_FRAMES: f64 = 20.0;
/// Radians. A keyframe serves until the view has swept this far from it.
const KEYFRAME_SWEEP: f64 = 0.02;
/// The static points that are sought in the keyframe. Half of them must be found.
const KEYFRAME_POINTS: usize = 200;
/// The last motion is carried on over at most this many of its intervals.
const MOST_INTERVALS: f64 = 6.0;
/// What each frame leaves of the doubts of those before: shaking and a wrong disparity last, but
/// do not show in every pair of frames.
const FADING: f64 = 0.8;

/// The one owner of the odometry's state.
#[derive(Debug, Default)]
pub struct Odometer {
    trajectory: Trajectory,
    /// Its previous frame is the one that the trajectory ends at. The keyframe has the trajectory
    /// as it was there.
    keyframes: Keyframes<Trajectory>,
    /// The frames that have been lost since that previous one.
    missed: u32,
    is_hidden: bool,
    /// The last step, and its seconds.
    last: Option<(Isometry3<f64>, Option<f64>)>,
    continuity: Continuity,
    /// The mean of the latest realignments of the right image, and their number.
    drift: Option<(Matrix3<f64>, f64)>,
    shake: Matrix6<f64>,
    offset: Option<Offset>,
}

impl Odometer {
    /// The frames to try a new one against: the last that was tracked, and then `previous`.
    pub fn references(&mut self, previous: &Arc<Extracted>) -> Vec<Arc<Extracted>> {
        if !self.trajectory.has_begun() {
            (self.keyframes.previous).get_or_insert_with(|| Keyframe::of(previous));
        }
        let tracked = self.keyframes.previous.iter().map(|last| &last.frame);
        let is_other = !self.is_hidden && !self.keyframes.is_previous(previous);
        tracked
            .chain(is_other.then_some(previous))
            .cloned()
            .collect()
    }

    /// Whether the last frame that was tracked is still sought.
    pub fn has_reference(&self) -> bool {
        self.keyframes.previous.is_some()
    }

    /// The static world's motion over `seconds`, if the camera goes on as it did.
    pub fn expected(&self, camera: StereoCamera, seconds: Option<f64>) -> Rigid {
        let (step, last_seconds) = self.last.unwrap_or_default();
        let intervals = seconds.zip(last_seconds).map(|(now, last)| now / last);
        let intervals = intervals
            .filter(|&count| count < MOST_INTERVALS)
            .unwrap_or(1.0);
        let shift = step.translation.vector * intervals;
        let onward = Isometry3::from_parts(shift.into(), step.rotation.powf(intervals));
        Rigid::new(camera, &onward)
    }

    /// Whether there is a last step to expect the next from.
    pub fn has_last_step(&self) -> bool {
        self.last.is_some()
    }

    /// The usual realignment of the right image, with that of the present frame counted in.
    pub fn usual_drift(&mut self, frames: &Frames) -> Matrix3<f64> {
        let (mean, count) = (self.drift).get_or_insert_with(|| (realignment(frames.other), 1.0));
        *count = DRIFT_FRAMES.min(*count + 1.0);
        *mean += (realignment(frames.present) - *mean) / *count;
        *mean
    }

    /// Adds to a step what it and the latest ones show of shaking, and of an error in all
    /// disparities. `sigma` is what is known of that error otherwise, in pixels.
    pub fn with_doubts(&mut self, step: Step, flaws: &Flaws, sigma: f64) -> Step {
        self.shake *= FADING * FADING;
        if flaws.shake.trace() > self.shake.trace() {
            self.shake = flaws.shake;
        }
        let estimates = self.offset.into_iter().chain(flaws.offset);
        self.offset = estimates.reduce(|old, new| old.blended(new, 1.0 - FADING));
        Step {
            covariance: step.covariance * flaws.noise + self.shake,
            bias: step.bias * sigma.hypot(self.disparity_offset()),
            ..step
        }
    }

    /// Pixels that the latest steps show all disparities to be off by.
    pub fn disparity_offset(&self) -> f64 {
        self.offset.map_or(0.0, Offset::certain_size)
    }

    /// Goes on by `step` to the present one of `frames`, whose flows are divided among `bodies`.
    pub fn advance(
        &mut self,
        frames: &Frames,
        bodies: &Bodies,
        step: &Step,
        may_be_frozen: bool,
    ) -> Odometry {
        let (present, earlier) = (frames.present, frames.other);
        let axes = frames.to_optical();
        if !self.keyframes.is_previous(earlier) {
            self.trajectory.miss_a_stretch();
            self.keyframes.keep_newest(0);
        }
        self.trajectory.begin(axes);
        if self.keyframes.newest_first().next().is_none() {
            self.keep_as_keyframe(earlier);
        }
        self.trajectory.advance(step, axes);
        if !self.hold_to_keyframe(frames, bodies, step) {
            self.keep_as_keyframe(present);
        }
        self.keyframes.previous = Some(Keyframe::of(present));
        let seconds = interval(earlier.stamp, present.stamp);
        (self.missed, self.is_hidden, self.last) = (0, false, Some((step.pose, seconds)));
        let twist = seconds.map(|seconds| {
            let twist = step.turned(&axes).twist(seconds);
            self.continuity.checked(twist, seconds, may_be_frozen)
        });
        self.trajectory.odometry(twist)
    }

    /// The odometry of a frame that no step leads to.
    pub fn lose(&mut self, reason: Lost) -> Odometry {
        self.missed = self.missed.saturating_add(1);
        self.is_hidden |= reason == Lost::Occluded;
        if self.missed
            > if self.is_hidden {
                HIDDEN_RETRIES
            } else {
                RETRIES
            }
        {
            self.forget();
        }
        self.trajectory.lost(reason)
    }

    /// Forgets all but the trajectory, which goes on from where it is after a gap.
    pub fn forget(&mut self) {
        *self = Self {
            trajectory: self.trajectory.clone(),
            ..Self::default()
        };
    }

    /// Makes the last pose the origin.
    pub fn restart(&mut self) {
        self.trajectory.restart();
        self.keyframes.keep_newest(0);
    }

    fn keep_as_keyframe(&mut self, frame: &Arc<Extracted>) {
        self.keyframes.replace_newest(Keyframe {
            frame: frame.clone(),
            data: self.trajectory.clone(),
        });
    }

    /// Measures the trajectory's end from the keyframe, and returns whether that can serve again.
    fn hold_to_keyframe(&mut self, frames: &Frames, bodies: &Bodies, step: &Step) -> bool {
        let Some(key) = self.keyframes.newest_first().next() else {
            return false;
        };
        if Arc::ptr_eq(&key.frame, frames.other) {
            return step.sweep < KEYFRAME_SWEEP;
        }
        let drift = self.drift.map_or_else(Matrix3::identity, |drift| drift.0);
        let guess = key.data.step_to(&self.trajectory);
        let Some(whole) = from_keyframe(frames, &key.frame, bodies, &guess, &drift) else {
            return false;
        };
        self.trajectory = key.data.clone();
        let covariance = whole.covariance + self.shake;
        let bias = whole.bias * self.disparity_offset();
        (self.trajectory).advance(
            &Step {
                covariance,
                bias,
                ..whole
            },
            frames.to_optical(),
        );
        whole.sweep < KEYFRAME_SWEEP
    }
}

/// The step from `key` to the present frame, if its static points are there as `guess` has them.
fn from_keyframe(
    frames: &Frames,
    key: &Arc<Extracted>,
    bodies: &Bodies,
    guess: &Isometry3<f64>,
    drift: &Matrix3<f64>,
) -> Option<Step> {
    let frames = frames.with_other(key).ok()?;
    let tracker = frames.rig_tracker(None, drift)?;
    let world = bodies.world.rigid?.with_motion(guess);
    let points = thinned(&bodies.world.members, KEYFRAME_POINTS).map(|&i| &bodies.flows[i]);
    let follow = |point: &Flow| {
        let guess = world.predict(point.at, point.disparity())?;
        tracker.follow(point.at, point.disparities[0], &guess)
    };
    let mut flows: Vec<Flow> = points.clone().filter_map(follow).collect();
    let world = world.updated(&flows, &[2.0, 1.0])?;
    flows.retain(|flow| world.misfit(flow) < BAND);
    (flows.len() >= FEWEST_STATIC.max(points.count() / 2)).then(|| Step::new(&world, &flows))?
}
