//! The floor as it was last seen, for frames that do not show it.

use nalgebra::{Isometry3, Point3, Vector3};

use super::{MIN_FURNITURE, SAME_LEVEL};
use crate::planes::PlaneSegment;
use crate::world::pose::seconds;
use crate::world::shape::{centre, range};

/// Radians. What a pose's tilt errs by, which adds to the error of a remembered height.
const POSE_TILT: f64 = 0.01;
/// With poses, a floor out of view is remembered for this many metres of travel.
pub const MEMORY_REACH: f64 = 10.0;
/// Without poses, it is remembered for this many seconds.
const MEMORY_TIME: f64 = 30.0;
/// A camera whose height and tilt have stayed the same in so many sightings is taken to be mounted
/// on a robot that drives...
const STEADY_SIGHTINGS: u32 = 3;
/// ...where the same is within this share of the height, and as many radians.
const STEADY: f64 = 0.05;

/// Where the floor that obstacles are measured from comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FloorSource {
    /// This frame shows it.
    Seen,
    /// An earlier frame did.
    Remembered,
    /// It is taken to be the xy plane of the robot's base frame.
    Base,
    /// The camera is taken to be upright, and the floor to lie under all that it sees.
    Assumed,
}

impl FloorSource {
    /// As JSON spells it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Seen => "seen",
            Self::Remembered => "remembered",
            Self::Base => "base",
            Self::Assumed => "assumed",
        }
    }
}

/// The best that is known of the floor under a camera.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Footing {
    /// The floor's unit normal in the optical frame.
    pub up: Vector3<f64>,
    /// Of the camera, in metres.
    pub height: f64,
    pub source: FloorSource,
}

/// One sighting of the floor.
#[derive(Clone, Copy, Debug)]
pub struct LastFloor {
    pub stamp: i64,
    pub camera: Option<Isometry3<f64>>,
    /// In the camera's frame of that time, as `centre` is.
    normal: Vector3<f64>,
    centre: Point3<f64>,
    normal_sigma: f64,
    /// It has been seen not to be furniture.
    pub is_ground: bool,
    /// The normal and height that the latest sightings agree with, and how many they are.
    steady: (Vector3<f64>, f64, u32),
}

/// The remembered floor in the present camera's frame.
#[derive(Clone, Copy, Debug)]
pub struct Expected {
    pub normal: Vector3<f64>,
    centre: Point3<f64>,
    pub last: LastFloor,
    /// Poses carried it here. Otherwise the camera is taken to have kept its height.
    carried: bool,
}

impl LastFloor {
    pub fn new(
        stamp: i64,
        camera: Option<Isometry3<f64>>,
        floor: &PlaneSegment,
        is_ground: bool,
        before: Option<&Self>,
    ) -> Self {
        let agrees = |&(normal, height, _): &(Vector3<f64>, f64, u32)| {
            floor
                .normal
                .angle(&normal)
                .max((floor.distance / height - 1.0).abs())
                < STEADY
        };
        let steady = before.map(|before| before.steady).filter(agrees);
        let (normal, height, count) = steady.unwrap_or((floor.normal, floor.distance, 0));
        Self {
            stamp,
            camera,
            normal: floor.normal,
            centre: centre(floor),
            normal_sigma: floor.normal_sigma,
            is_ground,
            steady: (normal, height, count.saturating_add(1)),
        }
    }

    /// Where it should be for a camera with this pose, unless it was seen too long ago.
    pub fn expected(&self, stamp: i64, camera: Option<&Isometry3<f64>>) -> Option<Expected> {
        let step = (camera.zip(self.camera)).map(|(now, then)| now.inv_mul(&then));
        let remembered = match step {
            Some(step) => step.translation.vector.norm() < MEMORY_REACH,
            None => seconds(self.stamp, stamp) < MEMORY_TIME,
        };
        remembered.then(|| Expected {
            normal: step.unwrap_or_default() * self.normal,
            centre: step.unwrap_or_default() * self.centre,
            last: *self,
            carried: step.is_some(),
        })
    }

    /// As if the camera were still held as it was then.
    pub fn footing(&self) -> Footing {
        Footing {
            up: self.normal,
            height: self.height(),
            source: FloorSource::Remembered,
        }
    }

    fn height(&self) -> f64 {
        -self.normal.dot(&self.centre.coords)
    }

    fn is_steady(&self) -> bool {
        self.steady.2 >= STEADY_SIGHTINGS
    }
}

impl Expected {
    /// A mounted camera keeps its height better than poses can tell it.
    pub fn footing(&self) -> Footing {
        let carried = -self.normal.dot(&self.centre.coords);
        let is_kept = self.last.is_steady() && (carried - self.last.height()).abs() < MIN_FURNITURE;
        Footing {
            up: self.normal,
            height: if is_kept { self.last.height() } else { carried },
            source: FloorSource::Remembered,
        }
    }

    /// How far a segment is above it, in units of what can be told apart.
    pub fn rise_to(&self, segment: &PlaneSegment) -> f64 {
        if !self.carried {
            // A camera that is carried or flies changes its tilt freely, but its height slowly.
            return (self.last.height() - segment.distance) / MIN_FURNITURE;
        }
        let offset = centre(segment) - self.centre;
        let tilt = 2.0 * self.last.normal_sigma * offset.norm();
        let doubt = SAME_LEVEL + POSE_TILT * (range(segment) + offset.norm());
        self.normal.dot(&offset) / (doubt + tilt)
    }

    /// A robot that has climbed onto a surface has its usual height over it, so that is no
    /// furniture.
    pub fn is_below(&self, segment: &PlaneSegment) -> bool {
        self.rise_to(segment) > 1.0 && (segment.distance - self.last.height()).abs() > SAME_LEVEL
    }

    /// Whether a segment lies beyond a drop: a mounted camera does not rise by a step's height.
    pub fn overlooks(&self, segment: &PlaneSegment) -> bool {
        let fall = segment.distance - self.footing().height;
        let step = 2.0 * SAME_LEVEL + 2.0 * STEADY * self.last.height();
        self.last.is_ground
            && segment.normal.angle(&self.last.steady.0) < 2.0 * STEADY
            && self.last.is_steady()
            && fall > step.max(3.0 * segment.distance_sigma)
    }
}
