//! The angles and range limits of the scan. Its readers need them to stay the same for a whole run.

use std::ops::Range;

use nalgebra::Vector2;

/// Radians between beams: a quarter of a degree, so that a 3 cm leg at 1 m meets six of them.
pub const INCREMENT: f32 = 0.25 * std::f32::consts::PI / 180.0;
/// Metres. What is nearer is reported at this range.
pub const RANGE_MIN: f32 = 0.05;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fan {
    /// Of the first beam, which is the rightmost, in radians.
    pub angle_min: f32,
    pub count: usize,
    /// In metres.
    pub range_max: f32,
}

impl Fan {
    /// The beams between two bearings, on whole multiples of [`INCREMENT`].
    pub fn new([right, left]: [f32; 2], range_max: f32) -> Self {
        let (first, last) = ((right / INCREMENT).ceil(), (left / INCREMENT).floor());
        Self {
            angle_min: first * INCREMENT,
            count: (last - first) as usize + 1,
            range_max: range_max.max(2.0 * RANGE_MIN),
        }
    }

    pub fn angle(&self, beam: usize) -> f32 {
        self.angle_min + beam as f32 * INCREMENT
    }

    /// The beams that meet something `width` metres wide at `place`: at least the nearest one,
    /// unless it is outside the fan.
    #[inline(always)]
    pub fn beams_through(&self, place: Vector2<f32>, width: f32) -> Range<usize> {
        let middle = (bearing(place) - self.angle_min) / INCREMENT;
        let half = (width / place.norm() / INCREMENT / 2.0).max(0.5);
        let index = |at: f32| ((at + 1.0) as usize).min(self.count);
        index(middle - half)..index(middle + half)
    }
}

/// `atan2(y, x)` to within 2e-5 radians ahead, several times faster, and the same on every machine.
#[inline(always)]
fn bearing(place: Vector2<f32>) -> f32 {
    // Halving the angle twice leaves a tangent for which a short series suffices.
    let half = place.y / (place.norm() + place.x);
    let t = half / (1.0 + (1.0 + half * half).sqrt());
    let s = t * t;
    4.0 * t * (1.0 - s * (1.0 / 3.0 - s * (1.0 / 5.0 - s * (1.0 / 7.0 - s / 9.0))))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bearings_are_within_their_stated_error() {
        for degrees in -90..=90 {
            let angle = (degrees as f32).to_radians();
            let found = bearing(Vector2::new(angle.cos(), angle.sin()) * 7.0);
            assert!((found - angle).abs() < 2e-5, "{degrees}: {found}");
        }
    }

    #[test]
    fn a_thing_meets_the_beams_across_its_width_and_none_outside_the_fan() {
        let fan = Fan::new([-0.5, 0.4], 5.0);
        assert!(fan.angle_min >= -0.5 && fan.angle(fan.count - 1) <= 0.4);
        let leg = fan.beams_through(Vector2::x(), 0.03);
        assert_eq!(leg.len(), 7);
        assert!(fan.angle(leg.start + 3).abs() < 1e-6);
        assert_eq!(fan.beams_through(Vector2::new(4.0, 1.0), 0.001).len(), 1);
        for aside in [-1.0, 1.0] {
            assert!(fan.beams_through(Vector2::new(1.0, aside), 0.03).is_empty());
        }
    }
}
