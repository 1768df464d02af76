//! A structure's inliers in the paper's method, which names no rule for them.

use super::model::{Model, Weighted};
use super::points::{Points, spaced};
use super::problem::Problem;
use super::simd::positions;

/// Pixels. The least half-width of the band: a scale from the best tenth of the matches is far
/// too small for the rest.
const LEAST_BAND: f32 = 2.0;

/// Units. The greatest half-width, or a hypothesis drawn from outliers would claim every match.
const MOST_BAND: f32 = 8.0;

/// The half-width of the band in noise scales. Real residuals have heavy tails.
const BAND_SCALES: f32 = 4.0;

/// Rounds of taking the inliers and refitting on them.
const ROUNDS: usize = 4;

/// Inliers that such a round looks at; more would barely change the fit.
const SETTLING_INLIERS: usize = 128;

/// A model and its noise scale, which sets the band that its inliers lie in.
#[derive(Clone, Copy, Debug)]
pub struct Consensus {
    pub model: Model,
    pub scale: f32,
}

impl Consensus {
    /// The squared residual up to which a match is an inlier.
    pub fn squared_band(&self, problem: &Problem) -> f32 {
        (BAND_SCALES * self.scale)
            .min(MOST_BAND)
            .max(LEAST_BAND * problem.pixel())
            .powi(2)
    }

    /// Whether each of the searched matches is an inlier.
    pub fn inliers(&self, problem: &Problem) -> Vec<bool> {
        let band = self.squared_band(problem);
        let squared = problem
            .family
            .squared_residuals(&self.model, &problem.points);
        squared.into_iter().map(|r| r <= band).collect()
    }

    /// Refitted on its own inliers, again and again: p + 2 matches fix a model only near them.
    pub fn settled(self, problem: &Problem) -> Self {
        (0..ROUNDS).fold(self, |consensus, _| {
            let inliers = positions(consensus.inliers(problem).into_iter());
            let few: Vec<u32> = spaced(&inliers, SETTLING_INLIERS).collect();
            consensus.refitted(problem, &problem.points.subset(&few))
        })
    }

    /// The fit to `members`, in which those at the edge of the band count little.
    pub fn refitted(self, problem: &Problem, members: &Points) -> Self {
        let (family, band) = (&problem.family, self.squared_band(problem));
        let squared = family.squared_residuals(&self.model, members);
        let weighted = |(point, r): (_, f32)| Weighted::new(point, band / (band + 4.0 * r));
        let matches: Vec<_> = members.iter().zip(squared).map(weighted).collect();
        let enough = members.len() >= family.sample_size();
        let model = enough
            .then(|| family.fit(&matches, Some(&self.model)))
            .flatten();
        model.map_or(self, |model| Self {
            model,
            scale: family.scale_of(&model, members),
        })
    }
}
