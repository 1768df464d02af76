//! Whether a plane is one of several that a repeating pattern allows.
//!
//! Tiles match as well a whole period nearer or further. The right plane shows where the pattern
//! ends: its rival would have to find one more tile beyond the last. It also shows where the tiles
//! differ, and where it meets another plane.

use nalgebra::Vector2;

use super::epipolar::Slant;
use super::region::Region;
use super::relief::Relief;

/// So many cells, spread over a region, have their lines searched for rivals...
const SEARCHED: usize = 7;

/// ...and this many must share one.
const SHARED: usize = 4;

/// A rival reaches this share of the plane's own correlation. A search falls between the pixels,
/// so even an exact copy does not reach all of it.
const RIVAL: f32 = 0.72;

/// Where it stays below this share, it has failed.
const FAILED: f32 = 0.55;

/// Pixels. A peak that is nearer than this to the plane's is the plane's.
const OWN: f32 = 3.0;

/// Lines are searched this share of the image's width beyond the plane.
const BEYOND: f32 = 0.12;

/// Rivals are the same within this share of how far they lie from the plane, and a pixel.
const SAME: f32 = 0.1;

/// A mean lead in correlation that interpolation does not explain.
const LEAD: f32 = 0.04;

/// Of so many cells where the region ends...
const ENDS: usize = 16;

/// ...a rival must fail in this many.
const FAILURES: usize = 4;

/// Whether another plane fits the region as well, with nothing to tell the two apart.
pub fn is_ambiguous(region: &Region, relief: &Relief) -> bool {
    let mut found: Vec<Vec<(f32, f32)>> = Vec::new();
    for cell in spaced(&region.inner, SEARCHED) {
        found.extend(Line::new(cell, region, relief).map(|line| line.rivals()));
        if found.iter().filter(|rivals| rivals.is_empty()).count() > SEARCHED - SHARED {
            return false;
        }
    }
    let mut refuted: Vec<f32> = Vec::new();
    for &(ratio, slack) in found.iter().flatten() {
        let is_same = |other: f32| (other - ratio).abs() < slack;
        let sharing = found
            .iter()
            .filter(|rivals| rivals.iter().any(|rival| is_same(rival.0)));
        if sharing.count() >= SHARED && !refuted.iter().any(|&other| is_same(other)) {
            if !(fits_worse(ratio, region, relief) || fails_at_the_end(ratio, region, relief)) {
                return true;
            }
            refuted.push(ratio);
        }
    }
    false
}

/// Whether two regions meet in a crease, as a floor does a wall. An alias would hang in the air, or
/// cut through the other in one place.
pub fn meet(region: &Region, other: &Region, relief: &Relief) -> bool {
    /// Cells within which they touch, and the fewest that must.
    const TOUCH: (usize, usize) = (2, 16);
    /// Pixels by which their disparities may differ there.
    const GAP: f32 = 1.5;
    let (members, level) = (relief.grid.marked(&other.cells), &relief.field.levels[0]);
    let gap = |cell: &usize| {
        let touched = relief
            .grid
            .around(*cell, TOUCH.0)
            .find(|&near| members[near])?;
        let between = (level.middle(*cell) + level.middle(touched)) * level.pitch / 2.0;
        let gap = region.gauge.plane.at(between) - other.gauge.plane.at(between);
        Some(gap.abs() / relief.facets[*cell]?.pixel)
    };
    let gaps: Vec<f32> = region.cells.iter().filter_map(gap).collect();
    let closed = gaps.iter().filter(|&&gap| gap < GAP).count();
    closed >= TOUCH.1 && 3 * closed >= 2 * gaps.len()
}

/// Whether the plane that is `ratio` times as near fits clearly worse nearly everywhere, as it does
/// where no two tiles are quite the same.
fn fits_worse(ratio: f32, region: &Region, relief: &Relief) -> bool {
    let lines = spaced(&region.inner, ENDS).filter_map(|cell| Line::new(cell, region, relief));
    let leads: Vec<f32> = lines
        .filter_map(|line| Some(line.correlation - line.aligned(ratio)?))
        .collect();
    let ahead = leads.iter().filter(|&&lead| lead > 0.0).count();
    let total: f32 = leads.iter().map(|lead| lead.min(3.0 * LEAD)).sum();
    5 * ahead >= 4 * leads.len().max(SHARED) && total > LEAD * leads.len() as f32
}

