//! Finds a small patch of one image in another, to a fraction of a pixel.
//!
//! This is Lucas-Kanade on a shift, a gain and an offset. The patch is warped once, when it is cut,
//! so each step reads an upright window and costs a few dozen vector operations. Sums run in fixed
//! lanes, so every instruction set rounds alike.

use image::GrayImage;
use nalgebra::{Matrix2, Vector2};
use pulp::Simd;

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
    /// Positions are in 16.16 fixed point, which holds every image size that is allowed.
    const ONE: i32 = 1 << 16;
    const COUNT: usize = RIMMED * RIMMED;
    let half = Pixel::repeat(0.5 * (RIMMED - 1) as f64);
    let (low, high) = (at - linear.abs() * half, at + linear.abs() * half);
    let (right, bottom) = (f64::from(image.width()), f64::from(image.height()));
    if !(low.x > 0.01 && low.y > 0.01 && high.x < right - 1.01 && high.y < bottom - 1.01) {
        return None;
    }
    let fixed = |value: f64| (value * f64::from(ONE)) as i32;
    let (corner, linear) = ((at - linear * half).map(fixed), linear.map(fixed));
    let width = image.width() as usize;
    let (mut offsets, mut across, mut down) = ([0; COUNT], [0.0; COUNT], [0.0; COUNT]);
    for i in 0..COUNT {
        let (u, v) = ((i % RIMMED) as i32, (i / RIMMED) as i32);
        let x = corner.x + linear.m11 * u + linear.m12 * v;
        let y = corner.y + linear.m21 * u + linear.m22 * v;
        offsets[i] = ((y >> 16) * width as i32 + (x >> 16)) as u32;
        across[i] = (x & (ONE - 1)) as f32 / ONE as f32;
        down[i] = (y & (ONE - 1)) as f32 / ONE as f32;
    }
    let mut pairs = [[0u16; COUNT]; 2];
    for (i, &offset) in offsets.iter().enumerate() {
        let span = image.as_raw().get(offset as usize..)?.get(..width + 2)?;
        pairs[0][i] = u16::from_le_bytes(*span.first_chunk()?);
        pairs[1][i] = u16::from_le_bytes(*span.last_chunk()?);
    }
    let mut pixels = [[0.0; RIMMED]; RIMMED];
    for (i, pixel) in pixels.as_flattened_mut().iter_mut().enumerate() {
        let along = |pair: u16| {
            f32::from(pair & 0xff) * (1.0 - across[i]) + f32::from(pair >> 8) * across[i]
        };
        *pixel = along(pairs[0][i]) * (1.0 - down[i]) + along(pairs[1][i]) * down[i];
    }
    Some(pixels)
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
