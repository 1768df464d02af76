//! Finds the rigid objects among the flows of a rig that are not static.

use super::illusions::{is_an_illusion, is_shadow};
use crate::motion::bodies::hypotheses;
use crate::motion::bodies::model::{BAND, MotionModel};
use crate::motion::bodies::{Body, MOST_OBJECTS};
use crate::motion::flow::Flow;
use crate::motion::flow::adjacency::Adjacency;
use crate::motion::flow::corners::Rank;
use crate::motion::flow::field::FlowField;
use crate::motion::odometry::se3::Rigid;
use crate::motion::quantile;

/// An object needs this many flows.
pub const FEWEST_MEMBERS: usize = 5;
/// A group of fewer flows than this is sampled more finely.
const SMALL_GROUP: usize = 30;
/// Neighbours are apart in space if their disparities differ by more than this share, and these
/// pixels.
const DEPTH_STEP: (f64, f64) = (0.1, 0.5);
/// Objects bend and glint. A flow may keep this share of its misfit as part of the static world.
const LOOSENESS: f64 = 0.02;
/// No one flow speaks for an object by more than this misfit, as it may simply be wrong.
const MOST_GAIN: f64 = 3.0 * BAND;
/// The gain in misfit, over all its flows, that makes an object certain in one pair of frames.
const CERTAIN: f64 = 6.0 * MOST_GAIN;
/// The calibration's errors leave whole regions just beyond the band, so most of an object's flows
/// must be further than this from the static world's motion.
const CLEAR: f64 = 2.0 * BAND;
/// An object's flows must span more than one patch: this many pixels both ways.
const LEAST_SIZE: f64 = 8.0;

/// Baselines. Where a near edge crosses a far one, as in a fence, false flows fill a patch about one
/// baseline wide. An object that is smaller than this needs more evidence.
const SOLID_SIZE: f64 = 2.5;

/// So does one that is more than this many times as wide as it is high: flaws of the light and of
/// the sensor follow its rows.
const STRIP: f64 = 3.0;

/// What its evidence counts at the left edge, where the true match across the rig may be out of
/// view and a look-alike take its place.
const UNSEEN_ROW: f64 = 0.25;

/// The objects, largest first and without their masks, and the flows that are static.
pub fn find(field: &mut FlowField<Rigid>) -> (Vec<Body>, Vec<usize>) {
    let (adjacency, [statics, moving]) = refine_small_groups(field);
    let mut objects: Vec<Body> = Vec::new();
    for piece in pieces(field, &adjacency, moving) {
        let flows = &field.flows;
        if let Some(whole) = objects
            .iter_mut()
            .find(|whole| continues(&piece, whole, field))
        {
            whole.members.extend(piece.members);
        } else if piece.hull(flows).size().min() >= LEAST_SIZE
            && !objects
                .iter()
                .any(|larger| is_detail(&piece, larger, flows))
            && !is_shadow(&piece, field, &adjacency)
        {
            objects.push(piece);
        }
    }
    objects.retain(|object| !is_an_illusion(object, field, &adjacency));
    for object in &mut objects {
        let size = object.hull(&field.flows).size();
        object.evidence *= (STRIP * size.y / size.x).min(1.0).powi(2);
        let baselines = size.product().sqrt() / object.disparity(&field.flows).max(1.0);
        object.evidence *= (baselines / SOLID_SIZE).min(1.0).powi(2);
        if !(object.flows(&field.flows)).any(|flow| field.tracker.sees_whole_row(flow.at)) {
            object.evidence *= UNSEEN_ROW;
        }
    }
    objects.truncate(MOST_OBJECTS);
    (objects, statics)
}

/// Adds flows around the groups that have too few to be judged on. Gives which flows are then
/// neighbours, which are static, and which are not.
fn refine_small_groups(field: &mut FlowField<Rigid>) -> (Adjacency, [Vec<usize>; 2]) {
    let sorted = |field: &FlowField<Rigid>| {
        let (flows, corners) = (&field.flows, field.corners);
        let (statics, mut moving): (Vec<_>, Vec<_>) =
            (0..flows.len()).partition(|&flow| field.is_static(&flows[flow]));
        moving.retain(|&i| !corners.is_dirt(&flows[i]));
        (
            Adjacency::new(flows, &moving, &corners.grid),
            [statics, moving],
        )
    };
    let (adjacency, [statics, moving]) = sorted(field);
    let mut groups = in_groups(field, &adjacency, moving.clone());
    groups.retain(|group| (3..SMALL_GROUP).contains(&group.len()) && is_clear(field, group));
    if groups.is_empty() {
        return (adjacency, [statics, moving]);
    }
    let front = groups.iter().flatten().map(|&flow| field.flows[flow]);
    field.spread(front.collect(), Rank::Finest, 3);
    sorted(field)
}

