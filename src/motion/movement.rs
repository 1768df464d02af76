//! What the motions of one result are in metres. All is in the optical frame of the left camera.

use nalgebra::{Isometry3, Matrix3, Matrix6, Point3, Vector3};

use crate::mask::Cells;
pub use crate::warning::{Lost, Warning};

/// What the motions of one result are in metres. Only a calibrated rig gives lengths.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Movement {
    /// Each structure's label, and what takes its points from the earlier frame to the later.
    pub steps: Vec<(u32, Isometry3<f64>)>,
    /// The camera's own motion.
    pub odometry: Option<Odometry>,
    /// The moving objects, in the order of their labels.
    pub objects: Vec<Object>,
    /// Each object's label where it is in the rectified image, and 0 for the static world.
    pub moving: Option<Cells>,
    /// With planes: the label of each that is a moving object's face, and that object's id.
    pub faces: Vec<(u32, u32)>,
    /// What the user should know of this result.
    pub warning: Option<Warning>,
}

/// Where the camera is and how it moves.
#[derive(Clone, Debug, PartialEq)]
pub struct Odometry {
    /// The camera in the frame that it had when the stream began. It never jumps: while the
    /// camera is lost it stays, and afterwards it goes on from there.
    pub pose: Isometry3<f64>,
    /// Of the position, then of a small turn about the fixed axes, both in that first frame.
    pub covariance: Matrix6<f64>,
    /// `None` while lost, and where the stamps give no interval.
    pub twist: Option<Twist>,
    /// Why this frame's motion is unknown, if it is.
    pub lost: Option<Lost>,
    /// How often a stretch of the path has been missed. Poses that differ in it are unrelated.
    pub gaps: u32,
}

/// The camera's mean velocity between two frames, in its own axes.
#[derive(Clone, Debug, PartialEq)]
pub struct Twist {
    /// Metres a second.
    pub linear: Vector3<f64>,
    /// Radians a second.
    pub angular: Vector3<f64>,
    /// Of `linear`, then `angular`.
    pub covariance: Matrix6<f64>,
}

/// A moving object, in the later frame.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Object {
    /// That of its motion.
    pub label: u32,
    /// The name that it keeps from frame to frame, which is also its motion's.
    pub id: u32,
    /// The centre of the box around what is seen of it.
    pub position: Point3<f64>,
    /// Of `position`.
    pub covariance: Matrix3<f64>,
    /// The sides of that box, along the camera's axes.
    pub size: Vector3<f64>,
    /// `None` where the stamps give no interval.
    pub velocity: Option<Velocity>,
    /// The number of its matches.
    pub inliers: usize,
    /// From 0 to 1, as for its motion.
    pub confidence: f64,
}

/// How fast an object's centre moves against the static world.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Velocity {
    /// Metres a second.
    pub linear: Vector3<f64>,
    /// Of `linear`.
    pub covariance: Matrix3<f64>,
}

impl Movement {
    /// The step of the structure with this label.
    pub fn step(&self, label: u32) -> Option<&Isometry3<f64>> {
        let found = self.steps.iter().find(|step| step.0 == label);
        found.map(|step| &step.1)
    }

    /// The moving object with this label.
    pub fn object(&self, label: u32) -> Option<&Object> {
        self.objects.iter().find(|object| object.label == label)
    }
}