/// Whether the plane that is `ratio` times as near fails at the end of the region that it looks past.
fn fails_at_the_end(ratio: f32, region: &Region, relief: &Relief) -> bool {
    let (field, level) = (relief.field, &relief.field.levels[0]);
    let members = relief.grid.marked(&region.cells);
    let is_end = |cell: &usize| {
        let middle = level.middle(*cell);
        let step: Vector2<f32> = level.direction(middle) * field.side().copysign(ratio - 1.0);
        (1..=3).all(|steps| !members[field.cell_at(middle * level.pitch + step * steps as f32)])
    };
    let ends: Vec<usize> = region.cells.iter().copied().filter(is_end).collect();
    let lines = spaced(&ends, ENDS).filter_map(|cell| Line::new(cell, region, relief));
    lines.filter(|line| line.refutes(ratio)).count() >= FAILURES
}

fn spaced(cells: &[usize], most: usize) -> impl Iterator<Item = usize> {
    let count = most.min(cells.len());
    (0..count).map(move |i| cells[(2 * i + 1) * cells.len() / (2 * count)])
}

/// One cell's epipolar line, in the finest level's pixels.
struct Line<'a> {
    relief: &'a Relief<'a>,
    cell: usize,
    plane: Slant,
    disparity: f32,
    correlation: f32,
    /// The disparity that moves the match by a pixel.
    pixel: f32,
}

impl<'a> Line<'a> {
    fn new(cell: usize, region: &Region, relief: &'a Relief) -> Option<Self> {
        let (level, sample) = (&relief.field.levels[0], relief.field.samples[cell]?);
        let plane = region.gauge.plane.enlarged(level.pitch.recip());
        Some(Self {
            relief,
            cell,
            plane,
            disparity: plane.at(level.middle(cell)),
            correlation: sample.correlation,
            pixel: sample.rate.recip(),
        })
    }

    fn peaks(&self, from: f32, to: f32) -> Vec<(f32, f32)> {
        let plane = |disparity: f32| self.plane.nearer(disparity / self.disparity);
        self.relief.field.levels[0].peaks(self.cell, from..to, &plane)
    }

    fn slack(&self, disparity: f32) -> f32 {
        SAME * (disparity - self.disparity).abs() + self.pixel
    }

    /// Each rival's ratio of nearness, with how far another's may differ and be the same.
    fn rivals(&self) -> Vec<(f32, f32)> {
        let beyond = BEYOND * self.relief.field.levels[0].shown.width as f32 * self.pixel;
        let peaks = self
            .peaks(
                (self.disparity - beyond).max(-self.pixel),
                self.disparity + beyond,
            )
            .into_iter();
        peaks
            .filter(|(correlation, disparity)| {
                *correlation > RIVAL * self.correlation
                    && (disparity - self.disparity).abs() > OWN * self.pixel
            })
            .map(|(_, disparity)| {
                (
                    disparity / self.disparity,
                    self.slack(disparity) / self.disparity,
                )
            })
            .collect()
    }

    /// The correlation of the rival once it is aligned, unless it is not found here.
    fn aligned(&self, ratio: f32) -> Option<f32> {
        let (disparity, reach) = self.around(ratio);
        let (_, best) = *self.peaks(disparity - reach, disparity + reach).first()?;
        let sample = self.relief.field.levels[0]
            .align(self.cell, &self.plane.nearer(best / self.disparity))?;
        Some(sample.correlation)
            .filter(|_| (sample.disparity - self.disparity).abs() > OWN * self.pixel)
    }

    /// A rival's disparity, and how far from that it is looked for.
    fn around(&self, ratio: f32) -> (f32, f32) {
        let disparity = ratio * self.disparity;
        (disparity, self.slack(disparity) + 2.0 * self.pixel)
    }

    /// Whether the rival would be in view here, and does not match.
    fn refutes(&self, ratio: f32) -> bool {
        let level = &self.relief.field.levels[0];
        let (disparity, reach) = self.around(ratio);
        let in_view = |disparity: f32| {
            level
                .correlation(self.cell, &self.plane.nearer(disparity / self.disparity))
                .is_some()
        };
        let best = self
            .peaks(disparity - reach, disparity + reach)
            .first()
            .map_or(0.0, |peak| peak.0);
        in_view(disparity - reach) && in_view(disparity + reach) && best < FAILED * self.correlation
    }
}
