//! SDF as published: Algorithms 1 to 3, with the choices that the paper leaves open.
//!
//! The chief one is the inlier band of Eq. 8. A scale from the best tenth of the matches says
//! little about the rest, and one scene is a façade at 4 pixels and five planes at 1. The count
//! tells which is meant: Algorithm 3 is run at several bands, and the likeliest result is kept.

mod mixture;
mod regression;
mod selection;

use super::problem::{Problem, Solution};
use mixture::Mixture;

/// The half-widths of the band in units, each with the share of its merit that a result
/// keeps. A wide band lets one model take two structures, so it has to be clearly better.
const BANDS: [(f32, f32); 5] = [(0.5, 1.0), (1.0, 1.0), (2.0, 1.0), (4.0, 0.95), (8.0, 0.9)];

/// Up to `count` structures, and the labels of all matches.
pub fn solve(problem: &Problem, count: usize) -> Solution {
    let hypotheses = selection::hypotheses(problem);
    let results = BANDS.map(|(band, credit)| {
        let selected = selection::select(problem, &hypotheses, count, band);
        let mixture = Mixture::fit(problem, selected);
        (credit * mixture.merit(count), mixture)
    });
    let likeliest = results.into_iter().max_by(|a, b| a.0.total_cmp(&b.0));
    likeliest.map_or_else(Solution::default, |(_, mixture)| mixture.solution())
}
