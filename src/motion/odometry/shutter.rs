//! A rolling shutter on a shaken camera: each row is exposed under a turn of its own.

use nalgebra::{DMatrix, DVector, Matrix6, SMatrix, SVector, Vector3};

use super::reprojection::Reprojection;
use super::se3::Rigid;
use crate::motion::bodies::model::{BAND, MotionModel, weight};
use crate::motion::flow::Flow;
use crate::motion::quantile;

/// The turn is given at this many rows, and is linear between them. That follows a shake of up to
/// about one period in a readout.
const KNOTS: usize = 13;
/// Radians. How far a row is expected to turn from the image's mean, and from the line through the
/// knots beside it.
const EXPECTED: [f64; 2] = [0.02, 0.001];
/// The bands of the fit's steps. The rigid motion misses the flows widely at first.
const BANDS: [f64; 4] = [60.0, 12.0, 3.0, 1.0];
/// The rows' turns must lower the median misfit by this factor. An object that spans the image
/// cannot do that unless it is most of it...
const LEAST_GAIN: f64 = 2.5;
/// ...and they must reach this many pixels.
const LEAST_SHIFT: f64 = 0.25;
/// They must lower it by this factor among the flows that the rigid motion explains. A shake bends
/// those too, and an object that fills the other rows does not.
const LEAST_HELD_GAIN: f64 = 1.3;
/// With a lower median misfit than this, the rigid motion leaves nothing to explain.
const CLOSE: f64 = 0.5;
/// Fewer flows than this would be fitted by so many parameters whatever they are.
const FEWEST_FLOWS: usize = 100;
/// Neighbouring flows err alike, so the fit is this many times less certain, in variance.
const SHARED_ERRORS: f64 = 9.0;

/// The turn of each row against the image's mean.
#[derive(Clone, Copy, Debug)]
pub struct RowTurns {
    knots: [Vector3<f32>; KNOTS],
    rows_per_knot: f64,
}

impl RowTurns {
    /// As a rotation vector.
    pub fn at(&self, row: f64) -> Vector3<f64> {
        let (knot, share) = self.place(row);
        self.knots[knot]
            .cast()
            .lerp(&self.knots[knot + 1].cast(), share)
    }

    /// The knot above a row, and the share of the way to the next.
    fn place(&self, row: f64) -> (usize, f64) {
        let knots = row / self.rows_per_knot;
        let knot = (knots as usize).min(KNOTS - 2);
        (knot, knots - knot as f64)
    }

    /// Radians.
    fn largest(&self) -> f64 {
        self.knots
            .iter()
            .fold(0.0, |most, turn| turn.norm().max(most))
            .into()
    }
}

/// `world` with a turn for each of an image's `rows`, if the flows call for that. With it comes what
/// that adds to the covariance of the step: no one knows which row the stamp belongs to.
pub fn fit(world: &Rigid, flows: &[Flow], rows: u32) -> Option<(Rigid, Matrix6<f64>)> {
    let usual_misfit = |motion: &Rigid| quantile(flows.iter().map(|flow| motion.misfit(flow)), 0.5);
    let before = usual_misfit(world);
    if flows.len() < FEWEST_FLOWS || before < CLOSE {
        return None;
    }
    let turns = RowTurns {
        knots: Default::default(),
        rows_per_knot: f64::from(rows) / (KNOTS - 1) as f64,
    };
    let (rough, _) = refit(&world.with_rows(turns), flows, &BANDS[..2])?;
    if usual_misfit(&rough) * LEAST_GAIN.sqrt() > before {
        return None;
    }
    let (motion, covariance) = refit(&rough, flows, &BANDS[2..])?;
    // The wide bands may have found another rigid motion, which is no merit of the rows.
    let before = usual_misfit(&world.updated(flows, &BANDS)?).min(before);
    let shift = motion.rows?.largest() * world.stereo.intrinsics.fx;
    if !(usual_misfit(&motion) * LEAST_GAIN < before && shift > LEAST_SHIFT) {
        return None;
    }
    let held = flows.iter().filter(|flow| world.misfit(flow) < BAND);
    let [was, is] =
        [world, &motion].map(|one| quantile(held.clone().map(|flow| one.misfit(flow)), 0.5));
    let is_everywhere = held.count() < FEWEST_FLOWS || is * LEAST_HELD_GAIN < was;
    is_everywhere.then_some((motion, covariance))
}

