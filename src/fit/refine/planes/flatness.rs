//! Drops planes that are no flat surface, such as a homography through a parked car or a tree.

use super::patch::Patch;
use super::scene::{Scene, typical};

/// The most that a plane's own matches may typically stand off it, as a share of its
/// [size](Patch::size). Those of façades stand off by 0.01 to 0.04.
const RELIEF: f32 = 0.1;

/// A plane's median squared residual may be this many times the scene's by noise alone...
const NOISE: f32 = 3.0;

/// ...and the square of this many units more.
const LEAST_NOISE: f32 = 0.3;

/// The most that a plane's matches may be further from the camera than the plane is. Beyond it, the
/// plane is seen within 10 degrees of edge-on, and so fits matches at any depth along a line.
const MOST_GRAZING: f32 = 6.0;

/// The flat ones of `patches`. The first is the largest, and stays.
pub fn flat(scene: &Scene, patches: Vec<Patch>) -> Vec<Patch> {
    let noise = NOISE * typical(&patches, |patch| patch.misfit) + LEAST_NOISE.powi(2);
    let mut kept: Vec<Patch> = Vec::new();
    for patch in patches {
        let is_flat = kept.first().is_none_or(|main| {
            let baseline = scene.baseline_at(&patch, main);
            patch.misfit - noise <= (RELIEF * baseline * patch.size()).powi(2)
                && scene.baseline_of(&patch) <= MOST_GRAZING * baseline
        });
        kept.extend(is_flat.then_some(patch));
    }
    kept
}
