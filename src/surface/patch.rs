//! Aligns a patch of the shown image along its epipolar line, as a piece of a plane.
//!
//! This is inverse compositional Lucas-Kanade in three parameters: the disparity and its slopes.
//! The sums are of whole numbers, so every instruction set gives the same.

use nalgebra::{Matrix3, Vector2, Vector3};

use super::dot::dot;
use super::epipolar::{Local, Slant};
use super::signal::{Level, rounded};
use super::warp::{self, STRIP, times};

/// A patch's width and height, in pixels.
pub const WIDTH: usize = 2 * STRIP;
pub const HEIGHT: usize = 12;
const PIXELS: usize = WIDTH * HEIGHT;
const AREA: f32 = PIXELS as f32;

/// So many pixels of the blurred signal hold one independent value.
const PIXELS_PER_VALUE: f32 = 6.0;

/// Central differences are gentler than the signal's true slope, so a full step would overshoot.
const DAMPING: f32 = 0.75;

const MOST_STEPS: usize = 4;

/// Pixels. Alignment ends on a smaller step...
const SETTLED: f32 = 0.2;

/// ...and fails if it has moved further than this: it has left the place that it was sent to.
const MOST_MOVE: f32 = 2.5;

/// The correlation below which a guess is given up at once, and after its first step.
const HOPELESS: [f32; 2] = [0.1, 0.35];

/// How far a plane's slope is expected to differ from the guess's, in pixels a pixel.
const SLOPE_SIGMA: f32 = 0.03;

/// Full-size pixels by which a calibration, or a pose, misplaces an epipolar line.
const LINE_SIGMA: f32 = 0.15;

type Pixels = [i16; PIXELS];

/// Twice each pixel's offset from the centre: u to the right and v down.
static OFFSETS: [Pixels; 2] = {
    let (mut offsets, mut i) = ([[0; PIXELS]; 2], 0);
    while i < PIXELS {
        offsets[0][i] = 2 * (i % WIDTH) as i16 + 1 - WIDTH as i16;
        offsets[1][i] = 2 * (i / WIDTH) as i16 + 1 - HEIGHT as i16;
        i += 1;
    }
    offsets
};

static ONES: Pixels = [1; PIXELS];

/// What takes [`Patch::terms`] to the derivative times 1, u and v.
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
pub struct Patch<'a> {
    level: &'a Level,
    pub centre: Vector2<f32>,
    direction: Vector2<f32>,
    values: Pixels,
    mean: f32,
    /// The sum of the squared differences from `mean`.
    energy: f32,
    /// The central difference along `direction`: alone, and times each of [`OFFSETS`].
    terms: [Pixels; 3],
    /// The products of the derivative times 1, u and v: with themselves, `values`, and a constant.
    products: Matrix3<f32>,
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

