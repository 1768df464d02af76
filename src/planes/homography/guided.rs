//! Guided matching: planes that are known predict matches where descriptors and growth found none.
//!
//! Across a wide baseline most of a façade is too foreshortened for SIFT, and growth stops at the
//! first blank stretch. The façade's homography says where each corner lies, and how it is sheared.

use crate::context::Context;
use crate::fit::{Find, Match, Segmentation, Support};
use crate::frame::{Matches, ViewPair};
use crate::timings::timed;

/// A plane with fewer matches predicts nothing beyond them.
const FEWEST_MATCHES: usize = 20;

/// The planes that are tried at a corner, nearest first.
const TRIES: usize = 2;

/// How far from its nearest match a plane is tried, as a share of the image's diagonal.
const REACH: f64 = 0.2;

/// The planes of `pair`, fitted again with the matches that they predict, and all of those matches.
pub fn fit_guided(pair: &ViewPair, context: &mut Context) -> (Matches, Segmentation) {
    let segmentation = pair.fit(Find::Planes, context);
    let planes = pair.supports(&segmentation);
    let Some(matches) = timed(&mut context.timings.refinement, || extended(pair, &planes)) else {
        return (pair.matches.clone(), segmentation);
    };
    let fuller = ViewPair {
        matches: &matches,
        ..*pair
    };
    let segmentation = fuller.fit(Find::Planes, context);
    (matches, segmentation)
}

/// The matches of `pair` with those that its `planes` predict, in order of rows. `None` if there are
/// no new ones. A new match takes the place of an outlier at the same corner.
fn extended(pair: &ViewPair, planes: &[Support]) -> Option<Matches> {
    let [first, second] = pair.views;
    let reach = REACH * f64::from(first.gray.width()).hypot(first.gray.height().into());
    let guides: Vec<&Support> = (planes.iter())
        .filter(|plane| plane.inliers.len() >= FEWEST_MATCHES)
        .collect();
    let nearest_planes = |[x, y]: [f64; 2]| {
        let distance = |plane: &Support| {
            let squared = (plane.inliers.iter()).map(|m| (m.x1 - x).powi(2) + (m.y1 - y).powi(2));
            squared.fold(f64::INFINITY, f64::min)
        };
        let mut near: Vec<_> = (guides
            .iter()
            .map(|plane| (distance(plane), plane.homography)))
        .filter(|(squared, _)| *squared < reach * reach)
        .collect();
        near.sort_by(|a, b| a.0.total_cmp(&b.0));
        near.into_iter()
            .take(TRIES)
            .map(|(_, homography)| homography)
    };
    let explained = planes.iter().flat_map(|plane| &plane.inliers);
    let mut matches: Vec<Match> =
        (first.features).guided(&second.features, explained, nearest_planes);
    if matches.is_empty() {
        return None;
    }
    matches.extend(&pair.matches.rectified);
    matches.sort_by(|a, b| a.y1.total_cmp(&b.y1).then(a.x1.total_cmp(&b.x1)));
    matches.dedup_by_key(|m| (m.x1, m.y1));
    Some(Matches::of_rectified(matches, pair.optics))
}