/// The same for a motion that has its rows' turns already, with a step for each of `bands`.
pub fn refit(world: &Rigid, flows: &[Flow], bands: &[f64]) -> Option<(Rigid, Matrix6<f64>)> {
    let (mut motion, mut turns, mut solved) = (*world, world.rows?, None);
    for &band in bands {
        let (normal, pull) = equations(&motion, &turns, flows, band);
        let step = solved.insert(normal.cholesky()?).solve(&pull);
        for (knot, turn) in turns.knots.iter_mut().enumerate() {
            *turn += step.fixed_rows::<3>(6 + 3 * knot).into_owned().cast();
        }
        motion = motion.stepped(&step.as_slice()[..6])?.with_rows(turns);
    }
    let (largest, camera) = (turns.largest(), &world.stereo);
    let mut covariance = Matrix6::identity() * largest.powi(2);
    let of_shift = solved?
        .solve(&DMatrix::identity(6 + 3 * KNOTS, 3))
        .fixed_view::<3, 3>(0, 0)
        * SHARED_ERRORS;
    (covariance.fixed_view_mut::<3, 3>(0, 0)).copy_from(&(of_shift * camera.baseline.powi(2)));
    Some((motion, covariance))
}

/// The normal equations of the rigid motion's six parameters, and then of each knot's three. Only
/// the lower triangle is complete.
fn equations(
    motion: &Rigid,
    turns: &RowTurns,
    flows: &[Flow],
    band: f64,
) -> (DMatrix<f64>, DVector<f64>) {
    const SIZE: usize = 6 + 3 * KNOTS;
    let (mut normal, mut pull) = (DMatrix::<f64>::zeros(SIZE, SIZE), DVector::zeros(SIZE));
    let mut between = [(SMatrix::<f64, 12, 12>::zeros(), SVector::<f64, 12>::zeros()); KNOTS - 1];
    Reprojection::each(
        motion,
        flows,
        #[inline(always)]
        |flow, terms| {
            let ((knot, share), rigid) = (turns.place(flow.at.y), terms.derivatives());
            let mut columns = [[0.0; 3]; 12];
            columns[..6].copy_from_slice(&rigid[..6]);
            for (i, [x, y, d]) in rigid[3..6].iter().enumerate() {
                for (first, share) in [(6, 1.0 - share), (9, share)] {
                    columns[first + i] = [x * share, y * share, d * share];
                }
            }
            let (products, pulls) = &mut between[knot];
            *pulls += terms.add_to(products, &columns, weight(terms.misfit() / band));
        },
    );
    for (knot, (products, pulls)) in between.iter().enumerate() {
        let index = |i: usize| if i < 6 { i } else { i + 3 * knot };
        for i in 0..12 {
            pull[index(i)] += pulls[i];
            (0..=i).for_each(|j| normal[(index(i), index(j))] += products[(i, j)]);
        }
    }
    let mut hold = |first: usize, factors: &[f64], sigma: f64| {
        for axis in 0..3 {
            let terms = (first..)
                .zip(factors)
                .map(|(knot, factor)| (knot, factor / sigma));
            let value = |(knot, factor): (usize, f64)| factor * f64::from(turns.knots[knot][axis]);
            let (value, index) = (terms.clone().map(value).sum::<f64>(), |knot| {
                6 + 3 * knot + axis
            });
            for (i, a) in terms.clone() {
                pull[index(i)] -= a * value;
                terms
                    .clone()
                    .for_each(|(j, b)| normal[(index(i), index(j))] += a * b);
            }
        }
    };
    (0..KNOTS).for_each(|knot| hold(knot, &[1.0], EXPECTED[0]));
    (0..KNOTS - 2).for_each(|knot| hold(knot, &[1.0, -2.0, 1.0], EXPECTED[1]));
    (normal, pull)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::motion::flow::klt::Pixel;
    use crate::motion::testing::{CAMERA, flows};
    use nalgebra::Isometry3;

    fn bent(motion: impl Fn(Pixel) -> Isometry3<f64>) -> Option<Rigid> {
        let flows = flows(400, 3, motion);
        let rigid = Rigid::rest(CAMERA)
            .updated(&flows, &[1e4, 100.0, 8.0, 2.0, 1.0])
            .unwrap();
        fit(&rigid, &flows, 480).map(|found| found.0)
    }

    #[test]
    fn a_shake_is_followed_row_by_row_but_an_object_across_the_image_is_none() {
        let ahead = Vector3::z() * 0.03;
        let found =
            bent(|at| Isometry3::new(ahead, Vector3::x() * 0.006 * (at.y / 100.0).sin())).unwrap();
        assert!((found.isometry().translation.vector - ahead).norm() < 0.001);
        assert!(bent(|_| ahead.into()).is_none());
        assert!(
            bent(|at| (ahead + Vector3::x() * 0.01 * f64::from(at.y > 340.0)).into()).is_none()
        );
    }
}
