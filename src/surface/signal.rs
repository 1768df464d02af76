//! What is compared of two images: their gradients along the epipolar lines.
//!
//! Those ignore exposure, and edges that run along the lines and so fit any depth. Strong ones are
//! compressed, so that an object's outline does not drown the faint surface beside it.

use image::GrayImage;
use nalgebra::{Vector2, Vector3};

use super::epipolar::Epipolar;
use crate::simd::{new_row, vectorised};

/// Gradients are compressed from this multiple of the image's mean gradient on.
const KNEE: f32 = 0.35;

/// Grey levels a pixel: the knee of a blank image.
const LEAST_KNEE: f32 = 0.1;

/// The signal of the strongest gradient. With more, a patch's sums could overflow.
pub const FULL: f32 = 160.0;

/// One grey level in a blurred image.
pub const GREY: f32 = 8.0;

/// A value for each pixel, row by row.
#[derive(Clone, Debug, Default)]
pub struct Raster {
    pub width: usize,
    pub height: usize,
    pub values: Vec<i16>,
}

/// Both images at one size. Pixel `p` lies at `p * pitch` of the full-size ones.
#[derive(Debug)]
pub struct Level {
    pub pitch: f32,
    pub geometry: Epipolar,
    /// That of the shown image.
    pub epipole: Vector3<f32>,
    pub shown: Raster,
    pub other: Raster,
    /// The shown image's grey levels, a little blurred.
    pub brightness: Raster,
}

impl Level {
    /// `count` levels, each half the size of the one before. The first has at most `most_pixels`.
    pub fn pyramid(
        images: [&GrayImage; 2],
        geometry: &Epipolar,
        most_pixels: usize,
        count: usize,
    ) -> Vec<Self> {
        let mut halvings = 0;
        while images[0].len() >> (2 * halvings) > most_pixels {
            halvings += 1;
        }
        let pitch = |level: usize| (1 << (halvings + level)) as f32;
        let sheets = |side: usize| {
            let epipoles = (0..count).map(|level| geometry.reduced(pitch(level)).epipoles()[side]);
            let epipoles: Vec<_> = epipoles.collect();
            vectorised(
                #[inline(always)]
                || signals(images[side], halvings, &epipoles),
            )
        };
        let (shown, other) = rayon::join(|| sheets(0), || sheets(1));
        let level = |(index, ((brightness, shown), (_, other)))| {
            let geometry = geometry.reduced(pitch(index));
            Self {
                pitch: pitch(index),
                geometry,
                epipole: geometry.epipoles()[0],
                shown,
                other,
                brightness,
            }
        };
        shown
            .into_iter()
            .zip(other)
            .enumerate()
            .map(level)
            .collect()
    }

    /// The direction in the shown image in which disparity grows at a pixel.
    #[inline(always)]
    pub fn direction(&self, pixel: Vector2<f32>) -> Vector2<f32> {
        if self.geometry.on_rows {
            return -Vector2::x();
        }
        let towards = self.epipole.xy() - pixel * self.epipole.z;
        towards.try_normalize(0.0).unwrap_or_default()
    }
}

/// For each level's epipole: the blurred image and its signal.
#[inline(always)]
fn signals(image: &GrayImage, halvings: usize, epipoles: &[Vector3<f32>]) -> Vec<(Raster, Raster)> {
    let (width, height) = (image.width() as usize, image.height() as usize);
    let mut blurred = Raster::blurred(image, width, height, 1, 1);
    for _ in 0..halvings {
        blurred = blurred.halved();
    }
    let mut levels = Vec::new();
    for (index, epipole) in epipoles.iter().enumerate() {
        let signal = blurred.gradient(epipole);
        let next = if index + 1 < epipoles.len() {
            blurred.halved()
        } else {
            Raster::default()
        };
        levels.push((std::mem::replace(&mut blurred, next), signal));
    }
    levels
}

impl Raster {
    #[inline(always)]
    pub fn row(&self, y: usize) -> &[i16] {
        &self.values[y * self.width..][..self.width]
    }

