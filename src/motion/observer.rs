//! Finds the motions of one stream, pair after pair.

use nalgebra::{Matrix2, UnitQuaternion};

use super::bodies::Bodies;
use super::flow::Flow;
use super::flow::densify;
use super::flow::tracker::PointTracker;
use super::mono::fitted;
use super::mono::fixed;
use super::movement::{Lost, Movement, Object, Odometry, Warning};
use super::objects::measure;
use super::objects::tracker::ObjectTracker;
use super::odometry::se3::StereoCamera;
use super::odometry::stereo;
use super::odometry::stereo::Expectation;
use super::odometry::trajectory::{Step, Trajectory};
use crate::fit::{Intrinsics, Match, Segmentation};
use crate::mask::Cells;

/// Where objects moved is remembered through this many lost frames.
const PATIENCE: u32 = 10;
/// A step whose standard deviation is more baselines than this is a guess.
const MOST_DOUBT: f64 = 0.5;

/// A rough match from the shown image to the other, with the warp that its keypoints imply.
pub type Seed = (Match, Matrix2<f64>);

/// What is known of a rig and of two of its frames.
pub struct Metric {
    pub intrinsics: Intrinsics,
    /// Metres.
    pub baseline: f64,
    /// From the rectified frame to the one that results are given in.
    pub to_optical: UnitQuaternion<f64>,
    /// Between the frames, if their stamps tell.
    pub seconds: Option<f64>,
}

/// The motions of one pair of frames, in full-size rectified pixels.
#[derive(Debug)]
pub struct Found {
    pub matches: Vec<Match>,
    pub segmentation: Segmentation,
    /// One for each structure.
    pub ids: Vec<u32>,
    /// Labels for the shown image.
    pub cells: Cells,
    pub movement: Movement,
}

/// What is kept from pair to pair.
#[derive(Debug, Default)]
pub struct Observer {
    expected: Expectation,
    objects: ObjectTracker,
    path: Trajectory,
    /// Pairs lost in a row.
    lost: u32,
}

impl Observer {
    /// The motions that a rig sees, the shown frame being the later. Unless the earlier one is where
    /// the path ends (`joins`), a stretch of it has been missed.
    pub fn with_rig(
        &mut self,
        tracker: &PointTracker,
        seeds: &[Seed],
        metric: &Metric,
        joins: bool,
    ) -> Result<Found, Lost> {
        let pitch = tracker.pitch;
        let camera = StereoCamera {
            intrinsics: reduced(metric.intrinsics, pitch),
            baseline: metric.baseline,
        };
        let as_flow = |&(m, linear): &Seed| Flow {
            linear,
            ..Flow::of_match(&m, pitch)
        };
        let seeds: Vec<_> = seeds.iter().map(as_flow).collect();
        let mut bodies = stereo::divide(tracker, camera, &seeds, &self.expected)?;
        let doubt = |step: &Step| step.covariance.diagonal().xyz().sum().sqrt();
        let travel = measure::step(&bodies.world, &bodies.flows)
            .filter(|step| doubt(step) < MOST_DOUBT * metric.baseline)
            .ok_or(Lost::NoAgreement)?
            .turned(&metric.to_optical);

        self.lost = 0;
        if !joins {
            self.path.miss_a_stretch();
        }
        let ids = self.admit(&mut bodies);
        let mut movement = self.measure(&bodies, &ids, tracker, metric, &travel);
        movement.odometry = Some(self.path.advance(&travel, metric.seconds));
        Ok(found(&bodies, ids, pitch, movement))
    }

    /// The odometry of a frame that no step leads to.
    pub fn lose(&mut self, reason: Lost) -> Odometry {
        self.lost = self.lost.saturating_add(1);
        if self.lost > PATIENCE {
            self.expected = Expectation::default();
        }
        self.path.lost(reason)
    }

    /// The motions that one camera sees, if it stands still or only turns.
    pub fn in_one_place(
        &mut self,
        tracker: &PointTracker,
        intrinsics: Option<Intrinsics>,
        matches: &[Match],
    ) -> Option<Found> {
        let flows = as_flows(matches, tracker.pitch);
        let intrinsics = intrinsics.map(|intrinsics| reduced(intrinsics, tracker.pitch));
        let mut bodies = fixed::divide(tracker, intrinsics, &flows, &self.expected)?;
        let ids = self.admit(&mut bodies);
        Some(found(&bodies, ids, tracker.pitch, Movement::default()))
    }

