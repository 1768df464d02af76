//! What the refinement assumes before it sees the matches.

use crate::fit::problem::Problem;
use crate::fit::types::{Find, Geometry};

/// Lengths are in the fitter's unit; costs and scores in nats.
#[derive(Clone, Copy, Debug)]
pub struct Priors {
    pub least_scale: f32,
    pub flow_scale: f32,
    pub most_scale: f32,
    pub tail: f32,
    pub range: f32,
    pub near_weight: f32,
    pub far_weight: f32,
    pub least_spread: f32,
    pub depth_weight: f32,
    pub least_depth: f32,
    pub depth_tail: f32,
    pub share_weight: f32,
    pub cost: f32,
    pub free_weight: f32,
    pub toll: f32,
    pub border: f32,
    pub band: f32,
    pub seeds: f32,
    pub uses: f32,
    pub rounds: f32,
    pub updated: f32,
    pub failures: f32,
    pub settle: f32,
    pub vote: f32,
    pub label_near: f32,
    pub label_outlier: f32,
    pub label_support: f32,
    pub label_scale: f32,
    pub stray_core: f32,
    pub stray_range: f32,
}

const PLANES: Priors = Priors {
    least_scale: 0.15,
    flow_scale: 0.003,
    most_scale: 3.0,
    tail: 3.0,
    range: 1.0,
    near_weight: 0.5,
    far_weight: 0.5,
    least_spread: 8.0,
    depth_weight: 0.0,
    least_depth: 1.0,
    depth_tail: 4.0,
    share_weight: 1.0,
    cost: 10.0,
    free_weight: 0.5,
    toll: 0.2,
    border: 0.3,
    band: 3.5,
    seeds: 100.0,
    uses: 2.0,
    rounds: 4.0,
    updated: 12.0,
    failures: 4.0,
    settle: 3.0,
    vote: 0.5,
    label_near: 0.7,
    label_outlier: 0.0,
    label_support: 0.0,
    label_scale: 0.0,
    stray_core: 5.0,
    stray_range: 3.0,
};

const MOTIONS: Priors = Priors {
    least_scale: 0.2,
    flow_scale: 0.0,
    most_scale: 1.5,
    depth_weight: 0.5,
    toll: 0.5,
    label_support: 0.5,
    ..PLANES
};

const RIG_PLANES: Priors = Priors {
    least_scale: 0.08,
    most_scale: 0.4,
    range: 0.08,
    ..PLANES
};

const CALIBRATED_MOTIONS: Priors = Priors {
    near_weight: 0.3,
    depth_weight: 0.1,
    ..MOTIONS
};

impl Priors {
    pub fn of(problem: &Problem) -> Self {
        let priors = match (problem.options.find, problem.options.geometry) {
            (Find::Planes, Geometry::Rig { .. }) => RIG_PLANES,
            (Find::Planes, _) => PLANES,
            (Find::Motions, Geometry::Moving(_)) => CALIBRATED_MOTIONS,
            (Find::Motions, _) => MOTIONS,
        };
        Self {
            most_scale: priors.most_scale * problem.pixel().max(1.0),
            ..priors
        }
    }
}
