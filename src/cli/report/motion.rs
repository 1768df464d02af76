//! Motions in metres as JSON. The field names here are the keys that users rely on.

use nalgebra::{Isometry3, SMatrix};
use serde::Serialize;

use crate::motion::{Movement, Odometry};

/// `structures[].motion`.
#[derive(Serialize)]
pub struct MotionReport {
    rotation: [f64; 4],
    translation: [f64; 3],
    #[serde(flatten)]
    object: Option<ObjectReport>,
}

#[derive(Serialize)]
struct ObjectReport {
    position: [f64; 3],
    position_covariance: Vec<f64>,
    size: [f64; 3],
    #[serde(skip_serializing_if = "Option::is_none")]
    velocity: Option<[f64; 3]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    velocity_covariance: Option<Vec<f64>>,
}

/// `odometry`.
#[derive(Serialize)]
pub struct OdometryReport {
    position: [f64; 3],
    orientation: [f64; 4],
    covariance: Vec<f64>,
    gaps: u32,
    #[serde(skip_serializing_if = "Option::is_none")]
    twist: Option<TwistReport>,
    #[serde(skip_serializing_if = "Option::is_none")]
    lost: Option<String>,
}

#[derive(Serialize)]
struct TwistReport {
    linear: [f64; 3],
    angular: [f64; 3],
    covariance: Vec<f64>,
}

impl MotionReport {
    /// Of the structure with this label, if its motion is metric.
    pub fn new(movement: &Movement, label: u32) -> Option<Self> {
        let (translation, rotation) = parts(movement.step(label)?);
        let object = movement.object(label).map(|object| ObjectReport {
            position: object.position.into(),
            position_covariance: rows(&object.covariance),
            size: object.size.into(),
            velocity: object.velocity.map(|velocity| velocity.linear.into()),
            velocity_covariance: object.velocity.map(|velocity| rows(&velocity.covariance)),
        });
        Some(Self {
            rotation,
            translation,
            object,
        })
    }
}

impl OdometryReport {
    pub fn new(odometry: &Odometry) -> Self {
        let (position, orientation) = parts(&odometry.pose);
        Self {
            position,
            orientation,
            covariance: rows(&odometry.covariance),
            gaps: odometry.gaps,
            twist: odometry.twist.as_ref().map(|twist| TwistReport {
                linear: twist.linear.into(),
                angular: twist.angular.into(),
                covariance: rows(&twist.covariance),
            }),
            lost: odometry.lost.map(|reason| reason.to_string()),
        }
    }
}

fn parts(pose: &Isometry3<f64>) -> ([f64; 3], [f64; 4]) {
    (pose.translation.vector.into(), pose.rotation.coords.into())
}

pub fn rows<const N: usize>(matrix: &SMatrix<f64, N, N>) -> Vec<f64> {
    matrix.transpose().as_slice().to_vec()
}
