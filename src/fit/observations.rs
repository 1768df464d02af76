//! Matches as the observations of [SDF](super::sdf), read as the paper reads them.

use super::ikose::ikose;
use super::model::Model;
use super::neighbours;
use super::problem::Problem;
use super::sdf::{Hypothesis, Observations, Support};
use super::types::Partition;

/// The paper's support size as a share of the matches.
const SUPPORT_SHARE: f32 = 0.1;

impl Observations for Problem<'_> {
    type Model = Model;

    fn count(&self) -> usize {
        self.points.len()
    }

    fn sample_size(&self) -> usize {
        self.family.sample_size()
    }

    fn score(&self, index: u32) -> f64 {
        self.scores[index as usize]
    }

    fn fit(&self, subset: &[u32], _start: Option<&Model>) -> Option<Model> {
        self.family.fit_subset(&self.points, subset)
    }

    /// The support holds at least p matches more than a subset. A model fits p exactly, so a smaller
    /// support would be the subset itself, and its scale that of an overfit.
    fn support(&self, hypothesis: &Hypothesis<Model>) -> Support {
        let size = ((SUPPORT_SHARE * self.count() as f32) as usize)
            .max(self.sample_size() + self.family.minimal_size())
            .min(self.count());
        let squared = (self.family).squared_residuals(&hypothesis.model, &self.points);
        let support = Support::ranked(squared, size, self.sample_size());
        let last = (support.members.last()).map_or(0.0, |&i| support.squared[i as usize]);
        Support {
            scale: ikose(&support.squared, last.sqrt(), size),
            ..support
        }
    }

    /// Step 9 of Algorithm 2: the new subset is the p + 2 matches ranked last within the support.
    fn refit(&self, _: &Hypothesis<Model>, support: &Support) -> Option<Hypothesis<Model>> {
        let first = support.members.len().checked_sub(self.sample_size())?;
        self.hypothesis(support.members[first..].to_vec())
    }
}

impl Problem<'_> {
    /// The hypothesis of one sampled subset.
    pub fn hypothesis(&self, subset: Vec<u32>) -> Option<Hypothesis<Model>> {
        let model = self.fit(&subset, None)?;
        Some(Hypothesis { model, subset })
    }

    /// The groups of Eq. 1 that are large enough to be sampled, from every partition. `combine` is
    /// `sdf::combined_groups` or `sdf::touching_groups`.
    pub fn superpixel_groups(
        &self,
        combine: impl Fn(&Partition, Vec<u32>, usize) -> Vec<Vec<u32>>,
    ) -> Vec<Vec<u32>> {
        let groups = |partition: &Partition| {
            let superpixel = |&row| partition.region_of_match.get(row).copied();
            let superpixels = (self.rows.iter()).map(|row| superpixel(row).unwrap_or(u32::MAX));
            combine(partition, superpixels.collect(), self.sample_size())
        };
        self.partitions.iter().flat_map(groups).collect()
    }

    /// Each match with its nearest neighbours: what stands in for superpixels where there are none.
    pub fn neighbour_groups(&self) -> impl Iterator<Item = Vec<u32>> {
        (0..).zip(&self.nearest).map(|(index, nearest)| {
            std::iter::once(index)
                .chain(neighbours::indices(nearest))
                .collect()
        })
    }
}
