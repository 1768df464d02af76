//! The objects that have been seen lately: their ids, the evidence for them, and their velocities.

use nalgebra::{Matrix3, UnitQuaternion};

use super::hull::Hull;
use crate::motion::bodies::Body;
use crate::motion::flow::Flow;
use crate::motion::flow::klt::Pixel;
use crate::motion::movement::Velocity;
use crate::motion::quantile;

/// An object that is missing for more results than this gets a new id when it returns.
const MOST_MISSED: u32 = 5;
/// What each result leaves of the evidence of those before.
const FADING: f64 = 0.6;
/// Boxes that overlap less than this (intersection over union) are of different objects...
const LEAST_OVERLAP: f64 = 0.1;
/// ...as are those whose disparities differ by more than this ratio.
const MOST_NEARING: f64 = 1.5;
/// Pixels. An object reaches this far beyond its flows.
const RIM: f64 = 6.0;
/// Metres a second squared. How briskly an object is expected to change its velocity.
const ACCELERATION: f64 = 4.0;
/// A velocity that differs from the expected one by this misfit starts afresh.
const SURPRISE: f64 = 16.0;

/// Gives out ids, from 1.
#[derive(Debug, Default)]
pub struct ObjectTracker {
    entries: Vec<Entry>,
    world_id: Option<u32>,
    last_id: u32,
}

#[derive(Clone, Debug, Default)]
struct Entry {
    /// `None` until there is evidence enough to report it.
    id: Option<u32>,
    evidence: f64,
    /// Where it was last seen, or is thought to be since.
    corners: [Pixel; 2],
    /// Pixels that it moved in its last pair of frames.
    shift: Pixel,
    disparity: f64,
    missed: u32,
    velocity: Option<Velocity>,
}

impl ObjectTracker {
    /// Drops those of `objects` that are still in doubt, and gives the ids of the static world and
    /// of the rest.
    pub fn admit(&mut self, objects: &mut Vec<Body>, flows: &[Flow]) -> Vec<u32> {
        let mut ids = vec![*self.world_id.get_or_insert_with(|| next(&mut self.last_id))];
        let mut seen: Vec<_> = objects
            .iter()
            .map(|object| Entry::new(object, flows))
            .collect();
        let mut pairs = Vec::new();
        for (new, entry) in seen.iter().enumerate() {
            let likenesses = self.entries.iter().map(|known| entry.likeness(known));
            let alike = likenesses.zip(0..).filter(|pair| pair.0 > LEAST_OVERLAP);
            pairs.extend(alike.map(|(likeness, old)| (likeness, new, old)));
        }
        pairs.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut known: Vec<_> = self.entries.drain(..).map(Some).collect();
        let mut continued = vec![false; seen.len()];
        for (_, new, old) in pairs {
            let known: &mut Option<Entry> = &mut known[old];
            if let Some(old) = known.take_if(|_| !continued[new]) {
                continued[new] = true;
                seen[new].evidence += FADING * old.evidence;
                seen[new].id = old.id;
                seen[new].velocity = old.velocity.filter(|_| old.missed == 0);
            }
        }
        let mut entries = seen.iter_mut();
        objects.retain(|_| {
            let sure = entries.next().filter(|entry| entry.evidence >= 1.0);
            let id = sure.map(|entry| *entry.id.get_or_insert_with(|| next(&mut self.last_id)));
            ids.extend(id);
            id.is_some()
        });
        let missed = known.into_iter().flatten().map(Entry::missed);
        self.entries = seen;
        (self.entries).extend(missed.filter(|entry| entry.missed <= MOST_MISSED));
        ids
    }

    /// The velocity of the object with this id, from that `measured` over `seconds` and from its
    /// last one (a Kalman filter). `turn` takes the earlier frame's axes to the later one's.
    pub fn velocity(
        &mut self,
        id: u32,
        measured: Option<(Velocity, f64)>,
        turn: &UnitQuaternion<f64>,
    ) -> Option<Velocity> {
        let entry = self.entries.iter_mut().find(|entry| entry.id == Some(id))?;
        let last = entry.velocity.take();
        let (measured, seconds) = measured?;
        let fused = last.and_then(|last| {
            let turn = Matrix3::from(*turn);
            let expected = turn * last.covariance * turn.transpose()
                + Matrix3::identity() * (ACCELERATION * seconds).powi(2);
            let change = measured.linear - turn * last.linear;
            let information = (expected + measured.covariance).try_inverse()?;
            let share = measured.covariance * information;
            (change.dot(&(information * change)) < SURPRISE).then(|| Velocity {
                linear: measured.linear - share * change,
                covariance: (share * expected).symmetric_part(),
            })
        });
        entry.velocity = fused.or(Some(measured));
        entry.velocity
    }

    /// Forgets everything seen. Ids are not given out again.
    pub fn forget(&mut self) {
        self.entries.clear();
        self.world_id = None;
    }
}

fn next(last_id: &mut u32) -> u32 {
    *last_id = last_id.checked_add(1).unwrap_or(1);
    *last_id
}

impl Entry {
    fn new(object: &Body, flows: &[Flow]) -> Self {
        let [low, high] = Hull::of(object.flows(flows).map(|flow| flow.at)).corners();
        let shift = |axis| quantile(object.flows(flows).map(|f| (f.at - f.to)[axis]), 0.5);
        Self {
            evidence: object.evidence,
            corners: [low.add_scalar(-RIM), high.add_scalar(RIM)],
            shift: Pixel::new(shift(0), shift(1)),
            disparity: object.disparity(flows).max(1.0),
            ..Self::default()
        }
    }

    /// From 0 to 1: how much this looks like `known` a moment later.
    fn likeness(&self, known: &Self) -> f64 {
        let nearing = self.disparity / known.disparity;
        if nearing.max(1.0 / nearing) > MOST_NEARING {
            return 0.0;
        }
        let area = |[low, high]: [Pixel; 2]| (high - low).map(|side| side.max(0.0)).product();
        // The pair may reach back further than the last result, and the shift be too long.
        let overlap = |shift: Pixel| {
            let [low, high] = known.corners.map(|corner| corner + shift);
            let shared = area([low.sup(&self.corners[0]), high.inf(&self.corners[1])]);
            shared / (area(self.corners) + area(known.corners) - shared)
        };
        overlap(self.shift).max(overlap(self.shift / 2.0)) * FADING.powi(known.missed.min(1) as i32)
    }

    fn missed(self) -> Self {
        Self {
            evidence: FADING * self.evidence,
            corners: self.corners.map(|corner| corner + self.shift),
            missed: self.missed + 1,
            ..self
        }
    }
}
