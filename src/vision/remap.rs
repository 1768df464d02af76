//! Resamples images through a fixed map, as rectification needs.

use std::sync::OnceLock;

use image::{DynamicImage, GrayImage};
use nalgebra::Vector2;
use opencv::core::{Mat, Vec2s};
use opencv::imgproc::{self, INTER_BITS, INTER_LINEAR, INTER_TAB_SIZE};

use super::mats::{self, Buffer, Pixel, Result};
use crate::simd::vectorised;

/// Pixels. Within a block of this side, a strong lens departs from linear by less than 0.01 pixels.
const BLOCK: u32 = 4;

/// The pixels that are read at a time, and the runs of them that are blended at a time.
const RUN: usize = 32;
const BATCH: usize = 16;

/// The pixels that a run may read from: one for each offset, and one more.
const WINDOW: usize = u16::MAX as usize + 2;

/// Where each pixel of an image comes from, in OpenCV's fixed-point form (1/32 pixel).
#[derive(Debug)]
pub struct Remap {
    size: (u32, u32),
    whole: Vec<Vec2s>,
    fractions: Vec<u16>,
    /// For grey images of the first size met.
    runs: OnceLock<Runs>,
}

/// The same places as indices into an image of one size, so that they need no checks.
#[derive(Debug)]
struct Runs {
    size: (u32, u32),
    /// For each run of pixels, its least index and each pixel's beyond that. `None` near the edge.
    starts: Vec<Option<(usize, [u16; RUN])>>,
}

impl Runs {
    fn new(places: &[Vec2s], size @ (width, height): (u32, u32)) -> Self {
        let run = |places: &[Vec2s]| {
            let (mut indices, mut is_inside) = ([0; RUN], true);
            for (index, at) in indices.iter_mut().zip(places) {
                // A negative coordinate wraps to one beyond any image.
                let (x, y) = (u32::from(at[0] as u16), u32::from(at[1] as u16));
                is_inside &= (x + 1 < width) & (y + 1 < height);
                *index = y * width + x;
            }
            let indices = &indices[..places.len()];
            let (least, most) = (*indices.iter().min()?, *indices.iter().max()?);
            let mut offsets = [0; RUN];
            (offsets.iter_mut().zip(indices)).for_each(|(out, at)| *out = (at - least) as u16);
            (is_inside && most - least <= u16::MAX.into()).then_some((least as usize, offsets))
        };
        Self {
            size,
            starts: places.chunks(RUN).map(run).collect(),
        }
    }
}

impl Remap {
    /// Tabulates `source`, which gives the position that a pixel is read from, or `None` for black.
    /// It must be smooth: it is asked at the corners of small blocks, and interpolated within them.
    pub fn new(width: u32, height: u32, source: impl Fn(u32, u32) -> Option<[f32; 2]>) -> Self {
        let corners = |y: u32| -> Vec<Vector2<f32>> {
            let corner = |column| source(column * BLOCK, y).unwrap_or([f32::NAN; 2]).into();
            (0..=width.div_ceil(BLOCK)).map(corner).collect()
        };
        let between = |a: &Vector2<f32>, b: &Vector2<f32>, step: u32| {
            a + (b - a) * (step as f32 / BLOCK as f32)
        };
        let pixels = width as usize * height as usize;
        let (mut whole, mut fractions) = (vec![Vec2s::default(); pixels], vec![0; pixels]);
        let (mut above, mut below) = (Vec::new(), corners(0));
        for y in 0..height {
            if y % BLOCK == 0 {
                above = std::mem::replace(&mut below, corners(y + BLOCK));
            }
            let line: Vec<_> = above
                .iter()
                .zip(&below)
                .map(|(a, b)| between(a, b, y % BLOCK))
                .collect();
            let row = y as usize * width as usize..(y + 1) as usize * width as usize;
            let blocks = (whole[row.clone()].chunks_mut(BLOCK as usize))
                .zip(fractions[row].chunks_mut(BLOCK as usize));
            for ((whole, fractions), ends) in blocks.zip(line.windows(2)) {
                for ((whole, fraction), x) in whole.iter_mut().zip(fractions).zip(0..BLOCK) {
                    (*whole, *fraction) = entry(between(&ends[0], &ends[1], x));
                }
            }
        }
        Self {
            size: (width, height),
            whole,
            fractions,
            runs: OnceLock::new(),
        }
    }

    /// The image resampled bilinearly. Grey stays grey; anything else becomes RGB.
    pub fn apply(&self, image: &DynamicImage) -> Result<DynamicImage> {
        Ok(match image {
            DynamicImage::ImageLuma8(gray) => self.resample_gray(gray).into(),
            DynamicImage::ImageRgb8(colour) => self.resample(colour)?.into(),
            other => self.resample(&other.to_rgb8())?.into(),
        })
    }

