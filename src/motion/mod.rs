//! Motions in metres: the camera's own, and those of moving things.

mod movement;

pub use movement::{Lost, Movement, Object, Odometry, Twist, Velocity, Warning};
