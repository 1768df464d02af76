//! Outlines the motions that the fitter found in the matches of one moving camera.

use nalgebra::{Matrix2, Matrix3};

use super::consensus::quantile;
use super::division::{Division, Part, sampson};
use super::flow::Flow;
use super::follow::Follower;
use super::silhouette::Cutter;
use super::stencil::Pixel;
use crate::fit::{Segmentation, Structure};

/// Pixels. A flow's warp is fitted to the others of its motion, weighted to about this distance.
const WARP_REACH: f64 = 40.0;
/// Pixels. A thing whose flows differ less from the static ones beside them needs...
const SLIGHT: f64 = 6.0;
/// ...this much evidence from its silhouette...
const PLAIN_EVIDENCE: f64 = 0.15;
/// ...and no more static matches amid its own than this share of those.
const MOST_AMID: f64 = 0.5;
/// A rolling shutter bends the static world: its flows change by up to the first share of their
/// length from place to place, and leave their epipolar lines by up to the second.
const BENT: (f64, f64) = (0.35, 0.15);
/// Warps are fitted to at most this many flows.
const MOST_FITTED: usize = 150;

/// The fitter's answer with a silhouette for each thing, and each part's label in that answer.
/// `flows` are the matches. `None` if there is no structure.
pub fn divide(
    follower: &Follower,
    flows: Vec<Flow>,
    segmentation: &Segmentation,
) -> Option<(Division, Vec<u32>)> {
    let enlarge = Matrix3::new_scaling(follower.pitch);
    let part = |structure: &Structure| Part {
        members: (0..flows.len())
            .filter(|&flow| segmentation.labels[flow] == structure.label)
            .collect(),
        evidence: 1.0,
        ..Part::default()
    };
    let mut structures: Vec<_> = segmentation.structures.iter().collect();
    structures.sort_by_key(|structure| !structure.background);
    let mut world = part(structures.first()?);
    world.matrix = enlarge * structures[0].matrix * enlarge;
    let mut things: Vec<_> = structures[1..].iter().copied().map(part).collect();

    let carry = |at: Pixel, near: &Flow| Some(near.guess_for(at).to);
    let own = |part: &Part| with_warps(&part.flows(&flows).copied().collect::<Vec<_>>());
    let statics = things.first().map(|_| own(&world));
    let cutter = Cutter::new(follower, statics.unwrap_or_default(), &carry);
    for thing in things.iter_mut().filter(|thing| !thing.members.is_empty()) {
        thing.silhouette = cutter.cut(&own(thing), &carry);
    }
    let division = Division {
        grid: cutter.grid(),
        flows,
        world,
        things,
    };
    let labels = structures.iter().map(|structure| structure.label);
    Some((division, labels.collect()))
}

/// Makes outliers of the things that are illusions, in the division and in the fitter's answer.
/// `labels` are the parts' in that answer.
pub fn drop_illusions(
    division: &mut Division,
    labels: &mut Vec<u32>,
    segmentation: &mut Segmentation,
) {
    for index in (0..division.things.len()).rev() {
        if !is_an_illusion(&division.things[index], division) {
            continue;
        }
        division.things.remove(index);
        let dropped = labels.remove(index + 1);
        (segmentation.structures).retain(|structure| structure.label != dropped);
        let structures = segmentation.structures.iter_mut();
        let all = structures.map(|structure| &mut structure.label);
        for label in all.chain(&mut segmentation.labels).chain(&mut *labels) {
            *label = u32::from(*label != dropped) * (*label - u32::from(*label > dropped));
        }
    }
}

/// Where a near edge crosses far texture, matches slide along it and agree on a motion a little off
/// the world's. A real thing that differs so little is told by the pixels between its matches.
fn is_an_illusion(thing: &Part, Division { flows, world, .. }: &Division) -> bool {
    let jump = |flow: &Flow| {
        let distance = |other: &&Flow| (other.at - flow.at).norm_squared();
        let near = (world.flows(flows)).min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
        Some((near.guess_for(flow.at).to - flow.to).norm())
    };
    let jump = quantile(thing.flows(flows).filter_map(jump), 0.5);
    let length = quantile(
        thing.flows(flows).map(|flow| (flow.to - flow.at).norm()),
        0.5,
    );
    let off_line = quantile(
        thing.flows(flows).map(|flow| sampson(&world.matrix, flow)),
        0.5,
    );
    if jump < BENT.0 * length && off_line < (BENT.1 * length).min(SLIGHT) {
        return true;
    }
    let hull = thing.hull(flows);
    let amid = world
        .flows(flows)
        .filter(|flow| hull.distance(flow.at) < 0.0)
        .count();
    jump < SLIGHT
        && (thing.silhouette.evidence < PLAIN_EVIDENCE
            || amid as f64 > MOST_AMID * thing.members.len() as f64)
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
