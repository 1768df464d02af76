//! Finds the rigid objects among the flows of a rig that are not static.

use nalgebra::{Matrix3, Vector3};

use crate::motion::bodies::hypotheses::{self, BAND, MotionModel, quantile};
use crate::motion::bodies::{Body, MOST_OBJECTS};
use crate::motion::flow::Flow;
use crate::motion::flow::adjacency::Adjacency;
use crate::motion::flow::corners::Rank;
use crate::motion::flow::densify::FlowField;
use crate::motion::flow::klt::Pixel;
use crate::motion::odometry::se3::Rigid;

/// An object needs this many flows.
const FEWEST_MEMBERS: usize = 5;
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

/// The objects, largest first, without their masks.
pub fn find(field: &mut FlowField<Rigid>) -> Vec<Body> {
    let adjacency = refine_small_groups(field);
    let mut objects: Vec<Body> = Vec::new();
    for piece in pieces(field, &adjacency) {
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
    objects.retain(|object| !is_an_alias(object, field));
    for object in &mut objects {
        let side = object.hull(&field.flows).size().product().sqrt();
        let baselines = side / object.disparity(&field.flows).max(1.0);
        object.evidence *= (baselines / SOLID_SIZE).min(1.0).powi(2);
    }
    objects.truncate(MOST_OBJECTS);
    objects
}

/// Adds flows around the groups that have too few to be judged on.
fn refine_small_groups(field: &mut FlowField<Rigid>) -> Adjacency {
    let adjacency = Adjacency::new(&field.flows, &field.corners);
    let mut groups = moving_groups(field, &adjacency);
    groups.retain(|group| (3..SMALL_GROUP).contains(&group.len()) && is_clear(field, group));
    if groups.is_empty() {
        return adjacency;
    }
    let front = groups.iter().flatten().map(|&flow| field.flows[flow]);
    field.spread(front.collect(), Rank::Finest, 3);
    Adjacency::new(&field.flows, &field.corners)
}

/// The flows that are not static, in groups that hang together in space.
fn moving_groups(field: &FlowField<Rigid>, adjacency: &Adjacency) -> Vec<Vec<usize>> {
    let flows = &field.flows;
    let moving = (0..flows.len()).filter(|&flow| !field.is_static(&flows[flow]));
    adjacency.groups(moving, |a, b| {
        touch(flows[a].disparity(), flows[b].disparity())
    })
}

/// Whether neighbours with these disparities may be of one surface.
fn touch(a: f64, b: f64) -> bool {
    (a - b).abs() < DEPTH_STEP.0 * a.max(b) + DEPTH_STEP.1
}

/// In each group, the motion that gains most over the static world's, then the next, and so on.
fn pieces(field: &FlowField<Rigid>, adjacency: &Adjacency) -> Vec<Body> {
    let mut pieces = Vec::new();
    let mut groups = moving_groups(field, adjacency);
    while let Some(mut group) = groups.pop() {
        let Some(object) = best_object(field, &group) else {
            continue;
        };
        group.retain(|flow| object.members.binary_search(flow).is_err());
        let disparity = |flow: usize| field.flows[flow].disparity();
        groups.extend(adjacency.groups(group, |a, b| touch(disparity(a), disparity(b))));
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

/// Whether many of an object's points are static ones as well at some other disparity, as on a
/// repeating pattern that was matched a period off in all four images, or most have no one disparity.
fn is_an_alias(object: &Body, field: &FlowField<Rigid>) -> bool {
    /// The flows that are tried, and the share of them that decides.
    const TRIED: (usize, f64) = (10, 0.35);
    /// The share that may have several disparities, within this much correlation.
    const REPEATING: (f64, f64) = (0.6, 0.1);
    let stride = object.members.len().div_ceil(TRIED.0);
    let tried: Vec<_> = object.flows(&field.flows).step_by(stride).collect();
    let aliases = tried
        .iter()
        .filter(|flow| field.has_static_twin(flow))
        .count();
    let repeats = |flow: &&&Flow| {
        let lead = field.tracker.lead(flow.at, flow.disparities[0]);
        lead.is_some_and(|lead| lead < REPEATING.1)
    };
    aliases as f64 > TRIED.1 * tried.len() as f64
        || tried.iter().filter(repeats).count() as f64 > REPEATING.0 * tried.len() as f64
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

/// Whether a piece lies in the slanted plane of the static points around it, as a shadow on the
/// ground does.
fn is_shadow(piece: &Body, field: &FlowField<Rigid>, adjacency: &Adjacency) -> bool {
    /// Pixels of disparity by which a point may miss the plane.
    const FLAT: f64 = 0.6;
    /// The plane's disparity must change this many times as much down the piece, or an upright
    /// object would fit it too.
    const SLANT: f64 = 6.0;
    let flows = &field.flows;
    let beside = piece.members.iter().flat_map(|&flow| adjacency.of(flow));
    let mut around: Vec<_> = beside.copied().collect();
    around.sort_unstable();
    around.dedup();
    around.retain(|&flow| field.is_static(&flows[flow]));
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
