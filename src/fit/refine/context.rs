//! What every step of the refinement needs.

use super::priors::Priors;
use crate::fit::neighbours::Graph;
use crate::fit::problem::Problem;

pub struct Context<'a> {
    pub problem: &'a Problem<'a>,
    pub priors: Priors,
    pub graph: Graph,
}

impl<'a> Context<'a> {
    pub fn new(problem: &'a Problem<'a>) -> Self {
        Self {
            problem,
            priors: Priors::of(problem),
            graph: Graph::mutual(&problem.nearest),
        }
    }

    /// The length over which an outlier's residual is taken to spread evenly.
    pub fn outlier_range(&self) -> f32 {
        self.priors.range * (self.problem.all.frame.area / 2.0).sqrt()
    }
}
