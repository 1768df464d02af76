//! The scene repeats.

/// Frames in one round of the rig and the box. Frame `ROUND` looks the same as frame 0.
pub const ROUND: usize = 120;

/// How far through its round the scene is at a frame, in radians.
pub fn phase(index: usize) -> f64 {
    std::f64::consts::TAU * (index % ROUND) as f64 / ROUND as f64
}
