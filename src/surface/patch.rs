//! Aligns a patch of the shown image along its epipolar line, as a piece of a plane.
//!
//! This is inverse compositional Lucas-Kanade in three parameters: the disparity and its slopes.
//! The sums are of whole numbers, so every instruction set gives the same.

use nalgebra::{Matrix2, Vector2, Vector3};

use super::epipolar::{Local, Slant};
use super::row_sums::RowSums;
use super::signal::{Level, rounded};
use super::warp::{self, STRIP, times};
use crate::simd::{Lanes, Shorts, Sums};

/// A patch's width and height, in pixels.
pub const WIDTH: usize = 2 * STRIP;
pub const HEIGHT: usize = 12;
const AREA: f32 = (WIDTH * HEIGHT) as f32;

/// So many pixels of the blurred signal hold one independent value.
const PIXELS_PER_VALUE: f32 = 6.0;

/// Central differences are gentler than the signal's true slope, so a full step would overshoot.
const DAMPING: f32 = 0.85;

const MOST_STEPS: usize = 4;

/// Pixels. Alignment ends on a smaller step...
const SETTLED: f32 = 0.2;

/// ...and fails if it has moved further than this: it has left the place that it was sent to.
const MOST_MOVE: f32 = 2.5;

/// The correlation below which a guess is given up at once, and after its first step.
const HOPELESS: [f32; 2] = [0.2, 0.35];

/// How far a plane's slope is expected to differ from the guess's, in pixels a pixel.
const SLOPE_SIGMA: f32 = 0.045;

/// Full-size pixels by which a calibration, or a pose, misplaces an epipolar line.
const LINE_SIGMA: f32 = 0.15;

type Rows<L> = [Shorts<L>; HEIGHT];

/// Twice each column's offset u from the centre.
const ACROSS: [i16; WIDTH] = [-15, -13, -11, -9, -7, -5, -3, -1, 1, 3, 5, 7, 9, 11, 13, 15];

/// What takes a central difference, alone and times twice u and v, to the derivative times 1, u and v.
const UNITS: Vector3<f32> = Vector3::new(0.5, 0.25, 0.25);

/// Where a patch fits.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sample {
    /// The middle of the patch's texture, where the disparity does not depend on the slopes.
    pub at: Vector2<f32>,
    pub disparity: f32,
    pub slope: Vector2<f32>,
    /// The standard deviation of `disparity` that the residual implies.
    pub sigma: f32,
    pub correlation: f32,
    /// The pixels that the match moves for a unit of disparity.
    pub rate: f32,
}

impl Sample {
    #[inline(always)]
    pub fn plane(&self) -> Slant {
        Slant::through(self.at, self.disparity, self.slope)
    }

    /// The same in an image that is `factor` times as large.
    pub fn enlarged(&self, factor: f32) -> Self {
        Self {
            at: self.at * factor,
            disparity: self.disparity * factor,
            sigma: self.sigma * factor,
            ..*self
        }
    }
}

/// A patch, ready to be aligned.
pub struct Patch<'a, L: Lanes> {
    lanes: L,
    level: &'a Level,
    pub centre: Vector2<f32>,
    direction: Vector2<f32>,
    values: Rows<L>,
    mean: f32,
    /// The sum of the squared differences from `mean`.
    energy: f32,
    /// The central difference along `direction`.
    differences: Rows<L>,
    /// The sum of the derivative's squares, their mean offset from the centre, and their moments about that.
    strength: f32,
    middle: Vector2<f32>,
    spread: Matrix2<f32>,
    /// The products of the derivative times 1, u and v: with `values`, and with a constant.
    with_values: Vector3<f32>,
    with_constant: Vector3<f32>,
    /// How far the match slides along its line if the line is a pixel off: far, on a slanted edge.
    slide: f32,
}

/// The other image's signal under a plane, against a patch.
struct Comparison {
    correlation: f32,
    /// The products of the derivative times 1, u and v with the residual, at the patch's gain.
    pull: Vector3<f32>,
    local: Local,
}

