//! A disparity for each cell of the shown image that has texture.

use image::GrayImage;
use nalgebra::Vector2;

use super::epipolar::{Epipolar, Slant};
use super::patch::Sample;
use super::propagate::{CELL, Propagation, SURE};
use super::search::{self, STEEPEST};
use super::signal::Level;
use crate::fit::Match;
use crate::grid::Grid;
use crate::statistics::median;

/// Matches are spread at half size first, where a guess may be twice as far off.
const LEVELS: usize = 2;

/// What the last frame leaves for the next.
#[derive(Debug, Default)]
pub(super) struct Prediction {
    grid: Grid,
    /// For each cell at half size, in full-size pixels.
    samples: Vec<Option<Sample>>,
    /// The side of those cells, in full-size pixels.
    side: f32,
    /// The frames so far.
    frames: usize,
}

impl Prediction {
    pub fn at(&self, pixel: Vector2<f32>) -> Option<Sample> {
        self.samples.first()?;
        self.samples[self
            .grid
            .cell([pixel.x, pixel.y].map(|at| (at / self.side) as usize))]
    }
}

/// The measurements of two views whose relative pose is known.
#[derive(Debug)]
pub struct Disparity {
    pub geometry: Epipolar,
    /// Pixels a row by which all disparities may be sheared, as the rig's rows are out of line.
    pub shear_sigma: f64,
    pub(super) grid: Grid,
    /// For each cell, in full-size pixels.
    pub(super) samples: Vec<Option<Sample>>,
    /// For each cell, what half the size gave there. That sees fainter texture, and less sharply.
    pub(super) coarse: Vec<Option<Sample>>,
    /// The finest first.
    pub(super) levels: Vec<Level>,
}

impl Disparity {
    /// Grows `seeds` over rectified images, which are halved until they have at most `most_pixels`.
    /// The shown image comes first, in the seeds too.
    pub fn grow(
        images: [&GrayImage; 2],
        geometry: Epipolar,
        seeds: &[Match],
        most_pixels: usize,
    ) -> Self {
        Self::predicted(images, geometry, seeds, most_pixels, &Prediction::default())
    }

    /// The same, where the last frame of a rig also offers its surface.
    pub(super) fn predicted(
        images: [&GrayImage; 2],
        geometry: Epipolar,
        seeds: &[Match],
        most_pixels: usize,
        prediction: &Prediction,
    ) -> Self {
        let levels = Level::pyramid(images, &geometry, most_pixels, LEVELS);
        let seeds = seeds_of(seeds, &geometry);
        let (fine, coarse) = (&levels[0], &levels[1]);
        let parents = coarse_samples(coarse, &seeds, prediction);
        let grid = fine.grid();
        let parent = |cell| parents[coarse.grid().cell(grid.place(cell).map(|i| i / 2))];
        let inherited: Vec<_> = (0..grid.len()).map(parent).collect();
        Self {
            geometry,
            shear_sigma: 0.0,
            grid,
            samples: fine_samples(fine, &seeds, &inherited),
            coarse: inherited,
            levels,
        }
    }

    /// What this frame predicts of the next, having been given `last`.
    pub(super) fn prediction(&self, last: &Prediction) -> Prediction {
        let grid = self.levels[1].grid();
        let first_child = |cell| self.coarse[self.grid.cell(grid.place(cell).map(|i| 2 * i))];
        Prediction {
            grid,
            samples: (0..grid.len()).map(first_child).collect(),
            side: 2.0 * self.side(),
            frames: last.frames.wrapping_add(1),
        }
    }

    /// The side of a cell, in pixels.
    pub fn side(&self) -> f32 {
        CELL as f32 * self.levels[0].pitch
    }

    /// The cell under a pixel, or the nearest.
    pub fn cell_at(&self, pixel: Vector2<f32>) -> usize {
        self.grid
            .cell([pixel.x, pixel.y].map(|at| (at / self.side()) as usize))
    }

    /// The depth at a pixel of the shown image, where its cell was measured.
    pub fn depth_at(&self, pixel: Vector2<f32>) -> Option<f64> {
        self.depth_of(self.samples[self.cell_at(pixel)]?.plane().at(pixel))
    }

    /// The median depth of what was measured.
    pub fn median_depth(&self) -> Option<f64> {
        let mut all: Vec<f32> = self
            .samples
            .iter()
            .flatten()
            .map(|sample| sample.disparity)
            .collect();
        self.depth_of(median(&mut all)?)
    }

    fn depth_of(&self, disparity: f32) -> Option<f64> {
        let Epipolar {
            intrinsics,
            baseline,
            ..
        } = self.geometry;
        (disparity > 0.0).then(|| intrinsics.fx * baseline / f64::from(disparity))
    }

