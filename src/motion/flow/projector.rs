//! Tells a projector's dots: small, bright, all over the image, and in the same place in each frame.

use image::GrayImage;
use pulp::bytemuck::cast_slice;

use crate::grid::for_each_difference;

/// Pixels. A dot stands out against a ring of this radius.
pub const DOT_RADIUS: usize = 3;
/// Grey levels by which it does.
const PROMINENCE: u8 = 12;
/// Only one row in this many is looked at.
const ROW_STRIDE: usize = 6;
/// Pixels. A dot slides this far along its row as the surface under it comes nearer.
const SLIDE: usize = 2;
/// The image is judged in this many blocks each way, and half of them must be dotted.
const BLOCKS: usize = 4;
/// A dotted block has lasting dots on this share of its pixels...
const LEAST_SHARE: f64 = 0.004;
/// ...and this many times as many as it has dark spots, of which natural texture has as many.
const IMBALANCE: usize = 4;

/// Whether two frames of a camera show a pattern of dots that travels with it.
pub fn are_dotted([first, second]: [&GrayImage; 2]) -> bool {
    let (width, height) = (first.width() as usize, first.height() as usize);
    if first.dimensions() != second.dimensions() || width.min(height) < 16 * DOT_RADIUS {
        return false;
    }
    let rows = (DOT_RADIUS..height - DOT_RADIUS).step_by(ROW_STRIDE);
    let rows = Vec::from_iter(rows.map(|y| (y, spots(first, y))));
    let has_dots = |later: Option<&GrayImage>| {
        let (mut blocks, none) = ([[0; 2]; BLOCKS * BLOCKS], vec![0; width]);
        for (y, here) in &rows {
            let there = later.map(|image| spots(image, *y));
            let there = there.as_ref().unwrap_or(here);
            for_each_difference(cast_slice(here), &none, |x| {
                let block = &mut blocks[y * BLOCKS / height * BLOCKS + x * BLOCKS / here.len()];
                let beside = &there[x.max(SLIDE) - SLIDE..there.len().min(x + SLIDE + 1)];
                block[0] += usize::from(here[x] > 0 && beside.contains(&1));
                block[1] += usize::from(here[x] < 0);
            });
        }
        let pixels = rows.len() * (width - 2 * DOT_RADIUS);
        let least = (LEAST_SHARE * pixels as f64 / blocks.len() as f64) as usize;
        let dotted = |[bright, dark]: &&[usize; 2]| *bright > least.max(IMBALANCE * dark);
        2 * blocks.iter().filter(dotted).count() >= blocks.len()
    };
    // Most scenes are ruled out by the first image alone.
    has_dots(None) && has_dots(Some(second))
}

/// For the pixels of a row that have room for a ring: 1 if brighter than all of it, -1 if darker.
fn spots(image: &GrayImage, y: usize) -> Vec<i8> {
    const R: usize = DOT_RADIUS;
    let width = image.width() as usize;
    let line =
        |[x, down]: [usize; 2]| &image.as_raw()[(y + down - R) * width + x..][..width - 2 * R];
    let (near, far) = (1, 2 * R - 1);
    let straight = [[0, R], [2 * R, R], [R, 0], [R, 2 * R]];
    let slanted = [[near, near], [near, far], [far, near], [far, far]];
    let (mut low, mut high) = (vec![u8::MAX; width - 2 * R], vec![0; width - 2 * R]);
    for ring in straight.into_iter().chain(slanted).map(line) {
        for ((low, high), &value) in low.iter_mut().zip(&mut high).zip(ring) {
            (*low, *high) = (value.min(*low), value.max(*high));
        }
    }
    let spot = |(&value, (low, high)): (&u8, (u8, u8))| {
        i8::from(value.saturating_sub(high) > PROMINENCE)
            - i8::from(low.saturating_sub(value) > PROMINENCE)
    };
    let rings = std::iter::zip(low, high);
    line([R, R]).iter().zip(rings).map(spot).collect()
}
