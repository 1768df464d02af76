//! Whether two motions are one, seen through a wide-angle lens.
//!
//! Under barrel distortion no fundamental matrix fits a whole image as well as one for each part
//! of it does, so an uncalibrated camera would see several motions in a static world.

use crate::fit::model::Weighted;
use crate::fit::points::{DIAGONAL, Points, spaced};
use crate::fit::refine::candidate::SEARCH_MEMBERS;
use crate::fit::refine::context::Context;
use crate::fit::refine::reweighting::reweighted;
use crate::fit::types::Geometry;

/// The lenses that are tried, by the share of their distance that the corners are pulled in by.
const STRENGTHS: [f32; 6] = [0.1, 0.15, 0.2, 0.25, 0.3, 0.35];

/// Nats for each match of the smaller motion: what the residuals may lose, as the true lens is
/// none of those tried. It is small because a free parameter always helps a little.
const MOST_LOSS: f32 = 0.15;

/// Whether some lens lets one model fit both sets of `members` with next to no `loss`, which is a
/// function of their two noise scales.
pub fn explains(
    context: &Context,
    members: &[Vec<u32>; 2],
    loss: impl Fn([f32; 2]) -> f32,
) -> bool {
    let fewer = members[0].len().min(members[1].len()) as f32;
    context.problem.options.geometry == Geometry::Unknown
        && STRENGTHS
            .into_iter()
            .filter_map(|strength| scales(context, members, strength))
            .any(|scales| loss(scales) < MOST_LOSS * fewer)
}

/// The noise scale of either set of `members` under one model of both, through one lens.
fn scales(context: &Context, members: &[Vec<u32>; 2], strength: f32) -> Option<[f32; 2]> {
    let family = &context.problem.family;
    let sets: [Points; 2] = members.each_ref().map(|members| {
        spaced(members, SEARCH_MEMBERS)
            .map(|i| straightened(context.problem.points.get(i), strength))
            .collect()
    });
    let both: Points = sets.iter().flat_map(Points::iter).collect();
    let alike: Vec<_> = both.iter().map(|point| Weighted::new(point, 1.0)).collect();
    let model = reweighted(context, family.fit(&alike, None)?, &both);
    Some(sets.each_ref().map(|set| family.scale_of(&model, set)))
}

/// The match without that distortion (the division model), at about the same magnification.
fn straightened([x, y, u, v]: [f32; 4], strength: f32) -> [f32; 4] {
    let corner = (DIAGONAL as f32 / 2.0).powi(2);
    let stretch = |x: f32, y: f32| {
        (1.0 - strength / 2.0) / (1.0 - strength * ((x * x + y * y) / corner).min(1.0))
    };
    let (first, second) = (stretch(x, y), stretch(u, v));
    [first * x, first * y, second * u, second * v]
}
