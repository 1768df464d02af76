//! The pose between two frames of a rig, from points that were matched in all four images.

use nalgebra::{Isometry3, Matrix2, Matrix6, Vector3};

use super::se3::{Rigid, StereoCamera};
use super::step::Step;
use crate::fit::Intrinsics;
use crate::motion::bodies::hypotheses;
use crate::motion::bodies::model::{BAND, MotionModel};
use crate::motion::flow::{Flow, PointDisparity};

/// Pixels. The standard deviation of a keypoint's place from frame to frame...
const PLACE_SIGMA: f64 = 1.0;
/// ...and of the surface's disparity there.
const DISPARITY_SIGMA: f64 = 0.3;

/// The motion that the most points agree on.
#[derive(Clone, Debug)]
pub struct RelativePose {
    /// Takes points from the first rectified frame to the second, in metres.
    pub pose: Isometry3<f64>,
    /// Of a small motion that follows it: its translation, then its turn.
    pub covariance: Matrix6<f64>,
    /// The points that agree, by index.
    pub inliers: Vec<usize>,
}

/// Each point is its column, row and disparity in the first frame and in the second. Many may be
/// mismatches. `None` if no five agree.
pub fn relative_pose(
    intrinsics: Intrinsics,
    baseline: f64,
    points: &[[Vector3<f64>; 2]],
) -> Option<RelativePose> {
    let flow = |ends: &[Vector3<f64>; 2]| Flow {
        covariance: Matrix2::identity() * PLACE_SIGMA.powi(2),
        disparities: ends.map(|end| PointDisparity {
            value: end.z,
            variance: DISPARITY_SIGMA.powi(2),
            correlation: 1.0,
        }),
        ..Flow::between(ends[0].xy(), ends[1].xy())
    };
    let flows: Vec<Flow> = points.iter().map(flow).collect();
    let rest = Rigid::rest(StereoCamera {
        intrinsics,
        baseline,
    });
    let inliers = |motion: &Rigid| -> Vec<usize> {
        let all = 0..flows.len();
        all.filter(|&i| motion.misfit(&flows[i]) < BAND).collect()
    };
    let motions = hypotheses::find(&flows, rest, None).into_iter();
    let motion = motions.max_by_key(|motion| inliers(motion).len())?;
    let motion = motion.updated(&flows, &[2.0, 1.0])?;
    let inliers = Some(inliers(&motion)).filter(|inliers| inliers.len() >= hypotheses::SUBSET)?;
    let own: Vec<Flow> = inliers.iter().map(|&i| flows[i]).collect();
    Some(RelativePose {
        pose: motion.isometry(),
        covariance: Step::new(&motion, &own)?.covariance,
        inliers,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::motion::testing::{CAMERA, apart, flows};

    #[test]
    fn a_wide_step_is_found_though_half_of_the_points_are_mismatched() {
        let truth = Isometry3::new(Vector3::new(0.4, 0.0, 0.5), Vector3::y() * 0.25);
        let ends = |flow: &Flow| {
            [
                flow.at.push(flow.disparity()),
                flow.to.push(flow.disparities[1].value),
            ]
        };
        let mut points: Vec<_> = flows(120, 2, |_| truth).iter().map(ends).collect();
        (0..60).for_each(|index| points[index][1] = points[119 - index][1]);
        let found = relative_pose(CAMERA.intrinsics, CAMERA.baseline, &points).unwrap();
        assert!(apart(&found.pose, &truth) < 0.003);
        assert_eq!(found.inliers, Vec::from_iter(60..120));
    }
}
