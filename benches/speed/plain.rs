//! The pipeline that one would write from OpenCV's tutorials.

use anyhow::Result;
use opencv::core::{CV_32F, DMatch, KeyPoint, Mat, NORM_L2, Point2f, Vector, no_array};
use opencv::features2d::BFMatcher;
use opencv::prelude::*;
use opencv::{calib3d, ximgproc};
use twoview_sdf::Find;
use twoview_sdf::image::GrayImage;
use twoview_sdf::internals::sift_at_contrast;

/// What SIFT needs to see floors.
const CONTRAST: f64 = 0.01;
const RATIO: f32 = 0.8;
/// Pixels.
const RANSAC_THRESHOLD: f64 = 2.0;
const FEWEST_INLIERS: usize = 15;

pub type Correspondence = (Point2f, Point2f);

pub struct Features {
    keypoints: Vector<KeyPoint>,
    descriptors: Mat,
}

pub fn matrix(image: &GrayImage) -> Result<Mat> {
    let (rows, columns) = (image.height() as i32, image.width() as i32);
    Ok(Mat::new_rows_cols_with_data(rows, columns, image.as_raw())?.try_clone()?)
}

/// Byte descriptors as the floats on which `BFMatcher` is fastest.
pub fn float_rows(descriptors: &[[u8; 128]]) -> Result<Mat> {
    let mut floats = Mat::default();
    Mat::from_slice_2d(descriptors)?.convert_to_def(&mut floats, CV_32F)?;
    Ok(floats)
}

pub fn sift(image: &Mat) -> Result<Features> {
    let (mut keypoints, mut descriptors) = (Vector::new(), Mat::default());
    let mut sift = sift_at_contrast(CONTRAST)?;
    sift.detect_and_compute_def(image, &no_array(), &mut keypoints, &mut descriptors)?;
    Ok(Features {
        keypoints,
        descriptors,
    })
}

/// Each query's two nearest targets.
pub fn two_nearest(queries: &Mat, targets: &Mat) -> Result<Vec<[DMatch; 2]>> {
    let mut found = Vector::<Vector<DMatch>>::new();
    BFMatcher::new(NORM_L2, false)?.knn_train_match_def(queries, targets, &mut found, 2)?;
    found
        .iter()
        .map(|two| Ok([two.get(0)?, two.get(1)?]))
        .collect()
}

pub fn ratio_matches(first: &Features, second: &Features) -> Result<Vec<Correspondence>> {
    let point = |of: &Features, index: i32| of.keypoints.get(index as usize).map(|key| key.pt());
    (two_nearest(&first.descriptors, &second.descriptors)?.into_iter())
        .filter(|[best, next]| best.distance < RATIO * next.distance)
        .map(|[best, _]| {
            Ok((
                point(first, best.query_idx)?,
                point(second, best.train_idx)?,
            ))
        })
        .collect()
}

/// Fits a structure and removes its inliers, up to `most` times.
pub fn fit_and_remove(matches: &[Correspondence], find: Find, most: usize) -> Result<()> {
    let mut left = matches.to_vec();
    for _ in 0..most {
        let before = left.len();
        if before < FEWEST_INLIERS {
            break;
        }
        let mut inliers = ransac(&left, find)?.into_iter();
        left.retain(|_| inliers.next() == Some(0));
        if before - left.len() < FEWEST_INLIERS {
            break;
        }
    }
    Ok(())
}

fn ransac(matches: &[Correspondence], find: Find) -> Result<Vector<u8>> {
    let (from, to): (Vector<Point2f>, Vector<Point2f>) = matches.iter().copied().unzip();
    let (method, threshold, mut inliers) = (calib3d::RANSAC, RANSAC_THRESHOLD, Vector::new());
    // Confidence and iterations are OpenCV's defaults.
    match find {
        Find::Planes => calib3d::find_homography(&from, &to, &mut inliers, method, threshold),
        Find::Motions => {
            calib3d::find_fundamental_mat(&from, &to, method, threshold, 0.99, 1000, &mut inliers)
        }
    }?;
    Ok(inliers)
}

/// About `count` superpixels, with OpenCV's default number of iterations.
pub fn slic(image: &Mat, count: usize) -> Result<()> {
    let side = (image.total() as f64 / count as f64).sqrt() as i32;
    let mut slic = ximgproc::create_superpixel_slic(image, ximgproc::SLIC, side, 10.0)?;
    slic.iterate_def()?;
    Ok(slic.enforce_label_connectivity_def()?)
}
