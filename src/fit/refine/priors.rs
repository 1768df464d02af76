//! What the refinement assumes before it sees the matches.
//!
//! The values depend only on the kind of structure. They were chosen on the pairs in
//! `docs/results.md`, together with swapped and thinned copies of them.

use crate::fit::problem::Problem;
use crate::fit::types::{Find, Geometry};

/// Lengths are in the fitter's unit. Costs and scores are in nats.
#[derive(Clone, Copy, Debug)]
pub struct Priors {
    /// The least noise scale, or a few matches that happen to fit exactly would outscore the rest.
    pub least_scale: f32,
    /// What that floor gains per unit of motion between the images. Lens distortion and uneven
    /// surfaces show in proportion to it, and must not split a structure.
    pub flow_scale: f32,
    /// The greatest noise scale, or one loose structure would swallow several.
    pub most_scale: f32,
    /// Degrees of freedom of the Student-t on residuals.
    pub tail: f32,
    /// How far an outlier strays, as a share of the image's size.
    pub range: f32,
    /// The weight of a match's place where that speaks for the structure. Matches are not
    /// independent: at full weight a structure splits at every clump, and at none two merge.
    pub near_weight: f32,
    /// The weight of a match's place where that speaks against the structure.
    pub far_weight: f32,
    /// The weight of how near a match's parallax is to the structure's. A plane has none.
    pub depth_weight: f32,
    /// The weight of the log of a structure's share of the matches.
    pub share_weight: f32,
    /// What a structure must gain to be kept. Most of it is the score of the matches that any
    /// model of its kind fits for free.
    pub cost: f32,
    /// What each match outside the largest structure costs, as a false split gains with every match.
    pub toll: f32,
    /// The further toll where a structure's flow runs on smoothly into a larger one's.
    pub smooth_toll: f32,
    /// `near_weight` in the last labelling, when nothing can split any more.
    pub label_near_weight: f32,
    /// What each neighbour on a structure adds to a match's claim not to be an outlier.
    pub support: f32,
}

const PLANES: Priors = Priors {
    least_scale: 0.05,
    flow_scale: 0.0045,
    most_scale: 3.0,
    tail: 2.0,
    range: 1.0,
    near_weight: 0.4,
    far_weight: 0.45,
    depth_weight: 0.0,
    share_weight: 1.0,
    cost: 25.0,
    toll: 0.5,
    smooth_toll: 0.0,
    label_near_weight: 0.85,
    support: 0.2,
};

/// On a rig an outlier is mostly a right match on something else, a few pixels of disparity away,
/// so a plane has to fit tightly to mean anything.
const RIG_PLANES: Priors = Priors {
    least_scale: 0.08,
    flow_scale: 0.003,
    most_scale: 0.4,
    tail: 3.0,
    range: 0.11,
    cost: 19.0,
    ..PLANES
};

/// A motion constrains a match in one direction only, so its place has to say more.
const MOTIONS: Priors = Priors {
    least_scale: 0.06,
    flow_scale: 0.0055,
    most_scale: 1.2,
    tail: 5.0,
    range: 1.0,
    near_weight: 0.62,
    far_weight: 0.5,
    depth_weight: 0.7,
    share_weight: 0.95,
    cost: 54.0,
    toll: 0.5,
    smooth_toll: 1.85,
    label_near_weight: 0.45,
    support: 0.5,
};

/// Intrinsics leave a motion five parameters and tell front from behind, so residuals can decide.
/// Place counts less, or a near, shiny part of the static world would become a motion of its own.
const CALIBRATED_MOTIONS: Priors = Priors {
    least_scale: 0.1,
    near_weight: 0.4,
    depth_weight: 0.4,
    cost: 40.0,
    flow_scale: 0.0035,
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
            // In an image so small that a pixel is more than a unit, noise goes by the pixel.
            most_scale: priors.most_scale * problem.pixel().max(1.0),
            ..priors
        }
    }

    /// The Student-t weight in a refit of a `squared` residual, at this noise scale.
    pub fn weight(&self, squared: f32, scale: f32) -> f32 {
        1.0 / (1.0 + squared / (self.tail * scale * scale))
    }
}