impl<'a> Patch<'a> {
    /// The patch around `middle`, moved into the image if need be. `None` if it is blank.
    #[inline(always)]
    pub fn new(level: &'a Level, middle: [usize; 2]) -> Option<Self> {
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
        let (mut values, mut terms, mut sideways) = ([0; PIXELS], [[0; PIXELS]; 3], [0; PIXELS]);
        // Hidden from the compiler, which would otherwise multiply in 32 bits.
        let [right, down] = std::hint::black_box(
            [direction.x, direction.y].map(|part| [rounded(part * warp::ONE as f32); WIDTH]),
        );
        for y in 0..HEIGHT {
            let at = |index: usize| sheet.values.get(index..)?.first_chunk::<WIDTH>().copied();
            let start = (top + y) * sheet.width + left;
            let (before, here, after) = (at(start - 1)?, at(start)?, at(start + 1)?);
            let (above, below) = (at(start - sheet.width)?, at(start + sheet.width)?);
            for x in 0..WIDTH {
                let (i, dx, dy) = (y * WIDTH + x, after[x] - before[x], below[x] - above[x]);
                values[i] = here[x];
                terms[0][i] = times(dx, right[x]) + times(dy, down[x]);
                sideways[i] = times(dy, right[x]) - times(dx, down[x]);
            }
        }
        for i in 0..PIXELS {
            (terms[1][i], terms[2][i]) = (
                terms[0][i].wrapping_mul(OFFSETS[0][i]),
                terms[0][i].wrapping_mul(OFFSETS[1][i]),
            );
        }
        let mean = dot(&values, &ONES) / AREA;
        let energy = dot(&values, &values) - AREA * mean * mean;
        if energy < AREA {
            return None;
        }
        let (first, across) = (dots(&terms, &terms[0]) * UNITS.x, UNITS.y * UNITS.y);
        let [uu, uv, vv] = [
            dot(&terms[1], &terms[1]) * across,
            dot(&terms[1], &terms[2]) * across,
            dot(&terms[2], &terms[2]) * across,
        ];
        let with_constant = dots(&terms, &ONES);
        Some(Self {
            level,
            centre,
            direction,
            mean,
            energy,
            products: Matrix3::new(first.x, first.y, first.z, first.y, uu, uv, first.z, uv, vv),
            with_values: dots(&terms, &values) - with_constant * mean,
            with_constant,
            slide: dot(&terms[0], &sideways) * UNITS.x * UNITS.x / first.x,
            values,
            terms,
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
        let middle = Vector2::new(self.products.m12, self.products.m13) / self.products.m11;
        let mut moved = 0.0;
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
            let per_pixel =
                (local.linear * self.direction).dot(&local.along) / local.along.norm_squared();
            let squared = (correlation * correlation).clamp(0.25, 0.998);
            let variance = (1.0 - squared) / squared * self.energy * PIXELS_PER_VALUE / AREA;
            let stiffness = variance / SLOPE_SIGMA.powi(2);
            let held = (slope - guess.slope) / per_pixel * stiffness;
            let firm =
                self.products + Matrix3::from_diagonal(&Vector3::new(0.0, stiffness, stiffness));
            let step = firm.try_inverse()? * DAMPING * (pull + Vector3::new(0.0, held.x, held.y));
            disparity -= step.x * per_pixel;
            slope -= step.yz() * per_pixel;
            let shift = step.x + step.yz().dot(&middle);
            moved += shift;
            if moved.abs() > MOST_MOVE || per_pixel <= 0.0 {
                return None;
            }
            if shift.abs() < SETTLED && step.yz().norm() * (WIDTH as f32) < 4.0 * SETTLED {
                return Some(Sample {
                    at: self.centre + middle,
                    disparity: disparity + slope.dot(&middle),
                    slope,
                    sigma: (variance / self.products.m11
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
        let mut seen = [[0; WIDTH]; HEIGHT];
        warp::read(&self.level.other, &local, geometry.on_rows, &mut seen)?;
        let seen: &Pixels = seen.as_flattened().try_into().ok()?;
        let mean = dot(seen, &ONES) / AREA;
        let energy = dot(seen, seen) - AREA * mean * mean;
        let crossed = dot(seen, &self.values) - AREA * mean * self.mean;
        let correlation = crossed / (energy * self.energy).sqrt();
        // The regression's gain, but for a poor guess, which would make it small and the step wild.
        let gain = (energy / self.energy).sqrt() * correlation.max(0.7);
        let pulled = if PULL {
            dots(&self.terms, seen)
        } else {
            Vector3::zeros()
        };
        let residual =
            pulled - self.with_constant * mean - self.with_values * (crossed / self.energy);
        Some(Comparison {
            correlation,
            pull: residual / gain,
            local,
        })
    }
}

/// The products of the derivative times 1, u and v with `other`.
#[inline(always)]
fn dots(terms: &[Pixels; 3], other: &Pixels) -> Vector3<f32> {
    Vector3::new(
        dot(&terms[0], other),
        dot(&terms[1], other),
        dot(&terms[2], other),
    )
    .component_mul(&UNITS)
}
