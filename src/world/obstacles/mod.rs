//! Obstacles: all that the floor does not explain, as points and as a laser scan.
//!
//! [`sweep`] and [`depth`] measure small cells, [`classify`] judges them by their height, and
//! [`beams`] follows each bearing along the floor.

mod beams;
mod classify;
mod depth;
mod fan;
mod limits;
mod owners;
mod paths;
mod stage;
mod sweep;

use nalgebra::{Point3, UnitQuaternion};

pub use stage::ObstacleStage;

use super::floor::FloorSource;

/// What stands in a rig's way in one frame.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Obstacles {
    /// Points on all obstacles, about eight pixels apart, and along the edges of drops.
    pub points: Vec<ObstaclePoint>,
    /// `None` if the frame shows nothing, as in the dark.
    pub scan: Option<Scan>,
}

/// One point of an obstacle.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ObstaclePoint {
    /// In the optical frame, in metres.
    pub position: Point3<f32>,
    /// What it belongs to.
    pub kind: ObstacleKind,
    /// The id of the plane segment or the moving object that it lies on, or 0.
    pub id: u32,
    /// Where it is seen in the rectified image.
    pub(crate) pixel: [f32; 2],
}

/// What an obstacle's point belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ObstacleKind {
    /// Anything that is none of the others.
    Other = 0,
    /// A plane segment.
    Plane = 1,
    /// A moving object, which is known only where motions are found too.
    Moving = 2,
    /// The edge of a drop. The point is lifted above the floor, so that height filters keep it.
    Drop = 3,
}

/// The nearest obstacle at each bearing along the floor, as in ROS's `LaserScan`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Scan {
    /// Turns the level frame (at the camera, x ahead and z up) into the optical one.
    pub orientation: UnitQuaternion<f64>,
    /// The first beam's bearing, in radians and positive to the left.
    pub angle_min: f32,
    /// Radians from one beam to the next.
    pub angle_increment: f32,
    /// Metres. What is nearer is given this range.
    pub range_min: f32,
    /// Metres.
    pub range_max: f32,
    /// In metres. Infinity means seen to be free as far as `range_max`, and NaN means unknown.
    pub ranges: Vec<f32>,
    /// Where the floor that heights were measured from comes from.
    pub floor: FloorSource,
}
