//! A calibrated camera in the fitter's coordinates.

use nalgebra::Matrix3;

use crate::fit::points::Frame;
use crate::fit::types::Intrinsics;

/// A camera matrix in the fitter's coordinates, with its inverse.
#[derive(Clone, Copy, Debug)]
pub struct Pinhole {
    pub project: Matrix3<f64>,
    pub unproject: Matrix3<f64>,
}

impl Pinhole {
    pub fn new(Intrinsics { fx, fy, cx, cy }: Intrinsics, frame: Frame) -> Self {
        let k = frame.to_units() * Matrix3::new(fx, 0.0, cx, 0.0, fy, cy, 0.0, 0.0, 1.0);
        Self::in_units(Intrinsics {
            fx: k.m11,
            fy: k.m22,
            cx: k.m13,
            cy: k.m23,
        })
    }

    /// From intrinsics that are already in the fitter's coordinates.
    pub fn in_units(Intrinsics { fx, fy, cx, cy }: Intrinsics) -> Self {
        Self {
            project: Matrix3::new(fx, 0.0, cx, 0.0, fy, cy, 0.0, 0.0, 1.0),
            unproject: Matrix3::new(
                1.0 / fx,
                0.0,
                -cx / fx,
                0.0,
                1.0 / fy,
                -cy / fy,
                0.0,
                0.0,
                1.0,
            ),
        }
    }
}
