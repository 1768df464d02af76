//! Aligns a small patch with another image under an affine warp, a gain and an offset.
//!
//! This is inverse compositional Lucas-Kanade. The warped pixels are regressed on the patch, a
//! constant, and the patch's derivatives by the six warp parameters; the last six coefficients,
//! divided by the first (the gain), are the step.
//!
//! Sums run in fixed lanes and without fused operations, so every instruction set rounds alike.

use std::sync::LazyLock;

use image::GrayImage;
use nalgebra::{Matrix2, SMatrix, SVector, Vector2};
use pulp::Simd;

use super::sampling::sample_warped;

/// A patch reaches this many pixels from its centre.
const RADIUS: usize = 7;
const SIDE: usize = 2 * RADIUS + 1;
/// A row is padded to whole vectors with a pixel of no weight.
const STRIDE: usize = SIDE + 1;
const AREA: usize = SIDE * STRIDE;

/// The regressors: shift in x and y, the linear part row by row, the patch, and a constant.
const TERMS: usize = 8;
const GAIN: usize = 6;

const MAX_STEPS: usize = 8;

/// An alignment whose correlation is not on its way to this is given up early.
const HOPELESS: f32 = 0.8;

/// How firmly the linear part is held to its guess, as a share of the patch's squared gradients.
/// A small patch determines its shift far better than its shape.
const STIFFNESS: f32 = 0.3;

type Patch = [f32; AREA];
type Terms = SVector<f32, TERMS>;

/// Each pixel's offset from the centre, and the square root of its weight.
struct Window {
    u: Patch,
    v: Patch,
    weights: Patch,
    total_weight: f32,
}

static WINDOW: LazyLock<Window> = LazyLock::new(|| {
    let u: Patch = std::array::from_fn(|i| (i % STRIDE) as f32 - RADIUS as f32);
    let v: Patch = std::array::from_fn(|i| (i / STRIDE) as f32 - RADIUS as f32);
    let taper = |offset: f32| 1.0 - (offset / (RADIUS + 1) as f32).powi(2);
    let weights: Patch = std::array::from_fn(|i| (taper(u[i]) * taper(v[i])).sqrt());
    Window {
        u,
        v,
        weights,
        total_weight: weights.iter().map(|root| root * root).sum(),
    }
});

/// Puts the pixel at offset `p` from a patch's centre at `centre + linear * p`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Warp {
    pub centre: Vector2<f32>,
    pub linear: Matrix2<f32>,
}

/// Where a patch fits.
#[derive(Clone, Copy, Debug)]
pub(super) struct Alignment {
    pub warp: Warp,
    /// The normalised cross-correlation there.
    pub correlation: f32,
    /// The standard deviation of the centre that the residual implies, in the patch's pixels.
    pub deviation: f32,
}

/// A patch, ready to be aligned.
pub(super) struct Template {
    /// One for each regressor. They are too large to be moved about.
    terms: Vec<Patch>,
    /// The inverse of the regressors' products, with `stiffness` on its diagonal.
    inverse: SMatrix<f32, TERMS, TERMS>,
    /// How firmly each entry of the linear part is held to its first guess.
    stiffness: Matrix2<f32>,
    /// The weighted sum of the patch's squared differences from its mean.
    energy: f32,
}

impl Template {
    /// The patch around pixel `(x, y)`, unless it is blank or leaves the image. With `keep_rows`
    /// the warp's linear part may change only along rows.
    #[inline(always)]
    pub fn new<S: Simd>(
        simd: S,
        image: &GrayImage,
        x: usize,
        y: usize,
        keep_rows: bool,
    ) -> Option<Self> {
        let window = &*WINDOW;
        let [mut values, dx, dy] = cut(image, x, y)?;
        let energy = weigh_and_centre(simd, &mut values, window);
        let mut terms = vec![window.weights; TERMS];
        let [x, y, xu, xv, yu, yv, ..] = &mut terms[..] else {
            return None;
        };
        for i in 0..AREA {
            let (dx, dy) = (dx[i] * window.weights[i], dy[i] * window.weights[i]);
            (x[i], y[i]) = (dx, dy);
            (xu[i], xv[i]) = (dx * window.u[i], dx * window.v[i]);
            (yu[i], yv[i]) = (dy * window.u[i], dy * window.v[i]);
        }
        terms[GAIN] = values;

        let mut products = SMatrix::<f32, TERMS, TERMS>::zeros();
        for row in 0..TERMS {
            for column in 0..=row {
                products[(row, column)] = dot(simd, &terms[row], &terms[column]);
            }
        }
        let soft = STIFFNESS * (products[(0, 0)] + products[(1, 1)]);
        let across = if keep_rows { 1e4 * soft } else { soft };
        for (term, stiffness) in [(2, soft), (3, soft), (4, across), (5, across)] {
            products[(term, term)] += stiffness;
        }
        let stiffness = Matrix2::new(soft, soft, across, across);
        Some(Self {
            terms,
            inverse: products.cholesky()?.inverse(),
            stiffness,
            energy,
        })
    }

