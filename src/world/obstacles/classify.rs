//! What each cell of the depth map is to a robot, by its height over the floor.

use nalgebra::Vector3;

use super::depth::{DepthMap, FLOOR_SEEN};
use super::limits::Limits;
use crate::world::floor::{Images, LevelView};

/// What seems to be under the floor is a reflection if the floor has this gain in front of it.
const FLOOR_SHOWS: f32 = 0.07;
/// The evidence that the cells of one obstacle must have together: about six well matched ones.
const LEAST_EVIDENCE: f32 = 2.5;
/// A drop hides no detail worth having, and a false one stops the robot, so it needs more.
const LEAST_DROP_EVIDENCE: f32 = 8.0;
/// Metres. What seems further under the floor than this may be a mirrored ceiling.
pub const MIRRORED_CEILING: f32 = 1.9;
/// The share of the view without a match from which it is blocked.
const BLOCKED: f32 = 0.6;
/// A cell with less evidence than this may have matched by chance.
const WEAK: f32 = 0.1;
/// The cells by which a match reaches beyond the outline of what it matches.
const SPILL: f32 = 2.0;
/// Cells beside each other are of one thing if their disparities differ by less than this share,
/// plus their noise.
const CONTINUOUS: f32 = 0.04;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Class {
    /// Blank, dark, or seen by one camera only.
    #[default]
    Unknown,
    Floor,
    /// Measured, but above the greatest height or out of range.
    Clear,
    Obstacle,
    /// Lower than the floor.
    Below,
    /// The robot itself.
    Body,
}

/// The class of each cell, and its point in the level frame: zero where only the floor was matched.
pub struct Classified {
    pub classes: Vec<Class>,
    pub points: Vec<Vector3<f32>>,
}

impl Classified {
    pub fn new(map: &DepthMap, view: &LevelView, limits: &Limits, images: &Images) -> Self {
        let mut classes = Vec::with_capacity(map.grid.len());
        let mut points = vec![Vector3::zeros(); map.grid.len()];
        for row in 0..map.grid.rows {
            for column in 0..map.grid.columns {
                let (cell, pixel) = (classes.len(), map.centre([column, row]));
                let disparity = map.disparity[cell];
                classes.push(if disparity.is_nan() {
                    Class::Unknown
                } else {
                    points[cell] = view.point(pixel, disparity.max(map.sigma));
                    class_of(
                        &points[cell],
                        map.sigma / disparity.max(map.sigma),
                        view.width_of(map.side, disparity.max(map.sigma)),
                        view,
                        limits,
                    )
                });
            }
        }
        let mut classified = Self { classes, points };
        classified.drop_weak_parts(map);
        classified.see_through_polish(map, view, images);
        for (class, &floor) in classified.classes.iter_mut().zip(&map.floor) {
            if *class == Class::Unknown && floor > FLOOR_SEEN {
                *class = Class::Floor;
            }
        }
        classified
    }

    /// Whether most of the view has texture and yet matches nothing: it is blocked by something too
    /// near for both cameras, and what does match is chance.
    pub fn is_blocked(&self, map: &DepthMap, view: &LevelView) -> bool {
        let cells =
            (self.classes.iter().zip(&map.is_textured)).zip(map.evidence.iter().zip(&map.floor));
        let may_be_lost = cells.map(|((&class, &is_textured), (&evidence, &floor))| {
            is_textured
                & ((class == Class::Unknown) | (evidence < WEAK) & (floor < 2.0 * FLOOR_SEEN))
        });
        let is_lost = |&(cell, may_be): &(usize, bool)| {
            may_be
                && (self.classes[cell] == Class::Unknown
                    || map.disparity[cell] < map.nearest && self.points[cell] != Vector3::zeros())
                && view.floor.at(map.centre(map.grid.place(cell))) < map.nearest
        };
        let most = (BLOCKED * self.classes.len() as f32) as usize;
        may_be_lost.clone().map(usize::from).sum::<usize>() > most
            && may_be_lost.enumerate().filter(is_lost).count() > most
    }

