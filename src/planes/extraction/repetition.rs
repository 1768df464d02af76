//! Whether a plane is one of several that a repeating pattern allows.
//!
//! Tiles match as well a whole period nearer or further. The right plane shows where the pattern
//! ends: its rival would have to find one more tile beyond the last. It also shows where the tiles
//! differ, and where it meets another plane.

use nalgebra::Vector2;

use super::history::History;
use super::region::Region;
use super::surfels::Surfels;
use super::validate::Verdict;
use crate::surface::Slant;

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

/// A region of so many cells would remain a homography, so it too must not be an alias.
const LARGE: usize = 200;

/// Whether another plane fits the region as well, with nothing to tell the two apart.
fn is_ambiguous(region: &Region, surfels: &Surfels) -> bool {
    let mut found: Vec<Vec<(f32, f32)>> = Vec::new();
    for cell in spaced(&region.inner, SEARCHED) {
        found.extend(Line::new(cell, region, surfels).map(|line| line.rivals()));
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
            if !(fits_worse(ratio, region, surfels) || fails_at_the_end(ratio, region, surfels)) {
                return true;
            }
            refuted.push(ratio);
        }
    }
    false
}

/// Whether two regions meet in a crease, as a floor does a wall. An alias would hang in the air, or
/// cut through the other in one place.
fn meet(region: &Region, other: &Region, surfels: &Surfels) -> bool {
    /// Cells within which they touch, and the fewest that must.
    const TOUCH: (usize, usize) = (2, 16);
    /// Pixels by which their disparities may differ there.
    const GAP: f32 = 1.5;
    let (members, level) = (other.members(surfels), surfels.field.finest());
    let gap = |cell: &u32| {
        let cell = &(*cell as usize);
        let touched = surfels
            .grid
            .around(*cell, TOUCH.0)
            .find(|&near| members[near])?;
        let between = (level.middle(*cell) + level.middle(touched)) * level.pitch / 2.0;
        let gap = region.model.plane.at(between) - other.model.plane.at(between);
        Some(gap.abs() / surfels.cells[*cell]?.pixel)
    };
    let gaps: Vec<f32> = region.cells.iter().filter_map(gap).collect();
    let closed = gaps.iter().filter(|&&gap| gap < GAP).count();
    closed >= TOUCH.1 && 3 * closed >= 2 * gaps.len()
}

/// Whether the plane that is `ratio` times as near fits clearly worse nearly everywhere, as it does
/// where no two tiles are quite the same.
fn fits_worse(ratio: f32, region: &Region, surfels: &Surfels) -> bool {
    let lines = spaced(&region.inner, ENDS).filter_map(|cell| Line::new(cell, region, surfels));
    let leads: Vec<f32> = lines
        .filter_map(|line| Some(line.correlation - line.aligned(ratio)?))
        .collect();
    let ahead = leads.iter().filter(|&&lead| lead > 0.0).count();
    let total: f32 = leads.iter().map(|lead| lead.min(3.0 * LEAD)).sum();
    5 * ahead >= 4 * leads.len().max(SHARED) && total > LEAD * leads.len() as f32
}

/// Whether the plane that is `ratio` times as near fails at the end of the region that it looks past.
fn fails_at_the_end(ratio: f32, region: &Region, surfels: &Surfels) -> bool {
    let (field, level) = (surfels.field, surfels.field.finest());
    let members = region.members(surfels);
    let is_end = |cell: &u32| {
        let middle = level.middle(*cell as usize);
        let step: Vector2<f32> = level.direction(middle) * field.side().copysign(ratio - 1.0);
        (1..=3).all(|steps| !members[field.cell_at(middle * level.pitch + step * steps as f32)])
    };
    let ends: Vec<u32> = region.cells.iter().copied().filter(is_end).collect();
    let lines = spaced(&ends, ENDS).filter_map(|cell| Line::new(cell, region, surfels));
    lines.filter(|line| line.refutes(ratio)).count() >= FAILURES
}

