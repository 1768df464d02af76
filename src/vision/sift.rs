//! OpenCV's SIFT, made the same way in every version.

use opencv::core::Ptr;
use opencv::features2d::SIFT;

/// SIFT's usual number of scales in an octave.
const OCTAVE_LAYERS: i32 = 3;

type Created = opencv::Result<Ptr<SIFT>>;

/// The constructor's arguments.
pub(super) struct Tuning {
    /// The most keypoints, or 0 for all.
    pub budget: i32,
    pub contrast: f64,
    pub elongation: f64,
    pub blur: f64,
    pub descriptor_type: i32,
}

pub(super) fn create(tuning: Tuning) -> Created {
    SIFT::create_with_descriptor_type.call_with(tuning)
}

/// The constructor, which gained a last argument in OpenCV 4.8.
trait Constructor<LastArgument> {
    fn call_with(self, tuning: Tuning) -> Created;
}

impl<F: Fn(i32, i32, f64, f64, f64, i32) -> Created> Constructor<()> for F {
    fn call_with(self, tuning: Tuning) -> Created {
        let Tuning {
            budget,
            contrast,
            elongation,
            blur,
            descriptor_type,
        } = tuning;
        self(
            budget,
            OCTAVE_LAYERS,
            contrast,
            elongation,
            blur,
            descriptor_type,
        )
    }
}

impl<F: Fn(i32, i32, f64, f64, f64, i32, bool) -> Created> Constructor<bool> for F {
    fn call_with(self, tuning: Tuning) -> Created {
        // Without it, keypoints are off by the same amount in every version.
        let precise_upscale = false;
        (|a, b, c, d, e, f| self(a, b, c, d, e, f, precise_upscale)).call_with(tuning)
    }
}
