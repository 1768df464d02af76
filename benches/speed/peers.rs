//! What a user would run from OpenCV instead: dense stereo, and RANSAC.

use anyhow::Result;
use opencv::calib3d::{self, StereoSGBM};
use opencv::core::{Mat, Point2f, Ptr, Vector};
use opencv::prelude::*;
use twoview_sdf::Find;
use twoview_sdf::image::GrayImage;

/// Pixels.
const RANSAC_THRESHOLD: f64 = 2.0;
const FEWEST_INLIERS: usize = 15;

pub type Correspondence = (Point2f, Point2f);

/// 3-way SGBM with blocks of 5 pixels.
pub struct Dense {
    matcher: Ptr<StereoSGBM>,
    disparities: Mat,
}

impl Dense {
    /// It searches a twelfth of the `width`, rounded up to a multiple of 64: 64 disparities for
    /// EuRoC's images, and 128 for KITTI's.
    pub fn new(width: u32) -> Result<Self> {
        const BLOCK: i32 = 5;
        let mut matcher = StereoSGBM::create_def()?;
        matcher.set_num_disparities((width / 12).next_multiple_of(64) as i32)?;
        matcher.set_block_size(BLOCK)?;
        // The penalties that OpenCV's manual suggests.
        matcher.set_p1(8 * BLOCK * BLOCK)?;
        matcher.set_p2(32 * BLOCK * BLOCK)?;
        matcher.set_mode(calib3d::StereoSGBM_MODE_SGBM_3WAY)?;
        let disparities = Mat::default();
        Ok(Self {
            matcher,
            disparities,
        })
    }

    pub fn compute(&mut self, left: &Mat, right: &Mat) -> Result<()> {
        Ok(self.matcher.compute(left, right, &mut self.disparities)?)
    }
}

pub fn matrix(image: &GrayImage) -> Result<Mat> {
    let (rows, columns) = (image.height() as i32, image.width() as i32);
    Ok(Mat::new_rows_cols_with_data(rows, columns, image.as_raw())?.try_clone()?)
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
