//! Finds a small patch of one image in another, to a fraction of a pixel.
//!
//! This is Lucas-Kanade on a shift, a gain and an offset. The patch is warped once, when it is cut,
//! so each step reads an upright window and costs a few dozen vector operations.

use image::GrayImage;
use nalgebra::{Matrix2, Vector2};

use super::window::read;
use crate::simd::{Floats, Lanes, Portable, with_lanes};
use crate::vision::sample_warped;

/// A position or a shift in an image, in pixels.
pub type Pixel = Vector2<f64>;

/// The side of a patch, in pixels.
pub const SIDE: usize = 8;
const AREA: usize = SIDE * SIDE;
/// A patch with the rim that its gradients need.
const RIMMED: usize = SIDE + 2;

const MOST_STEPS: usize = 8;
/// An alignment that correlates less before its first steps is given up.
const HOPELESS: [f64; 4] = [-0.2, 0.2, 0.5, 0.7];
/// Pixels. A shorter step ends the alignment.
const SETTLED: f64 = 0.04;
/// Pixels. A patch that moves further has left the place that it was sent to.
const MOST_MOVE: f64 = 3.5;
/// A warp that differs less from a shift moves no pixel of a patch by more than a tenth.
const UPRIGHT: f64 = 0.02;
/// The pixels that share one error, as blur and interpolation spread it.
const CORRELATED_PIXELS: f64 = 4.0;
/// Squared grey levels. No two images agree better than their rounding and noise allow.
const LEAST_NOISE: f64 = 0.5;

/// Row by row.
type Patch<L> = [Floats<L>; SIDE];

/// The directions that a patch may move in.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Freedom {
    Row,
    Plane,
}

/// Where a patch fits.
#[derive(Clone, Copy, Debug)]
pub struct Placement {
    pub at: Pixel,
    /// Of `at`, as the residual implies it.
    pub covariance: Matrix2<f64>,
    /// The normalised cross-correlation there.
    pub correlation: f64,
}

/// A patch and its gradients, each less its mean.
pub struct Template<L: Lanes> {
    lanes: L,
    values: Patch<L>,
    gradients: [Patch<L>; 2],
    energy: f64,
    /// The gradients' products with each other, and with the values.
    tensor: Matrix2<f64>,
    leaning: Vector2<f64>,
}

impl<L: Lanes> Template<L> {
    /// The patch around `at` as it looks after the warp `linear`, unless it leaves the image.
    #[inline(always)]
    pub fn cut(lanes: L, image: &GrayImage, at: Pixel, linear: &Matrix2<f64>) -> Option<Self> {
        let zero = Floats::splat(lanes, 0.0);
        // The rimmed rows: one pixel to the left, in place, and one to the right.
        let mut shifted = [[zero; RIMMED]; 3];
        if (linear - Matrix2::identity()).amax() < UPRIGHT {
            read(lanes, image, at, &mut shifted)?;
        } else {
            let pixels = warped(image, at, &linear.try_inverse()?)?;
            for (shift, rows) in shifted.iter_mut().enumerate() {
                for (y, row) in rows.iter_mut().enumerate() {
                    *row = Floats::load(lanes, &pixels, y * RIMMED + shift);
                }
            }
        }
        let ([left, middle, right], half) = (&shifted, Floats::splat(lanes, 0.5));
        let [mut values, mut dx, mut dy] = [[zero; SIDE]; 3];
        for y in 0..SIDE {
            values[y] = middle[y + 1];
            dx[y] = half * (right[y + 1] - left[y + 1]);
            dy[y] = half * (middle[y + 2] - middle[y]);
        }
        centre(lanes, &mut values);
        centre(lanes, &mut dx);
        centre(lanes, &mut dy);
        let [energy, xx, xy, yy] = dots([[&values, &values], [&dx, &dx], [&dx, &dy], [&dy, &dy]]);
        let [x, y] = dots([[&dx, &values], [&dy, &values]]);
        (energy > 0.0).then_some(Self {
            lanes,
            tensor: Matrix2::new(xx, xy, xy, yy),
            leaning: Vector2::new(x, y),
            values,
            gradients: [dx, dy],
            energy,
        })
    }

