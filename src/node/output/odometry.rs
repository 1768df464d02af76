//! The camera's own motion in the frames of REP 103 and 105.

use nalgebra::{Isometry3, Matrix6, Quaternion, UnitQuaternion, Vector3, Vector6};
use r2r::geometry_msgs::msg::{PoseWithCovariance, Twist, TwistWithCovariance};
use r2r::nav_msgs::msg;
use r2r::std_msgs::msg::Header;
use r2r::tf2_msgs::msg::TFMessage;

use crate::motion::Odometry;
use crate::node::ros::convert::{pose, row_major, transform, vector};
use crate::parameters::Settings;

/// The variance of a velocity that is not known. No filter gives it any weight, and unlike
/// infinity it does not break one.
const UNKNOWN: f64 = 1e9;

/// The two frames that odometry is between.
pub struct Frames {
    /// Names the frame that stays put.
    header: Header,
    child: String,
    /// Where the first camera stood in the frame that stays put.
    pub origin: Isometry3<f64>,
    /// Where the child is in the camera's optical frame.
    lever: Isometry3<f64>,
    /// How a joint has moved the child against the camera since the earlier frame, and the seconds
    /// that it took.
    pub joint: Option<(Isometry3<f64>, f64)>,
}

impl Frames {
    /// `mount` is the camera in the base frame. `None` if that is needed and not known.
    pub fn new(image: &Header, settings: &Settings, mount: Option<Isometry3<f64>>) -> Option<Self> {
        let (child, origin, lever) = match settings.base_frame.as_str() {
            "" => (&image.frame_id, optical_in_body(), Isometry3::identity()),
            _ => (&settings.base_frame, mount?, mount?.inverse()),
        };
        Some(Self {
            header: Header {
                stamp: image.stamp.clone(),
                frame_id: settings.odom_frame.clone(),
            },
            child: child.clone(),
            origin,
            lever,
            joint: None,
        })
    }

    pub fn odometry(&self, camera: &Odometry) -> msg::Odometry {
        let arm = self.lever.translation.vector;
        let to_pose = carried(self.origin.rotation, camera.pose.rotation * arm);
        let (joint, seconds) = self.joint.unwrap_or((Isometry3::identity(), 1.0));
        // A twist is the mean between two frames, so it is in the child's axes of halfway.
        let back = joint.rotation.powf(-0.5);
        let halfway = self.lever
            * Isometry3::from_parts((joint.inverse().translation.vector / 2.0).into(), back);
        let to_twist = carried(halfway.rotation.inverse(), halfway.translation.vector);
        let of_joint = stacked(
            back * joint.translation.vector,
            joint.rotation.scaled_axis(),
        ) / seconds;
        let unknown = (Vector6::zeros(), Matrix6::identity() * UNKNOWN);
        let (twist, covariance) = camera.twist.as_ref().map_or(unknown, |twist| {
            (
                to_twist * stacked(twist.linear, twist.angular) + of_joint,
                to_twist * twist.covariance * to_twist.transpose(),
            )
        });
        msg::Odometry {
            header: self.header.clone(),
            child_frame_id: self.child.clone(),
            pose: PoseWithCovariance {
                pose: pose(&self.pose(camera)),
                covariance: row_major(&(to_pose * camera.covariance * to_pose.transpose())),
            },
            twist: TwistWithCovariance {
                twist: Twist {
                    linear: vector(twist.xyz()),
                    angular: vector(twist.fixed_rows::<3>(3).into_owned()),
                },
                covariance: row_major(&covariance),
            },
        }
    }

    pub fn transform(&self, camera: &Odometry) -> TFMessage {
        let transforms = vec![transform(
            self.header.clone(),
            &self.child,
            &self.pose(camera),
        )];
        TFMessage { transforms }
    }

    fn pose(&self, camera: &Odometry) -> Isometry3<f64> {
        self.origin * camera.pose * self.lever
    }
}

/// An optical frame (x right, y down, z forward) in its body frame (x forward, y left, z up).
pub fn optical_in_body() -> Isometry3<f64> {
    let turn = UnitQuaternion::new_unchecked(Quaternion::new(0.5, -0.5, 0.5, -0.5));
    Isometry3::from_parts(Default::default(), turn)
}

fn stacked(linear: Vector3<f64>, angular: Vector3<f64>) -> Vector6<f64> {
    Vector6::from_iterator(linear.iter().chain(&angular).copied())
}

/// Takes a small shift and turn of a body to those of its point at `arm`, in axes turned by `turn`.
fn carried(turn: UnitQuaternion<f64>, arm: Vector3<f64>) -> Matrix6<f64> {
    let (turn, mut matrix) = (turn.to_rotation_matrix().into_inner(), Matrix6::zeros());
    for (corner, block) in [
        ((0, 0), turn),
        ((0, 3), -turn * arm.cross_matrix()),
        ((3, 3), turn),
    ] {
        matrix.view_mut(corner, (3, 3)).copy_from(&block);
    }
    matrix
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::motion;

    /// The camera has gone 1 m ahead, and now only turns left, about its own centre.
    fn turning() -> Odometry {
        let about_y = Matrix6::from_diagonal(&Vector6::new(0.0, 0.0, 0.0, 0.0, 1.0, 0.0));
        Odometry {
            pose: Isometry3::translation(0.0, 0.0, 1.0),
            covariance: about_y,
            twist: Some(motion::Twist {
                linear: Vector3::zeros(),
                angular: -Vector3::y(),
                covariance: about_y,
            }),
            lost: None,
            gaps: 0,
        }
    }

    fn assert_near(found: &[f64], expected: &[f64]) {
        let near = std::iter::zip(found, expected).all(|(a, b)| (a - b).abs() < 1e-12);
        assert!(near, "{found:?}");
    }

    #[test]
    fn a_base_behind_the_camera_swings_out_as_the_camera_turns() {
        let settings = Settings {
            base_frame: "base".into(),
            ..Settings::default()
        };
        assert!(Frames::new(&Header::default(), &settings, None).is_none());
        let mount = Isometry3::translation(2.0, 0.0, 0.5) * optical_in_body();
        let frames = Frames::new(&Header::default(), &settings, Some(mount)).unwrap();
        let message = frames.odometry(&turning());
        let (pose, twist) = (&message.pose.pose, &message.twist.twist);
        let (at, v) = (&pose.position, &twist.linear);
        assert_near(
            &[at.x, at.y, at.z, pose.orientation.w.abs()],
            &[1.0, 0.0, 0.0, 1.0],
        );
        assert_near(&[v.x, v.y, v.z, twist.angular.z], &[0.0, -2.0, 0.0, 1.0]);
        for covariance in [&message.pose.covariance, &message.twist.covariance] {
            assert_near(&covariance[6..12], &[0.0, 4.0, 0.0, 0.0, 0.0, -2.0]);
        }
    }

    #[test]
    fn without_a_base_forward_is_x_and_an_unknown_velocity_has_no_weight() {
        let frames = Frames::new(&Header::default(), &Settings::default(), None).unwrap();
        let message = frames.odometry(&Odometry {
            twist: None,
            ..turning()
        });
        let at = &message.pose.pose.position;
        assert_near(
            &[at.x, at.y, at.z, message.pose.covariance[35]],
            &[1.0, 0.0, 0.0, 1.0],
        );
        assert!(
            message
                .twist
                .covariance
                .iter()
                .step_by(7)
                .all(|v| *v == UNKNOWN)
        );
    }
}