fn spaced(cells: &[u32], most: usize) -> impl Iterator<Item = usize> {
    let count = most.min(cells.len());
    (0..count).map(move |i| cells[(2 * i + 1) * cells.len() / (2 * count)] as usize)
}

/// One cell's epipolar line, in the finest level's pixels.
struct Line<'a> {
    surfels: &'a Surfels<'a>,
    cell: usize,
    plane: Slant,
    disparity: f32,
    correlation: f32,
    /// The disparity that moves the match by a pixel.
    pixel: f32,
}

impl<'a> Line<'a> {
    fn new(cell: usize, region: &Region, surfels: &'a Surfels) -> Option<Self> {
        let (level, sample) = (surfels.field.finest(), surfels.field.samples()[cell]?);
        let plane = region.model.plane.enlarged(level.pitch.recip());
        Some(Self {
            surfels,
            cell,
            plane,
            disparity: plane.at(level.middle(cell)),
            correlation: sample.correlation,
            pixel: sample.rate.recip(),
        })
    }

    fn peaks(&self, from: f32, to: f32) -> Vec<(f32, f32)> {
        let plane = |disparity: f32| self.plane.nearer(disparity / self.disparity);
        self.surfels
            .field
            .finest()
            .peaks(self.cell, from..to, &plane)
    }

    fn slack(&self, disparity: f32) -> f32 {
        SAME * (disparity - self.disparity).abs() + self.pixel
    }

    /// Each rival's ratio of nearness, with how far another's may differ and be the same.
    fn rivals(&self) -> Vec<(f32, f32)> {
        let beyond = BEYOND * self.surfels.field.finest().shown.width as f32 * self.pixel;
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
        let sample = self
            .surfels
            .field
            .finest()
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
        let level = self.surfels.field.finest();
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

/// Removes the regions on repeating patterns whose depth cannot be told. Marks the cells on and
/// around every such pattern. A plane of the `history` has been told from its aliases already.
pub fn without_aliases(
    judged: &mut Vec<(Option<Verdict>, Region)>,
    history: &History,
    surfels: &Surfels,
) -> Vec<bool> {
    /// Cells. Where two aliases meet, or the image ends, patches fit neither and make up slopes.
    const AROUND: usize = 3;
    /// The share of a small region's cells that may lie there.
    const MOST_AROUND: f32 = 0.25;
    let mut aliases = Vec::new();
    // Small regions that have failed anyway are only worth the test if there is such a pattern.
    for matters in [true, false] {
        let is_alias = |(verdict, region): &mut (Option<Verdict>, Region)| {
            (verdict.is_some() || region.cells.len() >= LARGE) == matters
                && !history.has_seen(region, surfels)
                && is_ambiguous(region, surfels)
        };
        aliases.extend(judged.extract_if(.., is_alias));
        if aliases.is_empty() {
            break;
        }
    }
    let mut ambiguous = vec![false; surfels.grid.len()];
    let cells = aliases.iter().flat_map(|(_, region)| &region.cells);
    cells
        .flat_map(|&cell| surfels.grid.around(cell as usize, AROUND))
        .for_each(|cell| ambiguous[cell] = true);
    let is_settled = |(_, region): &mut (Option<Verdict>, Region)| {
        let sure = judged
            .iter()
            .filter(|(verdict, other)| verdict.is_some() && other.cells.len() >= LARGE);
        sure.into_iter()
            .any(|(_, other)| meet(region, other, surfels))
    };
    let settled: Vec<_> = aliases.extract_if(.., is_settled).collect();
    judged.extend(settled);
    judged.retain(|(_, region)| {
        let around = region
            .cells
            .iter()
            .filter(|&&cell| ambiguous[cell as usize])
            .count();
        region.cells.len() >= LARGE || (around as f32) < MOST_AROUND * region.cells.len() as f32
    });
    ambiguous
}
