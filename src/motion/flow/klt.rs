//! Finds a small patch of one image in another, to a fraction of a pixel.
//!
//! This is Lucas-Kanade on a shift, a gain and an offset. The patch is warped once, when it is cut,
//! so each step reads an upright window and costs a few dozen vector operations. Sums run in fixed
//! lanes, so every instruction set rounds alike.

use image::GrayImage;
use nalgebra::{Matrix2, Vector2};
use pulp::{Scalar, Simd};

use crate::vision::sample_warped;

/// A position or a shift in an image, in pixels.
pub type Pixel = Vector2<f64>;

/// The side of a patch, in pixels.
pub const SIDE: usize = 8;
const AREA: usize = SIDE * SIDE;
/// A patch with the rim that its gradients need.
const RIMMED: usize = SIDE + 2;
const LANES: usize = 16;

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

type Patch = [f32; AREA];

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
pub struct Template {
    values: Patch,
    gradients: [Patch; 2],
    energy: f64,
    /// The gradients' products with each other, and with the values.
    tensor: Matrix2<f64>,
    leaning: Vector2<f64>,
}

impl Template {
    /// The patch around `at` as it looks after the warp `linear`, unless it leaves the image.
    #[inline(always)]
    pub fn cut<S: Simd>(
        simd: S,
        image: &GrayImage,
        at: Pixel,
        linear: &Matrix2<f64>,
    ) -> Option<Self> {
        let pixels: [[f32; RIMMED]; RIMMED] = if (linear - Matrix2::identity()).amax() < UPRIGHT {
            window(image, at)?
        } else {
            warped(image, at, &linear.try_inverse()?)?
        };
        let [mut values, mut dx, mut dy] = [[0.0; AREA]; 3];
        for row in 0..SIDE {
            for column in 0..SIDE {
                let i = row * SIDE + column;
                values[i] = pixels[row + 1][column + 1];
                dx[i] = 0.5 * (pixels[row + 1][column + 2] - pixels[row + 1][column]);
                dy[i] = 0.5 * (pixels[row + 2][column + 1] - pixels[row][column + 1]);
            }
        }
        centre(simd, &mut values);
        centre(simd, &mut dx);
        centre(simd, &mut dy);
        let (energy, mixed) = (dot(simd, &values, &values), dot(simd, &dx, &dy));
        (energy > 0.0).then_some(Self {
            tensor: Matrix2::new(dot(simd, &dx, &dx), mixed, mixed, dot(simd, &dy, &dy)),
            leaning: Vector2::new(dot(simd, &dx, &values), dot(simd, &dy, &values)),
            values,
            gradients: [dx, dy],
            energy,
        })
    }

