//! Which of several motions is the static world's.
//!
//! It is not the one with the most flows: a lorry may fill the view, and the robot's own body is
//! always in it. The world surrounds what moves in it and lies behind it, and it is not where
//! objects moved a frame ago.

use nalgebra::Matrix2;

use super::hypotheses::{self, BAND, MotionModel, quantile};
use crate::mask::Cells;
use crate::motion::flow::Flow;
use crate::motion::flow::klt::Pixel;

/// What a flow counts for if it comes from where an object moved a frame ago.
const ON_AN_OBJECT: f64 = 0.1;
/// A motion needs flows that count for this much.
const LEAST_SUPPORT: f64 = 6.0;
/// A flow tells two motions apart if one of them misses it by this misfit.
const DISTINCT: f64 = 10.0 * BAND;
/// Lying further away counts as the volume does, but only up to this ratio of depths, or any far
/// object would win.
const MOST_DEPTH_RATIO: f64 = 2.5;

/// The static world's motion, if any has enough support. `moved` is where objects were in the other
/// frame.
pub fn choose<P: MotionModel>(motions: &[P], flows: &[Flow], moved: Option<&Cells>) -> Option<P> {
    let weight = |flow: &Flow| {
        if has_moved(flow, moved) {
            ON_AN_OBJECT
        } else {
            1.0
        }
    };
    let support = |misfits: &[f64]| -> f64 {
        let inliers = flows.iter().zip(misfits).filter(|flow| *flow.1 < BAND);
        let count = |(flow, &misfit)| weight(flow) * hypotheses::weight(misfit).sqrt();
        inliers.map(count).sum()
    };
    // Far points suit every motion that turns alike, so two are compared on the others.
    let claim = |own: &[f64], rival: &[f64]| {
        let sole = (0..flows.len()).filter(|&i| own[i] < BAND && rival[i] > DISTINCT);
        let sole: Vec<_> = sole.map(|i| &flows[i]).collect();
        let count: f64 = sole.iter().map(|flow| weight(flow)).sum();
        let disparity = quantile(sole.iter().map(|flow| flow.disparity()), 0.25).max(1.0);
        (sole.len() as f64 >= LEAST_SUPPORT).then(|| (spread(&sole) * count.sqrt(), disparity))
    };
    let misfits = |motion: &P| {
        flows
            .iter()
            .map(|flow| motion.misfit(flow))
            .collect::<Vec<_>>()
    };
    let candidates = motions.iter().map(|motion| (motion, misfits(motion)));
    let supported = candidates.filter(|candidate| support(&candidate.1) >= LEAST_SUPPORT);
    let best = supported.reduce(|best, next| {
        let wins = match claim(&best.1, &next.1).zip(claim(&next.1, &best.1)) {
            Some((held, bid)) => {
                let further = (held.1 / bid.1).clamp(1.0 / MOST_DEPTH_RATIO, MOST_DEPTH_RATIO);
                bid.0 * further.powi(3) > held.0
            }
            None => support(&next.1) > support(&best.1),
        };
        if wins { next } else { best }
    });
    best.map(|best| *best.0)
}

/// Whether a flow comes from a cell that `moved` labels.
pub fn has_moved(flow: &Flow, moved: Option<&Cells>) -> bool {
    moved.and_then(|cells| Some(cells.labels[cells.index_at(flow.to.into())?])) > Some(0)
}

/// Squared pixels. The area that flows are scattered over, as the product of their two deviations.
pub fn spread(flows: &[&Flow]) -> f64 {
    let count = flows.len().max(1) as f64;
    let mean = flows.iter().map(|flow| flow.at).sum::<Pixel>() / count;
    let moment = |flow: &&Flow| (flow.at - mean) * (flow.at - mean).transpose();
    let moments = flows.iter().map(moment).sum::<Matrix2<f64>>() / count;
    moments.determinant().max(0.0).sqrt()
}