    /// The same to the bit as OpenCV gives, in a fraction of the time.
    fn resample_gray(&self, image: &GrayImage) -> GrayImage {
        let mut out = GrayImage::new(self.size.0, self.size.1);
        let runs = (self.runs).get_or_init(|| Runs::new(&self.whole, image.dimensions()));
        let (suits, width) = (runs.size == image.dimensions(), image.width() as usize);
        // Each pixel with the one below it. Any offset from any pixel stays within the padding.
        let mut columns = Vec::with_capacity(image.len() + WINDOW);
        vectorised(
            #[inline(always)]
            || {
                let pairs = std::iter::zip(image.iter(), image.iter().skip(width));
                columns.extend(pairs.map(|(&above, &below)| [above, below]));
                columns.resize(image.len() + WINDOW, [0; 2]);
                // Blending what has only just been read would wait for each store.
                let mut squares = [[0; RUN]; BATCH];
                let tables =
                    (self.whole.chunks(BATCH * RUN)).zip(self.fractions.chunks(BATCH * RUN));
                let batches = out.chunks_mut(BATCH * RUN).zip(runs.starts.chunks(BATCH));
                for ((pixels, starts), (whole, fractions)) in batches.zip(tables) {
                    for ((squares, start), whole) in
                        squares.iter_mut().zip(starts).zip(whole.chunks(RUN))
                    {
                        let inside =
                            start
                                .as_ref()
                                .filter(|_| suits)
                                .and_then(|(least, offsets)| {
                                    Some((columns.get(*least..)?.first_chunk()?, offsets))
                                });
                        match inside {
                            Some((window, offsets)) => read_inside(window, offsets, squares),
                            None => read_anywhere(image, whole, squares),
                        }
                    }
                    blend(squares.as_flattened(), fractions, pixels);
                }
            },
        );
        out
    }

    fn resample<P: Pixel>(&self, image: &Buffer<P>) -> Result<Buffer<P>> {
        let (rows, columns) = (self.size.1 as i32, self.size.0 as i32);
        let whole = Mat::new_rows_cols_with_data(rows, columns, &self.whole)?;
        let fractions = Mat::new_rows_cols_with_data(rows, columns, &self.fractions)?;
        let source = mats::borrow(image)?;
        // The defaults give a black border. OpenCV 5 has one more of them than 4.
        mats::produce(self.size, |out| {
            imgproc::remap_def(&source, out, &whole, &fractions, INTER_LINEAR)
        })
    }
}

/// For each offset, a square of four pixels: column by column, the first in the lowest byte.
#[inline(always)]
fn read_inside(columns: &[[u8; 2]; WINDOW], offsets: &[u16; RUN], squares: &mut [u32; RUN]) {
    for (square, &offset) in squares.iter_mut().zip(offsets) {
        let at = usize::from(offset);
        *square = u32::from_le(pulp::cast([columns[at], columns[at + 1]]));
    }
}

/// The same for any places, with black for what lies outside.
fn read_anywhere(image: &GrayImage, places: &[Vec2s], squares: &mut [u32; RUN]) {
    let pixel = |x: i32, y: i32| (image.get_pixel_checked(x as u32, y as u32)).map_or(0, |p| p[0]);
    for (square, at) in squares.iter_mut().zip(places) {
        let [x, y] = at.0.map(i32::from);
        *square = u32::from_le_bytes([
            pixel(x, y),
            pixel(x, y + 1),
            pixel(x + 1, y),
            pixel(x + 1, y + 1),
        ]);
    }
}

/// Interpolates within each square.
#[inline(always)]
fn blend(squares: &[u32], fractions: &[u16], pixels: &mut [u8]) {
    const ONE: u32 = INTER_TAB_SIZE as u32;
    for ((pixel, square), &fraction) in pixels.iter_mut().zip(squares).zip(fractions) {
        let (across, down) = (u32::from(fraction) % ONE, u32::from(fraction) / ONE % ONE);
        // Both columns at once, in the two halves of the word.
        let both = (square & 0x00ff_00ff) * (ONE - down) + (square >> 8 & 0x00ff_00ff) * down;
        let sum = (both & 0xffff) * (ONE - across) + (both >> 16) * across;
        *pixel = ((sum + ONE * ONE / 2) / (ONE * ONE)) as u8;
    }
}

/// A position's whole pixel and its index in OpenCV's table of fractions. NaN falls outside.
fn entry(position: Vector2<f32>) -> (Vec2s, u16) {
    /// Pixels before the image that are black even when interpolated.
    const OUTSIDE: i32 = 2;
    let [x, y] = [position.x, position.y].map(|value| {
        let steps = (value + OUTSIDE as f32).max(0.0) * INTER_TAB_SIZE as f32 + 0.5;
        (steps as i32).min(i32::from(i16::MAX) << INTER_BITS)
    });
    let whole = [x, y].map(|steps| ((steps >> INTER_BITS) - OUTSIDE) as i16);
    let [across, down] = [x, y].map(|steps| steps & (INTER_TAB_SIZE - 1));
    (whole.into(), (down * INTER_TAB_SIZE + across) as u16)
}

#[cfg(test)]
mod tests {

    use image::Luma;

    use super::*;

    #[test]
    fn grey_is_resampled_as_opencv_does() {
        let image = GrayImage::from_fn(70, 50, |x, y| Luma([(x * x * 31 + y * y * y * 7) as u8]));
        let map = Remap::new(90, 61, |x, y| {
            let (x, y) = (x as f32, y as f32);
            Some([0.93 * x + 0.11 * y - 8.3, 1.02 * y - 0.07 * x - 2.6])
        });
        assert_eq!(map.resample_gray(&image), map.resample(&image).unwrap());
    }

    #[test]
    fn interpolates_and_leaves_unmapped_pixels_black() {
        let ramp = GrayImage::from_fn(12, 8, |x, y| Luma([(8 + 16 * x + 4 * y) as u8]));
        let map = Remap::new(10, 2, |x, y| match x {
            0 => None,
            4 | 8 => Some([x as f32 + 0.25, y as f32 + 0.5]),
            _ => Some([f32::NAN, 1e30]),
        });
        let result = map.apply(&ramp.into()).unwrap();
        assert_eq!(
            result.as_bytes()[10..],
            [0, 0, 0, 0, 82, 98, 114, 130, 0, 0]
        );
    }
}
