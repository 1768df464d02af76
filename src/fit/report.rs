//! From a method's answer to the public result: pixels, input rows, flags.

use nalgebra::{Matrix2, Matrix3, Vector2};

use super::degeneracy;
use super::model::Model;
use super::points::{Frame, Points};
use super::problem::{Problem, Solution};
use super::simd::positions;
use super::types::{Find, Segmentation, Structure};

/// Matches are apart by noise alone if they spread across their line by no more than this many
/// noise scales, and no more than this many units. Precise ones can fix a book's spine.
const THINNEST: (f32, f32) = (5.0, 2.0);

/// Units. A fit to matches along a line has freedom to spare, so its residuals understate the noise.
const LEAST_NOISE: f32 = 0.1;

pub fn segmentation(problem: &Problem, solution: &Solution) -> Segmentation {
    let Solution { found, owners } = solution;
    let owner_of_row = || {
        problem
            .all
            .point_of_row
            .iter()
            .map(|&point| *owners.get(point? as usize)?)
    };
    let mut rows = vec![0; found.len()];
    owner_of_row().flatten().for_each(|owner| rows[owner] += 1);
    let members = |index| {
        let owned = owners.iter().map(|&owner| owner == Some(index));
        problem.all.points.subset(&positions(owned))
    };
    let fewest = if problem.options.count == 0 {
        problem.family.sample_size()
    } else {
        1
    };
    let mut standing: Vec<(usize, Points)> = (0..found.len())
        .map(|index| (index, members(index)))
        .filter(|(_, members)| members.len() >= fewest)
        .filter(|(index, members)| !is_a_line(problem, &found[*index].model, members))
        .collect();
    standing.sort_by_key(|&(index, _)| std::cmp::Reverse(rows[index]));

    let labelled = owners.iter().flatten().count();
    let mut label_of = vec![0; found.len()];
    let (mut structures, mut coverages) = (Vec::new(), Vec::new());
    for (label, (index, members)) in (1..).zip(standing) {
        label_of[index] = label;
        let model = &found[index].model;
        let scale = problem.family.scale_of(model, &members);
        let share = members.len() as f32 / labelled as f32;
        coverages.push(coverage(&members));
        structures.push(Structure {
            label,
            matrix: in_pixels(&model.matrix, problem.options.find, problem.all.frame),
            inliers: rows[index],
            scale: f64::from(scale / problem.pixel()),
            confidence: found[index].confidence.into(),
            degenerate: degeneracy::lacks_parallax(problem, &members, scale, share),
            background: false,
        });
    }
    if problem.options.find == Find::Motions
        && let Some((widest, _)) = structures
            .iter_mut()
            .zip(coverages)
            .max_by(|a, b| a.1.total_cmp(&b.1))
    {
        widest.background = true;
    }
    let labels = owner_of_row()
        .map(|owner| owner.map_or(0, |index| label_of[index]))
        .collect();
    Segmentation { labels, structures }
}

/// How much of image 1 the matches span. The static world surrounds what moves in it, even where
/// an object has more matches; the count only keeps a few scattered ones from winning.
fn coverage(members: &Points) -> f32 {
    (covariance(members).determinant().max(0.0) * members.len() as f32).sqrt()
}

/// Whether a sample's worth of matches or more lie along one line of image 1, which leaves their
/// model undetermined.
fn is_a_line(problem: &Problem, model: &Model, members: &Points) -> bool {
    let covariance = covariance(members);
    let across = covariance.determinant() / covariance.trace();
    let noise = problem.family.scale_of(model, members).max(LEAST_NOISE);
    let thinnest = (THINNEST.0 * noise).min(THINNEST.1);
    members.len() >= problem.family.sample_size() && across < thinnest.powi(2)
}

/// Of the matches' places in image 1.
fn covariance(members: &Points) -> Matrix2<f32> {
    let count = members.len() as f32;
    let places = || members.iter().map(|[x, y, ..]| Vector2::new(x, y));
    let mean = places().sum::<Vector2<f32>>() / count;
    places()
        .map(|p| (p - mean) * (p - mean).transpose())
        .sum::<Matrix2<f32>>()
        / count
}

/// The matrix for pixels, with unit norm. A homography gets a positive determinant, and a
/// fundamental matrix a positive largest entry.
fn in_pixels(matrix: &Matrix3<f64>, find: Find, frame: Frame) -> Matrix3<f64> {
    let (matrix, sign) = match find {
        Find::Planes => {
            let homography = frame.to_pixels() * matrix * frame.to_units();
            (homography, homography.determinant())
        }
        Find::Motions => {
            let fundamental = frame.to_units().transpose() * matrix * frame.to_units();
            (fundamental, fundamental[fundamental.iamax_full()])
        }
    };
    matrix / matrix.norm().copysign(sign)
}
