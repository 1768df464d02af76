//! Planes for surfaces that are too faint to be measured cell by cell.
//!
//! The outline of a smooth area proposes a plane. But that outline may belong to something in
//! front, as a window's frame does, so the area's own faint pixels, taken together, must fit that
//! plane better than one a little nearer or further. It reaches no further than the outline spans.

use nalgebra::Vector2;

use super::extent::PLAIN;
use super::model::PlaneModel;
use super::moments::Moments;
use super::region::Region;
use super::surfels::Surfels;
use crate::surface::Slant;

/// The fewest cells of a smooth area.
const SMALLEST_AREA: usize = 36;

/// The triples of cells on the outline that each propose a plane.
const TRIPLES: usize = 24;

/// The fewest cells that must lie on the plane...
const BORNE_OUT: usize = 20;

/// ...and their least share of the measured outline. The rest may be things in front.
const BORNE_SHARE: f32 = 0.4;

/// Pixels by which the plane is moved to see whether the area's pixels mind.
const SHIFTS: [f32; 4] = [-3.0, 3.0, -1.5, 1.5];

/// The standard deviations by which they must mind the two larger of those, taken together.
const SIGNIFICANT: f32 = 2.0;

/// The most cells that are asked.
const MOST_ASKED: usize = 200;

/// A smooth area and its plane.
pub struct Blank {
    /// The cells on and around it that were measured to lie on the plane.
    pub region: Region,
    pub squares: Vec<usize>,
}

/// The smooth areas among the squares without a label that have a plane. Each of `planes` is tried.
pub fn blanks(labels: &[u8], planes: &[PlaneModel], surfels: &Surfels) -> Vec<Blank> {
    let brightness = &surfels.brightness;
    let smooth: Vec<u8> = brightness
        .steps
        .iter()
        .map(|&step| u8::from(step < PLAIN))
        .collect();
    let is_open = |area: &Vec<usize>| {
        area.iter().filter(|&&square| labels[square] == 0).count() >= 4 * SMALLEST_AREA
    };
    let areas = brightness.grid.parts(&smooth).into_iter().filter(is_open);
    areas
        .filter_map(|area| blank(area, labels, planes, surfels))
        .collect()
}

fn blank(
    mut squares: Vec<usize>,
    labels: &[u8],
    planes: &[PlaneModel],
    surfels: &Surfels,
) -> Option<Blank> {
    let (brightness, level) = (&surfels.brightness, surfels.field.finest());
    let mut touched = vec![false; surfels.grid.len()];
    for &square in &squares {
        brightness
            .grid
            .beside(square)
            .for_each(|other| touched[brightness.cell_of(other)] = true);
    }
    let measured: Vec<u32> = (0..touched.len())
        .filter(|&cell| touched[cell] && surfels.cells[cell].is_some())
        .map(|cell| cell as u32)
        .collect();
    let region = best_plane(&measured, planes, surfels)?;
    if region.cells.len() < BORNE_OUT
        || (region.cells.len() as f32) < BORNE_SHARE * measured.len() as f32
    {
        return None;
    }
    let hull = hull(
        surfels
            .of(&region.cells)
            .map(|surfel| surfel.at / level.pitch)
            .collect(),
    );
    squares.retain(|&square| labels[square] == 0 && is_within(&hull, brightness.middle(square)));
    let mut cells: Vec<usize> = squares
        .iter()
        .map(|&square| brightness.cell_of(square))
        .collect();
    cells.sort_unstable();
    cells.dedup();
    cells.retain(|&cell| surfels.smooth[cell]);
    (squares.len() >= 2 * SMALLEST_AREA && fits_best(&cells, &region.model.plane, surfels))
        .then_some(Blank { region, squares })
}

