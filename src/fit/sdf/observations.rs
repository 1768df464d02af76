//! What SDF needs to know of its data.

use super::updating::Support;

/// The data that SDF fits models to. An observation is named by its index, from 0.
pub trait Observations: Sync {
    /// A plane, a homography, a rigid motion.
    type Model: Clone + Send + Sync;

    /// The number of observations, n.
    fn count(&self) -> usize;

    /// The size of a sampled subset. The paper takes p + 2, where p observations fix a model.
    fn sample_size(&self) -> usize;

    /// How promising an observation is (Eq. 3). Higher is better, and only the order matters.
    fn score(&self, index: u32) -> f64;

    /// The model of a subset, or `None` if it fixes none. `start` is the model that is being
    /// updated, for a solver that iterates or weighs by residuals.
    fn fit(&self, subset: &[u32], start: Option<&Self::Model>) -> Option<Self::Model>;

    /// The observations that bear a hypothesis out, with their residuals in sigmas.
    /// [`Support::ranked`] and [`Support::within`] make the usual kinds.
    fn support(&self, hypothesis: &Hypothesis<Self::Model>) -> Support;

    /// Step 9 of Algorithm 2: the next hypothesis. By default the model is fitted to the whole
    /// support and keeps its sampled subset. The paper takes a new subset from the support's end.
    fn refit(
        &self,
        hypothesis: &Hypothesis<Self::Model>,
        support: &Support,
    ) -> Option<Hypothesis<Self::Model>> {
        Some(Hypothesis {
            model: self.fit(&support.members, Some(&hypothesis.model))?,
            subset: hypothesis.subset.clone(),
        })
    }

    /// The kernel's bandwidth for a noise scale of 1. By default that is Eq. 5, in which the
    /// kernel's two integrals are 0.6 and 0.2.
    fn bandwidth(&self) -> f32 {
        (243.0 * 0.6 / (35.0 * self.count() as f32 * 0.2)).powf(0.2)
    }
}

/// A model and the subset that it was sampled from.
#[derive(Clone, Debug)]
pub struct Hypothesis<M> {
    pub model: M,
    pub subset: Vec<u32>,
}