    /// Improves `guess` until it settles. Fails if it does not, or if the patch leaves the image.
    #[inline(always)]
    pub fn place(&self, image: &GrayImage, guess: Pixel, freedom: Freedom) -> Option<Placement> {
        // What a change of gain explains tells nothing of the shift.
        let tensor = self.tensor - self.leaning * self.leaning.transpose() / self.energy;
        let inverse = match freedom {
            Freedom::Row => Matrix2::new(1.0 / tensor.m11, 0.0, 0.0, 0.0),
            Freedom::Plane => tensor.try_inverse()?,
        };
        let (mut at, mut last) = (guess, Pixel::zeros());
        for steps in 0..MOST_STEPS {
            let mut values = patch(self.lanes, image, at)?;
            centre(self.lanes, &mut values);
            let ([dx, dy], seen) = (&self.gradients, &values);
            let [energy, shared, x, y] =
                dots([[seen, seen], [seen, &self.values], [dx, seen], [dy, seen]]);
            let pull = Vector2::new(x, y);
            let gain = (energy / self.energy).sqrt();
            let correlation = shared / (gain * self.energy);
            if correlation < HOPELESS[steps.min(HOPELESS.len() - 1)] {
                return None;
            }
            let mut step = inverse * (pull - self.leaning * (shared / self.energy)) / gain;
            // Central differences understate fine detail, so steps overshoot on it.
            if step.dot(&last) < 0.0 {
                step *= 0.6;
            }
            (at, last) = (at - step, step);
            if (at - guess).norm_squared() > MOST_MOVE * MOST_MOVE {
                return None;
            }
            if step.norm_squared() < SETTLED * SETTLED {
                let noise = 2.0 * (1.0 - correlation) * self.energy / AREA as f64;
                return Some(Placement {
                    at,
                    covariance: inverse * (CORRELATED_PIXELS * noise.max(LEAST_NOISE)),
                    correlation,
                });
            }
        }
        None
    }
}

/// The products of the gradients in the patch around `at`: the structure tensor.
pub fn structure(image: &GrayImage, at: Pixel) -> Option<Matrix2<f64>> {
    with_lanes!(|lanes| Some(Template::cut(lanes, image, at, &Matrix2::identity())?.tensor))
}

/// How the patch around `at`, warped by `linear`, correlates with that around `to` in `other`: as
/// they are, and with each row's brightness taken out.
pub fn compare(
    [image, other]: [&GrayImage; 2],
    at: Pixel,
    to: Pixel,
    linear: &Matrix2<f64>,
) -> Option<[f64; 2]> {
    let own = Template::cut(Portable, image, at, linear)?.values;
    let mut patches = [own, patch(Portable, other, to)?].map(|patch| patch.map(Floats::to_array));
    Some([AREA, SIDE].map(|length| {
        for part in patches
            .as_flattened_mut()
            .as_flattened_mut()
            .chunks_mut(length)
        {
            let mean = part.iter().sum::<f32>() / length as f32;
            part.iter_mut().for_each(|value| *value -= mean);
        }
        let [a, b] = &patches.map(|patch| patch.map(|row| Floats::new(Portable, row)));
        let [shared, own, other] = dots([[a, b], [a, a], [b, b]]);
        shared / (own * other).sqrt().max(f64::MIN_POSITIVE)
    }))
}

/// The pixels of the patch around `at`, unless they leave the image.
#[inline(always)]
fn patch<L: Lanes>(lanes: L, image: &GrayImage, at: Pixel) -> Option<Patch<L>> {
    let mut rows = [[Floats::splat(lanes, 0.0); SIDE]];
    read(lanes, image, at, &mut rows)?;
    Some(rows[0])
}

