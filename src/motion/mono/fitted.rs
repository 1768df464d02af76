//! Outlines the motions that the fitter found in the matches of one moving camera.

use nalgebra::{Matrix2, Matrix3};

use crate::fit::{Segmentation, Structure};
use crate::motion::bodies::{Bodies, Body, sampson};
use crate::motion::flow::Flow;
use crate::motion::flow::klt::{Pixel, structure};
use crate::motion::flow::tracker::PointTracker;
use crate::motion::objects::mask::Masker;
use crate::motion::quantile;

/// Pixels. A flow's warp is fitted to the others of its motion, weighted to about this distance.
const WARP_REACH: f64 = 40.0;
/// Pixels. An object whose flows differ less from the static ones beside them needs...
const SLIGHT: f64 = 6.0;
/// ...this much evidence from its mask...
const PLAIN_EVIDENCE: f64 = 0.15;
/// ...and no more static matches amid its own than this share of those.
const MOST_AMID: f64 = 0.5;
/// In video the frames are near enough for a new object's pixels to give this much.
const LEAST_EVIDENCE: f64 = 0.07;
/// A rolling shutter bends the static world: its flows change by up to the first share of their
/// length from place to place, and leave their epipolar lines by up to the second.
const BENT: (f64, f64) = (0.35, 0.15);
/// Warps are fitted to at most this many flows.
const MOST_FITTED: usize = 150;

/// The fitter's answer with a mask for each object, and each part's label in that answer.
/// `flows` are the matches. `None` if there is no structure.
pub fn divide(
    tracker: &PointTracker,
    flows: Vec<Flow>,
    segmentation: &Segmentation,
) -> Option<(Bodies, Vec<u32>)> {
    let enlarge = Matrix3::new_scaling(tracker.pitch);
    let part = |structure: &Structure| Body {
        members: (0..flows.len())
            .filter(|&flow| segmentation.labels[flow] == structure.label)
            .collect(),
        evidence: 1.0,
        ..Body::default()
    };
    let mut structures: Vec<_> = segmentation.structures.iter().collect();
    structures.sort_by_key(|structure| !structure.background);
    let mut world = part(structures.first()?);
    world.matrix = enlarge * structures[0].matrix * enlarge;
    let mut objects: Vec<_> = structures[1..].iter().copied().map(part).collect();

    let carry = |at: Pixel, near: &Flow| Some(near.guess_for(at).to);
    let own = |part: &Body| with_warps(&part.flows(&flows).copied().collect::<Vec<_>>());
    let statics = objects.first().map(|_| own(&world));
    let masker = Masker::new(tracker, statics.unwrap_or_default(), &carry);
    for object in objects
        .iter_mut()
        .filter(|object| !object.members.is_empty())
    {
        object.mask = masker.cut(&own(object), &carry);
    }
    let bodies = Bodies {
        grid: masker.grid(),
        flows,
        world,
        objects,
    };
    let labels = structures.iter().map(|structure| structure.label);
    Some((bodies, labels.collect()))
}

/// Makes outliers of the objects that are illusions, in the bodies and in the fitter's answer.
/// `labels` are the parts' in that answer. In video, `known` are the flows that the last frame's
/// objects lead one to expect.
pub fn drop_illusions(
    tracker: &PointTracker,
    known: Option<&[Flow]>,
    bodies: &mut Bodies,
    labels: &mut Vec<u32>,
    segmentation: &mut Segmentation,
) {
    for index in (0..bodies.objects.len()).rev() {
        let object = &bodies.objects[index];
        let hull = object.hull(&bodies.flows);
        let is_shown = object.mask.evidence > LEAST_EVIDENCE
            || known.is_none_or(|known| known.iter().any(|flow| hull.distance(flow.at) < 0.0));
        if is_shown && !slides(object, &bodies.flows, tracker) && !is_an_illusion(object, bodies) {
            continue;
        }
        bodies.objects.remove(index);
        let dropped = labels.remove(index + 1);
        (segmentation.structures).retain(|structure| structure.label != dropped);
        let structures = segmentation.structures.iter_mut();
        let all = structures.map(|structure| &mut structure.label);
        for label in all.chain(&mut segmentation.labels).chain(&mut *labels) {
            *label = u32::from(*label != dropped) * (*label - u32::from(*label > dropped));
        }
    }
}

/// Whether most of an object's matches lie on bare edges. Those slide along them, and so do not tell
/// which motion they have.
fn slides(object: &Body, flows: &[Flow], tracker: &PointTracker) -> bool {
    /// The structure tensor's determinant over its squared trace, which is 0.25 at a corner.
    const EDGE: f64 = 0.05;
    let tensors = object
        .flows(flows)
        .filter_map(|flow| structure(tracker.image(), flow.at));
    let cornerness: Vec<_> = tensors
        .map(|t| t.determinant() / t.trace().powi(2))
        .collect();
    !cornerness.is_empty() && quantile(cornerness, 0.5) < EDGE
}

/// Where a near edge crosses far texture, matches slide along it and agree on a motion a little off
/// the world's. A real object that differs so little is told by the pixels between its matches.
fn is_an_illusion(object: &Body, Bodies { flows, world, .. }: &Bodies) -> bool {
    let jump = |flow: &Flow| {
        let distance = |other: &&Flow| (other.at - flow.at).norm_squared();
        let near = (world.flows(flows)).min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
        Some((near.guess_for(flow.at).to - flow.to).norm())
    };
    let jump = quantile(object.flows(flows).filter_map(jump), 0.5);
    let length = quantile(
        object.flows(flows).map(|flow| (flow.to - flow.at).norm()),
        0.5,
    );
    let off_line = quantile(
        object.flows(flows).map(|flow| sampson(&world.matrix, flow)),
        0.5,
    );
    if jump < BENT.0 * length && off_line < (BENT.1 * length).min(SLIGHT) {
        return true;
    }
    let hull = object.hull(flows);
    let amid = world
        .flows(flows)
        .filter(|flow| hull.distance(flow.at) < 0.0)
        .count();
    jump < SLIGHT
        && (object.mask.evidence < PLAIN_EVIDENCE
            || amid as f64 > MOST_AMID * object.members.len() as f64)
}

/// Each flow with the warp that those around it imply.
fn with_warps(flows: &[Flow]) -> Vec<Flow> {
    let warped = |flow: &Flow| {
        let (mut from, mut to) = (Matrix2::identity(), Matrix2::identity());
        for other in flows.iter().step_by(flows.len().div_ceil(MOST_FITTED)) {
            let offset = other.at - flow.at;
            let weight = (1.0 + offset.norm_squared() / WARP_REACH.powi(2)).powi(-3);
            from += offset * offset.transpose() * weight;
            to += (other.to - flow.to) * offset.transpose() * weight;
        }
        Flow {
            linear: from.try_inverse().map_or(flow.linear, |back| to * back),
            ..*flow
        }
    };
    flows.iter().map(warped).collect()
}