    /// 1 if the patch fixes its place equally well both ways, and 0 on an edge or on stripes.
    #[inline(always)]
    pub fn roundness(&self) -> f32 {
        let shift = self.inverse.fixed_view::<2, 2>(0, 0);
        4.0 * shift.determinant() / shift.trace().powi(2)
    }

    /// Improves `guess` until it settles. Fails if it does not, or if the patch leaves the image.
    #[inline(always)]
    pub fn align<S: Simd>(
        &self,
        simd: S,
        image: &GrayImage,
        guess: Warp,
        settled: f32,
    ) -> Option<Alignment> {
        let window = &*WINDOW;
        let mut warp = guess;
        let mut last = -1.0;
        for steps in 0..MAX_STEPS {
            let mut values =
                sample_warped::<STRIDE, AREA>(image, warp.centre, &warp.linear, -(RADIUS as i32))?;
            let energy = weigh_and_centre(simd, &mut values, window);
            let mut products = Terms::zeros();
            for (product, term) in products.iter_mut().zip(&self.terms) {
                *product = dot(simd, term, &values);
            }
            let correlation = products[GAIN] / (energy * self.energy).sqrt();
            let in_sight = correlation + (correlation - last).max(0.0) * (MAX_STEPS / 2) as f32;
            if steps >= 2 && in_sight < HOPELESS {
                return None;
            }
            last = correlation;
            let gain = (energy / self.energy).sqrt();
            let drift = guess.linear.try_inverse()? * warp.linear - Matrix2::identity();
            let pull = self.stiffness.component_mul(&drift).transpose() * gain;
            for (product, pull) in products.iter_mut().skip(2).zip(&pull) {
                *product += pull;
            }
            let step = self.inverse * products / gain;
            let change = Matrix2::new(step[2], step[3], step[4], step[5]);
            warp.linear *= (Matrix2::identity() + change).try_inverse()?;
            warp.centre -= warp.linear * step.xy();
            if step.xy().norm() < settled {
                let noise = 2.0 * (1.0 - correlation).max(0.0) * self.energy / window.total_weight;
                let deviation = (noise * (self.inverse[(0, 0)] + self.inverse[(1, 1)])).sqrt();
                return Some(Alignment {
                    warp,
                    correlation,
                    deviation,
                });
            }
        }
        None
    }
}

#[inline(always)]
fn dot<S: Simd>(simd: S, a: &Patch, b: &Patch) -> f32 {
    let mut sums = [0.0; STRIDE];
    let (columns, _) = S::as_mut_simd_f32s(&mut sums);
    for (a, b) in a
        .as_chunks::<STRIDE>()
        .0
        .iter()
        .zip(b.as_chunks::<STRIDE>().0)
    {
        let ((a, _), (b, _)) = (S::as_simd_f32s(a), S::as_simd_f32s(b));
        for (i, sum) in columns.iter_mut().enumerate() {
            *sum = simd.add_f32s(*sum, simd.mul_f32s(a[i], b[i]));
        }
    }
    let quarter = |i: usize| (sums[i] + sums[i + 8]) + (sums[i + 4] + sums[i + 12]);
    (quarter(0) + quarter(2)) + (quarter(1) + quarter(3))
}

/// Subtracts the weighted mean, applies the weights and returns the sum of squares.
#[inline(always)]
fn weigh_and_centre<S: Simd>(simd: S, values: &mut Patch, window: &Window) -> f32 {
    for (value, weight) in values.iter_mut().zip(&window.weights) {
        *value *= weight;
    }
    let mean = dot(simd, values, &window.weights) / window.total_weight;
    for (value, weight) in values.iter_mut().zip(&window.weights) {
        *value -= mean * weight;
    }
    dot(simd, values, values)
}

/// The pixels around `(x, y)` and their derivatives in x and y.
#[inline(always)]
fn cut(image: &GrayImage, x: usize, y: usize) -> Option<[Patch; 3]> {
    let (left, top) = (x.checked_sub(RADIUS + 1)?, y.checked_sub(RADIUS + 1)?);
    let mut rows = image
        .as_raw()
        .chunks_exact(image.width() as usize)
        .skip(top);
    let mut pixels = [[0.0; STRIDE + 2]; SIDE + 2];
    for row in &mut pixels {
        for (value, &byte) in row
            .iter_mut()
            .zip(rows.next()?.get(left..left + STRIDE + 2)?)
        {
            *value = f32::from(byte);
        }
    }
    let [mut values, mut dx, mut dy] = [[0.0; AREA]; 3];
    for row in 0..SIDE {
        for column in 0..STRIDE {
            let i = row * STRIDE + column;
            values[i] = pixels[row + 1][column + 1];
            dx[i] = 0.5 * (pixels[row + 1][column + 2] - pixels[row + 1][column]);
            dy[i] = 0.5 * (pixels[row + 2][column + 1] - pixels[row][column + 1]);
        }
    }
    Some([values, dx, dy])
}
