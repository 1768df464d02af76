//! Spreads matches into the grid cells that SIFT left empty.
//!
//! A match's local map predicts where a corner in a nearby cell lies in image 2, and alignment
//! confirms or rejects that. It costs a fraction of a keypoint, and works on surfaces with too
//! little structure for a descriptor to stand out, such as asphalt or dark paint.

use nalgebra::Vector2;
use rayon::prelude::*;

use super::corners::Corners;
use super::link::{Aligner, Link};
use super::tune;

/// Links at the corners of cells that hold no seed. Alignment starts at `pitch`.
pub(super) fn grow(seeds: &[Link], corners: &Corners, aligner: Aligner, pitch: f32) -> Vec<Link> {
    let Some(image) = aligner.pyramids[0].levels.first() else {
        return Vec::new();
    };
    let (columns, rows) = (corners.columns, corners.rows());
    let cell_of = |link: &Link| {
        let index = |at: f32, count: usize, length: u32| {
            ((at * count as f32 / length as f32) as usize).min(count - 1)
        };
        index(link.from.y, rows, image.height()) * columns
            + index(link.from.x, columns, image.width())
    };
    let around = |cell: usize, reach: usize| {
        let span =
            move |at: usize, count: usize| at.saturating_sub(reach)..(at + reach + 1).min(count);
        span(cell / columns, rows).flat_map(move |row| {
            span(cell % columns, columns).map(move |column| row * columns + column)
        })
    };
    let mut held: Vec<Option<Link>> = vec![None; corners.points.len()];
    for seed in seeds {
        let slot = &mut held[cell_of(seed)];
        if slot.is_none_or(|other| seed.deviation < other.deviation) {
            *slot = Some(*seed);
        }
    }
    let mut tries: Vec<u8> = held
        .iter()
        .map(|link| {
            if link.is_some() {
                0
            } else {
                tune("TRIES", 2.0) as u8
            }
        })
        .collect();
    let confirmed = |cell: usize, seed: &Link| {
        let mut others = around(cell, tune("CONFIRM", 4.0) as usize)
            .filter(|&other| other != cell)
            .filter_map(|other| held[other]);
        others.any(|other| {
            (seed.moved_to(other.from).to - other.to).norm() < 0.2 * (other.from - seed.from).norm()
        })
    };
    let mut front: Vec<(usize, Link)> = held
        .iter()
        .enumerate()
        .filter_map(|(cell, link)| Some((cell, (*link)?)))
        .filter(|(cell, seed)| confirmed(*cell, seed))
        .collect();
    let mut grown = Vec::new();
    for _ in 0..tune("WAVES", 4.0) as usize {
        let mut guesses: Vec<Option<(f32, Link)>> = vec![None; held.len()];
        for (source, link) in &front {
            for cell in around(*source, tune("REACH", 2.0) as usize).filter(|&cell| tries[cell] > 0)
            {
                let Some(point) = corners.points[cell].map(Vector2::from) else {
                    continue;
                };
                let distance = (point - link.from).norm_squared();
                if guesses[cell].is_none_or(|(least, _)| distance < least) {
                    guesses[cell] = Some((
                        distance,
                        Link {
                            score: link.score / 2.0,
                            ..link.moved_to(point)
                        },
                    ));
                }
            }
        }
        let attempt = |(cell, guess): (usize, &Option<(f32, Link)>)| {
            Some((cell, aligner.refine(guess.as_ref()?.1, pitch)?))
        };
        front = guesses
            .par_iter()
            .enumerate()
            .with_min_len(64)
            .filter_map(attempt)
            .collect();
        for (tries, guess) in tries.iter_mut().zip(&guesses) {
            *tries -= u8::from(guess.is_some());
        }
        for &(cell, link) in &front {
            tries[cell] = 0;
            grown.push(link);
        }
    }
    grown
}
