//! Checks each velocity against those before it.
//!
//! A wrong stamp, or a fault that nothing has recognised, gives a step that fits its images
//! perfectly. Only its suddenness tells. A collision is as sudden and is true, so the velocity is
//! kept, and its covariance is widened to hold the earlier one too.

use nalgebra::Vector2;

use crate::motion::movement::Twist;

/// Metres and radians a second squared. Any robot may change its velocity this briskly.
const ACCELERATION: Vector2<f64> = Vector2::new(2.0, 4.0);
/// A change is sudden from this many times the usual one, or its own standard deviation.
const SUDDEN: f64 = 4.0;
/// The share that each frame has in the usual change.
const LEARNING: f64 = 0.2;
/// A sudden velocity has the earlier one within this many standard deviations.
const HELD: f64 = 1.5;

/// The latest velocities.
#[derive(Debug, Default)]
pub struct Continuity {
    /// The last that was not sudden, with its interval in seconds.
    trusted: Option<(Twist, f64)>,
    last: Option<Twist>,
    /// Of the linear and of the angular velocity, from one frame to the next.
    usual_change: Vector2<f64>,
}

impl Continuity {
    /// The twist of the last `seconds`, with a wider covariance if it is sudden. One of images that
    /// `may_be_frozen` never makes the next less sudden.
    pub fn checked(&mut self, mut twist: Twist, seconds: f64, may_be_frozen: bool) -> Twist {
        let (trusted, interval) = self.trusted.get_or_insert_with(|| (twist.clone(), seconds));
        let variances = twist.covariance.diagonal();
        let noise = Vector2::from_fn(|i, _| variances.fixed_rows::<3>(3 * i).sum().sqrt());
        // The stamp may be what is wrong, so a longer interval than before excuses nothing.
        let allowed =
            (ACCELERATION * seconds.min(*interval)).sup(&(self.usual_change.sup(&noise) * SUDDEN));
        let change = |from: &Twist| {
            Vector2::new(
                (twist.linear - from.linear).norm(),
                (twist.angular - from.angular).norm(),
            )
        };
        let (overall, latest) = (
            change(trusted),
            change(self.last.as_ref().unwrap_or(trusted)),
        );
        if !may_be_frozen {
            self.usual_change += (latest.inf(&allowed) - self.usual_change) * LEARNING;
            self.last = Some(twist.clone());
            if overall <= allowed || latest <= allowed {
                self.trusted = Some((twist.clone(), seconds));
                return twist;
            }
        }
        for axis in 0..6 {
            twist.covariance[(axis, axis)] += (overall[axis / 3] / HELD).powi(2);
        }
        twist
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use nalgebra::{Matrix6, Vector3};

    /// Whether each of these speeds, a twentieth of a second apart, is doubted.
    fn doubted(speeds: &[f64]) -> Vec<bool> {
        let mut continuity = Continuity::default();
        let check = |&speed: &f64| {
            let twist = Twist {
                linear: Vector3::z() * speed,
                angular: Vector3::zeros(),
                covariance: Matrix6::identity() * 1e-5,
            };
            continuity.checked(twist, 0.05, false).covariance.m33 > 1e-4
        };
        speeds.iter().map(check).collect()
    }

    #[test]
    fn a_glitch_is_doubted_and_so_is_a_collision_for_one_frame() {
        assert_eq!(
            doubted(&[0.5, 0.5, 0.01, 0.99, 0.5]),
            [false, false, true, true, false]
        );
        assert_eq!(
            doubted(&[0.5, 0.0, 0.0, 0.08, 0.16]),
            [false, true, false, false, false]
        );
    }

    #[test]
    fn a_camera_that_is_always_shaken_is_learnt() {
        assert_eq!(doubted(&[0.0, 0.3, 0.6, 0.3].repeat(5))[12..], [false; 8]);
    }
}
