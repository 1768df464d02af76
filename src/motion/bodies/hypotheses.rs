//! SDF on flows: the motions that some of them share.
//!
//! Flows are too sparse for a superpixel to hold a subset, and an object's border is where they
//! change. So a group is a flow's nearest neighbours in place, shift and disparity.

use super::model::{BAND, MotionModel};
use crate::fit::sdf::{self, Choice, Hypothesis, Observations, Support};
use crate::motion::flow::{Flow, thinned};

/// The flows in a sampled subset...
const SUBSET: usize = 5;
/// ...and in the group that it is the best of.
const GROUP: usize = 7;
/// The most motions that are selected from one set of flows.
const MOST_MOTIONS: usize = 8;
/// Hypotheses are updated on at most this many flows...
const MOST_FLOWS: usize = 200;
/// ...and up to this many times.
const MOST_UPDATES: usize = 3;
/// A subset's fit starts far from the answer, so its band, in multiples of [`BAND`], starts wide...
const SAMPLING: [f64; 5] = [1e6, 1e4, 1e2, 10.0, 1.0];
/// ...and widens again as it reaches out to flows that the subset predicts only roughly.
const UPDATING: [f64; 2] = [12.0, 2.0];

struct Flows<M> {
    flows: Vec<Flow>,
    /// Where the fit of a subset begins.
    start: M,
}

/// The motions among `flows`: first `expected`, as they correct it, and then those of the flows
/// that it does not explain. Each of those fits begins at `start`.
pub fn find<M: MotionModel>(flows: &[Flow], start: M, expected: Option<M>) -> Vec<M> {
    let flows = thinned(flows, MOST_FLOWS).copied().collect();
    let all = Flows { flows, start };
    let updated = |hypothesis| {
        let found = sdf::update(&all, hypothesis, MOST_UPDATES);
        let model = found.hypothesis.model;
        let model = model.updated(&all.flows, &[1.0]).unwrap_or(model);
        (model, found.members)
    };
    let subset = Vec::new();
    let first = expected.map(|model| updated(Hypothesis { model, subset }));
    // After a jolt it is too far off to be updated, but most flows still agree on what has changed.
    let is_poor = |_: &M| {
        first
            .iter()
            .any(|first| 2 * first.1.len() < all.flows.len())
    };
    let jolted = (expected.filter(is_poor)).and_then(|model| model.updated(&all.flows, &SAMPLING));
    let mut open: Vec<u32> = (0..all.flows.len() as u32).collect();
    open.retain(|flow| !first.iter().any(|first| first.1.contains(flow)));
    let jolted = jolted.map(|model| Hypothesis {
        model,
        subset: Vec::new(),
    });
    let sampled = sdf::sample(&all, all.groups(&open))
        .into_iter()
        .chain(jolted);
    // Most hypotheses are redundant, so each is only weighed, and updated once it is its turn.
    let weighed = sampled.map(|hypothesis| sdf::update(&all, hypothesis, 1));
    let others = sdf::select(&all, weighed.collect(), MOST_MOTIONS, |heaviest, _| {
        if heaviest.members.len() < SUBSET - 1 {
            return Choice::Skip;
        }
        let (model, members) = updated(heaviest.hypothesis);
        Choice::Take(model, members)
    });
    // Updating reaches far, and may have merged it with an object that has only just set off.
    let kept = expected.and_then(|model| model.updated(&all.flows, &[1.0]));
    kept.into_iter()
        .chain(first.map(|first| first.0))
        .chain(others)
        .collect()
}

impl<M> Flows<M> {
    /// Groups of like flows that cover `open`.
    fn groups(&self, open: &[u32]) -> Vec<Vec<u32>> {
        let (mut groups, mut is_covered) = (Vec::new(), vec![false; self.flows.len()]);
        for &seed in open {
            if is_covered[seed as usize] {
                continue;
            }
            let flow = |index: u32| &self.flows[index as usize];
            let distances = open
                .iter()
                .map(|&other| (distance(flow(seed), flow(other)), other));
            let mut nearest: Vec<_> = distances.collect();
            if nearest.len() > GROUP {
                nearest.select_nth_unstable_by(GROUP, |a, b| a.0.total_cmp(&b.0));
                nearest.truncate(GROUP);
            }
            // An outlier's neighbours are far from it, and need groups of their own.
            let reach = nearest.iter().fold(0.0, |reach, near| near.0.max(reach));
            for near in nearest.iter().filter(|near| near.0 < reach / 2.0) {
                is_covered[near.1 as usize] = true;
            }
            groups.push(nearest.into_iter().map(|near| near.1).collect());
        }
        groups
    }
}

/// Squared pixels.
fn distance(a: &Flow, b: &Flow) -> f64 {
    /// A pixel of difference in shift or disparity counts as this many of distance.
    const UNLIKE: f64 = 8.0;
    let unlike = (a.shift() - b.shift()).norm_squared() + (a.disparity() - b.disparity()).powi(2);
    (a.at - b.at).norm_squared() + UNLIKE * UNLIKE * unlike
}

impl<M: MotionModel> Observations for Flows<M> {
    type Model = M;

    fn count(&self) -> usize {
        self.flows.len()
    }

    fn sample_size(&self) -> usize {
        SUBSET
    }

    fn score(&self, index: u32) -> f64 {
        self.flows[index as usize].correlation
    }

    fn fit(&self, subset: &[u32], _: Option<&M>) -> Option<M> {
        let flows: Vec<Flow> = subset.iter().map(|&i| self.flows[i as usize]).collect();
        self.start.updated(&flows, &SAMPLING)
    }

    fn support(&self, hypothesis: &Hypothesis<M>) -> Support {
        let misfit = |flow| hypothesis.model.misfit(flow) as f32;
        Support::within(self.flows.iter().map(misfit).collect(), BAND as f32)
    }

    /// A motion fitted to one corner of the image is rough elsewhere, so all flows pull a little.
    fn refit(&self, hypothesis: &Hypothesis<M>, _: &Support) -> Option<Hypothesis<M>> {
        Some(Hypothesis {
            model: hypothesis.model.updated(&self.flows, &UPDATING)?,
            subset: hypothesis.subset.clone(),
        })
    }

    fn bandwidth(&self) -> f32 {
        BAND.sqrt() as f32
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::motion::odometry::se3::Rigid;
    use crate::motion::testing::{CAMERA, apart, flows, travel};
    use nalgebra::Isometry3;

    #[test]
    fn two_motions_are_found_among_mismatches() {
        let other = Isometry3::translation(0.1, 0.0, 0.0) * travel();
        let mut flows = flows(200, 1, |at| if at.x < 220.0 { other } else { travel() });
        for index in (0..190).step_by(5) {
            flows[index].to = flows[index + 7].to;
        }
        for expected in [None, Some(Rigid::new(CAMERA, &travel()))] {
            let found = find(&flows, Rigid::rest(CAMERA), expected);
            for truth in [travel(), other] {
                let errors: Vec<_> = found
                    .iter()
                    .map(|motion| apart(&motion.isometry(), &truth))
                    .collect();
                assert!(errors.iter().any(|&error| error < 0.005), "{errors:?}");
            }
        }
    }

    #[test]
    fn too_few_flows_give_no_motion() {
        assert!(find(&flows(4, 1, |_| travel()), Rigid::rest(CAMERA), None).is_empty());
    }
}
