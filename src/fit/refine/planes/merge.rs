//! Merges planes that are the relief of one surface: recessed windows, a plinth, a bowed cover.

use super::patch::Patch;
use super::scene::Scene;
use crate::fit::refine::context::Context;

/// The most that a part may stand off a surface, as a share of the [size](Patch::size) of both. That
/// size is under a third of a side, so this is a window 0.6 m deep in a wall of 10 m.
const RELIEF: f32 = 0.24;

/// The share of the part's matches that must stay within that.
const WITHIN: f64 = 0.8;

/// A part amid a surface may stand off further than one beside it, which is a step. The relief that
/// is allowed falls with the part's [remoteness](Patch::remoteness) to this power...
const BESIDE: f32 = 0.6;

/// ...between these limits, and is as stated at the surface's rim.
const REMOTENESS: (f32, f32) = (1.0, 4.0);
const RIM: f32 = 2.0;

/// The tangent of the greatest angle between them, about 40 degrees.
const TILT: f32 = 0.8;

/// The widest [gap](Patch::gap) between them. Two planes far apart always nearly share a third.
const GAP: f32 = 0.75;

/// The offset and tilt of a part with fewer matches than this count less, as they are less certain.
const CERTAIN_MATCHES: f32 = 24.0;

/// `patches` merged two at a time, the best fitting first. They come and go largest first.
pub fn merged(context: &Context, scene: &Scene, mut patches: Vec<Patch>) -> Vec<Patch> {
    let row = |patches: &[Patch], j: usize| -> Vec<f32> {
        (0..j)
            .map(|i| strain(scene, &patches[i], &patches[j]))
            .collect()
    };
    let mut strains: Vec<Vec<f32>> = (0..patches.len()).map(|j| row(&patches, j)).collect();
    while let Some((i, j)) = least(&strains) {
        let union = patches[i].with(context, &patches[j]);
        for gone in [j, i] {
            patches.remove(gone);
            strains.remove(gone);
            for later in &mut strains[gone..] {
                later.remove(gone);
            }
        }
        let at = patches.partition_point(|patch| patch.members.len() >= union.members.len());
        for (later, smaller) in std::iter::zip(&mut strains[at..], &patches[at..]) {
            later.insert(at, strain(scene, &union, smaller));
        }
        patches.insert(at, union);
        strains.insert(at, row(&patches, at));
    }
    patches
}

/// The two patches with the least strain, if that is under 1. `strains[j][i]` is for `i < j`.
fn least(strains: &[Vec<f32>]) -> Option<(usize, usize)> {
    let pairs = (0..strains.len()).flat_map(|j| (0..j).map(move |i| (i, j)));
    pairs
        .filter(|&(i, j)| strains[j][i] < 1.0)
        .min_by(|a, b| strains[a.1][a.0].total_cmp(&strains[b.1][b.0]))
}

/// Under 1 if `part` is relief of the larger `surface`: the sum of the squares of its offset, its
/// tilt and the gap, each over its limit.
fn strain(scene: &Scene, surface: &Patch, part: &Patch) -> f32 {
    let beyond_noise = surface.squared_offset(part, WITHIN) - surface.misfit - part.misfit;
    let relief = beyond_noise.max(0.0).sqrt() / (scene.baseline * surface.size_with(part));
    let remoteness = (surface.remoteness(part)).clamp(REMOTENESS.0, REMOTENESS.1);
    let offset = relief * (remoteness / RIM).powf(BESIDE) / RELIEF;
    let certainty = (part.members.len() as f32 / CERTAIN_MATCHES).min(1.0);
    if certainty * offset.powi(2) >= 1.0 {
        return f32::INFINITY;
    }
    let tilt = surface.slope(part) / scene.baseline / TILT;
    certainty * (offset.powi(2) + tilt.powi(2)) + (surface.gap(part) / GAP).powi(2)
}
