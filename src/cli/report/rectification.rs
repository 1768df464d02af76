//! How the images as given become those that the matrices act on, as JSON.

use serde::Serialize;

use crate::camera::Rectification;

/// One entry of `rectification`, in the terms of OpenCV's `undistortPoints`.
#[derive(Serialize)]
pub struct RectificationReport {
    distortion_model: &'static str,
    k: Vec<f64>,
    d: Vec<f64>,
    r: Vec<f64>,
    p: Vec<f64>,
}

impl RectificationReport {
    pub fn new(rectification: &Rectification) -> Self {
        let Rectification { k, lens, r, p } = rectification;
        let (distortion_model, d) = lens.coefficients();
        let [k, r, p] = [k, r.matrix(), p].map(super::motion::rows);
        Self {
            distortion_model,
            k,
            d,
            r,
            p,
        }
    }
}