/// The plane that most of `cells` lie on, with those.
fn best_plane(cells: &[u32], planes: &[PlaneModel], surfels: &Surfels) -> Option<Region> {
    let triple = |i: usize| {
        let picks = [0, 1, 2].map(|third| {
            cells[(third * TRIPLES + i * (1 + 6 * third) % TRIPLES) * cells.len() / (3 * TRIPLES)]
        });
        let mut sums = Moments::default();
        surfels
            .of(&picks)
            .for_each(|surfel| sums.include(surfel.at, surfel.disparity, 1.0));
        Some(surfels.model(sums.solve()?))
    };
    let triples = (0..TRIPLES)
        .filter(|_| !cells.is_empty())
        .filter_map(triple);
    let on = |model: PlaneModel, step: usize| {
        let is_on = move |cell: &u32| {
            surfels.cells[*cell as usize]
                .is_some_and(|surfel| model.squared(&surfel) < PlaneModel::ON.powi(2))
        };
        cells.iter().copied().step_by(step).filter(is_on)
    };
    let step = cells.len().div_ceil(MOST_ASKED).max(1);
    let model = planes
        .iter()
        .copied()
        .chain(triples)
        .max_by_key(|model| on(*model, step).count())?;
    let mut region = Region::new(model, Vec::new());
    for _ in 0..3 {
        region.cells = on(region.model, 1).collect();
        region.refit(surfels);
    }
    Some(region)
}

/// Whether the pixels of `cells` fit the plane significantly better than the same a little moved.
fn fits_best(cells: &[usize], plane: &Slant, surfels: &Surfels) -> bool {
    let level = surfels.field.finest();
    let (mut sums, mut squares, mut count) = ([0.0; SHIFTS.len()], [0.0; SHIFTS.len()], 0.0);
    let mut ask = |cell: usize| {
        let rate = level
            .geometry
            .local(level.middle(cell), &plane.enlarged(level.pitch.recip()))?
            .along
            .norm();
        let unlike = |shift: f32| {
            let moved = Slant {
                offset: plane.offset + shift * level.pitch / rate,
                ..*plane
            };
            let squares = surfels.field.likeness(cell, &moved)?;
            let (apart, energy) = squares.iter().fold((0.0, 1.0), |(apart, energy), square| {
                (apart + square.apart, energy + square.energy)
            });
            Some(apart / energy)
        };
        let (own, [a, b, c, d]) = (unlike(0.0)?, SHIFTS.map(unlike));
        for (i, moved) in [a?, b?, c?, d?].into_iter().enumerate() {
            sums[i] += moved - own;
            squares[i] += (moved - own).powi(2);
        }
        count += 1.0;
        Some(())
    };
    for &cell in cells
        .iter()
        .step_by(cells.len().div_ceil(MOST_ASKED).max(1))
    {
        ask(cell);
    }
    let sigmas = |i: usize| sums[i] / (squares[i] - sums[i] * sums[i] / count).sqrt();
    let far = (sigmas(0) + sigmas(1)) / std::f32::consts::SQRT_2;
    far > SIGNIFICANT && sigmas(0).min(sigmas(1)) > 1.0 && sigmas(2).min(sigmas(3)) > -1.0
}

/// The corners of the convex hull, in order (Andrew's monotone chain).
fn hull(mut points: Vec<Vector2<f32>>) -> Vec<Vector2<f32>> {
    points.sort_by(|a, b| a.x.total_cmp(&b.x).then(a.y.total_cmp(&b.y)));
    let mut corners = Vec::new();
    for _ in 0..2 {
        let start = corners.len();
        for &point in &points {
            while matches!(corners[start..], [.., a, b] if !is_left_of(a, b, point)) {
                corners.pop();
            }
            corners.push(point);
        }
        corners.pop();
        points.reverse();
    }
    corners
}

fn is_left_of(from: Vector2<f32>, to: Vector2<f32>, point: Vector2<f32>) -> bool {
    (to - from).perp(&(point - from)) > 0.0
}

fn is_within(hull: &[Vector2<f32>], point: Vector2<f32>) -> bool {
    std::iter::zip(hull, hull.iter().cycle().skip(1))
        .all(|(&from, &to)| is_left_of(from, to, point))
}
