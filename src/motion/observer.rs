//! Follows the objects of one stream, pair after pair.

use nalgebra::UnitQuaternion;

use super::bodies::Bodies;
use super::bodies::background::Past;
use super::flow::Flow;
use super::flow::tracker::PointTracker;
use super::frames::is_free;
use super::mono::{fitted, fixed};
use super::movement::{Movement, Object};
use super::objects::measure;
use super::objects::tracker::ObjectTracker;
use super::odometry::step::Step;
use crate::fit::{Intrinsics, Match, Segmentation};
use crate::frame::Extracted;
use crate::mask::Cells;
use crate::warning::Warning;

/// What the last pair of frames lets one expect.
#[derive(Debug, Default)]
pub struct Expectation {
    /// The flows of objects, if they go on as they did.
    pub flows: Vec<Flow>,
    /// Some of those objects are beyond doubt.
    pub has_objects: bool,
    pub past: Past,
}

/// The camera's own motion, which objects' velocities are measured against.
pub struct Travel {
    /// In the frame that results are given in.
    pub step: Step,
    /// From the rectified frame to that one.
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
    pub expected: Expectation,
    objects: ObjectTracker,
}

impl Observer {
    /// The motions that a rig sees, with its objects in metres.
    pub fn with_rig(
        &mut self,
        tracker: &PointTracker,
        bodies: &mut Bodies,
        travel: &Travel,
    ) -> Found {
        let ids = self.admit(bodies);
        let movement = self.measure(bodies, &ids, tracker, travel);
        found(bodies, ids, tracker.pitch, movement)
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

    /// The fitter's answer, with ids and masks. Unless the settings ask for just that answer, the
    /// pixels may veto an object.
    pub fn as_fitted(
        &mut self,
        tracker: &PointTracker,
        matches: Vec<Match>,
        mut segmentation: Segmentation,
        frame: &Extracted,
    ) -> Found {
        let flows = as_flows(&matches, tracker.pitch);
        let (mut ids, mut cells) = (Vec::new(), Cells::new(0, 0, 1.0));
        if let Some((mut bodies, mut labels)) = fitted::divide(tracker, flows, &segmentation) {
            if is_free(frame) {
                let known = frame.is_in_stream().then_some(&self.expected.flows[..]);
                fitted::drop_illusions(tracker, known, &mut bodies, &mut labels, &mut segmentation);
            }
            ids = by_label(self.admit(&mut bodies), &labels);
            cells = bodies.cells(&labels, tracker.pitch);
        }
        // Without depth a part of the world may pass for an object, which must not bias the next pair.
        self.expected.past = Past::default();
        Found {
            matches,
            segmentation,
            ids,
            cells,
            movement: Movement::default(),
        }
    }

    /// Forgets earlier frames. Ids are not given out again.
    pub fn forget(&mut self) {
        self.objects.forget();
        self.expected = Expectation::default();
    }

    /// Drops the objects that are in doubt, remembers the rest, and gives the id of each part.
    fn admit(&mut self, bodies: &mut Bodies) -> Vec<u32> {
        let flows = (bodies.objects.iter()).flat_map(|object| object.continued(&bodies.flows));
        let flows = flows.collect();
        let ids = self.objects.admit(&mut bodies.objects, &bodies.flows);
        self.expected = Expectation {
            flows,
            has_objects: !bodies.objects.is_empty(),
            past: Past::of(bodies),
        };
        ids
    }

    fn measure(
        &mut self,
        bodies: &Bodies,
        ids: &[u32],
        tracker: &PointTracker,
        travel: &Travel,
    ) -> Movement {
        let (mut movement, turn) = (Movement::default(), &travel.to_optical);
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
                measure::object(part, &bodies.flows, turn, (&travel.step, travel.seconds))
            {
                let measured = object.velocity.zip(travel.seconds);
                let velocity =
                    (self.objects).velocity(id, measured, &travel.step.pose.rotation.inverse());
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

/// For pixels that are `pitch` times as large.
pub fn reduced(Intrinsics { fx, fy, cx, cy }: Intrinsics, pitch: f64) -> Intrinsics {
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