impl<'a, L: Lanes> Patch<'a, L> {
    /// The patch around `middle`, moved into the image if need be. `None` if it is blank.
    #[inline(always)]
    pub fn new(lanes: L, level: &'a Level, middle: [usize; 2]) -> Option<Self> {
        let sheet = &level.shown;
        let start = |middle: usize, side: usize, length: usize| {
            Some(
                middle
                    .saturating_sub(side / 2)
                    .clamp(1, length.checked_sub(side + 2)? + 1),
            )
        };
        let (left, top) = (
            start(middle[0], WIDTH, sheet.width)?,
            start(middle[1], HEIGHT, sheet.height)?,
        );
        let centre =
            Vector2::new((2 * left + WIDTH - 1) as f32, (2 * top + HEIGHT - 1) as f32) / 2.0;
        let direction = level.direction(centre);
        let zero = Shorts::splat(lanes, 0);
        let (mut values, mut differences) = ([zero; HEIGHT], [zero; HEIGHT]);
        let [right, down] = [direction.x, direction.y]
            .map(|part| Shorts::splat(lanes, rounded(part * warp::ONE as f32)));
        let (mut total, mut sums) = (zero, [Sums::zero(lanes); 2]);
        let line = |y: usize| {
            sheet
                .values
                .get(y * sheet.width + left - 1..)?
                .first_chunk::<{ WIDTH + 2 }>()
        };
        let from = |line: &[i16; WIDTH + 2], start: usize| {
            Some(Shorts::new(lanes, *line[start..].first_chunk()?))
        };
        let (mut above, mut own) = (from(line(top - 1)?, 1)?, line(top)?);
        for y in 0..HEIGHT {
            let (here, below) = (from(own, 1)?, line(top + y + 1)?);
            let (dx, dy) = (from(own, 2)? - from(own, 0)?, from(below, 1)? - above);
            (above, own) = (here, below);
            let (along, sideways) = match level.geometry.on_rows {
                true => (zero - dx, zero - dy),
                false => (
                    times(dx, right) + times(dy, down),
                    times(dy, right) - times(dx, down),
                ),
            };
            (values[y], differences[y], total) = (here, along, total + here);
            sums = [sums[0] + here.dot(here), sums[1] + along.dot(sideways)];
        }
        let (ones, across) = (Shorts::splat(lanes, 1), Shorts::new(lanes, ACROSS));
        let [mut plain, mut running] = [zero; 2];
        let ([mut alone, mut with_u], mut uu) =
            ([RowSums::<_, HEIGHT>::new(lanes); 2], Sums::zero(lanes));
        for &along in &differences {
            let u = along * across;
            alone.add(along.dot(along));
            with_u.add(along.dot(u));
            (plain, uu) = (plain + along, uu + u.dot(u));
            running = running + plain;
        }
        // As in `RowSums`, but before the lanes are widened.
        let by_row = plain * Shorts::splat(lanes, HEIGHT as i16 + 1) - (running + running);
        let [sum, squared, crossed, one] =
            Sums::totals([total.dot(ones), sums[0], sums[1], alone.plain()]);
        let mean = sum * AREA.recip();
        let energy = squared - AREA * mean * mean;
        if energy < AREA {
            return None;
        }
        let [u, v, uu, uv] = Sums::totals([with_u.plain(), alone.by_row(), uu, with_u.by_row()]);
        let [vv, a, b, c] = Sums::totals([
            alone.by_row_squared(),
            plain.dot(ones),
            plain.dot(across),
            by_row.dot(ones),
        ]);
        let with_constant = Vector3::new(a, b, c).component_mul(&UNITS);
        let (strength, first) = (
            one * UNITS.x * UNITS.x,
            Vector2::new(u, v) * UNITS.x * UNITS.y,
        );
        let middle = first / strength;
        Some(Self {
            lanes,
            level,
            centre,
            direction,
            mean,
            energy,
            strength,
            middle,
            spread: Matrix2::new(uu, uv, uv, vv) * UNITS.y * UNITS.y - middle * first.transpose(),
            with_values: dots(lanes, &differences, &values) - with_constant * mean,
            with_constant,
            slide: crossed / one,
            values,
            differences,
        })
    }

    /// The normalised cross-correlation under `plane`, unless the patch leaves the other image.
    #[inline(always)]
    pub fn correlation(&self, plane: &Slant) -> Option<f32> {
        Some(self.compare::<false>(plane)?.correlation)
    }

