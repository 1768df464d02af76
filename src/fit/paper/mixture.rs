//! The labels, for which the paper names no rule.
//!
//! Residuals are taken to be a mixture of one Student-t for each structure and evenly spread
//! outliers. A match goes to the nearest structure under which it is likelier than as an outlier.

use super::regression::refit;
use crate::fit::model::Model;
use crate::fit::points::Points;
use crate::fit::problem::{Found, Problem, Solution};
use crate::fit::simd::{ln, positions};

/// Degrees of freedom of the Student-t. Real residuals have very heavy tails.
const TAIL: f32 = 2.0;

/// About its peak density in one dimension, at a scale of 1.
const PEAK: f32 = 0.39;

/// Units. The least scale keeps an exact fit's likelihood finite, and the greatest keeps a
/// structure from being made of outliers.
const SCALES: (f32, f32) = (0.1, 4.0);

/// The least share of outliers that is reckoned with, or the band would have no end.
const LEAST_OUTLIERS: f32 = 0.05;

/// Rounds of labelling and refitting.
const ROUNDS: usize = 6;

/// One structure of the mixture.
#[derive(Clone, Copy, Debug)]
pub struct Component {
    pub model: Model,
    scale: f32,
    members: usize,
}

impl Component {
    /// `None` if the `members` are too few.
    pub fn new(problem: &Problem, model: Model, members: &[u32]) -> Option<Self> {
        let (family, count) = (&problem.family, members.len() as f32);
        (members.len() >= family.sample_size()).then(|| {
            // The members were chosen for fitting well, so few of them understate the noise.
            let overfit = (count / (count - family.free_matches())).powi(2);
            let measured = family.scale_of(&model, &problem.points.subset(members));
            Self {
                model,
                scale: (overfit * measured).hypot(SCALES.0).min(SCALES.1),
                members: members.len(),
            }
        })
    }
}

pub struct Mixture<'a> {
    problem: &'a Problem<'a>,
    components: Vec<Component>,
}

impl<'a> Mixture<'a> {
    /// Refits each of `components` on the matches that it wins, several times over.
    pub fn fit(problem: &'a Problem<'a>, components: Vec<Component>) -> Self {
        let mut mixture = Self {
            problem,
            components,
        };
        for _ in 0..ROUNDS {
            let (owners, _) = mixture.label(&problem.points);
            for (index, component) in mixture.components.iter_mut().enumerate() {
                let members = positions(owners.iter().map(|&owner| owner == Some(index)));
                let half_weight = (TAIL + 1.0).sqrt() * component.scale;
                let model = refit(problem, component.model, &members, half_weight);
                *component = Component::new(problem, model, &members).unwrap_or(*component);
            }
        }
        mixture
    }

    /// The log-likelihood of the searched matches against their all being outliers, with what the
    /// weakest of `count` structures adds counted twice. Otherwise two objects under one model and
    /// a third made of outliers would do as well as the true three.
    pub fn merit(&self, count: usize) -> f32 {
        let log_likelihood = |mixture: &Self| mixture.label(&self.problem.points).1;
        let without = |index: usize| {
            let mut components = self.components.clone();
            components.remove(index);
            log_likelihood(&Self {
                components,
                ..*self
            })
        };
        let whole = log_likelihood(self);
        if self.components.len() < count {
            return whole;
        }
        let gains = (0..self.components.len()).map(|index| whole - without(index));
        whole + gains.reduce(f32::min).unwrap_or(0.0)
    }

    pub fn solution(&self) -> Solution {
        let (owners, _) = self.label(&self.problem.all.points);
        let found = self
            .components
            .iter()
            .enumerate()
            .map(|(index, component)| {
                // The paper has no confidence: this is the share of inliers beyond one sampled subset.
                let inliers = owners.iter().filter(|&&owner| owner == Some(index)).count();
                let confidence = 1.0 - self.problem.family.sample_size() as f32 / inliers as f32;
                Found {
                    model: component.model,
                    confidence: confidence.max(0.0),
                }
            });
        Solution {
            found: found.collect(),
            owners,
        }
    }

    /// The owner of each of `points`, and the sum of their best log-likelihood ratios.
    fn label(&self, points: &Points) -> (Vec<Option<usize>>, f32) {
        let Problem { family, all, .. } = self.problem;
        let share =
            |component: &Component| component.members as f32 / self.problem.points.len() as f32;
        let inliers: f32 = self.components.iter().map(share).sum();
        let as_outlier = (1.0 - inliers).max(LEAST_OUTLIERS).ln();
        let dimensions = family.codimension() as f32;

        let mut best = vec![as_outlier; points.len()];
        let mut nearest = vec![(f32::INFINITY, None); points.len()];
        for (index, component) in self.components.iter().enumerate() {
            let Component { model, scale, .. } = component;
            let top =
                dimensions * (PEAK * all.frame.area.sqrt() / scale).ln() + share(component).ln();
            let residuals = family.squared_residuals(model, points);
            for ((squared, best), nearest) in residuals.into_iter().zip(&mut best).zip(&mut nearest)
            {
                let score =
                    top - (TAIL + dimensions) / 2.0 * ln(1.0 + squared / (TAIL * scale * scale));
                *best = best.max(score);
                if score > as_outlier && squared < nearest.0 {
                    *nearest = (squared, Some(index));
                }
            }
        }
        let owners = nearest.into_iter().map(|(_, owner)| owner).collect();
        (owners, best.iter().sum())
    }
}
