//! What the scene is made of: rectangles, some of which move. Lengths are in metres.

use std::ops::Range;

use nalgebra::{Isometry3, Point3, Vector3};

use super::round::phase;

const HALF_WIDTH: f64 = 2.2;
const HEIGHT: f64 = 2.9;
/// Where the floor and the side walls begin: just short of what the rig ever sees.
const FRONT: f64 = 0.5;
const BACK: f64 = 4.6;
/// The wall of the hall behind the doorway.
const FAR: f64 = 6.4;
/// The doorway, along the back wall from its left end.
const DOOR: Range<f64> = 2.6..3.6;
const DOOR_HEIGHT: f64 = 2.0;
const BOX_SIDE: f64 = 0.85;
pub const BOX_HEIGHT: f64 = 0.8;
/// The mat's near left corner on the floor (x and z), its width and length, and its height.
const MAT: ([f64; 2], [f64; 2], f64) = ([0.55, 2.4], [0.8, 0.9], 0.1);
/// The same of the step, which runs along the right wall.
const STEP: ([f64; 2], [f64; 2], f64) = ([1.7, 1.5], [HALF_WIDTH - 1.7, BACK - 1.5], 0.18);

/// A flat face of the scene. The box's sides are named as they stand before it is turned.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Surface {
    Floor,
    /// The one with the doorway.
    BackWall,
    LeftWall,
    RightWall,
    /// Seen through the doorway.
    FarWall,
    BoxTop,
    BoxFront,
    BoxRight,
    BoxLeft,
    MatTop,
    MatFront,
    MatLeft,
    StepTop,
    StepFront,
    StepLeft,
}

/// The points `corner + u across + v along`, for `(u, v)` from zero to `size`.
#[derive(Clone, Copy, Debug)]
pub struct Rectangle {
    pub corner: Point3<f64>,
    pub across: Vector3<f64>,
    /// Upwards, on what stands upright.
    pub along: Vector3<f64>,
    pub size: [f64; 2],
}

impl Surface {
    /// In the order of their discriminants. The back of the box never faces the rig.
    pub const ALL: [Self; 15] = [
        Self::Floor,
        Self::BackWall,
        Self::LeftWall,
        Self::RightWall,
        Self::FarWall,
        Self::BoxTop,
        Self::BoxFront,
        Self::BoxRight,
        Self::BoxLeft,
        Self::MatTop,
        Self::MatFront,
        Self::MatLeft,
        Self::StepTop,
        Self::StepFront,
        Self::StepLeft,
    ];

    /// Whether it is part of the box.
    pub fn moves(self) -> bool {
        (Self::BoxTop..=Self::BoxLeft).contains(&self)
    }

    /// In the frame of its body, the room or the box.
    pub fn rectangle(self) -> Rectangle {
        let (x, z, up) = (Vector3::x(), Vector3::z(), -Vector3::y());
        let (w, b) = (HALF_WIDTH, BOX_SIDE / 2.0);
        let ([left, near], [width, length], height) =
            if self >= Self::StepTop { STEP } else { MAT };
        let (corner, across, along, size) = match self {
            Self::Floor => ([-w, 0.0, FRONT], x, z, [2.0 * w + 0.8, FAR - FRONT]),
            Self::BackWall => ([-w, 0.0, BACK], x, up, [2.0 * w, HEIGHT]),
            Self::LeftWall => ([-w, 0.0, FRONT], z, up, [BACK - FRONT, HEIGHT]),
            Self::RightWall => ([w, 0.0, BACK], -z, up, [BACK - FRONT, HEIGHT]),
            Self::FarWall => ([-0.5, 0.0, FAR], x, up, [3.5, HEIGHT]),
            Self::BoxTop => ([-b, -BOX_HEIGHT, -b], x, z, [BOX_SIDE; 2]),
            Self::BoxFront => ([-b, 0.0, -b], x, up, [BOX_SIDE, BOX_HEIGHT]),
            Self::BoxRight => ([b, 0.0, -b], z, up, [BOX_SIDE, BOX_HEIGHT]),
            Self::BoxLeft => ([-b, 0.0, b], -z, up, [BOX_SIDE, BOX_HEIGHT]),
            Self::MatTop | Self::StepTop => ([left, -height, near], x, z, [width, length]),
            Self::MatFront | Self::StepFront => ([left, 0.0, near], x, up, [width, height]),
            Self::MatLeft | Self::StepLeft => {
                ([left, 0.0, near + length], -z, up, [length, height])
            }
        };
        Rectangle {
            corner: corner.into(),
            across,
            along,
            size,
        }
    }

    /// Whether a point of its rectangle is left open.
    pub fn is_open_at(self, [u, v]: [f64; 2]) -> bool {
        self == Self::BackWall && DOOR.contains(&u) && v < DOOR_HEIGHT
    }

    /// Its body in the world. The box slides round a small circle twice a round, turning to and fro.
    pub fn body_pose(self, index: usize) -> Isometry3<f64> {
        if !self.moves() {
            return Isometry3::identity();
        }
        let (sin, cos) = (2.0 * phase(index)).sin_cos();
        let position = Vector3::new(-0.65 + 0.45 * cos, 0.0, 3.2 - 0.45 * sin);
        Isometry3::new(position, Vector3::y() * (0.55 + 0.25 * sin))
    }
}
