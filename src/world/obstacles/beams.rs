//! Follows each beam of the scan along the floor, to say how far it was seen to be free.

use std::ops::Range;

use nalgebra::{Vector2, Vector3};

use super::classify::{Class, Classified, MIRRORED_CEILING};
use super::depth::DepthMap;
use super::fan::Fan;
use super::limits::Limits;
use crate::world::floor::LevelView;

/// Unknown cells in a row that are overlooked: they could hide nothing that would be found.
const OVERLOOKED: usize = 2;
/// A drop's edge is where the floor was last seen, if the drop shows within so many cells of that.
const EDGE_CELLS: usize = 5;
/// The cells below the floor that a beam must cross to have found a drop.
const DROP_CELLS: usize = 3;
/// The cells above its foot in which an obstacle shows, if nothing hides it.
const FOOT_CELLS: usize = 6;
/// Standard deviations of disparity within which two cells are at the same distance.
const SAME_DISTANCE: f32 = 2.5;
/// Behind no seen edge, a drop must be this many times as deep as the least height of an obstacle.
const EDGELESS: f32 = 3.0;
/// Cells are taken this much wider, so that no beam slips between two of them.
const OVERLAP: f32 = 1.1;
/// Two ranges within this ratio may be those of one thing.
const ALIKE: f32 = 1.2;

/// What one beam found.
#[derive(Clone, Debug, Default)]
pub struct Beam {
    /// To the nearest obstacle or edge, infinite if the way is free, and NaN if that is unknown.
    pub range: f32,
    /// The edge of a drop: its range and its cell.
    pub edge: Option<(f32, usize)>,
    /// The floor was seen wherever the view shows this bearing, though that may end short.
    pub is_open: bool,
    /// The ranges at which seen floor gives way to a blank stretch.
    blanks: Vec<f32>,
}

/// One frame's cells, as the beams read them.
pub struct Tracer<'a> {
    pub map: &'a DepthMap,
    pub cells: &'a Classified,
    pub view: &'a LevelView,
    pub limits: &'a Limits,
    pub fan: &'a Fan,
    /// The floor's height is known, so that what is lower is a drop.
    pub knows_floor: bool,
}

