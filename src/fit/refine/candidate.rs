//! A possible structure, with how well it explains each match.

use std::ops::Range;

use super::context::Context;
use super::extent::{Extent, log_peak};
use super::priors::{LEAST_SCALE, weight};
use crate::fit::model::{Model, Weighted};
use crate::fit::points::{Points, spaced};
use crate::fit::problem::Problem;
use crate::fit::simd::{self, positions_from};

/// Members that a fit looks at during the search; more would barely change it.
pub const SEARCH_MEMBERS: usize = 128;

/// The half-width of a candidate's noise band, in scales.
const CORE_SCALES: f32 = 3.5;

/// A fit uses up some of the residuals' freedom, so their scale is raised by the share of it that
/// is left, to minus this power. A half would suit matches chosen beforehand, and 1 predicts a new
/// match. These were chosen for fitting well, which lets a dozen of them look like a tight structure.
const OVERFIT: f32 = 1.5;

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
    /// No match outside this range has a positive score. Matches are sorted by column, so it is
    /// short for a small structure.
    pub span: Range<usize>,
}

impl Description {
    /// Of a `model` with `size` members, some of which lie at `places` and have `squared` residuals.
    pub fn new(
        context: &Context,
        model: Model,
        places: &[[f32; 4]],
        mut squared: Vec<f32>,
        size: usize,
    ) -> Option<Self> {
        let (Problem { family, points, .. }, priors) = (context.problem, &context.priors);
        if size < family.sample_size() {
            return None;
        }
        let extent = Extent::of(places)?;
        let equations = (size * family.codimension()) as f32;
        let measured = family.noise_scale(&mut squared)
            * (equations / (equations - family.freedom() as f32)).powf(OVERFIT);
        let least = LEAST_SCALE.hypot(priors.flow_scale * extent.flow());
        Some(Self {
            model,
            scale: measured.max(least).min(priors.most_scale),
            extent,
            share: size as f32 / points.len() as f32,
        })
    }

    /// The log-likelihood ratios of `points`, which have these `squared` residuals.
    pub fn scores(&self, context: &Context, points: &Points, squared: &[f32]) -> Vec<f32> {
        let Context {
            problem, priors, ..
        } = context;
        let dimensions = problem.family.codimension() as f32;
        let top = dimensions * log_peak(context.outlier_range(), self.scale)
            + priors.share_weight * self.share.ln();
        let misfit = context.misfit(self.scale);
        let place = self.extent.place(problem.all.frame.area);
        let weight = priors.place_weight;
        let mut scores = squared.to_vec();
        points.update(
            &mut scores,
            #[inline(always)]
            move |squared, point| top - misfit(squared) + weight * place(point),
        );
        if priors.depth_weight > 0.0 {
            let (depth, weight) = (
                self.extent.depth(problem.all.frame.area),
                priors.depth_weight,
            );
            points.update(
                &mut scores,
                #[inline(always)]
                move |score, point| score + weight * depth(point),
            );
        }
        scores
    }
}

impl Candidate {
    /// Describes `model` by `members`, and scores every match under it.
    pub fn new(context: &Context, model: Model, members: &[u32]) -> Option<Self> {
        let Problem { family, points, .. } = context.problem;
        let squared = family.squared_residuals(&model, points);
        let few = || spaced(members, SEARCH_MEMBERS);
        let places: Vec<_> = few().map(|i| points.get(i)).collect();
        let residuals = few().map(|i| squared[i as usize]).collect();
        let description = Description::new(context, model, &places, residuals, members.len())?;
        Some(Self::with_residuals(context, description, points, squared))
    }

    /// Scores any `points`, which need not be the searched matches.
    pub fn scored(context: &Context, description: Description, points: &Points) -> Self {
        let squared = (context.problem.family).squared_residuals(&description.model, points);
        Self::with_residuals(context, description, points, squared)
    }

    fn with_residuals(
        context: &Context,
        description: Description,
        points: &Points,
        squared: Vec<f32>,
    ) -> Self {
        let scores = description.scores(context, points, &squared);
        Self {
            description,
            span: simd::positive_span(&scores),
            squared,
            scores,
        }
    }

    /// What it would add to the scores of `rivals`, which are not negative.
    pub fn gain(&self, rivals: &[f32]) -> f32 {
        simd::excess(&self.scores[self.span.clone()], &rivals[self.span.clone()])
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
        let weight_of = |i: u32| weight(self.squared[i as usize], self.description.scale);
        let matches: Vec<_> = spaced(members, most)
            .map(|i| Weighted::new(points.get(i), weight_of(i)))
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
        let span = || self.span.clone();
        let matches = std::iter::zip(&self.scores[span()], &self.squared[span()]);
        let within = matches.map(|(&score, &squared)| (score > 0.0) & (squared < band));
        positions_from(self.span.start, within)
    }
}
