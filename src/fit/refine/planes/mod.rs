//! What holds for planes alone.
//!
//! The search finds every plane that the matches can tell apart. Precise matches tell a window from
//! its wall, and find a plane in any handful on a car. A surface is something else: it is flat in
//! proportion to its size, and belongs to the same static scene as the others.

mod crease;
mod flatness;
mod merge;
mod patch;
mod repetition;
mod scene;

pub use crease::is_beyond;

use super::context::Context;
use crate::fit::problem::{Found, Solution};
use crate::fit::types::{Find, Geometry};
use patch::Patch;
use scene::Scene;

/// `solution` with the planes of one surface merged, and without those that are no surface. A count
/// says by itself how finely to divide, and on a rig a mat must stay apart from the floor.
pub fn surfaces(context: &Context, solution: Solution) -> Solution {
    let options = context.problem.options;
    let is_rig = matches!(options.geometry, Geometry::Rig { .. });
    if options.find != Find::Planes || options.count > 0 || is_rig {
        return solution;
    }
    let patches = Patch::of_each(context, &solution);
    let Some(scene) = Scene::of(context.problem, &patches) else {
        return solution;
    };
    let patches = merge::merged(context, &scene, patches);
    let patches = repetition::without_copies(&context.problem.all.points, patches);
    let patches = flatness::flat(&scene, patches);

    let mut owners = vec![None; solution.owners.len()];
    for (index, patch) in patches.iter().enumerate() {
        (patch.members.iter()).for_each(|&i| owners[i as usize] = Some(index));
    }
    let found = |patch: &Patch| Found {
        model: patch.model,
        confidence: patch.confidence,
    };
    Solution {
        found: patches.iter().map(found).collect(),
        owners,
    }
}
