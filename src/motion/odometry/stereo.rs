//! Divides what a rig sees in two frames among rigid motions.

use super::se3::{Rigid, StereoCamera};
use crate::mask::Cells;
use crate::motion::bodies::background;
use crate::motion::bodies::hypotheses::{self, MotionModel, quantile};
use crate::motion::bodies::{Bodies, Body};
use crate::motion::flow::densify::{self, FlowField};
use crate::motion::flow::klt::Pixel;
use crate::motion::flow::tracker::PointTracker;
use crate::motion::flow::{Flow, Guess};
use crate::motion::movement::Lost;
use crate::motion::objects::cluster;
use crate::motion::objects::mask::Masker;

/// With fewer seeds in all four images than this, more are searched for...
const FEW_SEEDS: usize = 40;
/// ...and with fewer than this, the camera is lost.
const FEWEST_SEEDS: usize = 10;
/// The static world needs this many flows.
const FEWEST_STATIC: usize = 20;
/// Pixels. With less parallax than this, a fundamental matrix is one of many.
const LEAST_PARALLAX: f64 = 0.35;

/// The view repeats if its usual disparity leads its rivals by less correlation than the first of
/// these, and then only those that lead by the second count. On a slanted floor an alias is less
/// sheared than the truth, and so may fit better.
const LEADS: (f64, f64) = (0.07, 0.12);
/// The least share of the flows that those must be, as some lead by accident.
const LEAST_UNIQUE: f64 = 0.1;

/// What the last pair of frames lets one expect.
#[derive(Clone, Debug, Default)]
pub struct Expectation {
    pub world: Option<Rigid>,
    /// The flows of objects, if they go on as they did.
    pub flows: Vec<Flow>,
    /// Not 0 where objects were.
    pub moved: Option<Cells>,
}

/// The static world's motion, then the objects that move otherwise. `seeds` are rough matches of the
/// left images.
pub fn divide(
    tracker: &PointTracker,
    stereo: StereoCamera,
    seeds: &[Flow],
    expected: &Expectation,
) -> Result<Bodies, Lost> {
    let complete = |seed: &Flow| {
        let guess = Guess {
            nearing: seed.linear.determinant().sqrt(),
            ..seed.guess_for(seed.at)
        };
        tracker.follow(seed.at, tracker.disparity(seed.at)?, &guess)
    };
    let mut seeds: Vec<_> = seeds.iter().filter_map(complete).collect();
    if seeds.len() < FEW_SEEDS {
        seeds.extend(densify::blind(tracker));
    }
    if seeds.len() < FEWEST_SEEDS {
        return Err(Lost::FewMatches);
    }
    let last = expected.world.filter(|world| world.stereo == stereo);
    let world_of = |seeds: &[Flow]| {
        let motions = hypotheses::find(seeds, Rigid::rest(stereo), last);
        background::choose(&motions, seeds, expected.moved.as_ref())
    };
    let world = world_of(&seeds).ok_or(Lost::NoAgreement)?;
    let mut field = FlowField::of_the_static(tracker, world);
    if repeats(&field) {
        let all = field.flows.len() as f64;
        let is_unique = |at, own| tracker.lead(at, own).is_some_and(|lead| lead > LEADS.1);
        seeds.extend(densify::blind(tracker));
        seeds.retain(|seed| is_unique(seed.at, seed.disparities[0]));
        let world = world_of(&seeds).ok_or(Lost::Repeating)?;
        field = FlowField::of_some(tracker, world, &is_unique);
        let unique = field.flows.iter().filter(|flow| field.is_static(flow));
        if (unique.count() as f64) < LEAST_UNIQUE * all {
            return Err(Lost::Repeating);
        }
    }
    seeds.extend(&expected.flows);
    field.add_the_moving(&seeds);
    let objects = cluster::find(&mut field);
    outline(field, objects)
}

/// Tiles that are all matched a period off agree on a motion too, at another scale.
fn repeats(field: &FlowField<Rigid>) -> bool {
    /// The static flows that are tried.
    const TRIED: usize = 16;
    let statics = field.flows.iter().filter(|flow| field.is_static(flow));
    let stride = statics.clone().count().div_ceil(TRIED).max(1);
    let lead = |flow: &Flow| field.tracker.lead(flow.at, flow.disparities[0]);
    let leads: Vec<f64> = statics.step_by(stride).filter_map(lead).collect();
    !leads.is_empty() && quantile(leads, 0.5) < LEADS.0
}

/// Gives objects their masks, and the static world what is left.
fn outline(field: FlowField<Rigid>, candidates: Vec<Body>) -> Result<Bodies, Lost> {
    let flows = &field.flows;
    let mut members: Vec<_> = (0..flows.len()).collect();
    members.retain(|&flow| field.is_static(&flows[flow]));
    let statics: Vec<_> = members.iter().map(|&flow| flows[flow]).collect();
    let world = field.world.updated(&statics, &[field.noise]);
    let world = world.filter(|_| statics.len() >= FEWEST_STATIC);
    let world = world.ok_or(Lost::NoAgreement)?;

    let carry = |rigid: Rigid| move |at: Pixel, near: &Flow| rigid.carry(at, near.disparity());
    let as_world = carry(world);
    let masker = Masker::new(field.tracker, statics, &as_world);
    let mut objects: Vec<Body> = Vec::new();
    for mut object in candidates {
        let Some(rigid) = object.rigid else {
            continue;
        };
        let own: Vec<_> = object.flows(flows).copied().collect();
        object.mask = masker.cut(&own, &carry(rigid));
        if object.mask.is_borne_out() {
            objects.push(with_matrix(object, rigid, flows));
        }
    }
    let world_part = Body {
        evidence: members.len() as f64 / FEWEST_STATIC as f64,
        members,
        ..Body::default()
    };
    Ok(Bodies {
        world: with_matrix(world_part, world, flows),
        objects,
        grid: masker.grid(),
        flows: field.flows,
    })
}

fn with_matrix(part: Body, rigid: Rigid, flows: &[Flow]) -> Body {
    let parallax = quantile(part.flows(flows).map(|flow| rigid.parallax(flow)), 0.85);
    Body {
        matrix: rigid.fundamental(),
        degenerate: parallax < LEAST_PARALLAX,
        rigid: Some(rigid),
        ..part
    }
}