impl Tracer<'_> {
    pub fn beams(&self) -> Vec<Beam> {
        let mut steps = Vec::new();
        let beams = self
            .nearest_obstacles()
            .into_iter()
            .enumerate()
            .map(|(index, obstacle)| {
                let is_whole = self.walk(self.fan.angle(index), &mut steps);
                self.trace(&steps, obstacle, is_whole)
            });
        let mut beams: Vec<Beam> = beams.collect();
        hide_behind_blanks(&mut beams);
        beams
    }

    /// For each beam, the range of the nearest obstacle that it touches. The nearest cell of many
    /// would be the noisiest, so those that noise cannot tell from it are averaged.
    fn nearest_obstacles(&self) -> Vec<f32> {
        let cells = self
            .cells
            .classes
            .iter()
            .zip(&self.cells.points)
            .zip(&self.map.disparity);
        let standing = cells.filter(|((class, _), _)| **class == Class::Obstacle);
        let touches: Vec<(Range<usize>, f32, f32)> = standing
            .map(|((_, point), &disparity)| {
                let width = self.view.width_of(OVERLAP * self.map.side, disparity);
                let alike = 1.0 + SAME_DISTANCE * self.map.sigma / disparity;
                (
                    self.fan.beams_through(point.xy(), width),
                    point.xy().norm(),
                    alike,
                )
            })
            .collect();
        let mut nearest = vec![f32::INFINITY; self.fan.count];
        for (beams, range, _) in &touches {
            nearest[beams.clone()]
                .iter_mut()
                .for_each(|held| *held = held.min(*range));
        }
        let mut sums = vec![(0.0, 0.0); self.fan.count];
        for (beams, range, alike) in touches {
            for beam in beams.filter(|&beam| range <= alike * nearest[beam]) {
                sums[beam] = (sums[beam].0 + 1.0, sums[beam].1 + range.recip());
            }
        }
        let mean = |(count, sum): (f32, f32)| {
            if count > 0.0 {
                count / sum
            } else {
                f32::INFINITY
            }
        };
        sums.into_iter().map(mean).collect()
    }

    /// The cells that show the floor on a bearing, nearest first and each with its range. Returns
    /// whether they reach the end of the scan's range.
    fn walk(&self, bearing: f32, steps: &mut Vec<(usize, f32)>) -> bool {
        steps.clear();
        let (grid, side) = (self.map.grid, self.map.side);
        let along = Vector2::new(bearing.cos(), bearing.sin());
        let on_floor = |range: f32| self.view.pixel(&(along * range).push(-self.view.height));
        let (Some(far), Some(nearer)) = (
            on_floor(self.limits.range),
            on_floor(self.limits.range / 2.0),
        ) else {
            return false;
        };
        let (step, mut is_whole) = ((nearer - far).normalize() * side, false);
        let cells = grid.columns + grid.rows;
        let outside = ((far.norm() / side) as usize)
            .min(1 << 20)
            .saturating_sub(cells);
        let (start, stride) = (far.add_scalar(0.5) / side, step / side);
        // A point's range times its disparity is affine in its pixel, as that disparity is.
        let terms = |pixel| {
            Vector2::new(
                self.view.point(pixel, 1.0).xy().dot(&along),
                self.view.floor.at(pixel),
            )
        };
        // The change is taken over many steps, which keeps its rounding small.
        let (first, change) = (terms(far), (terms(far + step * 64.0) - terms(far)) / 64.0);
        for index in outside as i32..(outside + 2 * cells) as i32 {
            let place = start + stride * index as f32;
            let is_inside = (0.0..grid.columns as f32).contains(&place.x)
                && (0.0..grid.rows as f32).contains(&place.y);
            if !is_inside && steps.is_empty() {
                continue;
            }
            let [product, disparity] = (first + change * index as f32).into();
            let range = product / disparity;
            if !is_inside || disparity > self.map.nearest || range <= 0.0 {
                break;
            }
            is_whole |= index == 0;
            steps.push((
                grid.cell([place.x as i32 as usize, place.y as i32 as usize]),
                range,
            ));
        }
        steps.reverse();
        is_whole
    }

    fn trace(&self, steps: &[(usize, f32)], obstacle: f32, is_whole: bool) -> Beam {
        let (steps, beyond) = steps.split_at(steps.partition_point(|&(_, range)| range < obstacle));
        let mut beam = Beam::default();
        // The last step that showed the ground.
        let mut ground = None::<usize>;
        let (mut next_unseen, mut has_gap, mut is_hidden) = (0, false, false);
        for index in 0..=steps.len() {
            let cell = steps.get(index).map(|&(cell, _)| cell);
            let mut class = cell.map(|cell| self.cells.classes[cell]);
            if class == Some(Class::Below) {
                let height = self.height(steps[index].0);
                let edge = ground.filter(|last| index - last <= EDGE_CELLS);
                let edge = edge.map(|last| (last, self.height(steps[last].0)));
                if self.is_drop(&steps[index..], obstacle, edge.map(|(_, height)| height)) {
                    let (cell, range) = steps[edge.map_or(index, |(last, _)| last)];
                    beam.edge = Some((range, cell));
                    break;
                }
                // Ground that falls away with no step is still ground.
                let least = self.limits.least_height(steps[index].1, 0.0);
                class = edge
                    .filter(|(_, before)| before - height < least)
                    .map(|_| Class::Floor)
                    .or(class);
            }
            if matches!(class, Some(Class::Floor | Class::Body) | None) {
                if self.could_hide(&steps[next_unseen..index]) {
                    has_gap = true;
                    let start = ground.map(|_| steps[next_unseen].1);
                    beam.blanks.extend(start);
                    is_hidden = class.is_none()
                        && start.is_some_and(|start| self.hides(start, obstacle, beyond));
                }
                next_unseen = index + 1;
                ground = (class == Some(Class::Floor)).then_some(index).or(ground);
            }
        }
        beam.is_open = self.knows_floor && ground.is_some() && !has_gap;
        beam.range = match beam.edge.map_or(obstacle, |(range, _)| range) {
            range if range.is_finite() && !is_hidden || beam.is_open && is_whole => range,
            _ => f32::NAN,
        };
        beam
    }

    /// Whether the cells from here on show a step down from the ground, whose height at the `edge`
    /// is given if it was seen there. If not, what could be the mirror image of the obstacle behind
    /// it, or of the ceiling, is taken for that.
    fn is_drop(&self, steps: &[(usize, f32)], obstacle: f32, edge: Option<f32>) -> bool {
        let is_low = |&&(cell, range): &&(usize, f32)| {
            let (height, least) = (self.height(cell), self.limits.least_height(range, 0.0));
            let is_unmirrored = ALIKE * self.cells.points[cell].xy().norm() < obstacle
                && -height < MIRRORED_CEILING.min(self.limits.max_height);
            self.cells.classes[cell] == Class::Below
                && edge.map_or(is_unmirrored && -height > EDGELESS * least, |edge| {
                    edge - height > least
                })
        };
        let low = steps.iter().take(2 * DROP_CELLS).filter(is_low);
        self.knows_floor && low.count() >= DROP_CELLS
    }

    /// Whether a blank stretch that begins at `start` goes on over the foot of a far obstacle, as it
    /// does if something blank stands in front of that.
    fn hides(&self, start: f32, obstacle: f32, beyond: &[(usize, f32)]) -> bool {
        let is_blank = |&(cell, _): &(usize, f32)| self.cells.classes[cell] == Class::Unknown;
        ALIKE * ALIKE * start < obstacle
            && beyond
                .get(..FOOT_CELLS)
                .is_some_and(|foot| foot.iter().all(is_blank))
    }

    /// Of a cell over the floor.
    fn height(&self, cell: usize) -> f32 {
        let point = self.cells.points[cell];
        if point == Vector3::zeros() {
            0.0
        } else {
            point.z + self.view.height
        }
    }

    /// Whether an obstacle could stand unseen in front of these cells.
    fn could_hide(&self, steps: &[(usize, f32)]) -> bool {
        let [(_, near), .., (_, far)] = steps else {
            return false;
        };
        let height = self.view.height * (1.0 - near / far);
        steps.len() > OVERLOOKED && height > self.limits.least_height(*near, 0.0)
    }
}

/// A blank thing shows only its two sides. Where the floor turns blank at the range of an obstacle
/// beside it, what is seen beyond says nothing about the way there.
fn hide_behind_blanks(beams: &mut [Beam]) {
    /// Beams that may lie between a blank stretch and the side that was found.
    const SLACK: usize = 12;
    let is_alike = |a: f32, b: f32| a < ALIKE * b && b < ALIKE * a;
    let count = beams.len();
    for order in [(0..count).collect::<Vec<_>>(), (0..count).rev().collect()] {
        let (mut side, mut since) = (f32::NAN, 0);
        for index in order {
            let beam = &mut beams[index];
            let blank = beam.blanks.iter().find(|&&start| is_alike(start, side));
            if let Some(&start) = blank.filter(|_| beam.range > ALIKE * side || beam.range.is_nan())
            {
                (beam.range, side, since) = (f32::NAN, start, 0);
            } else if beam.range < ALIKE * side || since >= SLACK || side.is_nan() {
                (side, since) = (beam.range, 0);
            } else {
                since += 1;
            }
        }
    }
}
