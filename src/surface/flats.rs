//! From proposed planes to the flat surfaces that the images bear out.

use nalgebra::{Matrix3, Vector2};

use super::disparity::Disparity;
use super::epipolar::Slant;
use super::patch::Sample;
use super::region::Region;
use super::relief::{Gauge, Relief};
use super::verdict::Verdict;
use super::{alias, blank, cover, propose};
use crate::mask::Cells;

/// The most flat surfaces in one frame.
const MOST_FLATS: usize = 64;

/// Smaller regions, in cells, are not worth a verdict.
const FEWEST_CELLS: usize = 30;

/// A region of so many cells would remain a homography, so it too must not be an alias.
const LARGE: usize = 200;

/// A flat surface.
#[derive(Clone, Copy, Debug)]
pub struct Flat {
    pub plane: Slant,
    /// Of the plane's slopes and offset.
    pub covariance: Matrix3<f64>,
    /// How likely it is that the surface is really there.
    pub confidence: f64,
    /// The middle of what was measured of it, in pixels.
    pub centre: Vector2<f32>,
}

/// The flat surfaces of one frame.
#[derive(Debug)]
pub struct Flats {
    pub flats: Vec<Flat>,
    /// The surface at index `i` has label `i + 1`.
    pub cells: Cells,
    /// For each of the field's cells: it is on or near a repeating pattern.
    ambiguous: Vec<bool>,
}

impl Flats {
    /// `superpixel_at` gives the superpixel at a pixel of the shown image.
    pub fn find(
        field: &Disparity,
        proposals: &[Slant],
        superpixel_at: impl Fn(f64, f64) -> u32,
    ) -> Self {
        let relief = Relief::new(field);
        let middles =
            (0..field.grid.len()).map(|cell| field.levels[0].middle(cell) * field.levels[0].pitch);
        let superpixels: Vec<u32> = middles
            .map(|at| superpixel_at(at.x.into(), at.y.into()))
            .collect();
        let mut candidates = propose::regions(&relief, proposals, &superpixels);
        candidates.retain(|region| region.cells.len() >= FEWEST_CELLS);

        let judge = |mut region: Region| {
            region.find_inner(&relief);
            region.polish(&relief);
            (Verdict::of_grown(&region, &relief), region)
        };
        let mut judged: Vec<_> = candidates.into_iter().map(judge).collect();
        let ambiguous = without_aliases(&mut judged, &relief);
        let planes: Vec<Gauge> = judged.iter().map(|(_, region)| region.gauge).collect();
        let passed = judged
            .into_iter()
            .filter_map(|(verdict, region)| Some((Flat::new(&region, verdict?, &relief), region)));
        let (mut flats, regions): (Vec<_>, Vec<_>) = passed.take(MOST_FLATS).unzip();
        let mut labels = cover::cover(&regions, &relief);
        add_blanks(&mut flats, &mut labels, &planes, &ambiguous, &relief);
        let cells = Cells {
            columns: relief.shade.grid.columns,
            rows: relief.shade.grid.rows,
            side: f64::from(field.side()) / 2.0,
            labels,
        };
        Self {
            flats,
            cells,
            ambiguous,
        }
    }

    /// Whether a pixel is on or near a repeating pattern, where a lone match means nothing.
    pub fn is_ambiguous_at(&self, field: &Disparity, pixel: Vector2<f32>) -> bool {
        self.ambiguous[field.cell_at(pixel)]
    }
}

impl Disparity {
    /// Gives `label` to the squares of `cells` that have none, where the cell was measured within
    /// `tolerance` pixels of `plane` and so were most of those beside it.
    pub fn label_near(&self, plane: &Slant, tolerance: f32, label: u8, cells: &mut Cells) {
        let is_near = |sample: &Sample| {
            (sample.disparity - plane.at(sample.at)).abs() * sample.rate < tolerance
        };
        let near: Vec<bool> = self
            .samples
            .iter()
            .map(|sample| sample.as_ref().is_some_and(is_near))
            .collect();
        let is_amid =
            |cell: &usize| self.grid.beside(*cell).filter(|&other| near[other]).count() >= 2;
        for cell in (0..near.len()).filter(|&cell| near[cell]).filter(is_amid) {
            let [column, row] = self.grid.place(cell).map(|i| 2 * i);
            for y in row..cells.rows.min(row + 2) {
                let line =
                    &mut cells.labels[y * cells.columns..][column..cells.columns.min(column + 2)];
                line.iter_mut()
                    .filter(|held| **held == 0)
                    .for_each(|held| *held = label);
            }
        }
    }
}

