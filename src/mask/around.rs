//! Masks from matches alone, where pixels cannot be compared.

use std::collections::VecDeque;

use super::Cells;
use crate::fit::{Match, Support};
use crate::vision::Superpixels;

/// About how many cells an image is divided into: finer than any mask from matches can be.
const CELLS: f64 = 10_000.0;
/// A superpixel needs this many matches of one motion. A single one obeys a motion by chance.
const MIN_VOTES: usize = 2;
/// Without images, a match speaks for its surroundings up to this many mean match spacings.
const REACH: f64 = 1.5;

/// Gives each superpixel to the motion that holds most of its labelled matches.
pub fn on_superpixels(size: (u32, u32), superpixels: &Superpixels, motions: &[Support]) -> Cells {
    let mut winners = vec![(0, 0); superpixels.len()];
    let mut totals = vec![0; superpixels.len()];
    for (motion, label) in motions.iter().zip(1..=u8::MAX) {
        let mut votes = vec![0; superpixels.len()];
        for m in &motion.inliers {
            votes[superpixels.label_at(m.x1, m.y1) as usize] += 1;
        }
        for ((winner, total), votes) in winners.iter_mut().zip(&mut totals).zip(votes) {
            *total += votes;
            if votes > winner.1 {
                *winner = (label, votes);
            }
        }
    }
    let mut cells = covering(size);
    for cell in 0..cells.labels.len() {
        let [x, y] = cells.centre(cell);
        let superpixel = superpixels.label_at(x, y) as usize;
        let (label, votes) = winners[superpixel];
        if votes >= MIN_VOTES && 2 * votes > totals[superpixel] {
            cells.labels[cell] = label;
        }
    }
    cells
}

/// Gives each cell to the plane of the nearest match, if one is near. Outliers claim cells for
/// no plane, so that openings stay open.
pub fn around_matches(size: (u32, u32), matches: &[Match], labels: &[u32]) -> Cells {
    let mut cells = covering(size);
    let mut seeds: Vec<_> = std::iter::zip(matches, labels)
        .filter_map(|(m, &label)| Some((cells.index_at([m.x1, m.y1])?, u8::try_from(label).ok()?)))
        .collect();
    seeds.sort_unstable();
    let reach = REACH * (cells.labels.len() as f64 / seeds.len() as f64).sqrt();
    let mut queue: VecDeque<_> = seeds
        .iter()
        .map(|&(cell, label)| (cell, label, 0.0))
        .collect();
    let mut claimed = vec![false; cells.labels.len()];
    while let Some((cell, label, steps)) = queue.pop_front() {
        if steps <= reach && !std::mem::replace(&mut claimed[cell], true) {
            cells.labels[cell] = label;
            queue.extend(
                cells
                    .neighbours(cell)
                    .map(|next| (next, label, steps + 1.0)),
            );
        }
    }
    cells
}

fn covering((width, height): (u32, u32)) -> Cells {
    let (width, height) = (f64::from(width), f64::from(height));
    let side = (width * height / CELLS).sqrt().max(1.0);
    let count = |length: f64| (length / side).ceil().min(CELLS) as usize;
    Cells::new(count(width), count(height), side)
}
