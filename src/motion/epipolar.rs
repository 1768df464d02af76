//! Outlines the motions that the fitter found in the matches of one moving camera.

use nalgebra::{Matrix2, Matrix3};

use super::division::{Division, Part};
use super::flow::Flow;
use super::follow::Follower;
use super::patch::Pixel;
use super::silhouette::{Cutter, Silhouette};
use crate::fit::{Segmentation, Structure};

/// Pixels. A flow's warp is fitted to the others of its motion, weighted to about this distance.
const WARP_REACH: f64 = 40.0;
/// Warps are fitted to at most this many flows.
const MOST_FITTED: usize = 150;

/// The fitter's answer with a silhouette for each thing, and each part's label in that answer.
/// `flows` are the matches. `None` if it has no structure.
pub fn divide(
    follower: &Follower,
    flows: Vec<Flow>,
    segmentation: &Segmentation,
) -> Option<(Division, Vec<u32>)> {
    let part = |structure: &Structure| Part {
        members: (0..flows.len())
            .filter(|&flow| segmentation.labels[flow] == structure.label)
            .collect(),
        matrix: Matrix3::zeros(),
        evidence: 1.0,
        ..Part::default()
    };
    let mut structures: Vec<_> = segmentation.structures.iter().collect();
    structures.sort_by_key(|structure| !structure.background);
    let world = part(structures.first()?);
    let mut things: Vec<_> = structures[1..].iter().copied().map(part).collect();

    let carry = |at: Pixel, near: &Flow| Some(near.guess_for(at).to);
    let own = |part: &Part| part.flows(&flows).copied().collect::<Vec<_>>();
    let statics = match things.is_empty() {
        true => own(&world),
        false => with_warps(&own(&world)),
    };
    let cutter = Cutter::new(follower, statics, &carry);
    for thing in &mut things {
        let own = with_warps(&own(thing));
        thing.silhouette = match own.is_empty() {
            true => Silhouette::default(),
            false => cutter.cut(&own, &carry),
        };
    }
    let division = Division {
        background: cutter.background(),
        flows,
        world,
        things,
    };
    let labels = structures.iter().map(|structure| structure.label);
    Some((division, labels.collect()))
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
