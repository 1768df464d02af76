//! Finds the rigid things among the flows of a rig that are not static.

use nalgebra::{Matrix3, Vector3};

use super::adjacency::Adjacency;
use super::consensus::{self, BAND, Predictor, quantile};
use super::division::{MOST_THINGS, Part};
use super::flow::Flow;
use super::lattice::Rank;
use super::rigid::Rigid;
use super::stencil::Pixel;
use super::survey::Survey;

/// A thing needs this many flows.
const FEWEST_MEMBERS: usize = 5;
/// A group of fewer flows than this is sampled more finely.
const SMALL_GROUP: usize = 30;
/// Neighbours are apart in space if their disparities differ by more than this share, and these
/// pixels.
const DEPTH_STEP: (f64, f64) = (0.1, 0.5);
/// Things bend and glint. A flow may keep this share of its misfit as part of the static world.
const LOOSENESS: f64 = 0.02;
/// No one flow speaks for a thing by more than this misfit, as it may simply be wrong.
const MOST_GAIN: f64 = 3.0 * BAND;
/// The gain in misfit, over all its flows, that makes a thing certain in one pair of frames.
const CERTAIN: f64 = 6.0 * MOST_GAIN;
/// The calibration's errors leave whole regions just beyond the band, so most of a thing's flows
/// must be further than this from the static world's motion.
const CLEAR: f64 = 2.0 * BAND;
/// A thing's flows must span more than one patch: this many pixels both ways.
const LEAST_SIZE: f64 = 8.0;

/// Baselines. Where a near edge crosses a far one, as in a fence, false flows fill a patch about one
/// baseline wide. A thing that is smaller than this needs more evidence.
const SOLID_SIZE: f64 = 2.5;

/// The things, largest first, without their silhouettes.
pub fn find(survey: &mut Survey<Rigid>) -> Vec<Part> {
    let adjacency = refine_small_groups(survey);
    let mut things: Vec<Part> = Vec::new();
    for piece in pieces(survey, &adjacency) {
        let flows = &survey.flows;
        if let Some(whole) = things
            .iter_mut()
            .find(|whole| continues(&piece, whole, survey))
        {
            whole.members.extend(piece.members);
        } else if piece.hull(flows).size().min() >= LEAST_SIZE
            && !things.iter().any(|larger| is_detail(&piece, larger, flows))
            && !is_shadow(&piece, survey, &adjacency)
        {
            things.push(piece);
        }
    }
    things.retain(|thing| !is_an_alias(thing, survey));
    for thing in &mut things {
        let side = thing.hull(&survey.flows).size().product().sqrt();
        let baselines = side / thing.disparity(&survey.flows).max(1.0);
        thing.evidence *= (baselines / SOLID_SIZE).min(1.0).powi(2);
    }
    things.truncate(MOST_THINGS);
    things
}

/// Adds flows around the groups that have too few to be judged on.
fn refine_small_groups(survey: &mut Survey<Rigid>) -> Adjacency {
    let adjacency = Adjacency::new(&survey.flows, &survey.lattice);
    let mut groups = moving_groups(survey, &adjacency);
    groups.retain(|group| (3..SMALL_GROUP).contains(&group.len()) && is_clear(survey, group));
    if groups.is_empty() {
        return adjacency;
    }
    let front = groups.iter().flatten().map(|&flow| survey.flows[flow]);
    survey.spread(front.collect(), Rank::Finest, 3);
    Adjacency::new(&survey.flows, &survey.lattice)
}

/// The flows that are not static, in groups that hang together in space.
fn moving_groups(survey: &Survey<Rigid>, adjacency: &Adjacency) -> Vec<Vec<usize>> {
    let flows = &survey.flows;
    let moving = (0..flows.len()).filter(|&flow| !survey.is_static(&flows[flow]));
    adjacency.groups(moving, |a, b| {
        touch(flows[a].disparity(), flows[b].disparity())
    })
}

