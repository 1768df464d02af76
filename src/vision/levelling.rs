//! Gives every part of an image about the same contrast.

use image::GrayImage;
use opencv::core::{self, CV_32F, Mat, Size};
use opencv::imgproc;
use opencv::prelude::*;

use super::mats::{self, Result};

/// Pixels. The side of the box that is applied twice to make a local mean: about a keypoint's patch.
const WINDOW: i32 = 15;

/// Grey levels that one local mean deviation becomes. Four of them fit either side of mid-grey.
const GAIN: f32 = 32.0;

/// Contrast below this share of the image's mean is not raised in full, as it is mostly noise...
const FLOOR_SHARE: f32 = 0.3;

/// ...with the floor kept between these grey levels: rounding, and a noisy sensor.
const FLOORS: [f32; 2] = [0.7, 3.0];

/// Takes out the local mean and divides by the local contrast.
pub(super) fn level_contrast(image: &GrayImage) -> Result<GrayImage> {
    let (mut values, mut deviations) = (Mat::default(), Mat::default());
    mats::borrow(image)?.convert_to_def(&mut values, CV_32F)?;
    let means = local_mean(&values)?;
    core::absdiff(&values, &means, &mut deviations)?;
    let contrasts = local_mean(&deviations)?;
    let floor = (FLOOR_SHARE * core::mean_def(&deviations)?[0] as f32).clamp(FLOORS[0], FLOORS[1]);

    let mut levelled = image.clone();
    let local = std::iter::zip(means.data_typed::<f32>()?, contrasts.data_typed::<f32>()?);
    for (pixel, (mean, contrast)) in levelled.iter_mut().zip(local) {
        *pixel = (128.5 + GAIN * (f32::from(*pixel) - mean) / (contrast + floor)) as u8;
    }
    Ok(levelled)
}

fn local_mean(values: &Mat) -> Result<Mat> {
    let (mut once, mut twice) = (Mat::default(), Mat::default());
    imgproc::blur_def(values, &mut once, Size::new(WINDOW, WINDOW))?;
    imgproc::blur_def(&once, &mut twice, Size::new(WINDOW, WINDOW))?;
    Ok(twice)
}
