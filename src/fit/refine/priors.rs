//! What the refinement assumes before it sees the matches.
//!
//! The values depend only on the kind of structure. `docs/fitter.md` says what they were chosen on.

use crate::fit::problem::Problem;
use crate::fit::simd::ln;
use crate::fit::types::{Find, Geometry};

/// Degrees of freedom of the Student-t on residuals.
pub const TAIL: f32 = 3.0;

/// Units. The least noise scale, or a few matches that happen to fit exactly would outscore the rest.
pub const LEAST_SCALE: f32 = 0.06;

/// The number of matches for which costs are stated.
const USUAL_MATCHES: f32 = 300.0;

/// Lengths are in the fitter's unit. Costs and scores are in nats.
#[derive(Clone, Copy, Debug)]
pub struct Priors {
    /// What the least noise scale gains per unit of motion between the images. Lens distortion and
    /// uneven surfaces show in proportion to it, and must not split a structure.
    pub flow_scale: f32,
    /// The greatest noise scale, or one loose structure would swallow several.
    pub most_scale: f32,
    /// How far an outlier strays, as a share of the image's size.
    pub range: f32,
    /// The weight of a match's place. Matches are not independent: at full weight a structure
    /// splits at every clump, and at none two merge.
    pub place_weight: f32,
    /// The weight of how near a match's parallax is to the structure's. A plane has none.
    pub depth_weight: f32,
    /// The weight of the log of a structure's share of the matches. What it exceeds the weights
    /// above by is a handicap for a small structure beside a large one.
    pub share_weight: f32,
    /// What a structure must gain to be kept. Most of it is the score of the matches that any
    /// model of its kind fits for free. As in an information criterion, it grows with the log of
    /// the number of matches; the values below are for [`USUAL_MATCHES`].
    pub cost: f32,
    /// What each match outside the largest structure costs, as a false split gains with every match.
    pub toll: f32,
}

const PLANES: Priors = Priors {
    flow_scale: 0.0045,
    most_scale: 3.0,
    range: 1.0,
    place_weight: 0.5,
    depth_weight: 0.0,
    share_weight: 0.75,
    cost: 24.0,
    toll: 0.8,
};

/// On a rig an outlier is mostly a right match on something else, a few pixels of disparity away,
/// so a plane has to fit tightly to mean anything.
const RIG_PLANES: Priors = Priors {
    flow_scale: 0.003,
    most_scale: 0.4,
    range: 0.11,
    cost: 18.0,
    ..PLANES
};

/// A motion constrains a match in one direction only, so its place has to say more.
const MOTIONS: Priors = Priors {
    flow_scale: 0.0055,
    most_scale: 1.2,
    range: 1.0,
    place_weight: 0.63,
    depth_weight: 0.7,
    share_weight: 1.0,
    cost: 43.0,
    toll: 0.6,
};

/// Intrinsics leave a motion five parameters and tell front from behind, so residuals can decide.
/// Place counts less and a motion costs more, or a near, shiny part of the static world would
/// become a motion of its own.
const CALIBRATED_MOTIONS: Priors = Priors {
    flow_scale: 0.0035,
    place_weight: 0.4,
    depth_weight: 0.4,
    cost: 50.0,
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
            cost: priors.cost * ln(problem.points.len() as f32) / ln(USUAL_MATCHES),
            ..priors
        }
    }
}

/// The Student-t weight in a refit of a `squared` residual, at this noise scale.
pub fn weight(squared: f32, scale: f32) -> f32 {
    1.0 / (1.0 + squared / (TAIL * scale * scale))
}