    /// The best sample in each of about `count` squares, as matches from the shown image.
    pub fn matches(&self, count: usize) -> Vec<Match> {
        let side = (self.grid.len() as f32 / count.max(1) as f32)
            .sqrt()
            .max(1.0);
        let square = |cell| self.grid.place(cell).map(|i| (i as f32 / side) as usize);
        let [columns, rows] = square(self.grid.len() - 1).map(|last| last + 1);
        let mut best: Vec<Option<&Sample>> = vec![None; columns * rows];
        for (cell, sample) in self.samples.iter().enumerate() {
            let [column, row] = square(cell);
            let held = &mut best[row * columns + column];
            let is_better =
                |new: &&Sample| held.is_none_or(|held| new.correlation > held.correlation);
            *held = sample.as_ref().filter(is_better).or(*held);
        }
        let to_match = |sample: &Sample| {
            let to = self.geometry.local(sample.at, &sample.plane())?.to;
            (sample.correlation > MATCHED).then_some(Match {
                x1: sample.at.x.into(),
                y1: sample.at.y.into(),
                x2: to.x.into(),
                y2: to.y.into(),
                score: sample.correlation.into(),
            })
        };
        best.into_iter().flatten().filter_map(to_match).collect()
    }
}

/// The correlation of a sample that can stand alone as a match.
const MATCHED: f32 = 0.7;

/// Each match's pixel and planes to try there: one that faces the camera, and the one through it
/// and its nearest neighbours, as a floor is too steep to be found from the first.
fn seeds_of(matches: &[Match], geometry: &Epipolar) -> Vec<(Vector2<f32>, Slant)> {
    /// Comparing all with all is cheap up to this many.
    const MOST_SEEDS: usize = 400;
    let point = |m: &Match| {
        let from = Vector2::new(m.x1, m.y1).cast();
        from.push(geometry.disparity(from, Vector2::new(m.x2, m.y2).cast()))
    };
    let mut points: Vec<_> = matches
        .iter()
        .map(point)
        .filter(|p| p.sum().is_finite())
        .collect();
    points.sort_by_key(|p| [p.y, p.x, p.z].map(f32::to_bits));
    let step = points.len().div_ceil(MOST_SEEDS).max(1);
    let points: Vec<_> = points.into_iter().step_by(step).collect();
    let mut seeds = Vec::new();
    for point in &points {
        let through = |slope| (point.xy(), Slant::through(point.xy(), point.z, slope));
        seeds.push(through(Vector2::zeros()));
        let offsets = || points.iter().map(|other| other - point);
        let length = |offset: &nalgebra::Vector3<f32>| offset.xy().norm_squared().to_bits();
        let first = offsets()
            .filter(|a| a.xy().norm_squared() > 1.0)
            .min_by_key(length);
        let slope = first.and_then(|a| {
            let across = |b: &nalgebra::Vector3<f32>| {
                a.xy().perp(&b.xy()).abs() > 0.5 * a.xy().norm() * b.xy().norm()
            };
            let normal = a.cross(&offsets().filter(across).min_by_key(length)?);
            Some(-normal.xy() / normal.z)
        });
        seeds.extend(slope.filter(|slope| slope.norm() < STEEPEST).map(through));
    }
    seeds
}

/// Fills the level of half size from `seeds` and the last frame, and searches where that fails.
fn coarse_samples(
    level: &Level,
    seeds: &[(Vector2<f32>, Slant)],
    last: &Prediction,
) -> Vec<Option<Sample>> {
    /// A cell that has not just lost its match is searched once in so many frames...
    const TURNS: usize = 4;
    /// ...unless more than this share of the last frame's cells has been lost: the scene has changed.
    const CHANGED: f32 = 0.25;
    let mut cells = Propagation::new(level);
    let grid = cells.grid;
    let earlier = if last.grid == grid {
        &last.samples[..]
    } else {
        &[]
    };
    cells.seed(seeds);
    cells.run();
    for (cell, sample) in earlier.iter().enumerate() {
        if let Some(sample) =
            sample.filter(|_| cells.samples[cell].is_none_or(|held| held.correlation < SURE))
        {
            cells.offer(
                cell,
                &sample.plane().enlarged(level.pitch.recip()),
                sample.rate,
            );
            cells.run();
        }
    }
    let had = std::iter::zip(earlier, &cells.samples)
        .filter_map(|(then, now)| Some((then.as_ref()?, now)));
    let is_kept = |(then, now): &(&Sample, &Option<Sample>)| {
        now.is_some_and(|now| {
            (now.disparity * level.pitch - then.disparity).abs()
                < CHANGED * then.disparity + level.pitch
        })
    };
    let is_same_scene =
        had.clone().filter(is_kept).count() as f32 > (1.0 - CHANGED) * had.count() as f32;
    let is_lost = |(then, now): (&Option<Sample>, &Option<Sample>)| then.is_some() && now.is_none();
    let lost: Vec<bool> = earlier.iter().zip(&cells.samples).map(is_lost).collect();
    search::recover(&mut cells, |cell| {
        let [column, row] = grid.place(cell).map(|i| i / 4);
        !is_same_scene || lost[cell] || (column + 2 * row) % TURNS == last.frames % TURNS
    });
    cells.into_samples()
}

/// Fills the finest level from `seeds` and from the samples that its cells inherit.
fn fine_samples(
    level: &Level,
    seeds: &[(Vector2<f32>, Slant)],
    inherited: &[Option<Sample>],
) -> Vec<Option<Sample>> {
    let mut cells = Propagation::new(level);
    for (cell, sample) in inherited.iter().enumerate() {
        level.read_ahead(cells.grid.place(cell));
        if let Some(sample) = sample {
            cells.offer(
                cell,
                &sample.plane().enlarged(level.pitch.recip()),
                sample.rate,
            );
        }
    }
    cells.seed(seeds);
    cells.run();
    cells.into_samples()
}
