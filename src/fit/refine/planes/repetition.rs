//! Drops planes of mismatches on a repeating pattern.
//!
//! Matches that are all one window off fit a homography as well as right ones: their wall's, after a
//! shift. Two things give them away. A surface hides what is behind it, so its matches do not mingle
//! with another's. And the planes of a static scene share one epipolar geometry.

use super::patch::{Patch, squared_residual};
use crate::fit::model::{Family, Fundamental, Model, Weighted};
use crate::fit::points::{Points, spaced};
use crate::fit::simd::smaller;

/// The largest planes, of which every two propose an epipolar geometry.
const PROPOSERS: usize = 5;

/// Units. How far a plane's matches may typically be from their epipolar lines beyond their own
/// misfit, as the lens is no pinhole.
const TOLERANCE: f32 = 0.8;

/// A proposal is refitted on the planes within this many tolerances, which then share it if within 1.
const NEAR: f32 = 2.0;

/// A plane breaks the geometry if it is beyond this many, and cannot be brought near with the others.
const BROKEN: f32 = 3.0;

/// A plane is amid another up to this [remoteness](Patch::remoteness).
const AMID: f32 = 1.7;

/// The widest [gap](Patch::gap) and the steepest [slope](Patch::slope) between a wall and its
/// shifted copy. A plane that breaks the geometry and is no such copy has moved, and stays.
const COPY: (f32, f32) = (0.5, 0.4);

/// A copy lies among a wall's matches if one of those is the nearest for this share of its own.
const MINGLED: f32 = 0.25;

/// The most matches of a wall that are looked at for that.
const WALL_MATCHES: usize = 512;

/// `patches`, which come largest first and index `points`, without the shifted copies of larger ones.
pub fn without_copies(points: &Points, patches: Vec<Patch>) -> Vec<Patch> {
    let mingled = copies(&patches, |wall, patch| is_among(points, wall, patch));
    let patches = without(patches, &mingled);
    let Some(geometry) = shared_geometry(&patches) else {
        return patches;
    };
    let sharing = within(&patches, &geometry, 1.0);
    let breaks = |patch: &Patch| {
        let all = [sharing.as_slice(), &[patch]].concat();
        let suits_all = |model: Model| all.iter().all(|patch| deviation(&model, patch) < NEAR);
        deviation(&geometry, patch) > BROKEN && !fit(&all).is_some_and(suits_all)
    };
    // Two planes may be a wall and its copy, so they outvote only one that lies amid a wall.
    let is_outvoted =
        |wall: &Patch, patch: &Patch| sharing.len() > 2 || wall.remoteness(patch) < AMID;
    let copies = copies(&patches, |wall, patch| {
        is_outvoted(wall, patch) && breaks(patch)
    });
    without(patches, &copies)
}

/// For each patch, whether it lies beside and parallel to a larger one, and the two also `conflict`.
fn copies(patches: &[Patch], conflict: impl Fn(&Patch, &Patch) -> bool) -> Vec<bool> {
    let is_copy = |(index, patch): (usize, &Patch)| {
        patches[..index].iter().any(|wall| {
            wall.slope(patch) < COPY.1 && wall.gap(patch) < COPY.0 && conflict(wall, patch)
        })
    };
    patches.iter().enumerate().map(is_copy).collect()
}

fn without(patches: Vec<Patch>, dropped: &[bool]) -> Vec<Patch> {
    let kept = std::iter::zip(patches, dropped).filter(|(_, dropped)| !**dropped);
    kept.map(|(patch, _)| patch).collect()
}

/// Whether `patch`'s matches mingle with `wall`'s in both images.
fn is_among(points: &Points, wall: &Patch, patch: &Patch) -> bool {
    let walls: Points = (spaced(&wall.members, WALL_MATCHES).map(|i| points.get(i))).collect();
    let nearest = |others: &Points, point: [f32; 4], x: usize| {
        let distance = |p: [f32; 4]| (p[x] - point[x]).powi(2) + (p[x + 1] - point[x + 1]).powi(2);
        (others.iter().filter(|&p| p != point).map(distance)).fold(f32::MAX, smaller)
    };
    // A sample is sparser than the patch, which would make any wall seem near.
    let thinning = patch.sample.len() as f32 / patch.members.len() as f32;
    [0, 2].into_iter().all(|x| {
        let is_mingled =
            |&p: &[f32; 4]| nearest(&walls, p, x) < thinning * nearest(&patch.sample, p, x);
        patch.sample.iter().filter(is_mingled).count() as f32 >= MINGLED * patch.sample.len() as f32
    })
}

/// The fundamental matrix whose planes hold most matches. A wall and its copy have one too, so a
/// plane amid another proposes none with it.
fn shared_geometry(patches: &[Patch]) -> Option<Model> {
    let proposal = |(i, j): (usize, usize)| {
        let first = fit(&[&patches[i], &patches[j]])?;
        let model = fit(&within(patches, &first, NEAR)).unwrap_or(first);
        let sharing = within(patches, &model, 1.0);
        let matches: usize = sharing.iter().map(|patch| patch.members.len()).sum();
        (sharing.len() >= 2).then_some((matches, model))
    };
    let pairs = (0..patches.len().min(PROPOSERS)).flat_map(|j| (0..j).map(move |i| (i, j)));
    let apart = pairs.filter(|&(i, j)| patches[i].remoteness(&patches[j]) >= AMID);
    let best = apart
        .filter_map(proposal)
        .max_by_key(|&(matches, _)| matches);
    Some(best?.1)
}

fn within<'a>(patches: &'a [Patch], geometry: &Model, tolerances: f32) -> Vec<&'a Patch> {
    let near = (patches.iter()).filter(|patch| deviation(geometry, patch) < tolerances);
    near.collect()
}

fn fit(patches: &[&Patch]) -> Option<Model> {
    let points = patches.iter().flat_map(|patch| patch.sample.iter());
    let matches: Vec<_> = points.map(|point| Weighted::new(point, 1.0)).collect();
    Fundamental.fit(&matches, Some(&Fundamental.fit(&matches, None)?))
}

/// The median distance of a patch's matches from their epipolar lines, in tolerances.
fn deviation(geometry: &Model, patch: &Patch) -> f32 {
    let squared = squared_residual(&Fundamental, geometry, &patch.sample, 0.5);
    (squared / (TOLERANCE.powi(2) + patch.misfit)).sqrt()
}
