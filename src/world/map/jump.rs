//! Tells a pose that has jumped from a camera that has moved.

use nalgebra::{Isometry3, UnitQuaternion};

use crate::world::pose::seconds;

/// A pose this far from where steady motion leads, in metres and radians, is checked against the
/// planes. Less does not double a wall.
const NOTICEABLE: [f64; 2] = [0.08, 0.05];
/// What no robot accelerates by, in metres and radians a second squared.
const IMPOSSIBLE: [f64; 2] = [30.0; 2];
/// Steady motion predicts a position to this share of a jump, or the jump cannot be told from it.
const GUESSWORK: f64 = 0.25;
/// The share of the planes in view that must say so. A small one may fit another by chance.
const QUORUM: f64 = 0.05;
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
    /// The first pose in doubt, and where steady motion would have led instead.
    given: Isometry3<f64>,
    expected: Isometry3<f64>,
    frames: u32,
    witnesses: u32,
}

impl JumpWatch {
    /// `support` is the share of the planes in view that agree with the map only from another
    /// pose, less the share that do only from this one, given the metres that the other may
    /// be off by.
    pub fn check(
        &mut self,
        stamp: i64,
        pose: &Isometry3<f64>,
        support: impl Fn(&Isometry3<f64>, f64) -> f64,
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
        support: impl Fn(&Isometry3<f64>, f64) -> f64,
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
            given: *pose,
            expected,
            frames: 0,
            witnesses: 0,
        });
        let shift = doubt.expected.translation.vector - doubt.given.translation.vector;
        // Turns are less steady than travel, so a jump in position alone is tried as well.
        let undone = [doubt.expected * doubt.given.inverse(), shift.into()];
        let [whole, position] =
            undone.map(|undo| support(&(undo * pose), GUESSWORK * shift.norm()));
        let has_jumped = whole.max(position) > QUORUM;
        let has_moved = !has_jumped && whole.min(position) < 0.0;
        doubt.frames += 1;
        doubt.witnesses += u32::from(has_jumped);
        if has_moved || !(has_jumped || was_in_doubt || exceeds(elapsed * elapsed)) {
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
