//! Tells a pose that has jumped from a camera that has moved.

use nalgebra::{Isometry3, UnitQuaternion};

use crate::world::pose::seconds;

/// A pose this far from where steady motion leads, in metres and radians, is checked against the
/// planes. Less does not double a wall.
const NOTICEABLE: [f64; 2] = [0.08, 0.05];
/// What no robot accelerates by, in metres and radians a second squared.
const IMPOSSIBLE: [f64; 2] = [30.0; 2];
/// Frames in which the planes must say that the pose has jumped. One may be a stray pose.
const WITNESSES: u32 = 2;
/// Frames that are held back at most while the planes say nothing.
const PATIENCE: u32 = 5;

/// What to make of a frame's pose.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trust {
    Sound,
    /// Leave the frame out of the map.
    InDoubt,
    /// The fixed frame is no longer the one that the map was made in.
    Jumped,
}

/// Follows the poses of a stream.
#[derive(Debug, Default)]
pub struct JumpWatch {
    /// The last two sound poses with their stamps, the later one first.
    sound: [Option<(i64, Isometry3<f64>)>; 2],
    doubt: Option<Doubt>,
}

#[derive(Clone, Copy, Debug)]
struct Doubt {
    /// Takes a pose to what it would be without the jump.
    undo: Isometry3<f64>,
    frames: u32,
    witnesses: u32,
}

impl JumpWatch {
    /// `support` is how much of the view agrees with the map from one pose and not from another.
    pub fn check(
        &mut self,
        stamp: i64,
        pose: &Isometry3<f64>,
        support: impl Fn(&Isometry3<f64>, &Isometry3<f64>) -> f64,
    ) -> Trust {
        let trust = self.judge(stamp, pose, support);
        match trust {
            Trust::Sound => {
                (self.sound, self.doubt) = ([Some((stamp, *pose)), self.sound[0]], None)
            }
            Trust::Jumped => (self.sound, self.doubt) = ([Some((stamp, *pose)), None], None),
            Trust::InDoubt => {}
        }
        trust
    }

    fn judge(
        &mut self,
        stamp: i64,
        pose: &Isometry3<f64>,
        support: impl Fn(&Isometry3<f64>, &Isometry3<f64>) -> f64,
    ) -> Trust {
        let Some((expected, elapsed)) = self.expected(stamp) else {
            return Trust::Sound;
        };
        let surprise = expected.inv_mul(pose);
        let surprise = [
            surprise.translation.vector.norm(),
            surprise.rotation.angle(),
        ];
        let exceeds = |squared_time: f64| {
            (0..2).any(|i| surprise[i] > NOTICEABLE[i] + IMPOSSIBLE[i] * squared_time)
        };
        if !exceeds(0.0) {
            return Trust::Sound;
        }
        let was_in_doubt = self.doubt.is_some();
        let doubt = self.doubt.get_or_insert(Doubt {
            undo: expected * pose.inverse(),
            frames: 0,
            witnesses: 0,
        });
        let unjumped = doubt.undo * pose;
        let (moved, jumped) = (support(pose, &unjumped), support(&unjumped, pose));
        doubt.frames += 1;
        doubt.witnesses += u32::from(jumped > moved);
        if moved > jumped || !(jumped > moved || was_in_doubt || exceeds(elapsed * elapsed)) {
            Trust::Sound
        } else if doubt.witnesses >= WITNESSES || doubt.frames >= PATIENCE {
            Trust::Jumped
        } else {
            Trust::InDoubt
        }
    }

    /// Where steady motion leads by `stamp`, and the seconds since the last sound pose.
    fn expected(&self, stamp: i64) -> Option<(Isometry3<f64>, f64)> {
        let ((last_stamp, last), (earlier_stamp, earlier)) = (self.sound[0]?, self.sound[1]?);
        let elapsed = seconds(last_stamp, stamp);
        let steps = elapsed / seconds(earlier_stamp, last_stamp);
        let step = earlier.inv_mul(&last);
        let turn = UnitQuaternion::from_scaled_axis(step.rotation.scaled_axis() * steps);
        let onward = Isometry3::from_parts((step.translation.vector * steps).into(), turn);
        steps.is_finite().then(|| (last * onward, elapsed))
    }
}
