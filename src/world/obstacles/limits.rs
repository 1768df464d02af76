//! Between which heights, and how far away, something is an obstacle.

use crate::world::floor::Body;

/// Metres a metre of range. Real ground leaves the plane under the robot by about this much: a
/// road's camber, or the error of that plane's tilt.
const UNEVEN: f32 = 0.012;

#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// Over the floor, in metres.
    pub min_height: f32,
    pub max_height: f32,
    /// Along the floor, in metres.
    pub range: f32,
    /// Radians by which the floor's tilt may be off because it was not measured in this frame.
    pub tilt: f32,
    pub body: Body,
}

impl Limits {
    /// The least height that tells a point from the floor, where noise moves it by `sigma` metres.
    #[inline(always)]
    pub fn least_height(&self, range: f32, sigma: f32) -> f32 {
        self.min_height
            .max((UNEVEN + self.tilt) * range + 2.0 * sigma)
    }
}
