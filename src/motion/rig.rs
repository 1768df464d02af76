//! Divides what a rig sees in two frames among rigid motions.

use super::consensus::{self, Predictor, quantile};
use super::division::{Division, Part};
use super::flow::{Flow, Guess};
use super::follow::Follower;
use super::movement::Lost;
use super::rigid::{Binocular, Rigid};
use super::silhouette::Cutter;
use super::stencil::Pixel;
use super::survey::{self, Survey};
use super::{background, things};
use crate::mask::Cells;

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
    /// The flows of things, if they go on as they did.
    pub flows: Vec<Flow>,
    /// Not 0 where things were.
    pub moved: Option<Cells>,
}

/// The static world's motion, then the things that move otherwise. `seeds` are rough matches of the
/// left images.
pub fn divide(
    follower: &Follower,
    stereo: Binocular,
    seeds: &[Flow],
    expected: &Expectation,
) -> Result<Division, Lost> {
    let complete = |seed: &Flow| {
        let guess = Guess {
            nearing: seed.linear.determinant().sqrt(),
            ..seed.guess_for(seed.at)
        };
        follower.follow(seed.at, follower.disparity(seed.at)?, &guess)
    };
    let mut seeds: Vec<_> = seeds.iter().filter_map(complete).collect();
    if seeds.len() < FEW_SEEDS {
        seeds.extend(survey::blind(follower));
    }
    if seeds.len() < FEWEST_SEEDS {
        return Err(Lost::FewMatches);
    }
    let last = expected.world.filter(|world| world.stereo == stereo);
    let world_of = |seeds: &[Flow]| {
        let motions = consensus::hypotheses(seeds, Rigid::rest(stereo), last);
        background::choose(&motions, seeds, expected.moved.as_ref())
    };
    let world = world_of(&seeds).ok_or(Lost::NoAgreement)?;
    let mut survey = Survey::of_the_static(follower, world);
    if repeats(&survey) {
        let all = survey.flows.len() as f64;
        let is_unique = |at, own| follower.lead(at, own).is_some_and(|lead| lead > LEADS.1);
        seeds.extend(survey::blind(follower));
        seeds.retain(|seed| is_unique(seed.at, seed.disparities[0]));
        let world = world_of(&seeds).ok_or(Lost::Repeating)?;
        survey = Survey::of_some(follower, world, &is_unique);
        let unique = survey.flows.iter().filter(|flow| survey.is_static(flow));
        if (unique.count() as f64) < LEAST_UNIQUE * all {
            return Err(Lost::Repeating);
        }
    }
    seeds.extend(&expected.flows);
    survey.add_the_moving(&seeds);
    let things = things::find(&mut survey);
    outline(survey, things)
}

/// Tiles that are all matched a period off agree on a motion too, at another scale.
fn repeats(survey: &Survey<Rigid>) -> bool {
    /// The static flows that are tried.
    const TRIED: usize = 16;
    let statics = survey.flows.iter().filter(|flow| survey.is_static(flow));
    let stride = statics.clone().count().div_ceil(TRIED).max(1);
    let lead = |flow: &Flow| survey.follower.lead(flow.at, flow.disparities[0]);
    let leads: Vec<f64> = statics.step_by(stride).filter_map(lead).collect();
    !leads.is_empty() && quantile(leads, 0.5) < LEADS.0
}

/// Gives things their silhouettes, and the static world what is left.
fn outline(survey: Survey<Rigid>, candidates: Vec<Part>) -> Result<Division, Lost> {
    let flows = &survey.flows;
    let mut members: Vec<_> = (0..flows.len()).collect();
    members.retain(|&flow| survey.is_static(&flows[flow]));
    let statics: Vec<_> = members.iter().map(|&flow| flows[flow]).collect();
    let world = survey.world.updated(&statics, &[survey.noise]);
    let world = world.filter(|_| statics.len() >= FEWEST_STATIC);
    let world = world.ok_or(Lost::NoAgreement)?;

    let carry = |rigid: Rigid| move |at: Pixel, near: &Flow| rigid.carry(at, near.disparity());
    let as_world = carry(world);
    let cutter = Cutter::new(survey.follower, statics, &as_world);
    let mut things: Vec<Part> = Vec::new();
    for mut thing in candidates {
        let Some(rigid) = thing.rigid else {
            continue;
        };
        let own: Vec<_> = thing.flows(flows).copied().collect();
        thing.silhouette = cutter.cut(&own, &carry(rigid));
        if thing.silhouette.is_borne_out() {
            things.push(with_matrix(thing, rigid, flows));
        }
    }
    let world_part = Part {
        evidence: members.len() as f64 / FEWEST_STATIC as f64,
        members,
        ..Part::default()
    };
    Ok(Division {
        world: with_matrix(world_part, world, flows),
        things,
        grid: cutter.grid(),
        flows: survey.flows,
    })
}

fn with_matrix(part: Part, rigid: Rigid, flows: &[Flow]) -> Part {
    let parallax = quantile(part.flows(flows).map(|flow| rigid.parallax(flow)), 0.85);
    Part {
        matrix: rigid.fundamental(),
        degenerate: parallax < LEAST_PARALLAX,
        rigid: Some(rigid),
        ..part
    }
}
