//! Searches the epipolar lines of cells that no match has reached.

use std::ops::Range;

use nalgebra::Vector2;

use super::epipolar::Slant;
use super::patch::Sample;
use super::propagate::{Propagation, SURE};
use super::signal::Level;
use crate::simd::{Lanes, with_lanes};
use crate::statistics::quantile;

/// The correlation that a patch must reach where it was searched for, and its lead over any other
/// place on its line.
const SEARCHED: (f32, f32) = (0.7, 0.15);

/// Pixels between the places tried in a search. The signal's peaks are about three wide.
const SEARCH_STEP: f32 = 1.5;

/// The most places tried in a search.
const MOST_PLACES: usize = 256;

/// One cell in so many each way is searched widely, and one in so many in the range that was seen.
const SPACINGS: [usize; 2] = [4, 2];

/// The disparity that a wide search reaches, as a share of the image's width...
const WIDEST: f32 = 0.2;

/// ...and the slopes that it tries. A floor's is the baseline over the camera's height.
const FLOORS: [f32; 3] = [0.0, 0.25, 0.5];

/// The slopes of floors under a camera that is lower than about its baseline. They are tried in the
/// lower half of a rig's image.
const STEEP_FLOORS: [f32; 4] = [0.8, 1.15, 1.5, 1.85];

/// Their horizon lies between these shares of the image's height from its top.
const HORIZONS: [f32; 2] = [0.0, 0.7];

/// The correlation that such a floor must reach in the cell, and two cells away on three sides.
const STEEP: f32 = 0.55;

/// Pixels a pixel: the steepest plane that is looked for.
pub const STEEPEST: f32 = 2.2;

/// The other search reaches this multiple of the nearest disparity that has been found.
const NEARER: f32 = 1.5;

/// Finds what no match lay on: searches a few of the empty cells widely and also as floors, and then
/// more in the range that has been seen. Only cells for which it `is_due` are searched.
pub fn recover(cells: &mut Propagation, is_due: impl Fn(usize) -> bool) {
    let (level, grid) = (cells.level, cells.grid);
    let spaced = |spacing: usize| {
        let is_due = &is_due;
        (0..grid.len()).filter(move |&cell| {
            grid.place(cell).iter().all(|i| i % spacing == spacing / 2) && is_due(cell)
        })
    };
    let widest = WIDEST * level.shown.width as f32;
    for cell in spaced(SPACINGS[0]) {
        FLOORS
            .iter()
            .for_each(|&slope| search(cells, cell, widest, slope));
    }
    for cell in spaced(SPACINGS[0]).filter(|&cell| level.geometry.on_rows && 2 * cell >= grid.len())
    {
        STEEP_FLOORS
            .iter()
            .for_each(|&slope| search_steep(cells, cell, slope));
    }
    let mut found: Vec<f32> = cells
        .samples
        .iter()
        .flatten()
        .map(|sample| sample.disparity)
        .collect();
    if let Some(near) = quantile(&mut found, 0.98) {
        spaced(SPACINGS[1]).for_each(|cell| search(cells, cell, NEARER * near, 0.0));
    }
}

/// Searches one cell, if it is empty, with this `slope` down the image, and spreads what it finds.
fn search(cells: &mut Propagation, cell: usize, most_disparity: f32, slope: f32) {
    if cells.samples[cell].is_some() {
        return;
    }
    let (level, middle) = (cells.level, cells.level.middle(cell));
    let plane = |disparity| Slant::through(middle, disparity, Vector2::y() * slope);
    let peaks = level.peaks(cell, 0.0..in_view(level, cell, most_disparity), &plane);
    let rival = peaks.get(1).map_or(0.0, |peak| peak.0);
    if let Some(&(_, disparity)) = peaks
        .first()
        .filter(|best| best.0 > rival + SEARCHED.1 / 2.0)
    {
        let least = SEARCHED.0.max(rival + SEARCHED.1);
        cells.keep(cell, level.align(cell, &plane(disparity)), least);
        cells.run();
    }
}

/// The same for a steep floor. Its line is too long for one patch to tell, so those around must agree.
fn search_steep(cells: &mut Propagation, cell: usize, slope: f32) {
    if cells.samples[cell]
        .is_some_and(|held| held.correlation > SURE || held.slope.y > STEEP_FLOORS[0])
    {
        return;
    }
    let (level, grid, middle) = (cells.level, cells.grid, cells.level.middle(cell));
    let plane = |disparity| Slant::through(middle, disparity, Vector2::y() * slope);
    let [most, least] =
        HORIZONS.map(|share| slope * (middle.y - share * level.shown.height as f32).max(0.0));
    let is_borne_out = |sample: &Sample| {
        let [column, row] = grid.place(cell);
        let around = [
            [column + 2, row],
            [column.saturating_sub(2), row],
            [column, row + 2],
            [column, row.saturating_sub(2)],
        ];
        let aligned = around
            .iter()
            .filter_map(|&place| level.align(grid.cell(place), &sample.plane()));
        sample.correlation > STEEP && aligned.filter(|other| other.correlation > STEEP).count() >= 3
    };
    let peaks = level.peaks(cell, least..in_view(level, cell, most), &plane);
    let likely = peaks
        .iter()
        .take(2)
        .filter(|peak| peak.0 > STEEP - SEARCHED.1);
    let found = likely
        .filter_map(|peak| level.align(cell, &plane(peak.1)))
        .find(is_borne_out);
    cells.keep(cell, found, STEEP);
    cells.run();
}

/// `disparity`, or the less at which a rig's cell leaves the other image.
fn in_view(level: &Level, cell: usize, disparity: f32) -> f32 {
    let (geometry, middle) = (&level.geometry, level.middle(cell));
    match geometry.on_rows {
        true => disparity.min(geometry.disparity(middle, Vector2::y() * middle.y)),
        false => disparity,
    }
}

impl Level {
    /// The correlation's peaks along a cell's line, highest first, each with its disparity.
    /// `plane` gives the plane to try for a disparity.
    pub fn peaks(
        &self,
        cell: usize,
        range: Range<f32>,
        plane: &dyn Fn(f32) -> Slant,
    ) -> Vec<(f32, f32)> {
        let mut peaks = Vec::new();
        with_lanes!(|lanes| self.add_peaks(lanes, cell, &range, plane, &mut peaks));
        peaks.sort_by(|a, b| b.0.total_cmp(&a.0));
        peaks
    }

    /// Ends early where the line leaves the space in front of the other camera.
    #[inline(always)]
    fn add_peaks<L: Lanes>(
        &self,
        lanes: L,
        cell: usize,
        range: &Range<f32>,
        plane: &dyn Fn(f32) -> Slant,
        peaks: &mut Vec<(f32, f32)>,
    ) -> Option<()> {
        let (mut disparity, mut last) = (range.start, [(-1.0_f32, 0.0); 2]);
        let patch = self.patch(lanes, cell)?;
        for _ in 0..MOST_PLACES {
            let tried = plane(disparity);
            let here = patch.correlation(&tried).unwrap_or(-1.0);
            if last[1].0 > last[0].0.max(0.0) && last[1].0 >= here {
                peaks.push(last[1]);
            }
            if disparity > range.end {
                break;
            }
            last = [last[1], (here, disparity)];
            disparity += SEARCH_STEP / self.geometry.local(patch.centre, &tried)?.along.norm();
        }
        Some(())
    }
}
