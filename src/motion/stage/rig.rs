//! The stage's work on two frames of a calibrated rig.

use std::sync::Arc;

use super::{MotionStage, Motions, motions};
use crate::context::Context;
use crate::error::Error;
use crate::faults::shared_disparity_sigma;
use crate::frame::{Extracted, Reference, Structures};
use crate::motion::bodies;
use crate::motion::flow::field::Corners;
use crate::motion::flow::{Flow, STILL};
use crate::motion::frames::Frames;
use crate::motion::objects::measure;
use crate::motion::observer::{Travel, reduced};
use crate::motion::odometry::se3::StereoCamera;
use crate::motion::odometry::stereo;
use crate::motion::odometry::trajectory::interval;
use crate::surface::Disparity;
use crate::timings::timed;
use crate::vision;
use crate::warning::{Fault, Lost, Warning};

/// A step whose standard deviation is more baselines than this is a guess.
const MOST_DOUBT: f64 = 0.5;
/// Pixels. A larger error in all disparities is warned of.
const MOST_OFFSET: f64 = 1.5;

impl MotionStage {
    /// Pairs a rig's frame with the last one tracked or, failing that, with the one before it.
    pub(super) fn with_rig(
        &mut self,
        [frame, previous]: [&Arc<Extracted>; 2],
        surface: Option<&Disparity>,
        fault: Option<Fault>,
        context: &mut Context,
    ) -> Result<Motions, Error> {
        let mut reason = Lost::FewMatches;
        for earlier in self.odometer.references(previous) {
            let mut spent = context.timings.motions;
            let step = timed(&mut spent, || {
                let frames = Frames::new(frame, &earlier)?;
                Ok::<_, Error>(self.step(&frames, surface, fault, context))
            });
            context.timings.motions = spent;
            match step? {
                Ok(motions) => return Ok(motions),
                Err(lost) => reason = lost,
            }
        }
        if self.observer.expected.past.was_crowded() {
            reason = Lost::Occluded;
        }
        let odometry = self.odometer.lose(reason);
        if !self.odometer.has_reference() {
            self.observer.expected = Default::default();
        }
        let mut motions = match reason {
            // One camera would take what hides the world for the world.
            Lost::Occluded | Lost::DirtyLens => Motions {
                structures: Structures {
                    earlier_stamp: Some(previous.stamp),
                    ..Structures::none(frame)
                },
                ..Motions::default()
            },
            _ => {
                let choice = Reference::new(frame, previous, true, &mut context.timings);
                self.with_one_camera(&choice, frame, context)?
            }
        };
        context.warnings.push(Warning::TrackingLost(reason));
        motions.movement.odometry = Some(odometry);
        Ok(motions)
    }

    /// The motions between two frames of a rig.
    fn step(
        &mut self,
        frames: &Frames,
        surface: Option<&Disparity>,
        fault: Option<Fault>,
        context: &mut Context,
    ) -> Result<Motions, Lost> {
        let (frame, drift) = (frames.present, self.odometer.usual_drift(frames));
        let (Some(camera), Some(rig), Some(_)) = (frame.optics.camera(), frame.optics.rig, surface)
        else {
            return Err(Lost::MissingCamera);
        };
        let tracker = (frames.rig_tracker(surface, &drift)).ok_or(Lost::FewMatches)?;
        let camera = StereoCamera {
            intrinsics: reduced(camera.intrinsics(), tracker.pitch),
            baseline: rig.baseline(),
        };
        let mut corners = Corners::new(&tracker);
        let seconds = interval(frames.other.stamp, frame.stamp);
        let is_dirty = corners.ignore_dirt();
        let blame = |lost| if is_dirty { Lost::DirtyLens } else { lost };
        let expected = &self.observer.expected;
        // While a static scene and the camera go on as they did, keypoints would add nothing.
        let is_routine = frame.followed_seeds().is_some()
            && self.odometer.has_last_step()
            && !expected.has_objects;
        let keypoints = stereo::Keypoints {
            matches: &|| keypoint_flows(frames, tracker.pitch),
            is_routine,
        };
        let onward = self.odometer.expected(camera, seconds);
        let world = stereo::find(&corners, onward, &expected.past, keypoints).map_err(blame)?;
        let hints = [&world.seeds[..], &expected.flows].concat();
        let mut bodies = bodies::stereo::divide(world.field, &hints).map_err(blame)?;
        let most_variance = (MOST_DOUBT * camera.baseline).powi(2);
        let step = measure::step(&bodies.world, &bodies.flows)
            .filter(|step| step.covariance.diagonal().xyz().sum() < most_variance)
            .ok_or(blame(Lost::NoAgreement))?;

        let turn_rate = seconds.map(|seconds| step.sweep.max(step.pose.rotation.angle()) / seconds);
        let sigma = shared_disparity_sigma(frame, turn_rate) / tracker.pitch;
        let step = self.odometer.with_doubts(step, &world.flaws, sigma);
        let odometry = (self.odometer).advance(frames, &bodies, &step, fault.is_some());
        let to_optical = frames.to_optical();
        let travel = Travel {
            step: step.turned(&to_optical),
            to_optical,
            seconds,
        };
        let mut found = self.observer.with_rig(&tracker, &mut bodies, &travel);
        found.movement.odometry = Some(odometry);
        let (matches, offset) = (frames.as_given(&found), self.odometer.disparity_offset());
        let motions = Motions {
            turn_rate,
            disparity_offset: offset * tracker.pitch,
            ..motions(found, matches, frames, context)
        };
        let warnings = [
            (is_dirty && step.sweep * camera.intrinsics.fx > STILL).then_some(Warning::DirtyLens),
            (offset > MOST_OFFSET).then_some(Warning::DisparityOffset(motions.disparity_offset)),
        ];
        context.warnings.extend(warnings.into_iter().flatten());
        Ok(motions)
    }
}

/// The rough matches of the left images' keypoints, with the warps that those imply.
fn keypoint_flows(frames: &Frames, pitch: f64) -> Vec<Flow> {
    if frames.undotted.is_some() {
        return Vec::new();
    }
    let matches = vision::rough_matches(&frames.present.left.features, &frames.other.left.features);
    let flow = |(m, linear)| Flow {
        linear,
        ..Flow::of_match(&m, pitch)
    };
    matches.into_iter().map(flow).collect()
}
