//! Turns the messages of one or two cameras into frames, whatever their stamps do.

mod camera;
#[cfg(any(feature = "ros", test))]
mod step;
#[cfg(test)]
mod tests;

use camera::{Admission, Camera};
#[cfg(any(feature = "ros", test))]
pub use step::Step;

/// Images without stamps are paired by when they arrived, at most this many nanoseconds apart.
/// It is loose because transport adds jitter; the nearest image still wins.
const ARRIVAL_TOLERANCE: u64 = 500_000_000;

/// Which camera an image is from. A single camera is the left one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Left,
    Right,
}

/// When an image was taken and when it was received, in nanoseconds.
#[derive(Clone, Copy, Debug)]
pub struct Timing {
    /// From the header. Zero means that the driver sets no stamps.
    pub stamp: i64,
    /// On any clock that both cameras share. It stands in for a zero stamp.
    pub arrival: i64,
}

/// How images become frames. It may change between any two images.
#[derive(Clone, Copy, Debug)]
pub struct SyncOptions {
    /// A frame needs a right image. Otherwise right images are ignored.
    pub paired: bool,
    /// The most that the stamps of a pair may differ, in nanoseconds. Zero is exact sync.
    pub tolerance: u64,
    /// The most images of one camera that wait for a partner.
    pub queue_size: usize,
}

impl SyncOptions {
    /// Whether images with these stamps are near enough in time to be a pair.
    pub fn meet(&self, a: i64, b: i64) -> bool {
        a.abs_diff(b) <= self.tolerance
    }
}

/// The images of one instant.
#[derive(Debug, PartialEq)]
pub struct Synced<T> {
    /// The stamp of the left image.
    pub stamp: i64,
    pub left: T,
    pub right: Option<T>,
    /// Time has jumped back, so the frames before this one are no longer its past.
    pub restarted: bool,
}

/// How many images were dropped so far, by cause.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Drops {
    /// A little older than one that came before it.
    pub late: u64,
    /// With the same stamp as the one before it.
    pub repeated: u64,
    /// No image of the other camera came near enough in time.
    pub unpaired: u64,
}

/// Orders and pairs images. It holds a bounded number of them and never looks inside one.
pub struct Synchronizer<T> {
    stamped: Rig<T>,
    unstamped: Rig<T>,
    /// Of the last two frames that had one, the later one first.
    last_stamps: [Option<i64>; 2],
    drops: Drops,
}

impl<T> Default for Synchronizer<T> {
    fn default() -> Self {
        Self {
            stamped: Rig::default(),
            unstamped: Rig::default(),
            last_stamps: [None; 2],
            drops: Drops::default(),
        }
    }
}

impl<T> Synchronizer<T> {
    /// Takes one image and returns the frames that it completes, oldest first.
    pub fn push(
        &mut self,
        side: Side,
        timing: Timing,
        payload: T,
        options: &SyncOptions,
    ) -> Vec<Synced<T>> {
        if side == Side::Right && !options.paired {
            return Vec::new();
        }
        let (rig, time, tolerance) = if timing.stamp == 0 {
            let time = self.unstamped.camera(side).after_newest(timing.arrival);
            (&mut self.unstamped, time, ARRIVAL_TOLERANCE)
        } else {
            (&mut self.stamped, timing.stamp, options.tolerance)
        };
        let camera = rig.camera(side);
        match camera.admit(time) {
            Admission::InOrder => {}
            Admission::AfterStray => self.drops.unpaired += camera.drop_after(time),
            Admission::JumpedBack => self.drops.unpaired += camera.keep_newest(0),
            Admission::Late => {
                self.drops.late += 1;
                return Vec::new();
            }
            Admission::Repeated => {
                self.drops.repeated += 1;
                return Vec::new();
            }
        }
        if !options.paired {
            return vec![self.frame(timing.stamp, payload, None)];
        }
        camera.enqueue(time, payload);
        let pairs: Vec<_> =
            std::iter::from_fn(|| rig.take_pair(tolerance, &mut self.drops)).collect();
        self.drops.unpaired += rig.camera(side).keep_newest(options.queue_size);
        let stamp = |time| if timing.stamp == 0 { 0 } else { time };
        pairs
            .into_iter()
            .map(|(time, left, right)| self.frame(stamp(time), left, Some(right)))
            .collect()
    }

    /// The images dropped since the start.
    pub fn drops(&self) -> Drops {
        self.drops
    }

    /// The least difference between the stamps of a waiting left and a waiting right image.
    #[cfg(feature = "ros")]
    pub fn gap(&self) -> Option<u64> {
        let Rig { left, right } = &self.stamped;
        let gap = |time| Some(right.nearest(time)?.1.abs_diff(time));
        left.times().filter_map(gap).min()
    }

    fn frame(&mut self, stamp: i64, left: T, right: Option<T>) -> Synced<T> {
        let ([last, before], mut restarted) = (self.last_stamps, false);
        if stamp != 0 {
            let steps_back = last.is_some_and(|last| stamp < last);
            // A step back over one frame alone shows that this one was stamped ahead.
            restarted = steps_back && before.is_none_or(|before| stamp <= before);
            self.last_stamps = [Some(stamp), last.filter(|_| !steps_back)];
        }
        Synced {
            stamp,
            left,
            right,
            restarted,
        }
    }
}

/// The waiting images of both cameras, on one time line.
struct Rig<T> {
    left: Camera<T>,
    right: Camera<T>,
}

impl<T> Default for Rig<T> {
    fn default() -> Self {
        Self {
            left: Camera::default(),
            right: Camera::default(),
        }
    }
}

impl<T> Rig<T> {
    fn camera(&mut self, side: Side) -> &mut Camera<T> {
        match side {
            Side::Left => &mut self.left,
            Side::Right => &mut self.right,
        }
    }

    /// Removes the oldest two images that are each other's nearest, and all before them.
    /// Returns them after the time of the left one.
    fn take_pair(&mut self, tolerance: u64, drops: &mut Drops) -> Option<(i64, T, T)> {
        let (left, right) = self.left.times().enumerate().find_map(|(index, time)| {
            let (partner, partner_time) = self.right.nearest(time)?;
            let settled = time.abs_diff(partner_time) <= tolerance
                && self.left.nearest(partner_time)?.0 == index
                && !self.left.expects_nearer(time, partner_time)
                && !self.right.expects_nearer(partner_time, time);
            settled.then_some((index, partner))
        })?;
        drops.unpaired += (left + right) as u64;
        let (time, left) = self.left.take(left)?;
        let (_, right) = self.right.take(right)?;
        Some((time, left, right))
    }
}
