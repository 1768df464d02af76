//! How well a homography explains each cell's pixels.
//!
//! The other image is warped onto the shown one, and their gradients are correlated. Gradients
//! ignore a difference in exposure, and vanish where there is nothing to compare.

use image::GrayImage;
use nalgebra::{Matrix3, Vector3};

use super::Cells;
use crate::scene::Rig;

pub fn tune(name: &str, default: f32) -> f32 {
    std::env::var(name)
        .ok()
        .and_then(|v| v.parse().ok())
        .unwrap_or(default)
}

/// Images are compared at a whole fraction of their size with at most this many pixels. That
/// bounds the cost, averages noise, and forgives surfaces that are not perfectly flat.
const MAX_PIXELS: f64 = 200_000.0;
/// The side of a cell, in reduced pixels.
const CELL: usize = 3;

/// A reduced grey image.
struct Raster {
    width: usize,
    height: usize,
    values: Vec<f32>,
}

/// The two images, prepared once for all planes.
pub struct Comparison {
    reduction: usize,
    shown: Raster,
    other: Raster,
    /// On a rig, the least disparity that a visible point can have, in reduced pixels.
    horizon: Option<f32>,
}

impl Comparison {
    pub fn new([shown, other]: [&GrayImage; 2], rig: Option<&Rig>) -> Self {
        let reduction = (shown.len() as f64 / MAX_PIXELS).sqrt().ceil().max(1.0) as usize;
        Self {
            reduction,
            shown: Raster::reduced(shown, reduction),
            other: Raster::reduced(other, reduction),
            horizon: rig.map(|rig| (rig.disparity_at_infinity() / reduction as f64) as f32),
        }
    }

    /// The unlabelled grid that evidence is given on.
    pub fn cells(&self) -> Cells {
        let side = (CELL * self.reduction) as f64;
        Cells::new(self.shown.width / CELL, self.shown.height / CELL, side)
    }

    /// Each cell's mean grey level.
    pub fn brightness(&self) -> Vec<f32> {
        let rows = self.shown.values.chunks_exact(CELL * self.shown.width);
        let mut means = Vec::new();
        for band in rows {
            let mut sums = vec![0.0; self.shown.width];
            for row in band.chunks_exact(self.shown.width) {
                sums.iter_mut().zip(row).for_each(|(sum, v)| *sum += v);
            }
            means.extend(per_cell(&sums).map(|sum| sum / (CELL * CELL) as f32));
        }
        means
    }

    /// For each cell, from about -1 to 1: positive if it lies on the plane, negative if not, and
    /// near 0 where it is blank or out of the other image.
    pub fn evidence(&self, homography: &Matrix3<f64>) -> Vec<f32> {
        let warped = self.warp(homography);
        let (w, h) = (self.shown.width, self.shown.height);
        let (tau, eps, blank) = (tune("TAU", 0.4), tune("EPS", 1.0), tune("BLANK", 0.05));
        let shift = tune("SHIFT", 0.0);
        let vertical = self.horizon.is_none() && tune("VERT", 1.0) > 0.0;
        let mut out = Vec::new();
        let a = &self.shown.values;
        for band in 0..h / CELL {
            let mut cross = [vec![0.0f32; w], vec![0.0f32; w], vec![0.0f32; w]];
            let mut energy = cross.clone();
            for y in band * CELL..(band + 1) * CELL {
                for x in 2..w - 2 {
                    let i = y * w + x;
                    for s in 0..if shift > 0.0 { 3 } else { 1 } {
                        let j = [i, i - 1, i + 1][s];
                        let (p, q) = (a[i + 1] - a[i - 1], warped[j + 1] - warped[j - 1]);
                        if q.is_finite() {
                            cross[s][x] += 2.0 * p * q;
                            energy[s][x] += p * p + q * q;
                        }
                        if vertical && y > 0 && y + 1 < h {
                            let (p, q) = (a[i + w] - a[i - w], warped[j + w] - warped[j - w]);
                            if q.is_finite() {
                                cross[s][x] += 2.0 * p * q;
                                energy[s][x] += p * p + q * q;
                            }
                        }
                    }
                }
            }
            let e: Vec<Vec<f32>> = (0..3)
                .map(|s| {
                    per_cell(&cross[s])
                        .zip(per_cell(&energy[s]))
                        .map(|(c, e)| {
                            (c - tau * e) / (e + 2.0 * eps * (CELL * CELL) as f32) - blank
                        })
                        .collect()
                })
                .collect();
            out.extend((0..w / CELL).map(|i| {
                if shift > 0.0 {
                    e[0][i].max(e[1][i].max(e[2][i]) - shift)
                } else {
                    e[0][i]
                }
            }));
        }
        out
    }

    /// The other image as the shown camera would see it if all were on the plane; NaN where the
    /// plane is not visible in both.
    fn warp(&self, homography: &Matrix3<f64>) -> Vec<f32> {
        let (scale, shift) = (self.reduction as f64, (self.reduction as f64 - 1.0) / 2.0);
        let enlarge = Matrix3::new(scale, 0.0, shift, 0.0, scale, shift, 0.0, 0.0, 1.0);
        let reduce = Matrix3::new(1.0, 0.0, -shift, 0.0, 1.0, -shift, 0.0, 0.0, scale);
        let h = (reduce * homography * enlarge).normalize().cast::<f32>();
        let mut warped = Vec::with_capacity(self.shown.values.len());
        for y in 0..self.shown.height {
            warped.extend((0..self.shown.width).map(|x| {
                let p = h * Vector3::new(x as f32, y as f32, 1.0);
                let (u, v) = (p.x / p.z, p.y / p.z);
                if p.z <= 0.0 || self.horizon.is_some_and(|least| x as f32 - u <= least) {
                    return f32::NAN;
                }
                self.other.at(u, v)
            }));
        }
        warped
    }
}

/// Sums of one cell's worth of columns.
fn per_cell(columns: &[f32]) -> impl Iterator<Item = f32> {
    columns
        .as_chunks::<CELL>()
        .0
        .iter()
        .map(|cell| cell.iter().sum())
}

impl Raster {
    /// The means of `factor` by `factor` blocks.
    fn reduced(image: &GrayImage, factor: usize) -> Self {
        let stride = (image.width() as usize).max(1);
        let (width, height) = (stride / factor, image.height() as usize / factor);
        let mut values = Vec::with_capacity(width * height);
        let mut sums = vec![0_u32; stride];
        for band in image.chunks_exact(stride * factor) {
            sums.fill(0);
            for row in band.chunks_exact(stride) {
                sums.iter_mut()
                    .zip(row)
                    .for_each(|(sum, &v)| *sum += u32::from(v));
            }
            let weight = ((factor * factor) as f32).recip();
            values.extend(
                sums.chunks_exact(factor)
                    .map(|block| block.iter().sum::<u32>() as f32 * weight),
            );
        }
        Self {
            width,
            height,
            values,
        }
    }

    fn at(&self, u: f32, v: f32) -> f32 {
        if !(u >= 0.0 && v >= -0.5 && u < self.width as f32 - 1.0 && v < self.height as f32 - 0.5) {
            return f32::NAN;
        }
        let v = v.clamp(0.0, self.height as f32 - 1.001);
        let (x, y) = (u as usize, v as usize);
        let (fx, fy) = (u - x as f32, v - y as f32);
        let row = |i: usize| self.values[i] + fx * (self.values[i + 1] - self.values[i]);
        let (top, bottom) = (row(y * self.width + x), row((y + 1) * self.width + x));
        top + fy * (bottom - top)
    }
}
