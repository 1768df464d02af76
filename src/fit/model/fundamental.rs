//! A rigid motion between two unknown cameras: a fundamental matrix.

use nalgebra::{Matrix3, Vector3};

use super::family::{Family, Model, UNEXPLAINED, Weighted, entries};
use super::moments::{Moments, Vector9, factor};
use crate::fit::points::Points;
use crate::fit::simd::smaller;

/// Inverse iterations. The first two eigenvalues are close only where both solutions fit.
const ITERATIONS: usize = 4;

/// Share of the mean squared gradient below which a match's own is not trusted as a weight, so
/// that matches at the epipole cannot take over a fit.
const LEAST_GRADIENT: f64 = 0.05;

pub struct Fundamental;

impl Family for Fundamental {
    fn minimal_size(&self) -> usize {
        8
    }

    fn freedom(&self) -> usize {
        7
    }

    fn codimension(&self) -> usize {
        1
    }

    fn fit(&self, matches: &[Weighted], near: Option<&Model>) -> Option<Model> {
        let moments = match near {
            Some(model) => Moments::new(&sampson_weighted(matches, &model.matrix)),
            None => Moments::new(matches),
        }?;
        let matrix = moments.normaliser(1).transpose() * solve(&moments)? * moments.normaliser(0);
        matrix.norm().is_normal().then(|| matrix.normalize().into())
    }

    fn squared_residuals(&self, model: &Model, points: &Points) -> Vec<f32> {
        let f = entries(&model.matrix);
        points.map(
            #[inline(always)]
            move |[x, y, u, v]| {
                let (a, b) = (f[0] * x + f[1] * y + f[2], f[3] * x + f[4] * y + f[5]);
                let (c, d) = (f[0] * u + f[3] * v + f[6], f[1] * u + f[4] * v + f[7]);
                let error = a * u + b * v + (f[6] * x + f[7] * y + f[8]);
                smaller(error * error / (a * a + b * b + c * c + d * d), UNEXPLAINED)
            },
        )
    }
}

/// Divides each weight by the squared gradient of `x2' F x1`, which turns the algebraic error
/// into the Sampson distance.
fn sampson_weighted(matches: &[Weighted], f: &Matrix3<f64>) -> Vec<Weighted> {
    let gradient = |&Weighted {
                        point: [x, y, u, v],
                        ..
                    }: &Weighted| {
        let (a, b) = (f.m11 * x + f.m12 * y + f.m13, f.m21 * x + f.m22 * y + f.m23);
        let (c, d) = (f.m11 * u + f.m21 * v + f.m31, f.m12 * u + f.m22 * v + f.m32);
        a * a + b * b + c * c + d * d
    };
    let least = LEAST_GRADIENT * matches.iter().map(gradient).sum::<f64>() / matches.len() as f64;
    matches
        .iter()
        .map(|m| Weighted {
            weight: m.weight / (gradient(m) + least),
            ..*m
        })
        .collect()
}

/// The eight-point fit with Taubin's normalisation, which removes most of its bias, moved to
/// rank 2 along the direction that the matches constrain least.
fn solve(moments: &Moments) -> Option<Matrix3<f64>> {
    let normal = factor(moments.kronecker())?;
    let flatten = |m: Matrix3<f64>| Vector9::from_column_slice(m.transpose().as_slice());
    let divide = |m: Matrix3<f64>| Matrix3::from_row_slice(normal.solve(&flatten(m)).as_slice());
    let in_image = Matrix3::from_diagonal(&Vector3::new(1.0, 1.0, 0.0));
    let (first, second) = (moments.first(2, 2), moments.second());
    let gradients = |f: Matrix3<f64>| in_image * f * first + second * f * in_image;

    // Any start serves that no real motion is orthogonal to.
    let mut f = Matrix3::new(0.11, -0.23, 0.47, 0.31, 0.07, -0.61, -0.53, 0.71, 0.13);
    for _ in 0..ITERATIONS {
        f = divide(gradients(f)).normalize();
    }
    for _ in 0..2 {
        let cofactors = cofactors(&f);
        let step = divide(cofactors - f * f.dot(&cofactors));
        let step = step - f * f.dot(&step);
        let length = f.determinant() / step.dot(&cofactors);
        if length.is_finite() {
            f = (f - step * length).normalize();
        }
    }
    let cofactors = cofactors(&f);
    let epipole = cofactors
        .row_iter()
        .max_by(|a, b| a.norm_squared().total_cmp(&b.norm_squared()))?;
    let epipole = epipole.try_normalize(0.0)?;
    Some(f - f * epipole.transpose() * epipole)
}

/// The gradient of the determinant.
fn cofactors(f: &Matrix3<f64>) -> Matrix3<f64> {
    let [a, b, c] = [0, 1, 2].map(|k| f.column(k));
    Matrix3::from_columns(&[b.cross(&c), c.cross(&a), a.cross(&b)])
}
