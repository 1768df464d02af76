//! Where a camera is.

use nalgebra::{Isometry3, Vector3};

/// Where a camera's optical frame is, and on whose word.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Place {
    /// In the fixed frame, from TF or a file. `up` is in that frame too, where it is known.
    Given {
        pose: Isometry3<f64>,
        up: Option<Vector3<f64>>,
    },
    /// By the rig's own odometry. Poses agree only within one `stretch` of unbroken tracking.
    Tracked { pose: Isometry3<f64>, stretch: u32 },
}

impl Place {
    pub fn pose(&self) -> Isometry3<f64> {
        let (Self::Given { pose, .. } | Self::Tracked { pose, .. }) = *self;
        pose
    }

    /// The unit vector that points up in the optical frame, if the pose says.
    pub fn up(&self) -> Option<Vector3<f64>> {
        match self {
            Self::Given { pose, up } => up.map(|up| pose.inverse_transform_vector(&up)),
            Self::Tracked { .. } => None,
        }
    }
}

/// Where a frame was taken, as far as that can be trusted.
#[derive(Clone, Copy, Debug, Default)]
pub struct Location {
    /// `None` if it is unknown or in doubt.
    pub place: Option<Place>,
    /// Up in the optical frame, if a pose says. A pose in doubt still knows that.
    pub up: Option<Vector3<f64>>,
    /// What earlier frames showed can no longer be related to this one.
    pub is_afresh: bool,
}
