//! One camera's time line and its images that wait for a partner.

use std::collections::VecDeque;

/// A stamp more than this many nanoseconds back is a new start, such as a looping bag.
/// Transports reorder messages by far less.
const JUMP_BACK: u64 = 1_000_000_000;

/// This many stale stamps in a row are a new start too: a loop shorter than [`JUMP_BACK`].
const STALE_RUN: u32 = 3;

/// A step of more than this many usual intervals was a stray stamp, if the next stamp falls within it.
const STRAY_STEP: u64 = 2;

/// What a stamp is, given those before it.
pub enum Admission {
    InOrder,
    /// In order, but for the one before it, which was stamped ahead.
    AfterStray,
    JumpedBack,
    Late,
    Repeated,
}

pub struct Camera<T> {
    /// Oldest first.
    waiting: VecDeque<(i64, T)>,
    newest: Option<i64>,
    /// Where a loop would start. Coming back to this very stamp is a new start, however near.
    earliest: Option<i64>,
    /// Between the last two admitted images, in nanoseconds.
    interval: Option<u64>,
    /// The time before `newest`, if the step from there was unusually long.
    before_leap: Option<i64>,
    /// Late or repeated stamps since the last admitted one.
    stale: u32,
}

impl<T> Default for Camera<T> {
    fn default() -> Self {
        Self {
            waiting: VecDeque::new(),
            newest: None,
            earliest: None,
            interval: None,
            before_leap: None,
            stale: 0,
        }
    }
}

impl<T> Camera<T> {
    /// Judges the next image's time, and moves the time line on unless it is late or repeated.
    pub fn admit(&mut self, time: i64) -> Admission {
        let mut before_leap = None;
        let admission = match self.newest {
            None => {
                self.earliest = Some(time);
                Admission::InOrder
            }
            Some(newest) if time > newest => {
                let step = time.abs_diff(newest);
                let usual = self.interval.replace(step);
                let is_leap = usual.is_some_and(|usual| step > usual.saturating_mul(STRAY_STEP));
                before_leap = is_leap.then_some(newest);
                Admission::InOrder
            }
            Some(newest) if time < newest && self.before_leap.is_some_and(|at| at < time) => {
                self.interval = self.before_leap.map(|before| time.abs_diff(before) / 2);
                Admission::AfterStray
            }
            Some(newest) => {
                self.stale = self.stale.saturating_add(1);
                if time == newest {
                    return Admission::Repeated;
                }
                let (loops, far) = (
                    self.earliest == Some(time),
                    time.abs_diff(newest) > JUMP_BACK,
                );
                self.earliest = self
                    .earliest
                    .filter(|&known| known < time && !far)
                    .or(Some(time));
                if !loops && !far && self.stale < STALE_RUN {
                    return Admission::Late;
                }
                Admission::JumpedBack
            }
        };
        (self.newest, self.before_leap) = (Some(time), before_leap);
        self.stale = 0;
        admission
    }

    /// `time`, or the first instant that would be in order if `time` is not.
    pub fn after_newest(&self, time: i64) -> i64 {
        self.newest
            .map_or(time, |newest| time.max(newest.saturating_add(1)))
    }

    pub fn enqueue(&mut self, time: i64, payload: T) {
        self.waiting.push_back((time, payload));
    }

    /// Drops all but the newest `count` waiting images and says how many went.
    pub fn keep_newest(&mut self, count: usize) -> u64 {
        let excess = self.waiting.len().saturating_sub(count);
        self.waiting.drain(..excess);
        excess as u64
    }

    /// Drops the waiting images that are stamped after `time` and says how many went.
    pub fn drop_after(&mut self, time: i64) -> u64 {
        let count = self.waiting.len();
        self.waiting.retain(|(waiting, _)| *waiting <= time);
        (count - self.waiting.len()) as u64
    }

    pub fn times(&self) -> impl Iterator<Item = i64> {
        self.waiting.iter().map(|(time, _)| *time)
    }

    /// The index and time of the waiting image nearest to `target`; of two, the earlier.
    pub fn nearest(&self, target: i64) -> Option<(usize, i64)> {
        self.times()
            .enumerate()
            .min_by_key(|(_, time)| time.abs_diff(target))
    }

    /// Whether the image after the one at `time` is still to come and due nearer to `target`.
    pub fn expects_nearer(&self, time: i64, target: i64) -> bool {
        self.newest == Some(time)
            && target > time
            && self
                .interval
                .is_some_and(|interval| target.abs_diff(time) > interval / 2)
    }

    /// Removes the image at `index` and drops those before it.
    pub fn take(&mut self, index: usize) -> Option<(i64, T)> {
        self.waiting.drain(..index.min(self.waiting.len()));
        self.waiting.pop_front()
    }
}
