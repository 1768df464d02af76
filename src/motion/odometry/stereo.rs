//! The static world's motion between two frames of a rig.

use nalgebra::Matrix6;

use super::offset::{self, Offset};
use super::se3::Rigid;
use super::shutter;
use crate::motion::bodies::background::{self, Past};
use crate::motion::bodies::hypotheses;
use crate::motion::bodies::model::MotionModel;
use crate::motion::flow::field::{Corners, FlowField};
use crate::motion::flow::{Flow, Guess, thinned};
use crate::warning::Lost;

/// The corners that are sought before the motion is known.
const SEEDS: usize = 140;
/// With fewer seeds in all four images than this, the camera is lost.
const FEWEST_SEEDS: usize = 10;
/// Pixels. A camera goes on as it did if the usual parallax changes by less.
const ROUTINE: f64 = 0.5;
/// The view repeats if its usual disparity leads its rivals by less correlation than the first of
/// these, and then only those that lead by the second count. On a slanted floor an alias is less
/// sheared than the truth, and so may fit better.
const LEADS: (f64, f64) = (0.07, 0.12);
/// The least share of the flows that those must be, as some lead by accident.
const LEAST_UNIQUE: f64 = 0.1;

/// The static world as one pair of frames shows it.
pub struct World<'a> {
    pub field: FlowField<'a, Rigid>,
    /// Flows of any motion, all over the image.
    pub seeds: Vec<Flow>,
    pub flaws: Flaws,
}

/// What makes a step less certain than its fit says.
pub struct Flaws {
    /// How many times their stated variance the flows have.
    pub noise: f64,
    /// What a rolling shutter adds to the covariance.
    pub shake: Matrix6<f64>,
    pub offset: Option<Offset>,
}

/// What keypoints can add to the corners.
pub struct Keypoints<'a> {
    /// Gives their rough matches between the left images.
    pub matches: &'a dyn Fn() -> Vec<Flow>,
    /// Those are asked for only if the corners show something unexpected.
    pub is_routine: bool,
}

/// Finds the static world. `expected` is its motion if the camera goes on as it did, and `past`
/// what the other frame showed where.
pub fn find<'a>(
    corners: &'a Corners,
    expected: Rigid,
    past: &Past,
    keypoints: Keypoints,
) -> Result<World<'a>, Lost> {
    let tracker = corners.tracker;
    let complete = |seed: &Flow| {
        let guess = Guess {
            nearing: seed.linear.determinant().sqrt(),
            ..seed.guess_for(seed.at)
        };
        tracker.follow(seed.at, tracker.disparity(seed.at)?, &guess)
    };
    let mut seeds = corners.seeds(SEEDS, |at, disparity| expected.predict(at, disparity));
    if past.was_crowded() {
        // What is left of the world may be a narrow strip, so all that is remembered of it is sought.
        let remembered = |at, disparity| {
            expected
                .predict(at, disparity)
                .filter(|guess| past.stood(guess.to))
        };
        seeds.extend(corners.seeds(usize::MAX, remembered));
    }
    seeds.retain(|seed| !corners.is_dirt(seed));
    let world_of = |seeds: &[Flow], failure: Lost| {
        let motions = hypotheses::find(seeds, Rigid::rest(expected.stereo), Some(expected));
        let world = background::choose(&motions, seeds, past, &expected).ok_or(failure)?;
        match background::is_an_object(&world, &expected, seeds, past) {
            true => Err(Lost::Occluded),
            false => Ok(world),
        }
    };
    let may_do = keypoints.is_routine && !past.was_crowded() && 2 * seeds.len() >= SEEDS;
    let is_steady = |world: &Rigid| background::surprise(world, &expected, &seeds) < ROUTINE;
    let steady = may_do.then(|| world_of(&seeds, Lost::NoAgreement).ok().filter(is_steady));
    let world = match steady.flatten() {
        Some(world) => world,
        None => {
            let more = (keypoints.matches)()
                .into_iter()
                .filter_map(|flow| complete(&flow));
            seeds.extend(more.filter(|seed| !corners.is_dirt(seed)));
            if seeds.len() < FEWEST_SEEDS {
                return Err(Lost::FewMatches);
            }
            world_of(&seeds, Lost::NoAgreement)?
        }
    };
    let mut field = FlowField::new(corners, &corners.matched, world);
    if repeats(&field) {
        let all = field.flows.len() as f64;
        let is_unique = |at, own| tracker.lead(at, own).is_some_and(|lead| lead > LEADS.1);
        let mut unique = corners.matched.clone();
        unique.retain(|&(site, own)| is_unique(corners.grid.position(site), own));
        seeds.retain(|seed| is_unique(seed.at, seed.disparities[0]));
        field = FlowField::new(corners, &unique, world_of(&seeds, Lost::Repeating)?);
        let unique = field.flows.iter().filter(|flow| field.is_static(flow));
        if (unique.count() as f64) < LEAST_UNIQUE * all {
            return Err(Lost::Repeating);
        }
    }
    let flaws = mend(&mut field, &seeds, past);
    Ok(World {
        field,
        seeds,
        flaws,
    })
}

/// Takes a rolling shutter and an offset of the disparities into the world's motion, if the flows
/// show them, and seeks again the corners that were not found without.
fn mend(field: &mut FlowField<Rigid>, seeds: &[Flow], past: &Past) -> Flaws {
    // Only the seeds were searched for, and so cover the rows that are bent furthest.
    let evidence = |field: &FlowField<Rigid>| {
        let mut flows = [&field.sample(), seeds].concat();
        flows.retain(|flow| !past.has_moved(flow));
        flows
    };
    let (mut flows, rows) = (evidence(field), field.tracker.image().height());
    let mut shake = Matrix6::zeros();
    if let Some(bent) = shutter::fit(&field.world, &flows, rows) {
        field.adopt(bent.0);
        field.seek_static();
        flows = evidence(field);
        let (world, covariance) = shutter::refit(&bent.0, &flows, &[8.0, 2.0, 1.0]).unwrap_or(bent);
        field.adopt(world);
        shake = covariance;
    }
    let (offset, mended) = offset::fit(&field.world, &flows).unzip();
    if let Some(world) = mended.flatten() {
        field.adopt(world);
        field.seek_static();
    }
    Flaws {
        noise: field.noise,
        shake,
        offset,
    }
}

/// Tiles that are all matched a period off agree on a motion too, at another scale.
fn repeats(field: &FlowField<Rigid>) -> bool {
    /// The flows that are tried.
    const TRIED: usize = 20;
    let statics = thinned(&field.flows, TRIED).filter(|flow| field.is_static(flow));
    let statics = Vec::from_iter(statics.filter(|flow| field.tracker.sees_whole_row(flow.at)));
    let lead = |flow: &&Flow| field.tracker.lead(flow.at, flow.disparities[0]);
    // The search ends once half of them have a lead.
    let (mut unique, half) = (
        statics
            .iter()
            .filter_map(lead)
            .filter(|&lead| lead >= LEADS.0),
        statics.len().div_ceil(2),
    );
    half > 0 && unique.nth(half - 1).is_none()
}
