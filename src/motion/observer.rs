//! Finds the motions of one stream, pair after pair.

use nalgebra::{Matrix2, UnitQuaternion};

use super::division::Division;
use super::flow::Flow;
use super::follow::Follower;
use super::movement::{Lost, Movement, Object, Odometry, Warning};
use super::path::{Path, Step};
use super::rig::Expectation;
use super::rigid::Binocular;
use super::roster::Roster;
use super::{fitted, measure, rig, survey, watch};
use crate::fit::{Intrinsics, Match, Segmentation};
use crate::mask::Cells;

/// Where things moved is remembered through this many lost frames.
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
    roster: Roster,
    path: Path,
    /// Pairs lost in a row.
    lost: u32,
}

impl Observer {
    /// The motions that a rig sees, the shown frame being the later. Unless the earlier one is where
    /// the path ends (`joins`), a stretch of it has been missed.
    pub fn with_rig(
        &mut self,
        follower: &Follower,
        seeds: &[Seed],
        metric: &Metric,
        joins: bool,
    ) -> Result<Found, Lost> {
        let pitch = follower.pitch;
        let stereo = Binocular {
            intrinsics: reduced(metric.intrinsics, pitch),
            baseline: metric.baseline,
        };
        let as_flow = |&(m, linear): &Seed| Flow {
            linear,
            ..Flow::of_match(&m, pitch)
        };
        let seeds: Vec<_> = seeds.iter().map(as_flow).collect();
        let mut division = rig::divide(follower, stereo, &seeds, &self.expected)?;
        let doubt = |step: &Step| step.covariance.diagonal().xyz().sum().sqrt();
        let travel = measure::step(&division.world, &division.flows)
            .filter(|step| doubt(step) < MOST_DOUBT * metric.baseline)
            .ok_or(Lost::NoAgreement)?
            .turned(&metric.to_optical);

        self.lost = 0;
        if !joins {
            self.path.miss_a_stretch();
        }
        let ids = self.admit(&mut division);
        let mut movement = self.measure(&division, &ids, follower, metric, &travel);
        movement.odometry = Some(self.path.advance(&travel, metric.seconds));
        Ok(found(&division, ids, pitch, movement))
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
        follower: &Follower,
        intrinsics: Option<Intrinsics>,
        matches: &[Match],
    ) -> Option<Found> {
        let flows = as_flows(matches, follower.pitch);
        let intrinsics = intrinsics.map(|intrinsics| reduced(intrinsics, follower.pitch));
        let mut division = watch::divide(follower, intrinsics, &flows, &self.expected)?;
        let ids = self.admit(&mut division);
        Some(found(&division, ids, follower.pitch, Movement::default()))
    }

    /// The fitter's answer, with ids and masks. If it is to be `checked`, the pixels may veto a thing.
    pub fn as_fitted(
        &mut self,
        follower: &Follower,
        matches: Vec<Match>,
        mut segmentation: Segmentation,
        checked: bool,
    ) -> Found {
        let flows = as_flows(&matches, follower.pitch);
        let (mut ids, mut cells) = (Vec::new(), Cells::new(0, 0, 1.0));
        if let Some((mut division, mut labels)) = fitted::divide(follower, flows, &segmentation) {
            if checked {
                fitted::drop_illusions(&mut division, &mut labels, &mut segmentation);
            }
            ids = by_label(self.admit(&mut division), &labels);
            cells = division.cells(&labels, follower.pitch);
        }
        // Without depth a part of the world may pass for a thing, which must not bias the next pair.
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
        self.roster.forget();
        self.expected = Expectation::default();
    }

    /// Drops the things that are in doubt, remembers the rest, and gives the id of each part.
    fn admit(&mut self, division: &mut Division) -> Vec<u32> {
        let flows = (division.things.iter()).flat_map(|thing| thing.continued(&division.flows));
        let flows = flows.collect();
        let ids = self.roster.admit(&mut division.things, &division.flows);
        let things_only: Vec<_> = (0..ids.len()).map(|part| u32::from(part > 0)).collect();
        self.expected = Expectation {
            world: division.world.rigid,
            flows,
            moved: Some(division.cells(&things_only, 1.0)),
        };
        ids
    }

    fn measure(
        &mut self,
        division: &Division,
        ids: &[u32],
        follower: &Follower,
        metric: &Metric,
        travel: &Step,
    ) -> Movement {
        let (mut movement, turn) = (Movement::default(), &metric.to_optical);
        let named = division.labels().into_iter().zip(ids);
        for (index, (part, (label, &id))) in division.parts().zip(named).enumerate() {
            let step = (part.rigid).map(|rigid| turn * rigid.isometry().inverse() * turn.inverse());
            movement.steps.extend(step.map(|step| (label, step)));
            if index == 0 {
                continue;
            }
            if measure::is_own_body(part, &division.flows, follower.image().dimensions()) {
                movement.warning = Some(Warning::OwnBody);
            } else if let Some(object) =
                measure::object(part, &division.flows, turn, (travel, metric.seconds))
            {
                let measured = object.velocity.zip(metric.seconds);
                let velocity =
                    (self.roster).velocity(id, measured, &travel.pose.rotation.inverse());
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
pub fn search_matches(follower: &Follower) -> Vec<Match> {
    let flows = survey::blind(follower).into_iter();
    flows.map(|flow| flow.as_match(follower.pitch)).collect()
}

fn reduced(Intrinsics { fx, fy, cx, cy }: Intrinsics, pitch: f64) -> Intrinsics {
    let [fx, fy, cx, cy] = [fx, fy, cx, cy].map(|length| length / pitch);
    Intrinsics { fx, fy, cx, cy }
}

fn as_flows(matches: &[Match], pitch: f64) -> Vec<Flow> {
    let flow = |m| Flow::of_match(m, pitch);
    matches.iter().map(flow).collect()
}

fn found(division: &Division, ids: Vec<u32>, pitch: f64, movement: Movement) -> Found {
    let (labels, (matches, segmentation)) = (division.labels(), division.segmentation(pitch));
    Found {
        matches,
        segmentation,
        ids: by_label(ids, &labels),
        cells: division.cells(&labels, pitch),
        movement,
    }
}

/// The ids of parts in the order of their `labels`.
fn by_label(ids: Vec<u32>, labels: &[u32]) -> Vec<u32> {
    let mut pairs: Vec<_> = labels.iter().zip(ids).collect();
    pairs.sort_unstable();
    pairs.into_iter().map(|(_, id)| id).collect()
}
