//! What every step of the refinement needs.

use super::priors::{Priors, TAIL};
use crate::fit::neighbours::Graph;
use crate::fit::problem::Problem;
use crate::fit::simd::ln;

pub struct Context<'a> {
    pub problem: &'a Problem<'a>,
    pub priors: Priors,
    pub graph: Graph,
}

impl<'a> Context<'a> {
    pub fn new(problem: &'a Problem<'a>, priors: Priors) -> Self {
        Self {
            problem,
            priors,
            graph: Graph::mutual(&problem.nearest),
        }
    }

    /// From a squared residual to the nats that it loses against none, at this noise scale.
    pub fn misfit(&self, scale: f32) -> impl Fn(f32) -> f32 + Copy + use<> {
        let slope = (TAIL + self.problem.family.codimension() as f32) / 2.0;
        let gain = 1.0 / (TAIL * scale * scale);
        #[inline(always)]
        move |squared| slope * ln(1.0 + gain * squared)
    }

    /// The length over which an outlier's residual is taken to spread evenly.
    pub fn outlier_range(&self) -> f32 {
        self.priors.range * (self.problem.all.frame.area / 2.0).sqrt()
    }
}
