//! Planes and keyframes whose poses agree with each other.

use nalgebra::{Isometry3, Vector3};

use super::index::PlaneIndex;
use super::recognition::Keyframe;

/// The frame that a map is given in.
#[derive(Clone, Debug, PartialEq)]
pub struct MapFrame {
    pub name: String,
    /// It is that of the rig's own odometry, which no later run or stretch of tracking shares.
    pub own_odometry: bool,
    /// Takes points there from the frame that the camera's poses come in.
    pub from_poses: Isometry3<f64>,
}

impl MapFrame {
    /// What the frame of given poses is called where they do not say. It may be any fixed frame.
    pub const UNNAMED: &str = "poses";

    /// The frame of given poses.
    pub fn fixed(name: &str) -> Self {
        Self {
            name: name.trim_start_matches('/').to_owned(),
            own_odometry: false,
            from_poses: Isometry3::identity(),
        }
    }

    /// The left optical frame where the rig's own odometry began.
    pub fn first_camera() -> Self {
        Self {
            own_odometry: true,
            ..Self::fixed("first_left_optical")
        }
    }

    /// Whether both are frames of given poses, and the same one as far as their names tell.
    pub(super) fn is_same_fixed(&self, other: &Self) -> bool {
        let names = [self.name.as_str(), &other.name];
        !(self.own_odometry || other.own_odometry)
            && (names[0] == names[1] || names.contains(&Self::UNNAMED))
    }
}

/// Whether a submap still lies in the frame that it names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Anchoring {
    Holds,
    /// Time has jumped back. A bag's second round has the same frame, and a new simulation has not.
    InDoubt,
    Lost,
}

/// A part of the map. Cloning it copies no cells and no descriptors.
#[derive(Clone, Debug)]
pub struct Submap {
    pub frame: MapFrame,
    pub anchoring: Anchoring,
    /// Of the last frame in it, in nanoseconds.
    pub stamp: i64,
    pub up: Vector3<f64>,
    pub up_assumed: bool,
    pub planes: PlaneIndex,
    pub keyframes: Vec<Keyframe>,
    /// The key of the plane that the last frame had no time left to check.
    pub turn: u64,
}

impl Submap {
    pub fn new(frame: MapFrame) -> Self {
        Self {
            frame,
            anchoring: Anchoring::Holds,
            stamp: 0,
            up: Vector3::z(),
            up_assumed: false,
            planes: PlaneIndex::default(),
            keyframes: Vec::new(),
            turn: 0,
        }
    }

    /// Takes in `other`, whose points `motion` takes to this one's frame. Returns the keys of the
    /// planes that have yet to be [settled](Self::settle).
    pub fn absorb(&mut self, mut other: Self, motion: &Isometry3<f64>) -> Vec<u64> {
        if *motion != Isometry3::identity() {
            other.planes.edit_all(|plane| plane.shift(motion));
        }
        let parts = [self.planes.entries(), other.planes.entries()];
        let fewer = parts[usize::from(parts[1].len() < parts[0].len())];
        let unsettled = fewer.iter().map(|entry| entry.key).collect();
        if self.planes.entries().is_empty() {
            (self.stamp, self.up) = (other.stamp, motion * other.up);
            self.up_assumed = other.up_assumed;
        }
        self.planes.append(other.planes);
        for mut keyframe in other.keyframes {
            if !self.keyframes.iter().any(|own| own.is_copy_of(&keyframe)) {
                keyframe.pose = motion * keyframe.pose;
                self.keyframes.push(keyframe);
            }
        }
        unsettled
    }

    /// What takes points from `other`'s frame to this one's, if one was saved from the other.
    pub fn motion_from_copy(&self, other: &Self) -> Option<Isometry3<f64>> {
        other.keyframes.iter().rev().find_map(|theirs| {
            let own = self.keyframes.iter().find(|own| own.is_copy_of(theirs))?;
            Some(own.pose * theirs.pose.inverse())
        })
    }
}
