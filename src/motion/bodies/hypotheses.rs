//! Sampling, updating and selection, for motions that predict where a point goes.

use crate::motion::flow::klt::Pixel;
use crate::motion::flow::{Flow, Guess};

/// The misfit up to which a flow belongs to a motion: 99 % of Gaussian noise in three dimensions.
pub const BAND: f64 = 11.0;
/// The flows in a sampled subset.
pub const SUBSET: usize = 6;
/// The most hypotheses that are sampled from one set of flows.
const MOST_HYPOTHESES: usize = 12;
/// Hypotheses are updated on at most this many flows.
const MOST_FLOWS: usize = 160;
/// A subset's fit starts far from the answer, so its band, in multiples of [`BAND`], starts wide...
const SAMPLING: [f64; 5] = [1e6, 1e4, 1e2, 10.0, 1.0];
/// ...and widens again as it reaches out to flows that the subset predicts only roughly.
const UPDATING: [f64; 4] = [16.0, 4.0, 1.0, 1.0];

/// A motion that says where each point of the shown frame is in the other.
pub trait MotionModel: Copy + Sync {
    /// Where a point with this disparity goes, unless that is behind the camera.
    fn predict(&self, at: Pixel, disparity: f64) -> Option<Guess>;

    /// The squared distance of a flow from its prediction, in standard deviations.
    fn misfit(&self, flow: &Flow) -> f64;

    /// One Gauss-Newton step, in which each flow counts by the `weight` of its misfit.
    fn improved(&self, flows: &[Flow], weight: impl Fn(f64) -> f64) -> Option<Self>;

    /// The disparity that would best explain a flow's shift, if disparity matters.
    fn implied_disparity(&self, _flow: &Flow) -> Option<f64> {
        None
    }

    /// Refits once for each band, given in multiples of [`BAND`].
    fn updated(self, flows: &[Flow], bands: &[f64]) -> Option<Self> {
        bands.iter().try_fold(self, |motion, band| {
            motion.improved(flows, |misfit| weight(misfit / band))
        })
    }
}

/// How much a flow counts in a fit (Geman and McClure).
pub fn weight(misfit: f64) -> f64 {
    (BAND / (BAND + misfit)).powi(2)
}

/// Motions that some of `flows` share: first `expected`, if they bear it out, then those grown from
/// the neighbourhoods of flows that no earlier one explains. Each of those fits begins at `start`.
pub fn find<P: MotionModel>(flows: &[Flow], start: P, expected: Option<P>) -> Vec<P> {
    let stride = flows.len().div_ceil(MOST_FLOWS).max(1);
    let flows: Vec<Flow> = flows.iter().step_by(stride).copied().collect();
    let expected = expected.and_then(|motion| motion.updated(&flows, &UPDATING));
    let mut found = Vec::from_iter(expected);
    let mut open = flows.clone();
    open.retain(|flow| found.iter().all(|motion| motion.misfit(flow) > BAND));
    let mut subsets: Vec<_> = open.iter().map(|seed| subset(seed, &open)).collect();
    subsets.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut tried = 0;
    for (_, subset) in subsets {
        if found.iter().any(|motion| motion.misfit(&subset[0]) < BAND) {
            continue;
        }
        let sampled = start.updated(&subset, &SAMPLING);
        found.extend(sampled.and_then(|motion| motion.updated(&flows, &UPDATING)));
        tried += 1;
        if tried == MOST_HYPOTHESES {
            break;
        }
    }
    found
}

/// The flows nearest to `seed` in place, shift and disparity, after how far the last of them is.
fn subset(seed: &Flow, flows: &[Flow]) -> (f64, Vec<Flow>) {
    /// A pixel of difference in shift or disparity counts as this many of distance.
    const UNLIKE: f64 = 8.0;
    let distance = |other: &Flow| {
        let shift = (other.to - other.at) - (seed.to - seed.at);
        let unlike = shift.norm_squared() + (other.disparity() - seed.disparity()).powi(2);
        (other.at - seed.at).norm_squared() + UNLIKE * UNLIKE * unlike
    };
    let mut nearest: Vec<(f64, &Flow)> = Vec::with_capacity(SUBSET + 1);
    for flow in flows {
        let distance = distance(flow);
        if nearest.get(SUBSET - 1).is_none_or(|last| distance < last.0) {
            let place = nearest.partition_point(|near| near.0 <= distance);
            nearest.insert(place, (distance, flow));
            nearest.truncate(SUBSET);
        }
    }
    let reach = nearest.last().map_or(0.0, |last| last.0);
    (reach, nearest.into_iter().map(|near| *near.1).collect())
}

/// The value that this share of `values` lies below, or 0 if there are none.
pub fn quantile(values: impl IntoIterator<Item = f64>, share: f64) -> f64 {
    let mut values = Vec::from_iter(values);
    let Some(last) = values.len().checked_sub(1) else {
        return 0.0;
    };
    let index = (share * last as f64).round() as usize;
    *values.select_nth_unstable_by(index, f64::total_cmp).1
}
