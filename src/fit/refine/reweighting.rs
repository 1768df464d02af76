//! The model that is reported.
//!
//! The search keeps each noise scale above a floor, under which a slightly wrong match weighs as
//! much as a precise one. Once the labels are settled, the matches' own scale can set the weights.

use super::context::Context;
use super::priors::weight;
use crate::fit::model::{Model, Weighted};
use crate::fit::points::Points;

/// Rounds of reweighting.
const ROUNDS: usize = 3;

/// Units. It only keeps the weights of exact matches finite.
const LEAST_SCALE: f32 = 1e-3;

/// `model`, refitted to its `members` with Student-t weights at their measured scale.
pub fn reweighted(context: &Context, mut model: Model, members: &Points) -> Model {
    let family = &context.problem.family;
    if members.len() < family.sample_size() {
        return model;
    }
    for _ in 0..ROUNDS {
        let squared = family.squared_residuals(&model, members);
        let scale = family.noise_scale(&mut squared.clone()).max(LEAST_SCALE);
        let weighted = |(point, squared)| Weighted::new(point, weight(squared, scale));
        let matches: Vec<_> = members.iter().zip(squared).map(weighted).collect();
        model = family.fit(&matches, Some(&model)).unwrap_or(model);
    }
    model
}
