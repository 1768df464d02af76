//! An image and its halvings.

use image::GrayImage;
use opencv::core::Size;
use opencv::imgproc;

use super::mats::{self, Result};

/// A level with a shorter side than this, in pixels, has no room for a patch.
const SHORTEST_SIDE: u32 = 24;

/// Pixels. The standard deviation of the blur on the full-size level.
const BLUR: f64 = 0.6;

/// Pixel `(x, y)` of level `l` lies at `(x, y) * 2^l` of the image.
#[derive(Debug, Default)]
pub(super) struct Pyramid {
    pub levels: Vec<GrayImage>,
}

impl Pyramid {
    pub fn new(image: &GrayImage) -> Result<Self> {
        // Bilinear interpolation misplaces detail near the pixel pitch, so that is taken out.
        let source = mats::borrow(image)?;
        let mut levels = vec![mats::produce(image.dimensions(), |out| {
            imgproc::gaussian_blur_def(&source, out, Size::new(3, 3), BLUR)
        })?];
        loop {
            let last = levels[1..].last().unwrap_or(image);
            let size = (last.width().div_ceil(2), last.height().div_ceil(2));
            if size.0.min(size.1) < SHORTEST_SIDE {
                return Ok(Self { levels });
            }
            let source = mats::borrow(last)?;
            let half = mats::produce(size, |out| imgproc::pyr_down_def(&source, out))?;
            levels.push(half);
        }
    }
}
