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
    pub contrast_power: f32,
    pub contrast: f32,
    pub smooth_toll: f32,
    pub depth_ratio: f32,
    pub label_far: f32,
    pub label_prior: f32,
    pub label_depth: f32,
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
    contrast_power: 2.0,
    contrast: 0.1,
    smooth_toll: 0.0,
    depth_ratio: 0.0,
    label_far: 0.5,
    label_prior: 0.0,
    label_depth: 1.0,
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
        let priors = overridden(priors);
        Self {
            most_scale: priors.most_scale * problem.pixel().max(1.0),
            ..priors
        }
    }
}
// LAB
pub static OVERRIDES: std::sync::RwLock<String> = std::sync::RwLock::new(String::new());
#[rustfmt::skip]
fn overridden(mut p: Priors) -> Priors { let t = format!("{} {}", std::env::var("P_").unwrap_or_default(), OVERRIDES.read().unwrap()); for (k,v) in t.split(' ').filter_map(|w| w.split_once('=')) { let v: f32 = v.parse().unwrap(); match k { "least_scale" => p.least_scale = v, "flow_scale" => p.flow_scale = v, "most_scale" => p.most_scale = v, "tail" => p.tail = v, "range" => p.range = v, "near_weight" => p.near_weight = v, "far_weight" => p.far_weight = v, "least_spread" => p.least_spread = v, "depth_weight" => p.depth_weight = v, "least_depth" => p.least_depth = v, "depth_tail" => p.depth_tail = v, "share_weight" => p.share_weight = v, "cost" => p.cost = v, "free_weight" => p.free_weight = v, "toll" => p.toll = v, "border" => p.border = v, "band" => p.band = v, "contrast_power" => p.contrast_power = v, "contrast" => p.contrast = v, "smooth_toll" => p.smooth_toll = v, "depth_ratio" => p.depth_ratio = v, "label_far" => p.label_far = v, "label_prior" => p.label_prior = v, "label_depth" => p.label_depth = v, "seeds" => p.seeds = v, "uses" => p.uses = v, "rounds" => p.rounds = v, "updated" => p.updated = v, "failures" => p.failures = v, "settle" => p.settle = v, "vote" => p.vote = v, "label_near" => p.label_near = v, "label_outlier" => p.label_outlier = v, "label_support" => p.label_support = v, "label_scale" => p.label_scale = v, "stray_core" => p.stray_core = v, "stray_range" => p.stray_range = v, _ => panic!("{k}") } } p }