    /// Improves `guess` until it settles. Fails if it does not, or if the patch leaves the image.
    #[inline(always)]
    pub fn align(&self, guess: &Slant) -> Option<Sample> {
        let (mut disparity, mut slope) = (guess.at(self.centre), guess.slope);
        let (middle, mut moved) = (self.middle, 0.0);
        for steps in 0..MOST_STEPS {
            let plane = Slant::through(self.centre, disparity, slope);
            let Comparison {
                correlation,
                pull,
                local,
            } = self.compare::<true>(&plane)?;
            if correlation < HOPELESS[steps.min(1)] || correlation.is_nan() {
                return None;
            }
            // The disparity that moves the match as a shift of the patch by one pixel does.
            let per_pixel = (local.linear * self.direction).dot(&local.along)
                * local.along.norm_squared().recip();
            let squared = (correlation * correlation).clamp(0.25, 0.998);
            let variance = (1.0 - squared) / squared * (self.energy * (PIXELS_PER_VALUE / AREA));
            let stiffness = variance * SLOPE_SIGMA.powi(-2);
            let held = (slope - guess.slope) * per_pixel.recip() * stiffness;
            let pull = (pull + Vector3::new(0.0, held.x, held.y)) * DAMPING;
            // About the middle of the texture, the shift and the slopes are independent.
            let firm = self.spread + Matrix2::identity() * stiffness;
            let turn = Matrix2::new(firm.m22, -firm.m12, -firm.m12, firm.m11)
                * (pull.yz() - middle * pull.x)
                / firm.determinant();
            let shift = pull.x * self.strength.recip();
            disparity -= (shift - turn.dot(&middle)) * per_pixel;
            slope -= turn * per_pixel;
            moved += shift;
            if moved.abs() > MOST_MOVE || per_pixel <= 0.0 {
                return None;
            }
            if shift.abs() < SETTLED && turn.norm_squared() < (4.0 * SETTLED / WIDTH as f32).powi(2)
            {
                return Some(Sample {
                    at: self.centre + middle,
                    disparity: disparity + slope.dot(&middle),
                    slope,
                    sigma: (variance / self.strength
                        + (LINE_SIGMA * self.slide / self.level.pitch).powi(2))
                    .sqrt()
                        * per_pixel,
                    correlation,
                    rate: per_pixel.recip(),
                });
            }
        }
        None
    }

    #[inline(always)]
    fn compare<const PULL: bool>(&self, plane: &Slant) -> Option<Comparison> {
        let geometry = &self.level.geometry;
        let local = geometry.local(self.centre, plane)?;
        let (lanes, map) = (
            self.lanes,
            warp::Map {
                local: &local,
                on_rows: geometry.on_rows,
            },
        );
        let mut seen = [Shorts::splat(lanes, 0); HEIGHT];
        warp::read(lanes, &self.level.other, map, [STRIP, 0], &mut seen)?;
        let (mut total, [mut squared, mut crossed]) =
            (Shorts::splat(lanes, 0), [Sums::zero(lanes); 2]);
        for (&seen, &own) in seen.iter().zip(&self.values) {
            (total, squared, crossed) = (
                total + seen,
                squared + seen.dot(seen),
                crossed + seen.dot(own),
            );
        }
        let total = total.dot(Shorts::splat(lanes, 1));
        let [sum, squared, crossed, _] = Sums::totals([total, squared, crossed, crossed]);
        let mean = sum * AREA.recip();
        let energy = squared - AREA * mean * mean;
        let crossed = crossed - AREA * mean * self.mean;
        let correlation = crossed / (energy * self.energy).sqrt();
        // The regression's gain, but for a poor guess, which would make it small and the step wild.
        let gain = (energy * self.energy.recip()).sqrt() * correlation.max(0.7);
        let pulled = if PULL {
            dots(lanes, &self.differences, &seen)
        } else {
            Vector3::zeros()
        };
        let residual =
            pulled - self.with_constant * mean - self.with_values * (crossed * self.energy.recip());
        Some(Comparison {
            correlation,
            pull: residual / gain,
            local,
        })
    }
}

/// The products of the derivative times 1, u and v with `other`.
#[inline(always)]
fn dots<L: Lanes>(lanes: L, differences: &Rows<L>, other: &Rows<L>) -> Vector3<f32> {
    let across = Shorts::new(lanes, ACROSS);
    let (mut alone, mut u) = (RowSums::<_, HEIGHT>::new(lanes), Sums::zero(lanes));
    for (&along, &other) in differences.iter().zip(other) {
        alone.add(along.dot(other));
        u = u + along.dot(other * across);
    }
    let [one, u, v, _] = Sums::totals([alone.plain(), u, alone.by_row(), u]);
    Vector3::new(one, u, v).component_mul(&UNITS)
}
