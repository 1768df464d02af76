//! How well a homography explains each cell's pixels.
//!
//! The other image is warped onto the shown one, and their gradients are correlated. Gradients
//! ignore a difference in exposure, and vanish where there is nothing to compare.

use image::GrayImage;
use nalgebra::Matrix3;

use super::raster::Raster;
use crate::camera::Rig;
use crate::mask::Cells;

/// Images are compared at a whole fraction of their size with at most this many pixels. That
/// bounds the cost, averages noise, and forgives surfaces that are not perfectly flat.
const MAX_PIXELS: f64 = 200_000.0;
/// The side of a cell, in reduced pixels.
const CELL: usize = 3;
/// The correlation from which a cell speaks for a plane. It is low because on a floor most of the
/// gradients are noise, and on a wrong plane they do not correlate at all.
const LEAST_CORRELATION: f32 = 0.3;
/// Gradients count as blank below this many grey levels and this share of the brightness.
const FAINT: (f32, f32) = (0.45, 0.008);
/// How much a blank cell speaks against every plane, which keeps the sky out of the gaps.
const BLANK: f32 = 0.5;

/// The two images, prepared once for all planes.
pub struct Comparison {
    reduction: usize,
    shown: Raster,
    other: Raster,
    /// Each cell's mean grey level in the shown image.
    pub brightness: Vec<f32>,
    /// On a rig, the least disparity that a visible point can have, in reduced pixels.
    horizon: Option<f32>,
}

impl Comparison {
    pub fn new([shown, other]: [&GrayImage; 2], rig: Option<&Rig>) -> Self {
        let reduction = (shown.len() as f64 / MAX_PIXELS).sqrt().ceil().max(1.0) as usize;
        let shown = Raster::reduced(shown, reduction);
        Self {
            reduction,
            brightness: cell_means(&shown),
            shown,
            other: Raster::reduced(other, reduction),
            horizon: rig.map(|rig| (rig.disparity_at_infinity() / reduction as f64) as f32),
        }
    }

    /// The unlabelled grid that evidence is given on.
    pub fn cells(&self) -> Cells {
        let side = (CELL * self.reduction) as f64;
        Cells::new(self.shown.width / CELL, self.shown.height / CELL, side)
    }

    /// For each cell, from about -1 to 1: positive if it lies on the plane, and negative if it
    /// does not, is blank or is out of the other image. The grid must not be empty.
    pub fn evidence(&self, homography: &Matrix3<f64>) -> Vec<f32> {
        let warped = self.warp(homography);
        let (images, height) = ([&self.shown, &warped], self.shown.height);
        // On a rig, an edge along the rows agrees with every plane.
        let also_down = self.horizon.is_none();
        let gradients = 2 * CELL * CELL * (1 + usize::from(also_down));
        let mut evidence = Vec::new();
        for band in 0..height / CELL {
            let mut sums = [vec![0.0; warped.width], vec![0.0; warped.width]];
            for y in band * CELL..(band + 1) * CELL {
                correlate(
                    &mut sums,
                    1,
                    images.map(|image| [image.row(y), &image.row(y)[2..]]),
                );
                if also_down && y > 0 && y + 1 < height {
                    correlate(
                        &mut sums,
                        0,
                        images.map(|image| [image.row(y - 1), image.row(y + 1)]),
                    );
                }
            }
            let cells = std::iter::zip(per_cell(&sums[0]), per_cell(&sums[1]));
            let brightness = &self.brightness[evidence.len()..];
            evidence.extend(cells.zip(brightness).map(|((cross, energy), grey)| {
                let faint = gradients as f32 * (FAINT.0.powi(2) + (FAINT.1 * grey).powi(2));
                (cross - LEAST_CORRELATION * energy - BLANK * faint) / (energy + faint)
            }));
        }
        evidence
    }

    /// The other image as the shown camera would see it if all were on the plane.
    fn warp(&self, homography: &Matrix3<f64>) -> Raster {
        let (scale, shift) = (self.reduction as f64, (self.reduction as f64 - 1.0) / 2.0);
        let enlarge = Matrix3::new(scale, 0.0, shift, 0.0, scale, shift, 0.0, 0.0, 1.0);
        let reduce = Matrix3::new(1.0, 0.0, -shift, 0.0, 1.0, -shift, 0.0, 0.0, scale);
        let h = (reduce * homography * enlarge).normalize().cast::<f32>();
        match self.horizon {
            Some(horizon) => self.other.warped_along_rows(&h, horizon, &self.shown),
            None => self.other.warped(&h, &self.shown),
        }
    }
}

/// Adds to the sums of `2 p q` and of `p p + q q` from column `first` on, where p and q are the
/// differences between the two lines of each image.
fn correlate([cross, energy]: &mut [Vec<f32>; 2], first: usize, [shown, warped]: [[&[f32]; 2]; 2]) {
    let sums = std::iter::zip(&mut cross[first..], &mut energy[first..]);
    let [shown, warped] = [shown, warped].map(|[from, to]| from.iter().zip(to).map(|(a, b)| b - a));
    for ((cross, energy), (p, q)) in sums.zip(shown.zip(warped)) {
        let (p, q) = if q.is_nan() { (0.0, 0.0) } else { (p, q) };
        *cross += 2.0 * p * q;
        *energy += p * p + q * q;
    }
}

fn cell_means(raster: &Raster) -> Vec<f32> {
    let mut means = Vec::new();
    for band in 0..raster.height / CELL {
        let mut sums = vec![0.0; raster.width];
        for y in band * CELL..(band + 1) * CELL {
            std::iter::zip(&mut sums, raster.row(y)).for_each(|(sum, v)| *sum += v);
        }
        means.extend(per_cell(&sums).map(|sum| sum / (CELL * CELL) as f32));
    }
    means
}

/// Sums of one cell's worth of columns.
fn per_cell(columns: &[f32]) -> impl Iterator<Item = f32> {
    let (cells, _) = columns.as_chunks::<CELL>();
    cells.iter().map(|cell| cell.iter().sum())
}
