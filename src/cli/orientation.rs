//! Two photographs that are stored different ways up, as their Exif orientations say.
//!
//! Image 2 is turned the way that image 1 is stored, and results are turned back, so that all of
//! them are in the pixels as stored.

use image::metadata::Orientation;
use image::{DynamicImage, GenericImageView};
use nalgebra::{Matrix3, Point2};

use crate::fit::Find;
use crate::pipeline::Output;

/// From the turned image 2 to the stored one.
pub struct Turn(Matrix3<f64>);

impl Turn {
    /// Turns `second`, unless it is the same way up as the first image.
    pub fn apply(second: &mut DynamicImage, [first, own]: [Orientation; 2]) -> Option<Self> {
        if first == own {
            return None;
        }
        let undone = match first {
            Orientation::Rotate90 => Orientation::Rotate270,
            Orientation::Rotate270 => Orientation::Rotate90,
            its_own_inverse => its_own_inverse,
        };
        let mut to_turned = Matrix3::identity();
        for step in [own, undone] {
            to_turned = matrix(step, second.dimensions()) * to_turned;
            second.apply_orientation(step);
        }
        to_turned.try_inverse().map(Self)
    }

    /// Brings the matches to the pixels of image 2 as stored, and the matrices too unless they act
    /// on rectified pixels.
    pub fn undo(&self, output: &mut Output) {
        for found in &mut output.matches {
            let stored = self.0.transform_point(&Point2::new(found.x2, found.y2));
            (found.x2, found.y2) = (stored.x, stored.y);
        }
        if let Some([_, second]) = &mut output.rectification {
            second.k = self.0 * second.k;
        }
        let for_lines = self.0.try_inverse().unwrap_or_default().transpose();
        let uncalibrated = output.calibration.problem().is_some();
        let structures = output.segmentation.structures.iter_mut();
        for structure in structures.filter(|_| uncalibrated) {
            // Scaled as the fitter scales them.
            let (matrix, sign) = match output.find {
                Find::Planes => (
                    self.0 * structure.matrix,
                    (self.0 * structure.matrix).determinant(),
                ),
                Find::Motions => {
                    let matrix = for_lines * structure.matrix;
                    (matrix, matrix[matrix.iamax_full()])
                }
            };
            structure.matrix = matrix / matrix.norm().copysign(sign);
        }
        if let Some(motions) = &mut output.motions {
            self.undo(motions);
        }
    }
}

/// Where applying an orientation takes the pixels of an image of this size.
fn matrix(orientation: Orientation, (width, height): (u32, u32)) -> Matrix3<f64> {
    let (x, y) = ([1.0, 0.0, 0.0], [0.0, 1.0, 0.0]);
    let from_right = [-1.0, 0.0, f64::from(width) - 1.0];
    let from_below = [0.0, -1.0, f64::from(height) - 1.0];
    let [across, down] = match orientation {
        Orientation::NoTransforms => [x, y],
        Orientation::Rotate90 => [from_below, x],
        Orientation::Rotate180 => [from_right, from_below],
        Orientation::Rotate270 => [y, from_right],
        Orientation::FlipHorizontal => [from_right, y],
        Orientation::FlipVertical => [x, from_below],
        Orientation::Rotate90FlipH => [y, x],
        Orientation::Rotate270FlipH => [from_below, from_right],
    };
    Matrix3::from_rows(&[across.into(), down.into(), [0.0, 0.0, 1.0].into()])
}

#[cfg(test)]
mod tests {
    use image::{GrayImage, Luma};

    use super::*;

    #[test]
    fn every_pair_of_orientations_lines_up_and_maps_back() {
        let stored = GrayImage::from_fn(5, 3, |x, y| Luma([(x + 5 * y) as u8]));
        let all = || (1..=8).filter_map(Orientation::from_exif);
        for (first, own) in all().flat_map(|first| all().map(move |own| (first, own))) {
            let (mut turned, mut upright) = (
                DynamicImage::from(stored.clone()),
                DynamicImage::from(stored.clone()),
            );
            let turn =
                Turn::apply(&mut turned, [first, own]).map_or(Matrix3::identity(), |turn| turn.0);
            for (x, y, value) in turned.to_luma8().enumerate_pixels() {
                let back = turn.transform_point(&Point2::new(x.into(), y.into()));
                assert_eq!(stored[(back.x as u32, back.y as u32)], *value);
            }
            turned.apply_orientation(first);
            upright.apply_orientation(own);
            assert_eq!(turned, upright);
        }
    }
}