    /// What seems to be under a polished floor is that floor, wherever it shows in front.
    fn see_through_polish(&mut self, map: &DepthMap, view: &LevelView, images: &Images) {
        let below = (0..self.classes.len()).filter(|&cell| self.classes[cell] == Class::Below);
        let (cells, pixels): (Vec<_>, Vec<_>) = below
            .map(|cell| (cell, map.centre(map.grid.place(cell))))
            .unzip();
        if images.mirrors(&view.floor, &pixels) {
            let shows = images.shows(&view.floor);
            // Where it is too faint to show, mirrored walls are upright and steps are level.
            let is_step = |cell: usize| {
                let (own, above) = (
                    self.points[cell],
                    self.points[cell.saturating_sub(3 * map.grid.columns)],
                );
                own.z + view.height > -MIRRORED_CEILING
                    && 2.0 * (above.z - own.z).abs() < (above - own).xy().norm()
            };
            let judged = cells
                .iter()
                .zip(pixels)
                .map(|(&cell, pixel)| match shows(pixel) {
                    Some(true) => Class::Floor,
                    Some(false) if is_step(cell) => Class::Below,
                    _ => Class::Unknown,
                });
            let judged: Vec<Class> = judged.collect();
            for (cell, class) in cells
                .into_iter()
                .zip(judged)
                .filter(|(_, class)| *class != Class::Below)
            {
                (self.classes[cell], self.points[cell]) = (class, Vector3::zeros());
            }
        }
    }

    /// Makes unknown each connected obstacle or drop that has too little evidence.
    fn drop_weak_parts(&mut self, map: &DepthMap) {
        let (mut is_visited, mut part) = (vec![false; self.classes.len()], Vec::new());
        for start in 0..self.classes.len() {
            let class = self.classes[start];
            if is_visited[start] || !matches!(class, Class::Obstacle | Class::Below) {
                continue;
            }
            part.clear();
            part.push(start);
            is_visited[start] = true;
            let (mut next, mut evidence, mut floor) = (0, 0.0, 0.0);
            while let Some(&cell) = part.get(next) {
                let step = CONTINUOUS * map.disparity[cell] + 4.0 * map.sigma;
                for other in map.grid.sides(cell) {
                    if !is_visited[other]
                        && self.classes[other] == class
                        && (map.disparity[other] - map.disparity[cell]).abs() < step
                    {
                        is_visited[other] = true;
                        part.push(other);
                    }
                }
                (evidence, floor) = (evidence + map.evidence[cell], floor + map.floor[cell]);
                next += 1;
            }
            let stands = match class {
                Class::Below => evidence > LEAST_DROP_EVIDENCE && floor < FLOOR_SHOWS * next as f32,
                _ => evidence > LEAST_EVIDENCE,
            };
            if !stands {
                for &cell in &part {
                    (self.classes[cell], self.points[cell]) = Default::default();
                }
            }
        }
    }
}

/// `doubt` is the standard deviation of the point's distance, as a share of it, and `width` is
/// its cell's, in metres.
#[inline(always)]
fn class_of(
    point: &Vector3<f32>,
    doubt: f32,
    width: f32,
    view: &LevelView,
    limits: &Limits,
) -> Class {
    let (range, height) = (point.xy().norm(), point.z + view.height);
    let least = limits.least_height(range, doubt * point.z.abs());
    // Cells spill over an outline, which would bring a lintel down into its doorway.
    let most = limits.max_height - SPILL * width;
    if limits.body.holds(point) && height > least {
        Class::Body
    } else if height < -least && doubt < 0.5 {
        Class::Below
    } else if range > limits.range || height > most {
        Class::Clear
    } else if height > least {
        Class::Obstacle
    } else {
        Class::Floor
    }
}
