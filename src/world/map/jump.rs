//! Tells a pose that has jumped from a camera that has moved, and a jump in time from a stray stamp.

use nalgebra::{Isometry3, UnitQuaternion};

use super::sighting::Sighting;
use super::submap::Submap;
use crate::planes::PlaneSegment;
use crate::world::pose::seconds;
use crate::world::shape::solid_angle;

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
/// Steady motion says nothing of a pose that is more than this many of its steps ahead.
const FORESIGHT: f64 = 12.0;

/// What to make of a frame's pose or stamp.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trust {
    Sound,
    /// Leave the frame out of the map.
    InDoubt,
    /// The fixed frame is no longer the one that the map was made in.
    Jumped,
}

/// Follows the stamps of a stream.
#[derive(Debug, Default)]
pub struct TimeWatch {
    /// The last two sound ones, the later one first.
    sound: [Option<i64>; 2],
    is_in_doubt: bool,
}

impl TimeWatch {
    /// Time has jumped back once two stamps in a row are behind the last two. Either of those may
    /// have been stamped ahead, and one that is behind may be a stray too.
    pub fn check(&mut self, stamp: i64) -> Trust {
        let is_behind = (self.sound.iter().flatten().min()).is_some_and(|&sound| stamp < sound);
        let was_in_doubt = std::mem::take(&mut self.is_in_doubt);
        if !is_behind {
            self.sound = [Some(stamp), self.sound[0]];
            Trust::Sound
        } else if was_in_doubt {
            self.sound = [Some(stamp), None];
            Trust::Jumped
        } else {
            self.is_in_doubt = true;
            Trust::InDoubt
        }
    }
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
    /// Judges the pose of a frame that shows `still`, before the frame is added to `submap`.
    pub fn check(
        &mut self,
        stamp: i64,
        pose: &Isometry3<f64>,
        still: &[&PlaneSegment],
        submap: Option<&Submap>,
    ) -> Trust {
        let Some(expected) = self.expected(stamp) else {
            // One pose is no motion yet, and neither are two with a long wait between them.
            let earlier = self.sound[0].filter(|_| self.sound[1].is_none());
            (self.sound, self.doubt) = ([Some((stamp, *pose)), earlier], None);
            return Trust::Sound;
        };
        let trust = self.judge(pose, expected, |guess, slack| {
            submap.map_or(0.0, |submap| support(submap, still, [pose, guess], slack))
        });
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
        pose: &Isometry3<f64>,
        (expected, elapsed): (Isometry3<f64>, f64),
        support: impl Fn(&Isometry3<f64>, f64) -> f64,
    ) -> Trust {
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
        if !(elapsed > 0.0 && (0.0..=FORESIGHT).contains(&steps)) {
            return None;
        }
        let step = earlier.inv_mul(&last);
        let turn = UnitQuaternion::from_scaled_axis(step.rotation.scaled_axis() * steps);
        let onward = Isometry3::from_parts((step.translation.vector * steps).into(), turn);
        Some((last * onward, elapsed))
    }
}

/// The share of the planes in view that agree with the map only from `guess`, which may be off by
/// `slack` metres, less the share that do only from `camera`.
fn support(
    submap: &Submap,
    still: &[&PlaneSegment],
    [camera, guess]: [&Isometry3<f64>; 2],
    slack: f64,
) -> f64 {
    let holds = |segment, camera, slack| submap.holds(&Sighting::new(segment, camera)?, slack);
    let vote = |segment| match holds(segment, camera, 0.0) {
        None if holds(segment, guess, slack) == Some(true) => solid_angle(segment),
        Some(true) if holds(segment, guess, 0.0).is_none() => -solid_angle(segment),
        _ => 0.0,
    };
    let view: f64 = still.iter().copied().map(solid_angle).sum();
    still.iter().copied().map(vote).sum::<f64>() / view.max(f64::EPSILON)
}