/// Whether neighbours with these disparities may be of one surface.
fn touch(a: f64, b: f64) -> bool {
    (a - b).abs() < DEPTH_STEP.0 * a.max(b) + DEPTH_STEP.1
}

/// In each group, the motion that gains most over the static world's, then the next, and so on.
fn pieces(survey: &Survey<Rigid>, adjacency: &Adjacency) -> Vec<Part> {
    let mut pieces = Vec::new();
    let mut groups = moving_groups(survey, adjacency);
    while let Some(mut group) = groups.pop() {
        let Some(thing) = best_thing(survey, &group) else {
            continue;
        };
        group.retain(|flow| thing.members.binary_search(flow).is_err());
        let disparity = |flow: usize| survey.flows[flow].disparity();
        groups.extend(adjacency.groups(group, |a, b| touch(disparity(a), disparity(b))));
        pieces.push(thing);
    }
    pieces.sort_by_key(|thing| std::cmp::Reverse(thing.members.len()));
    pieces
}

fn best_thing(survey: &Survey<Rigid>, group: &[usize]) -> Option<Part> {
    let clear = |flow: &&usize| survey.misfit(&survey.flows[**flow]) > CLEAR;
    if group.len() < FEWEST_MEMBERS || 2 * group.iter().filter(clear).count() < FEWEST_MEMBERS {
        return None;
    }
    let flows: Vec<_> = group.iter().map(|&flow| survey.flows[flow]).collect();
    let as_static: Vec<_> = flows.iter().map(|flow| survey.misfit(flow)).collect();
    let as_thing = |rigid: Rigid| {
        let (mut members, mut gain) = (Vec::new(), 0.0);
        for ((flow, &index), as_static) in flows.iter().zip(group).zip(&as_static) {
            let misfit = rigid.misfit(flow) / survey.noise;
            if misfit < as_static.min(BAND + LOOSENESS * as_static) {
                members.push(index);
                gain += (as_static.min(BAND + MOST_GAIN) - misfit.max(BAND)).max(0.0)
                    * survey.novelty(flow);
            }
        }
        Part {
            members,
            evidence: gain / CERTAIN,
            rigid: Some(rigid),
            ..Part::default()
        }
    };
    let motions = consensus::hypotheses(&flows, survey.world.for_a_thing(), None);
    let things = motions.into_iter().map(as_thing);
    let best = things.max_by(|a, b| a.evidence.total_cmp(&b.evidence))?;
    let best = as_thing(best.rigid?.updated(&flows, &[survey.noise])?);
    (best.members.len() >= FEWEST_MEMBERS && is_clear(survey, &best.members)).then_some(best)
}

fn is_clear(survey: &Survey<Rigid>, group: &[usize]) -> bool {
    let misfits = group.iter().map(|&flow| survey.misfit(&survey.flows[flow]));
    quantile(misfits, 0.5) > CLEAR
}

/// Whether a piece is more of a larger thing: it moves with it, and no static point shows in the
/// gap, which is then blank paint, glass, or a post in front of it.
fn continues(piece: &Part, whole: &Part, survey: &Survey<Rigid>) -> bool {
    /// The share of its misfit as part of the static world that a piece may keep.
    const SHARED: f64 = 0.05;
    /// The gap may span this ratio of depths, and is looked at this many pixels to each side.
    const GAP: (f64, f64) = (1.4, 6.0);
    let flows = &survey.flows;
    let kept = |flow: &Flow| Some(whole.rigid?.misfit(flow) / survey.world.misfit(flow));
    if quantile(piece.flows(flows).filter_map(kept), 0.5) > SHARED {
        return false;
    }
    let pairs = (piece.flows(flows)).flat_map(|a| whole.flows(flows).map(move |b| (a, b)));
    let length = |(a, b): &(&Flow, &Flow)| (a.at - b.at).norm_squared();
    pairs
        .min_by(|a, b| length(a).total_cmp(&length(b)))
        .is_some_and(|(a, b)| {
            let (gap, ratio) = (b.at - a.at, a.disparity() / b.disparity());
            let between = |flow: &&Flow| {
                let along = (flow.at - a.at).dot(&gap) / gap.norm_squared();
                flow.disparity() < a.disparity().max(b.disparity()) * (1.0 + DEPTH_STEP.0)
                    && (0.0..1.0).contains(&along)
                    && (a.at + gap * along - flow.at).norm() < GAP.1
            };
            (1.0 / GAP.0..GAP.0).contains(&ratio)
                && gap.norm() < whole.hull(flows).size().max()
                && !flows
                    .iter()
                    .filter(between)
                    .any(|flow| survey.is_static(flow))
        })
}