/// Removes the regions on repeating patterns whose depth cannot be told. Marks the cells on and
/// around every such pattern.
fn without_aliases(judged: &mut Vec<(Option<Verdict>, Region)>, relief: &Relief) -> Vec<bool> {
    /// Cells. Where two aliases meet, or the image ends, patches fit neither and make up slopes.
    const AROUND: usize = 3;
    /// The share of a small region's cells that may lie there.
    const MOST_AROUND: f32 = 0.25;
    let mut aliases = Vec::new();
    // Small regions that have failed anyway are only worth the test if there is such a pattern.
    for matters in [true, false] {
        let is_alias = |(verdict, region): &mut (Option<Verdict>, Region)| {
            (verdict.is_some() || region.cells.len() >= LARGE) == matters
                && alias::is_ambiguous(region, relief)
        };
        aliases.extend(judged.extract_if(.., is_alias));
        if aliases.is_empty() {
            break;
        }
    }
    let mut ambiguous = vec![false; relief.grid.len()];
    let cells = aliases.iter().flat_map(|(_, region)| &region.cells);
    cells
        .flat_map(|&cell| relief.grid.around(cell, AROUND))
        .for_each(|cell| ambiguous[cell] = true);
    let is_settled = |(_, region): &mut (Option<Verdict>, Region)| {
        let sure = judged
            .iter()
            .filter(|(verdict, other)| verdict.is_some() && other.cells.len() >= LARGE);
        sure.into_iter()
            .any(|(_, other)| alias::meet(region, other, relief))
    };
    let settled: Vec<_> = aliases.extract_if(.., is_settled).collect();
    judged.extend(settled);
    judged.retain(|(_, region)| {
        let around = region.cells.iter().filter(|&&cell| ambiguous[cell]).count();
        region.cells.len() >= LARGE || (around as f32) < MOST_AROUND * region.cells.len() as f32
    });
    ambiguous
}

/// Gives each smooth area that has a plane to the surface on that plane, or to a new one.
fn add_blanks(
    flats: &mut Vec<Flat>,
    labels: &mut [u8],
    planes: &[Gauge],
    ambiguous: &[bool],
    relief: &Relief,
) {
    /// The share of the area's measured cells that a known surface's plane must fit.
    const SAME: f32 = 0.8;
    for blank::Blank { region, squares } in blank::blanks(labels, planes, relief) {
        let verdict = Verdict::of_outline(&region, squares.len() / 4, relief);
        let Some(verdict) = verdict.filter(|_| region.cells.iter().all(|&cell| !ambiguous[cell]))
        else {
            continue;
        };
        let is_same = |flat: &Flat| {
            let gauge = relief.gauge(flat.plane);
            let on = relief
                .of(&region.cells)
                .filter(|facet| gauge.offset(facet).abs() < 1.0);
            on.count() as f32 > SAME * region.cells.len() as f32
        };
        let index = flats.iter().position(is_same).unwrap_or(flats.len());
        if index < MOST_FLATS {
            flats.extend((index == flats.len()).then(|| Flat::new(&region, verdict, relief)));
            squares
                .iter()
                .for_each(|&square| labels[square] = index as u8 + 1);
        }
    }
}

impl Flat {
    fn new(region: &Region, verdict: Verdict, relief: &Relief) -> Self {
        Self {
            plane: region.gauge.plane,
            covariance: verdict.covariance,
            confidence: verdict.confidence.into(),
            centre: region.middle(relief),
        }
    }
}
