//! An error that all of a rig's disparities share, as when its right camera has turned or is late.
//!
//! One stereo pair cannot show it, but a moving rig can: parallax is in proportion to the true
//! disparities.

use nalgebra::SVector;

use super::reprojection::{OFFSET, Reprojection};
use super::se3::Rigid;
use super::step::Scatter;
use crate::motion::bodies::model::weight;
use crate::motion::flow::Flow;

/// Pixels. A smaller offset is left in: other flaws of a calibration look like one of that size.
const LEAST_OFFSET: f64 = 1.0;
/// The bands of the fit's steps.
const BANDS: [f64; 3] = [4.0, 2.0, 1.0];

/// An estimate of the error, in pixels in the middle of the image.
#[derive(Clone, Copy, Debug)]
pub struct Offset {
    value: f64,
    variance: f64,
}

impl Offset {
    /// With a later estimate, which counts for `share` if the two are as certain. Frames share their
    /// errors, so the mean is no more certain than they are.
    pub fn blended(self, later: Self, share: f64) -> Self {
        let weights = [(1.0 - share) / self.variance, share / later.variance];
        let variance = 1.0 / (weights[0] + weights[1]);
        Self {
            value: (weights[0] * self.value + weights[1] * later.value) * variance,
            variance,
        }
    }

    /// Its size less a standard deviation, or 0 within three.
    pub fn certain_size(self) -> f64 {
        let (size, sigma) = (self.value.abs(), self.variance.sqrt());
        if size > 3.0 * sigma {
            size - sigma
        } else {
            0.0
        }
    }
}

/// The offset that `flows` show and, if it is large and certain, `world` with it taken out.
pub fn fit(world: &Rigid, flows: &[Flow]) -> Option<(Offset, Option<Rigid>)> {
    let (mut motion, mut found) = (*world, None);
    for band in BANDS {
        let ((mut normal, mut pull), mut scatter) = (motion.prior::<8>(), Scatter::default());
        Reprojection::each(
            &motion,
            flows,
            #[inline(always)]
            |flow, terms| {
                let own = terms.add_to(
                    &mut normal,
                    &terms.derivatives(),
                    weight(terms.misfit() / band),
                );
                scatter.add(&motion.stereo, flow, &own);
                pull += own;
            },
        );
        let normal = normal.cholesky()?;
        motion = motion.stepped(normal.solve(&pull).as_slice())?;
        let row = normal.solve(&SVector::ith(OFFSET, 1.0));
        let offset = *found.insert(Offset {
            value: motion.offset,
            variance: row[OFFSET] + row.dot(&(scatter.total() * row)),
        });
        if offset.value.abs() < LEAST_OFFSET.max(offset.variance.sqrt()) {
            return Some((offset, None));
        }
    }
    found.map(|offset| (offset, (offset.certain_size() > 0.0).then_some(motion)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::motion::bodies::model::MotionModel;
    use crate::motion::odometry::se3::yaw_factor;
    use crate::motion::testing::{CAMERA, apart, flows, travel};

    /// With the right camera turned by these pixels in the shown frame and in the other.
    fn fitted(yaws: [f64; 2]) -> (Rigid, Offset, Option<Rigid>) {
        let mut flows = flows(400, 1, |_| travel());
        for flow in &mut flows {
            for (frame, at) in [flow.at, flow.to].into_iter().enumerate() {
                flow.disparities[frame].value += yaws[frame] * yaw_factor(CAMERA.ray(at).x);
            }
        }
        let plain = Rigid::rest(CAMERA)
            .updated(&flows, &[1e6, 1e3, 10.0, 1.0, 1.0])
            .unwrap();
        let (offset, mended) = fit(&plain, &flows).unwrap();
        (plain, offset, mended)
    }

    #[test]
    fn a_turned_right_camera_is_measured_and_taken_out() {
        let (plain, offset, mended) = fitted([2.0; 2]);
        assert!((offset.value + 2.0).abs() < 0.1, "{offset:?}");
        assert!(apart(&plain.isometry(), &travel()) > 0.01);
        assert!(apart(&mended.unwrap().isometry(), &travel()) < 0.001);
    }

    #[test]
    fn a_rig_that_flexes_between_two_frames_is_tracked_and_shows_no_offset() {
        let (plain, offset, mended) = fitted([0.0, 2.5]);
        assert!(apart(&plain.isometry(), &travel()) < 0.001);
        assert!(offset.certain_size() == 0.0 && mended.is_none());
    }
}
