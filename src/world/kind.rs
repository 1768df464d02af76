//! What a plane is to a robot.

use nalgebra::Vector3;

/// Radians from level or upright that still count as such: 3 degrees, which is more than builders
/// and odometry err by and less than a wheelchair ramp's 1 in 12.
const SQUARE: f64 = 0.0524;
/// The most that an uncertain normal widens this to: 12 degrees.
const MAX_SQUARE: f64 = 0.21;

/// A plane's kind, by the way that it faces.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// What the robot stands on.
    Floor,
    /// Any other surface that faces up, such as a table top or a step.
    Level,
    /// Upright.
    Wall,
    /// Faces down.
    Ceiling,
    /// Neither level nor upright.
    Slope,
}

impl Kind {
    /// Never [`Self::Floor`], which takes more than a direction to tell.
    pub(super) fn facing(normal: &Vector3<f64>, normal_sigma: f64, up: &Vector3<f64>) -> Self {
        let (sin, cos) = (SQUARE + 2.0 * normal_sigma).min(MAX_SQUARE).sin_cos();
        match normal.dot(up) {
            rise if rise >= cos => Self::Level,
            rise if rise <= -cos => Self::Ceiling,
            rise if rise.abs() <= sin => Self::Wall,
            _ => Self::Slope,
        }
    }

    /// As JSON and markers spell it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Floor => "floor",
            Self::Level => "level",
            Self::Wall => "wall",
            Self::Ceiling => "ceiling",
            Self::Slope => "slope",
        }
    }
}
