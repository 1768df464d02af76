//! The rigid motion between two views, from their landmarks.

use nalgebra::{Isometry3, Matrix3, Matrix3x6, Matrix6, Point3, Rotation3, Vector3, Vector6};

use super::landmarks::Landmarks;
use crate::vision::mutual_nearest;

/// Pixels of the image that SIFT saw. A landmark this near to its match is an inlier.
const TOLERANCE: f64 = 2.0;
/// Fewer inliers than this come about by chance.
const MIN_INLIERS: usize = 8;
/// The most triples that are tried. They begin with the most distinct matches.
const TRIALS: usize = 96;
/// Gauss-Newton steps on a triple, and rounds of one step on the inliers.
const STEPS: [usize; 2] = [2, 5];

/// How a view lies to a keyframe.
#[derive(Clone, Debug)]
pub struct Registration {
    /// Takes points from the keyframe's optical frame to the view's.
    pub motion: Isometry3<f64>,
    /// The indices of the view's landmarks that agree.
    pub inliers: Vec<usize>,
}

/// A landmark of the keyframe, and one of the view with its index.
#[derive(Clone, Copy)]
struct Pair {
    from: Point3<f64>,
    to: Point3<f64>,
    index: usize,
}

/// What a rig measures of a point: its direction and its disparity, in pixels. Errors in these are
/// about equal, whereas in metres they grow with the square of the range.
struct Measure {
    focal: f64,
    baseline: f64,
}

/// The motion that the most matches agree on. With `other_than`, matches that this motion explains
/// are passed over, so the result is another way in which the two views fit.
pub fn register(
    view: &Landmarks,
    keyframe: &Landmarks,
    other_than: Option<&Isometry3<f64>>,
) -> Option<Registration> {
    let measure = Measure {
        focal: view.pixel.max(keyframe.pixel).recip(),
        baseline: view.baseline.min(keyframe.baseline),
    };
    let pairs = matches(view, keyframe, other_than, &measure);
    let inliers_of = |motion: &Isometry3<f64>| -> Vec<Pair> {
        let agrees = |pair: &&Pair| measure.error(&(motion * pair.from), &pair.to) < TOLERANCE;
        pairs.iter().filter(agrees).copied().collect()
    };
    let mut best: Option<(Isometry3<f64>, Vec<Pair>)> = None;
    for triple in triples(pairs.len()).filter(|_| pairs.len() >= MIN_INLIERS) {
        let triple = triple.map(|index| pairs[index]);
        let Some(mut motion) = aligned(&triple) else {
            continue;
        };
        (0..STEPS[0]).for_each(|_| motion = measure.step(&motion, &triple));
        let mut inliers = inliers_of(&motion);
        let most = best.as_ref().map_or(0, |(_, inliers)| inliers.len());
        if inliers.len() > most.max(triple.len()) {
            for _ in 0..STEPS[1] {
                motion = measure.step(&motion, &inliers);
                inliers = inliers_of(&motion);
            }
            if inliers.len() > most {
                best = Some((motion, inliers));
            }
        } else if 2 * most > pairs.len() {
            break;
        }
    }
    let (motion, inliers) = best.filter(|(_, inliers)| inliers.len() >= MIN_INLIERS)?;
    let inliers = inliers.iter().map(|pair| pair.index).collect();
    Some(Registration { motion, inliers })
}

/// The most distinct first. SIFT gives a point once for each of its orientations; it counts once.
fn matches(
    view: &Landmarks,
    keyframe: &Landmarks,
    other_than: Option<&Isometry3<f64>>,
    measure: &Measure,
) -> Vec<Pair> {
    let seen = |points: &[Point3<f32>], motion: &Isometry3<f64>| -> Vec<_> {
        let moved = points.iter().map(|point| motion * point.cast::<f64>());
        moved.map(|point| measure.of(&point)).collect()
    };
    let explained = other_than.map(|motion| {
        let own = seen(&view.points, &Isometry3::identity());
        (own, seen(&keyframe.points, motion))
    });
    let admits = |own: usize, theirs: usize| {
        (explained.as_ref())
            .is_none_or(|(a, b)| (a[own] - b[theirs]).norm_squared() > (3.0 * TOLERANCE).powi(2))
    };
    let mut pairs: Vec<Pair> = Vec::new();
    for [index, theirs] in mutual_nearest(&view.descriptors, &keyframe.descriptors, admits) {
        let (from, to) = (keyframe.points[theirs].cast(), view.points[index].cast());
        if pairs.iter().all(|pair| pair.to != to) {
            pairs.push(Pair { from, to, index });
        }
    }
    pairs
}

/// Evenly spread triples of indices, from a range that grows to `count`.
fn triples(count: usize) -> impl Iterator<Item = [usize; 3]> {
    (1..=TRIALS).map(move |trial| {
        let range = (MIN_INLIERS + trial * count / TRIALS).min(count) as f64;
        // Multiples of square roots spread evenly and never repeat.
        [2.0, 3.0, 5.0_f64].map(|prime| ((trial as f64 * prime.sqrt()).fract() * range) as usize)
    })
}

/// The motion that lays one triangle on the other. `None` if either has no area.
fn aligned(triple: &[Pair; 3]) -> Option<Isometry3<f64>> {
    let frame = |[a, b, c]: [Point3<f64>; 3]| {
        let x = (b - a).try_normalize(f64::EPSILON)?;
        let z = x.cross(&(c - a)).try_normalize(f64::EPSILON)?;
        let axes = Rotation3::from_basis_unchecked(&[x, z.cross(&x), z]);
        let centre = (a.coords + b.coords + c.coords) / 3.0;
        Some(Isometry3::from_parts(centre.into(), axes.into()))
    };
    Some(frame(triple.map(|pair| pair.to))? * frame(triple.map(|pair| pair.from))?.inverse())
}

impl Measure {
    /// NaN behind the camera.
    fn of(&self, point: &Point3<f64>) -> Vector3<f64> {
        let depth = if point.z > 0.0 { point.z } else { f64::NAN };
        Vector3::new(point.x, point.y, self.baseline) * (self.focal / depth)
    }

    fn error(&self, one: &Point3<f64>, other: &Point3<f64>) -> f64 {
        (self.of(one) - self.of(other)).norm()
    }

    /// One step of Gauss-Newton, in which the worse of the pairs count for less.
    fn step(&self, motion: &Isometry3<f64>, pairs: &[Pair]) -> Isometry3<f64> {
        let (mut normal, mut gradient) = (Matrix6::zeros(), Vector6::zeros());
        for pair in pairs {
            let point = motion * pair.from;
            if point.z <= 0.0 {
                continue;
            }
            let (seen, scale) = (self.of(&point), self.focal / point.z);
            let mut of_point = Matrix3::from_diagonal(&Vector3::new(scale, scale, 0.0));
            of_point.set_column(2, &(-seen / point.z));
            let mut jacobian = Matrix3x6::zeros();
            jacobian.fixed_columns_mut::<3>(0).copy_from(&of_point);
            let of_turn = -of_point * point.coords.cross_matrix();
            jacobian.fixed_columns_mut::<3>(3).copy_from(&of_turn);
            let error = self.of(&pair.to) - seen;
            let weight = (1.0 + error.norm()).recip();
            normal += jacobian.tr_mul(&jacobian) * weight;
            gradient += jacobian.tr_mul(&error) * weight;
        }
        normal.cholesky().map_or(*motion, |factors| {
            let step = factors.solve(&gradient);
            Isometry3::new(step.xyz(), step.fixed_rows::<3>(3).into_owned()) * motion
        })
    }
}