/// The pixels at `at + linear * offset` for each offset of a rimmed patch.
#[inline(always)]
fn warped(image: &GrayImage, at: Pixel, linear: &Matrix2<f64>) -> Option<[f32; RIMMED * RIMMED]> {
    // An even side has no middle pixel, so the offsets are counted from half a pixel before it.
    let (centre, first) = (at - linear * Pixel::repeat(0.5), 1 - RIMMED as i32 / 2);
    sample_warped::<RIMMED, _>(image, centre.cast(), &linear.cast(), first)
}

/// The sum of the products of each of up to four pairs.
#[inline(always)]
fn dots<L: Lanes, const N: usize>(pairs: [[&Patch<L>; 2]; N]) -> [f64; N] {
    let mut sums = [pairs[0][0][0]; 4];
    for (sum, [a, b]) in sums.iter_mut().zip(pairs) {
        let mut products = *a;
        for y in 0..SIDE {
            products[y] = a[y] * b[y];
        }
        *sum = sum_of_rows(&products);
    }
    let totals = Floats::totals(sums);
    std::array::from_fn(|i| totals[i].into())
}

/// In two chains, which the processor can take side by side.
#[inline(always)]
fn sum_of_rows<L: Lanes>(&[a, b, c, d, e, f, g, h]: &Patch<L>) -> Floats<L> {
    (a + c + e + g) + (b + d + f + h)
}

#[inline(always)]
fn centre<L: Lanes>(lanes: L, patch: &mut Patch<L>) {
    let [total, ..] = Floats::totals([sum_of_rows(patch); 4]);
    let mean = Floats::splat(lanes, total / AREA as f32);
    for row in patch {
        *row = *row - mean;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::vision::testing::{picture, texture};

    fn wall(level: impl Fn(f64, f64) -> f64) -> GrayImage {
        picture(64, 64, |x, y| 120.0 + 80.0 * level(x, y))
    }

    fn placed(
        images: [&GrayImage; 2],
        linear: &Matrix2<f64>,
        freedom: Freedom,
    ) -> Option<Placement> {
        let at = Pixel::repeat(31.5);
        Template::cut(Portable, images[0], at, linear)?.place(images[1], at, freedom)
    }

    #[test]
    fn a_shift_is_found_through_a_warp_and_a_change_of_exposure() {
        let (shift, centre) = (Pixel::new(1.3, -0.6), Pixel::repeat(31.5));
        for linear in [Matrix2::identity(), Matrix2::new(1.2, 0.1, -0.1, 1.15)] {
            let other = wall(|x, y| {
                let from =
                    centre + linear.try_inverse().unwrap() * (Pixel::new(x, y) - centre - shift);
                0.7 * texture(from.x, from.y, 1) + 0.2
            });
            let found = placed(
                [&wall(|x, y| texture(x, y, 1)), &other],
                &linear,
                Freedom::Plane,
            )
            .unwrap();
            assert!(
                (found.at - centre - shift).norm() < 0.1 && found.correlation > 0.98,
                "{found:?}"
            );
        }
    }

    #[test]
    fn a_row_is_kept_and_another_texture_or_none_is_not_matched() {
        let (image, upright) = (wall(|x, y| texture(x, y, 1)), Matrix2::identity());
        let found = placed(
            [&image, &wall(|x, y| texture(x + 0.8, y, 1))],
            &upright,
            Freedom::Row,
        )
        .unwrap();
        assert!((found.at.x - 30.7).abs() < 0.1 && found.at.y == 31.5);
        assert!(
            placed(
                [&image, &wall(|x, y| -texture(x, y, 1))],
                &upright,
                Freedom::Plane
            )
            .is_none()
        );
        assert!(placed([&wall(|_, _| 0.0), &image], &upright, Freedom::Plane).is_none());
    }

    #[test]
    fn light_on_whole_rows_spoils_only_the_plain_correlation() {
        let images =
            [0.0, 0.4].map(|band| wall(|x, y| texture(x, y, 1) + band * f64::from(y > 31.0)));
        let at = Pixel::repeat(31.5);
        let [plain, by_rows] = compare(images.each_ref(), at, at, &Matrix2::identity()).unwrap();
        assert!(plain < 0.9 && by_rows > 0.99, "{plain}, {by_rows}");
    }
}