    /// Improves `guess` until it settles. Fails if it does not, or if the patch leaves the image.
    #[inline(always)]
    pub fn place<S: Simd>(
        &self,
        simd: S,
        image: &GrayImage,
        guess: Pixel,
        freedom: Freedom,
    ) -> Option<Placement> {
        // What a change of gain explains tells nothing of the shift.
        let tensor = self.tensor - self.leaning * self.leaning.transpose() / self.energy;
        let inverse = match freedom {
            Freedom::Row => Matrix2::new(1.0 / tensor.m11, 0.0, 0.0, 0.0),
            Freedom::Plane => tensor.try_inverse()?,
        };
        let (mut at, mut last) = (guess, Pixel::zeros());
        for steps in 0..MOST_STEPS {
            let mut values = [0.0; AREA];
            values.copy_from_slice(window::<SIDE>(image, at)?.as_flattened());
            centre(simd, &mut values);
            let (energy, shared) = (
                dot(simd, &values, &values),
                dot(simd, &values, &self.values),
            );
            let [dx, dy] = &self.gradients;
            let pull = Vector2::new(dot(simd, dx, &values), dot(simd, dy, &values));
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
    Some(Template::cut(Scalar::new(), image, at, &Matrix2::identity())?.tensor)
}

/// How the patch around `at`, warped by `linear`, correlates with that around `to` in `other`: as
/// they are, and with each row's brightness taken out.
pub fn compare(
    [image, other]: [&GrayImage; 2],
    at: Pixel,
    to: Pixel,
    linear: &Matrix2<f64>,
) -> Option<[f64; 2]> {
    let simd = Scalar::new();
    let mut patches = [Template::cut(simd, image, at, linear)?.values, [0.0; AREA]];
    patches[1].copy_from_slice(window::<SIDE>(other, to)?.as_flattened());
    Some([AREA, SIDE].map(|length| {
        for part in patches.as_flattened_mut().chunks_mut(length) {
            let mean = part.iter().sum::<f32>() / length as f32;
            part.iter_mut().for_each(|value| *value -= mean);
        }
        let [a, b] = &patches;
        dot(simd, a, b)
            / (dot(simd, a, a) * dot(simd, b, b))
                .sqrt()
                .max(f64::MIN_POSITIVE)
    }))
}

/// The `N` by `N` pixels centred on `at`, interpolated bilinearly, unless they leave the image.
#[inline(always)]
pub fn window<const N: usize>(image: &GrayImage, at: Pixel) -> Option<[[f32; N]; N]> {
    let corner = at.add_scalar(-0.5 * (N - 1) as f64);
    let room = |length: u32| 0.0..f64::from(length) - N as f64;
    if !(room(image.width()).contains(&corner.x) && room(image.height()).contains(&corner.y)) {
        return None;
    }
    let (left, top, width) = (corner.x as u32, corner.y as u32, image.width() as usize);
    let across = (corner.x - f64::from(left)) as f32;
    let down = (corner.y - f64::from(top)) as f32;
    let bytes = &image.as_raw()[top as usize * width + left as usize..];
    let (mut pixels, mut upper) = ([[0.0; N]; N], between::<N>(bytes, across)?);
    for (row, pixels) in pixels.iter_mut().enumerate() {
        let lower = between::<N>(bytes.get((row + 1) * width..)?, across)?;
        for i in 0..N {
            pixels[i] = upper[i] + down * (lower[i] - upper[i]);
        }
        upper = lower;
    }
    Some(pixels)
}

/// The first `N` of `bytes`, each blended with this share of the next.
#[inline(always)]
fn between<const N: usize>(bytes: &[u8], share: f32) -> Option<[f32; N]> {
    let (near, far) = (
        bytes.first_chunk::<N>()?,
        bytes.get(1..)?.first_chunk::<N>()?,
    );
    let mut values = [0.0; N];
    for i in 0..N {
        values[i] = f32::from(near[i]) + share * (f32::from(far[i]) - f32::from(near[i]));
    }
    Some(values)
}

/// The pixels at `at + linear * offset` for each offset of a rimmed patch.
#[inline(always)]
fn warped(image: &GrayImage, at: Pixel, linear: &Matrix2<f64>) -> Option<[[f32; RIMMED]; RIMMED]> {
    const COUNT: usize = RIMMED * RIMMED;
    // An even side has no middle pixel, so the offsets are counted from half a pixel before it.
    let (centre, first) = (at - linear * Pixel::repeat(0.5), 1 - RIMMED as i32 / 2);
    let values = sample_warped::<RIMMED, COUNT>(image, centre.cast(), &linear.cast(), first)?;
    values.as_chunks().0.try_into().ok()
}

#[inline(always)]
fn dot<S: Simd>(simd: S, a: &Patch, b: &Patch) -> f64 {
    let mut sums = [0.0; LANES];
    let (lanes, _) = S::as_mut_simd_f32s(&mut sums);
    let count = lanes.len();
    for (i, (&a, &b)) in std::iter::zip(S::as_simd_f32s(a).0, S::as_simd_f32s(b).0).enumerate() {
        lanes[i % count] = simd.add_f32s(lanes[i % count], simd.mul_f32s(a, b));
    }
    let fourth = |i: usize| (sums[i] + sums[i + 8]) + (sums[i + 4] + sums[i + 12]);
    ((fourth(0) + fourth(2)) + (fourth(1) + fourth(3))).into()
}

#[inline(always)]
fn centre<S: Simd>(simd: S, values: &mut Patch) {
    let mean = dot(simd, values, &[1.0; AREA]) as f32 / AREA as f32;
    for value in values {
        *value -= mean;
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
        let (simd, at) = (Scalar::new(), Pixel::repeat(31.5));
        Template::cut(simd, images[0], at, linear)?.place(simd, images[1], at, freedom)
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
