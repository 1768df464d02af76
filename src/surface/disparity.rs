//! A disparity for each cell of the shown image that has texture.

use image::GrayImage;
use nalgebra::Vector2;

use super::epipolar::{Epipolar, Slant};
use super::patch::Sample;
use super::signal::Level;
use super::spread::{CELL, Spread};
use crate::fit::Match;
use crate::grid::Grid;

/// Matches are spread at half size first, where a guess may be twice as far off.
const LEVELS: usize = 2;

/// The measurements of two views whose relative pose is known.
#[derive(Debug)]
pub struct Disparity {
    pub geometry: Epipolar,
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
        let levels = Level::pyramid(images, &geometry, most_pixels, LEVELS);
        let seeds = seeds_of(seeds, &geometry);
        let (fine, coarse) = (&levels[0], &levels[1]);
        let parents = spread(coarse, &seeds, &[]);
        let grid = fine.grid();
        let parent = |cell| parents[coarse.grid().cell(grid.place(cell).map(|i| i / 2))];
        let inherited: Vec<_> = (0..grid.len()).map(parent).collect();
        Self {
            geometry,
            grid,
            samples: spread(fine, &seeds, &inherited),
            coarse: inherited,
            levels,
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
        all.sort_unstable_by(f32::total_cmp);
        all.get(all.len() / 2)
            .and_then(|&median| self.depth_of(median))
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
        seeds.extend(slope.filter(|slope| slope.norm() < 1.0).map(through));
    }
    seeds
}

/// Fills a level from `seeds` and from the samples that its cells inherit, or with a search if
/// they inherit none. All are in full-size pixels.
fn spread(
    level: &Level,
    seeds: &[(Vector2<f32>, Slant)],
    inherited: &[Option<Sample>],
) -> Vec<Option<Sample>> {
    let (mut spread, shrink) = (Spread::new(level), level.pitch.recip());
    let grid = spread.grid;
    let seeded = seeds.iter().map(|(at, plane)| {
        let cell = grid.cell([at.x, at.y].map(|at| (at * shrink) as usize / CELL));
        // Offers of one disparity with different slopes are all to be tried.
        (cell, *plane, f32::INFINITY)
    });
    let handed_down = inherited.iter().enumerate();
    let handed_down = handed_down
        .filter_map(|(cell, sample)| sample.map(|sample| (cell, sample.plane(), sample.rate)));
    let offers: Vec<_> = handed_down.chain(seeded).collect();
    for (cell, plane, rate) in &offers {
        spread.offer(*cell, &plane.enlarged(shrink), *rate);
    }
    spread.run();
    if inherited.is_empty() {
        spread.recover();
    }
    let enlarge = |sample: Option<Sample>| Some(sample?.enlarged(level.pitch));
    spread.samples.into_iter().map(enlarge).collect()
}
