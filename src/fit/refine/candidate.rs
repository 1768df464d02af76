//! A possible structure, with how well it explains each match.

use super::context::Context;
use super::extent::{Extent, log_peak};
use crate::fit::model::{Model, Weighted};
use crate::fit::points::{Points, spaced};
use crate::fit::problem::Problem;
use crate::fit::simd::{ln, positions, vectorised};

/// Members that a fit looks at during the search; more would barely change it.
pub const SEARCH_MEMBERS: usize = 128;

/// The half-width of a candidate's noise band, in scales.
const CORE_SCALES: f32 = 3.5;

/// A model with the distribution of its matches.
#[derive(Clone, Copy, Debug)]
pub struct Description {
    pub model: Model,
    /// The scale of the Student-t on residuals.
    pub scale: f32,
    pub extent: Extent,
    /// Its share of all matches.
    pub share: f32,
}

#[derive(Clone, Debug)]
pub struct Candidate {
    pub description: Description,
    /// Each match's squared residual.
    pub squared: Vec<f32>,
    /// Each match's log-likelihood ratio against being an outlier.
    pub scores: Vec<f32>,
}

impl Description {
    /// The log-likelihood ratios of `points`, which have these `squared` residuals.
    fn scores(&self, context: &Context, points: &Points, squared: &[f32]) -> Vec<f32> {
        let Context {
            problem, priors, ..
        } = context;
        let dimensions = problem.family.codimension() as f32;
        let top = dimensions * log_peak(context.outlier_range(), self.scale)
            + priors.share_weight * self.share.ln();
        let slope = (priors.tail + dimensions) / 2.0;
        let gain = 1.0 / (priors.tail * self.scale * self.scale);
        let mut scores = squared.to_vec();
        let values = scores.as_mut_slice();
        vectorised(
            #[inline(always)]
            move || {
                for value in values {
                    *value = top - slope * ln(1.0 + gain * *value);
                }
            },
        );
        (self.extent).add_to(&mut scores, points, problem.all.frame.area, priors);
        scores
    }
}

impl Candidate {
    /// Describes `model` by `members`, and scores every match under it.
    pub fn new(context: &Context, model: Model, members: &[u32]) -> Option<Self> {
        let Context {
            problem, priors, ..
        } = context;
        let Problem { family, points, .. } = problem;
        if members.len() < family.sample_size() {
            return None;
        }
        let squared = family.squared_residuals(&model, points);
        let few = || spaced(members, SEARCH_MEMBERS);
        let extent = Extent::of(&few().map(|i| points.get(i)).collect::<Vec<_>>())?;
        let measured =
            family.noise_scale(&mut few().map(|i| squared[i as usize]).collect::<Vec<_>>());
        // A fit uses up some of the residuals' freedom, and so understates the noise.
        let equations = (members.len() * family.codimension()) as f32;
        let measured = measured * (equations / (equations - family.freedom() as f32)).sqrt();
        let least = priors.least_scale.hypot(priors.flow_scale * extent.flow());
        let scale = measured.max(least).min(priors.most_scale);
        let share = members.len() as f32 / points.len() as f32;
        let description = Description {
            model,
            scale,
            extent,
            share,
        };
        let scores = description.scores(context, points, &squared);
        Some(Self {
            description,
            squared,
            scores,
        })
    }

    /// Scores any `points`, which need not be the searched matches.
    pub fn scored(context: &Context, description: Description, points: &Points) -> Self {
        let squared = (context.problem.family).squared_residuals(&description.model, points);
        let scores = description.scores(context, points, &squared);
        Self {
            description,
            squared,
            scores,
        }
    }

    /// The candidate of `members`, all weighted alike.
    pub fn of_members(context: &Context, members: &[u32]) -> Option<Self> {
        let Problem { family, points, .. } = context.problem;
        let few: Vec<u32> = spaced(members, SEARCH_MEMBERS).collect();
        Self::new(context, family.fit_subset(points, &few)?, members)
    }

    /// The candidate of several structures' `members` together, reweighted once.
    pub fn of_union(context: &Context, members: &[u32]) -> Option<Self> {
        Self::of_members(context, members)?.refit(context, members, SEARCH_MEMBERS)
    }

    /// One step of reweighted least squares on at most `most` of `members`.
    pub fn refit(&self, context: &Context, members: &[u32], most: usize) -> Option<Self> {
        let Problem { family, points, .. } = context.problem;
        let weight =
            |i: u32| (context.priors).weight(self.squared[i as usize], self.description.scale);
        let matches: Vec<_> = spaced(members, most)
            .map(|i| Weighted::new(points.get(i), weight(i)))
            .collect();
        Self::new(
            context,
            family.fit(&matches, Some(&self.description.model))?,
            members,
        )
    }

    /// The matches that it explains and that lie within its noise band.
    pub fn core(&self) -> Vec<u32> {
        let band = (CORE_SCALES * self.description.scale).powi(2);
        let matches = std::iter::zip(&self.scores, &self.squared);
        positions(matches.map(|(&score, &squared)| (score > 0.0) & (squared < band)))
    }
}