    /// The fitter's answer, with ids and masks. If it is to be `checked`, the pixels may veto an object.
    pub fn as_fitted(
        &mut self,
        tracker: &PointTracker,
        matches: Vec<Match>,
        mut segmentation: Segmentation,
        checked: bool,
    ) -> Found {
        let flows = as_flows(&matches, tracker.pitch);
        let (mut ids, mut cells) = (Vec::new(), Cells::new(0, 0, 1.0));
        if let Some((mut bodies, mut labels)) = fitted::divide(tracker, flows, &segmentation) {
            if checked {
                fitted::drop_illusions(&mut bodies, &mut labels, &mut segmentation);
            }
            ids = by_label(self.admit(&mut bodies), &labels);
            cells = bodies.cells(&labels, tracker.pitch);
        }
        // Without depth a part of the world may pass for an object, which must not bias the next pair.
        self.expected.moved = None;
        Found {
            matches,
            segmentation,
            ids,
            cells,
            movement: Movement::default(),
        }
    }

    /// Forgets earlier frames. Ids are not given out again, and the path goes on from where it is.
    pub fn forget(&mut self) {
        self.objects.forget();
        self.expected = Expectation::default();
    }

    pub fn restart(&mut self) {
        self.path.restart();
    }

    /// Drops the objects that are in doubt, remembers the rest, and gives the id of each part.
    fn admit(&mut self, bodies: &mut Bodies) -> Vec<u32> {
        let flows = (bodies.objects.iter()).flat_map(|object| object.continued(&bodies.flows));
        let flows = flows.collect();
        let ids = self.objects.admit(&mut bodies.objects, &bodies.flows);
        let objects_only: Vec<_> = (0..ids.len()).map(|part| u32::from(part > 0)).collect();
        self.expected = Expectation {
            world: bodies.world.rigid,
            flows,
            moved: Some(bodies.cells(&objects_only, 1.0)),
        };
        ids
    }

    fn measure(
        &mut self,
        bodies: &Bodies,
        ids: &[u32],
        tracker: &PointTracker,
        metric: &Metric,
        travel: &Step,
    ) -> Movement {
        let (mut movement, turn) = (Movement::default(), &metric.to_optical);
        let named = bodies.labels().into_iter().zip(ids);
        for (index, (part, (label, &id))) in bodies.parts().zip(named).enumerate() {
            let step = (part.rigid).map(|rigid| turn * rigid.isometry().inverse() * turn.inverse());
            movement.steps.extend(step.map(|step| (label, step)));
            if index == 0 {
                continue;
            }
            if measure::is_own_body(part, &bodies.flows, tracker.image().dimensions()) {
                movement.warning = Some(Warning::OwnBody);
            } else if let Some(object) =
                measure::object(part, &bodies.flows, turn, (travel, metric.seconds))
            {
                let measured = object.velocity.zip(metric.seconds);
                let velocity =
                    (self.objects).velocity(id, measured, &travel.pose.rotation.inverse());
                movement.objects.push(Object {
                    label,
                    id,
                    velocity,
                    ..object
                });
            }
        }
        movement.objects.sort_by_key(|object| object.label);
        movement
    }
}

/// Matches that cover the image, found with no keypoints.
pub fn search_matches(tracker: &PointTracker) -> Vec<Match> {
    let flows = densify::blind(tracker).into_iter();
    flows.map(|flow| flow.as_match(tracker.pitch)).collect()
}

fn reduced(Intrinsics { fx, fy, cx, cy }: Intrinsics, pitch: f64) -> Intrinsics {
    let [fx, fy, cx, cy] = [fx, fy, cx, cy].map(|length| length / pitch);
    Intrinsics { fx, fy, cx, cy }
}

fn as_flows(matches: &[Match], pitch: f64) -> Vec<Flow> {
    let flow = |m| Flow::of_match(m, pitch);
    matches.iter().map(flow).collect()
}

fn found(bodies: &Bodies, ids: Vec<u32>, pitch: f64, movement: Movement) -> Found {
    let (labels, (matches, segmentation)) = (bodies.labels(), bodies.segmentation(pitch));
    Found {
        matches,
        segmentation,
        ids: by_label(ids, &labels),
        cells: bodies.cells(&labels, pitch),
        movement,
    }
}

/// The ids of parts in the order of their `labels`.
fn by_label(ids: Vec<u32>, labels: &[u32]) -> Vec<u32> {
    let mut pairs: Vec<_> = labels.iter().zip(ids).collect();
    pairs.sort_unstable();
    pairs.into_iter().map(|(_, id)| id).collect()
}
