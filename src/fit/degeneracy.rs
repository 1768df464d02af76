//! Whether a structure shows any parallax.

use nalgebra::{Matrix3, Vector3};

use super::model::{Family, Homography, Model, Pinhole, Weighted};
use super::points::{Points, spaced};
use super::problem::Problem;
use super::rotation::rotation_between;
use super::types::{Find, Geometry, Intrinsics};

/// Matches that the test looks at.
const MOST_TESTED: usize = 200;

/// A map without parallax must explain this share of a structure's matches...
const EXPLAINED_SHARE: f32 = 0.85;

/// ...within this many of the structure's noise scales...
const NOISE_SCALES: f32 = 4.0;

/// ...but no more than this many units, as a loose fit hides parallax in its scale...
const MOST_NOISE: f32 = 4.0;

/// ...or within this many pixels: less parallax than that tells nothing about depth.
const LEAST_PARALLAX: f32 = 0.35;

/// Without intrinsics one plane among several can look like a turn of some camera by chance, so
/// it must hold this share of the labelled matches to be flagged.
const DOMINANT_SHARE: f32 = 0.8;

/// Units. Focal lengths that an unknown camera may have: 130 to 15 degrees across the diagonal.
const FOCAL_LENGTHS: std::ops::Range<f64> = 180.0..3000.0;

/// Units. The focal length and the principal point's uncertainty assumed until the matches say
/// otherwise.
const USUAL_FOCAL_LENGTH: f64 = 700.0;

/// Whether `members`, with noise `scale` and `share` of all labelled matches, move as if the
/// camera had only turned. A motion between unknown cameras is also undetermined if any
/// homography explains it.
pub fn lacks_parallax(problem: &Problem, members: &Points, scale: f32, share: f32) -> bool {
    let members: Points = spaced(&members.iter().collect::<Vec<_>>(), MOST_TESTED).collect();
    let band = (NOISE_SCALES * scale)
        .min(MOST_NOISE)
        .max(LEAST_PARALLAX * problem.pixel())
        .powi(2);
    let explains = |model: Option<Model>| {
        model.is_some_and(|model| {
            let squared = Homography.squared_residuals(&model, &members);
            let within = squared.iter().filter(|&&r| r <= band).count();
            within as f32 >= EXPLAINED_SHARE * members.len() as f32
        })
    };
    let homography = || robustly(&members, band, |matches| Homography.fit(matches, None));
    let turn = |camera: Pinhole| robustly(&members, band, |matches| rotation(matches, camera));
    let frame = problem.all.frame;
    match (problem.options.find, problem.options.geometry) {
        (_, Geometry::Moving(intrinsics)) => explains(turn(Pinhole::new(intrinsics, frame))),
        (Find::Motions, _) => explains(homography()),
        (
            Find::Planes,
            Geometry::Rig {
                disparity_at_infinity,
            },
        ) => {
            let shift =
                |&[x, _, u, _]: &[f32; 4]| x - u - (disparity_at_infinity * frame.pixel) as f32;
            let far = members
                .iter()
                .filter(|point| shift(point).powi(2) / 2.0 <= band)
                .count();
            far as f32 >= EXPLAINED_SHARE * members.len() as f32
        }
        (Find::Planes, Geometry::Unknown) => {
            let camera = || turning_camera(&homography()?.matrix);
            explains(Some(Matrix3::identity().into()))
                || (share >= DOMINANT_SHARE && explains(camera().and_then(turn)))
        }
    }
}

/// A homography from `fit`, reweighted so that matches beyond the squared `band` count little.
fn robustly(
    points: &Points,
    band: f32,
    fit: impl Fn(&[Weighted]) -> Option<Model>,
) -> Option<Model> {
    let mut matches: Vec<Weighted> = points
        .iter()
        .map(|point| Weighted::new(point, 1.0))
        .collect();
    for _ in 0..3 {
        let squared = Homography.squared_residuals(&fit(&matches)?, points);
        for (weighted, squared) in matches.iter_mut().zip(squared) {
            weighted.weight = (band / (band + 4.0 * squared)).into();
        }
    }
    fit(&matches)
}

/// The homography of the rotation that best aligns the matches' rays.
fn rotation(matches: &[Weighted], camera: Pinhole) -> Option<Model> {
    let ray = |x: f64, y: f64| (camera.unproject * Vector3::new(x, y, 1.0)).normalize();
    let rays = matches.iter().map(|&Weighted { point, weight }| {
        (ray(point[0], point[1]), ray(point[2], point[3]), weight)
    });
    Some((camera.project * rotation_between(rays)? * camera.unproject).into())
}

/// The camera with square pixels whose turning comes closest to `homography`. A rotation keeps
/// the image of the absolute conic, `[1 0 a; 0 1 b; a b c]`, which is linear in a, b and c.
fn turning_camera(homography: &Matrix3<f64>) -> Option<Pinhole> {
    /// Weight of the usual camera, which decides only what the homography leaves open.
    const PRIOR: f64 = 1e-8;
    let unit = USUAL_FOCAL_LENGTH;
    let usual = Pinhole::in_units(Intrinsics {
        fx: unit,
        fy: unit,
        cx: 0.0,
        cy: 0.0,
    });
    let h = usual.unproject * homography * usual.project;
    let h = h / h.determinant().cbrt();
    let change = |conic: Matrix3<f64>| h.transpose() * conic * h - conic;
    let terms = [0, 1, 2].map(|k| {
        let half = Vector3::ith(k, 1.0) * Vector3::z().transpose();
        change(half + half.transpose())
    });
    let normal = Matrix3::from_fn(|i, j| terms[i].dot(&terms[j])) + Matrix3::identity() * PRIOR;
    let step = normal.try_inverse()?
        * Vector3::from_fn(|i, _| -terms[i].dot(&change(Matrix3::identity())));
    let focal = unit * (1.0 + 2.0 * step.z - step.xy().norm_squared()).sqrt();
    let intrinsics = Intrinsics {
        fx: focal,
        fy: focal,
        cx: -unit * step.x,
        cy: -unit * step.y,
    };
    (FOCAL_LENGTHS.contains(&focal) && step.xy().norm() < 1.0)
        .then(|| Pinhole::in_units(intrinsics))
}