    /// Every `step`th pixel of `values` under a 3 by 3 binomial blur, whose sum is shifted down by
    /// `bits`.
    #[inline(always)]
    fn blurred<T: Copy + Into<i16>>(
        values: &[T],
        width: usize,
        height: usize,
        step: usize,
        bits: u32,
    ) -> Self {
        let (columns, rows) = (width.div_ceil(step), height.div_ceil(step));
        let mut blurred = Vec::with_capacity(columns * rows);
        let mut sums = vec![0; width + 3];
        for y in (0..height).step_by(step) {
            let row = |y: usize| &values[y * width..][..width];
            let (above, here, below) = (
                row(y.saturating_sub(1)),
                row(y),
                row((y + 1).min(height - 1)),
            );
            let inner = &mut sums[1..][..width];
            for x in 0..width {
                inner[x] = above[x].into() + below[x].into() + 2 * here[x].into();
            }
            (sums[0], sums[width + 1]) = (sums[1], sums[width]);
            let (out, half) = (new_row(&mut blurred, columns), 1 << bits >> 1);
            if step == 1 {
                let (left, middle, right) = (
                    &sums[..columns],
                    &sums[1..][..columns],
                    &sums[2..][..columns],
                );
                for x in 0..columns {
                    out[x] = (left[x] + right[x] + 2 * middle[x] + half) >> bits;
                }
            } else {
                let pairs = sums.as_chunks::<2>().0;
                let (these, next) = (&pairs[..columns], &pairs[1..][..columns]);
                for x in 0..columns {
                    out[x] = (these[x][0] + next[x][0] + 2 * these[x][1] + half) >> bits;
                }
            }
        }
        Self {
            width: columns,
            height: rows,
            values: blurred,
        }
    }

    /// Half the size, and as sharp for its pixels.
    #[inline(always)]
    fn halved(&self) -> Self {
        let half = Self::blurred(&self.values, self.width, self.height, 2, 4);
        Self::blurred(&half.values, half.width, half.height, 1, 4)
    }

    /// The compressed gradient towards `epipole`, within [`FULL`] of 0. It is 0 on the border.
    #[inline(always)]
    fn gradient(&self, epipole: &Vector3<f32>) -> Self {
        /// Rows so far apart give the mean well enough.
        const STRIDE: usize = 13;
        let mut values = Vec::with_capacity(self.values.len());
        let mut line = vec![0; self.width.saturating_sub(2)];
        let rows = 1..if line.is_empty() { 0 } else { self.height - 1 };
        let (mut total, mut count) = (0, 1);
        for y in rows.clone().step_by(STRIDE) {
            self.differences(y, epipole, &mut line, |value| rounded(value.abs()));
            total += line.iter().map(|&size| u64::from(size as u16)).sum::<u64>();
            count += line.len();
        }
        let knee = (KNEE * total as f32 / count as f32).max(LEAST_KNEE * 2.0 * GREY);
        values.resize(self.width, 0);
        let compressed = |value: f32| rounded(FULL * value / (knee * knee + value * value).sqrt());
        for y in rows {
            let out = &mut new_row(&mut values, self.width)[1..][..line.len()];
            self.differences(y, epipole, out, compressed);
        }
        values.resize(self.values.len(), 0);
        Self { values, ..*self }
    }

    /// The central differences towards `epipole` along row `y`, but for its two ends, as `finish` gives them.
    #[inline(always)]
    fn differences(
        &self,
        y: usize,
        epipole: &Vector3<f32>,
        out: &mut [i16],
        finish: impl Fn(f32) -> i16,
    ) {
        let inner = out.len();
        let (left, right) = (&self.row(y)[..inner], &self.row(y)[2..][..inner]);
        let (above, below) = (
            &self.row(y - 1)[1..][..inner],
            &self.row(y + 1)[1..][..inner],
        );
        let down = epipole.y - y as f32 * epipole.z;
        if down == 0.0 && epipole.z == 0.0 {
            let sign = epipole.x.signum();
            for x in 0..inner {
                out[x] = finish(sign * f32::from(right[x] - left[x]));
            }
            return;
        }
        for x in 0..inner {
            let across = epipole.x - (x as i32 + 1) as f32 * epipole.z;
            let length = (across * across + down * down + f32::MIN_POSITIVE).sqrt();
            out[x] = finish(
                (across * f32::from(right[x] - left[x]) + down * f32::from(below[x] - above[x]))
                    / length,
            );
        }
    }
}

/// The nearest whole number to a small `value`. Unlike a cast, this works on whole vectors.
#[inline(always)]
pub fn rounded(value: f32) -> i16 {
    /// Adding it leaves the whole part in the lowest bits.
    const SHIFT: f32 = (3 << 22) as f32;
    (value + SHIFT).to_bits() as i16
}
