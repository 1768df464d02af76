//! Spreads matches into the grid cells that SIFT left empty.
//!
//! A match's local map predicts where a corner in a nearby cell lies in image 2, and alignment
//! confirms or rejects that. It costs a fraction of a keypoint, and works on surfaces with too
//! little structure for a descriptor to stand out, such as asphalt or dark paint.

use nalgebra::Vector2;
use rayon::prelude::*;

use super::corners::Corners;
use super::link::{Aligner, Link};

/// Rounds of spreading.
const WAVES: usize = 4;

/// Cells that a match reaches in one round.
const REACH: usize = 2;

/// Guesses that a cell gets: its nearest match may lie on another surface.
const TRIES: u8 = 2;

/// A seed spreads only if it predicts another within this many cells, or a wrong match on a
/// repeating pattern would grow into a false surface...
const WITNESS_REACH: usize = 4;

/// ...to within this share of the distance between them.
const WITNESS_TOLERANCE: f32 = 0.2;

/// Links at the corners of cells that hold no seed. Alignment starts at `pitch`.
pub(super) fn grow(seeds: &[Link], corners: &Corners, aligner: Aligner, pitch: f32) -> Vec<Link> {
    let Some(image) = aligner.pyramids[0].levels.first() else {
        return Vec::new();
    };
    let mut held: Vec<Option<Link>> = vec![None; corners.points.len()];
    for seed in seeds {
        let slot = &mut held[corners.cell_at(seed.from.into(), image.dimensions())];
        if slot.is_none_or(|other| seed.deviation < other.deviation) {
            *slot = Some(*seed);
        }
    }
    let mut tries: Vec<u8> = held
        .iter()
        .map(|link| TRIES * u8::from(link.is_none()))
        .collect();
    let mut front = witnessed(&held, corners);
    let mut grown = Vec::new();
    for _ in 0..WAVES {
        let guesses = guesses(&front, &tries, corners);
        guesses.iter().for_each(|&(cell, _)| tries[cell] -= 1);
        front = (guesses.into_par_iter().with_min_len(16))
            .filter_map(|(cell, guess)| Some((cell, aligner.refine(guess, pitch)?)))
            .collect();
        for &(cell, link) in &front {
            tries[cell] = 0;
            grown.push(link);
        }
    }
    grown
}

/// The seeds that predict another one nearby, with their cells.
fn witnessed(held: &[Option<Link>], corners: &Corners) -> Vec<(usize, Link)> {
    let has_witness = |(cell, seed): &(usize, Link)| {
        let others = corners
            .around(*cell, WITNESS_REACH)
            .filter(|other| other != cell);
        others.filter_map(|other| held[other]).any(|other| {
            let error = (seed.moved_to(other.from).to - other.to).norm();
            error < WITNESS_TOLERANCE * (other.from - seed.from).norm()
        })
    };
    let seeds = held
        .iter()
        .enumerate()
        .filter_map(|(cell, link)| Some((cell, (*link)?)));
    seeds.filter(has_witness).collect()
}

/// For each cell with tries left, what the nearest link of the front predicts for its corner.
fn guesses(front: &[(usize, Link)], tries: &[u8], corners: &Corners) -> Vec<(usize, Link)> {
    let mut nearest: Vec<Option<(f32, Link)>> = vec![None; tries.len()];
    for (source, link) in front {
        for cell in corners
            .around(*source, REACH)
            .filter(|&cell| tries[cell] > 0)
        {
            let Some(point) = corners.points[cell].map(Vector2::from) else {
                continue;
            };
            let distance = (point - link.from).norm_squared();
            if nearest[cell].is_none_or(|(least, _)| distance < least) {
                let score = link.score / 2.0;
                nearest[cell] = Some((
                    distance,
                    Link {
                        score,
                        ..link.moved_to(point)
                    },
                ));
            }
        }
    }
    let found = nearest.into_iter().enumerate();
    found
        .filter_map(|(cell, guess)| Some((cell, guess?.1)))
        .collect()
}