/// `chosen` flows in groups that hang together in space.
fn in_groups(
    field: &FlowField<Rigid>,
    adjacency: &Adjacency,
    chosen: Vec<usize>,
) -> Vec<Vec<usize>> {
    let disparity = |flow: usize| field.flows[flow].disparity();
    adjacency.groups(chosen, |a, b| touch(disparity(a), disparity(b)))
}

/// Whether neighbours with these disparities may be of one surface.
pub fn touch(a: f64, b: f64) -> bool {
    (a - b).abs() < DEPTH_STEP.0 * a.max(b) + DEPTH_STEP.1
}

/// In each group, the motion that gains most over the static world's, then the next, and so on.
fn pieces(field: &FlowField<Rigid>, adjacency: &Adjacency, moving: Vec<usize>) -> Vec<Body> {
    let mut pieces = Vec::new();
    let mut groups = in_groups(field, adjacency, moving);
    while let Some(mut group) = groups.pop() {
        let Some(object) = best_object(field, &group) else {
            continue;
        };
        group.retain(|flow| object.members.binary_search(flow).is_err());
        groups.extend(in_groups(field, adjacency, group));
        pieces.push(object);
    }
    pieces.sort_by_key(|object| std::cmp::Reverse(object.members.len()));
    pieces
}

fn best_object(field: &FlowField<Rigid>, group: &[usize]) -> Option<Body> {
    let clear = |flow: &&usize| field.misfit(&field.flows[**flow]) > CLEAR;
    if group.len() < FEWEST_MEMBERS || 2 * group.iter().filter(clear).count() < FEWEST_MEMBERS {
        return None;
    }
    let flows: Vec<_> = group.iter().map(|&flow| field.flows[flow]).collect();
    let as_static: Vec<_> = flows.iter().map(|flow| field.misfit(flow)).collect();
    let as_object = |rigid: Rigid| {
        let (mut members, mut gain) = (Vec::new(), 0.0);
        for ((flow, &index), as_static) in flows.iter().zip(group).zip(&as_static) {
            let misfit = rigid.misfit(flow) / field.noise;
            if misfit < as_static.min(BAND + LOOSENESS * as_static) {
                members.push(index);
                gain += (as_static.min(BAND + MOST_GAIN) - misfit.max(BAND)).max(0.0)
                    * field.novelty(flow);
            }
        }
        Body {
            members,
            evidence: gain / CERTAIN,
            rigid: Some(rigid),
            ..Body::default()
        }
    };
    let motions = hypotheses::find(&flows, field.world.for_an_object(), None);
    let objects = motions.into_iter().map(as_object);
    let best = objects.max_by(|a, b| a.evidence.total_cmp(&b.evidence))?;
    let best = as_object(best.rigid?.updated(&flows, &[field.noise])?);
    (best.members.len() >= FEWEST_MEMBERS && is_clear(field, &best.members)).then_some(best)
}

fn is_clear(field: &FlowField<Rigid>, group: &[usize]) -> bool {
    let misfits = group.iter().map(|&flow| field.misfit(&field.flows[flow]));
    quantile(misfits, 0.5) > CLEAR
}

/// Whether a piece is more of a larger object: it moves with it, and no static point shows in the
/// gap, which is then blank paint, glass, or a post in front of it.
fn continues(piece: &Body, whole: &Body, field: &FlowField<Rigid>) -> bool {
    /// The share of its misfit as part of the static world that a piece may keep.
    const SHARED: f64 = 0.05;
    /// The gap may span this ratio of depths, and is looked at this many pixels to each side.
    const GAP: (f64, f64) = (1.4, 6.0);
    let flows = &field.flows;
    let kept = |flow: &Flow| Some(whole.rigid?.misfit(flow) / field.world.misfit(flow));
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
                    .any(|flow| field.is_static(flow))
        })
}

/// Whether a piece lies on a larger object, as a wheel or a reflection does.
fn is_detail(piece: &Body, larger: &Body, flows: &[Flow]) -> bool {
    /// Pixels. An object reaches this far beyond its flows.
    const RIM: f64 = 4.0;
    let (hull, disparity) = (larger.hull(flows), piece.disparity(flows));
    let outside = quantile(piece.flows(flows).map(|flow| hull.distance(flow.at)), 0.5);
    let nearest = quantile(larger.flows(flows).map(Flow::disparity), 0.95);
    outside < RIM && (disparity < nearest || touch(disparity, nearest))
}