/// Whether many of a thing's points are static ones as well at some other disparity, as on a
/// repeating pattern that was matched a period off in all four images, or most have no one disparity.
fn is_an_alias(thing: &Part, survey: &Survey<Rigid>) -> bool {
    /// The flows that are tried, and the share of them that decides.
    const TRIED: (usize, f64) = (10, 0.35);
    /// The share that may have several disparities, within this much correlation.
    const REPEATING: (f64, f64) = (0.6, 0.1);
    let stride = thing.members.len().div_ceil(TRIED.0);
    let tried: Vec<_> = thing.flows(&survey.flows).step_by(stride).collect();
    let aliases = tried
        .iter()
        .filter(|flow| survey.has_static_twin(flow))
        .count();
    let repeats = |flow: &&&Flow| {
        let lead = survey.follower.lead(flow.at, flow.disparities[0]);
        lead.is_some_and(|lead| lead < REPEATING.1)
    };
    aliases as f64 > TRIED.1 * tried.len() as f64
        || tried.iter().filter(repeats).count() as f64 > REPEATING.0 * tried.len() as f64
}

/// Whether a piece lies on a larger thing, as a wheel or a reflection does.
fn is_detail(piece: &Part, larger: &Part, flows: &[Flow]) -> bool {
    /// Pixels. A thing reaches this far beyond its flows.
    const RIM: f64 = 4.0;
    let (hull, disparity) = (larger.hull(flows), piece.disparity(flows));
    let outside = quantile(piece.flows(flows).map(|flow| hull.distance(flow.at)), 0.5);
    let nearest = quantile(larger.flows(flows).map(Flow::disparity), 0.95);
    outside < RIM && (disparity < nearest || touch(disparity, nearest))
}

/// Whether a piece lies in the slanted plane of the static points around it, as a shadow on the
/// ground does.
fn is_shadow(piece: &Part, survey: &Survey<Rigid>, adjacency: &Adjacency) -> bool {
    /// Pixels of disparity by which a point may miss the plane.
    const FLAT: f64 = 0.6;
    /// The plane's disparity must change this many times as much down the piece, or an upright
    /// thing would fit it too.
    const SLANT: f64 = 6.0;
    let flows = &survey.flows;
    let beside = piece.members.iter().flat_map(|&flow| adjacency.of(flow));
    let mut around: Vec<_> = beside.copied().collect();
    around.sort_unstable();
    around.dedup();
    around.retain(|&flow| survey.is_static(&flows[flow]));
    let origin: Pixel = flows[piece.members[0]].at;
    let place = |flow: &Flow| (flow.at - origin).push(1.0);
    let (mut normal, mut pull) = (Matrix3::zeros(), Vector3::zeros());
    for flow in piece.flows(flows) {
        normal += place(flow) * place(flow).transpose();
        pull += place(flow) * flow.disparity();
    }
    normal.try_inverse().is_some_and(|inverse: Matrix3<f64>| {
        let plane = inverse * pull;
        let miss = |flow: &Flow| (plane.dot(&place(flow)) - flow.disparity()).abs();
        around.len() >= FEWEST_MEMBERS
            && plane.y * piece.hull(flows).size().y > SLANT * FLAT
            && quantile(piece.flows(flows).map(miss), 0.7) < FLAT
            && quantile(around.iter().map(|&flow| miss(&flows[flow])), 0.5) < 2.0 * FLAT
    })
}
