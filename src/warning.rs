//! All that a result can warn of, and its wording.

use std::mem::{Discriminant, discriminant};

use thiserror::Error;

/// Something that the user should know of a result. The text names the cause and the remedy.
#[derive(Clone, Debug, PartialEq, Error)]
pub enum Warning {
    // The cameras.
    #[error(transparent)]
    Fault(Fault),
    /// `rows` and `worst_rows` are in pixels, and `roll` in degrees.
    #[error(
        "the rig has drifted: rows are {rows:.0} px apart in the middle and up to {worst_rows:.0} px \
         elsewhere, with {roll:.1} degrees of roll; that was taken out, but distances may be off. \
         Calibrate the rig again or, if this is said only in motion, check its timing: one camera \
         may be late"
    )]
    Drift {
        rows: f64,
        worst_rows: f64,
        roll: f64,
    },
    #[error(
        "too few points are matched to check the rig's alignment, so these planes are only as good \
         as its calibration"
    )]
    DriftUnchecked,
    #[error(
        "the images are given as raw, but they are rectified already, so distances are wrong: pass \
         --rectified, or set the parameter 'rectified: true'"
    )]
    RectifiedAlready,
    /// Both are in pixels of the unbinned sensor.
    #[error(
        "the principal point ({:.0}, {:.0}) is far from the middle of the calibrated image \
         ({:.0}, {:.0}), so distances may be wrong: K and P must be those of the full, unbinned \
         size that the calibration states",
        point[0], point[1], middle[0], middle[1]
    )]
    PrincipalPoint { point: [f64; 2], middle: [f64; 2] },
    #[cfg(feature = "ros")]
    #[error("the image looks like a left and a right one: set 'input: side_by_side'")]
    LooksSideBySide,
    #[cfg(feature = "ros")]
    #[error("the right camera is silent or out of step, so motions are not in metres")]
    RightCameraSilent,

    // Poses and TF.
    /// `instead` is the optical frame that TF has for it.
    #[error(
        "the images name the frame '{frame}', which is no optical frame: its z points up, so results \
         are turned on their side. Have the driver name one with z forward and y down{}",
        instead.as_ref().map(|name| format!(", such as '{name}'")).unwrap_or_default()
    )]
    NoOpticalFrame {
        frame: String,
        instead: Option<String>,
    },
    /// Both are in metres.
    #[error(
        "the calibration's baseline is {calibrated:.3} m, but TF has the cameras {in_tf:.3} m apart. \
         Distances follow the calibration: check the size of the squares that it was made with"
    )]
    BaselinesDiffer { calibrated: f64, in_tf: f64 },
    #[error(
        "the images do not bear out the camera's poses, so there are no planes in metres; check the \
         calibration, the stamps, and that the poses are of the optical frame"
    )]
    PosesContradicted,
    #[cfg(feature = "ros")]
    #[error("no pose of '{camera}' in '{fixed}': {cause}")]
    NoPose {
        camera: String,
        fixed: String,
        cause: String,
    },
    #[cfg(feature = "ros")]
    #[error("no odometry for '{base}': {cause}")]
    NoMount { base: String, cause: String },
    #[cfg(feature = "ros")]
    #[error("no baseline from TF: {0}")]
    NoBaseline(String),
    #[cfg(feature = "ros")]
    #[error("{0}")]
    LinkRefused(String),
    #[cfg(feature = "ros")]
    #[error("publish_tf has no effect: odometry takes a stereo rig and 'find: both' or 'motions'")]
    NothingToBroadcast,
    #[cfg(feature = "ros")]
    #[error(
        "publish_tf gives '{child}' a second parent beside '{other}': set base_frame to the root \
         of the robot's TF tree, or turn publish_tf off"
    )]
    TfSecondParent { other: String, child: String },
    #[cfg(feature = "ros")]
    #[error(
        "another node also publishes the transform '{other}' -> '{child}': turn publish_tf off, \
         here or there"
    )]
    TfSentTwice { other: String, child: String },

    // Motions.
    #[error("tracking is lost: {0}")]
    TrackingLost(Lost),
    #[error(
        "distances by stereo disagree with the camera's motion, by {0:.1} px of disparity: check the \
         cameras' timing, as one may be late, and their calibration"
    )]
    DisparityOffset(f64),
    #[error(
        "much of the image is fixed to the lens and is ignored: the lens may be dirty or covered"
    )]
    DirtyLens,
    #[error(
        "a projector's dots travel with the camera, so motions rest on the texture between them; \
         turn the emitter off for better ones"
    )]
    Projector,
    #[error(
        "something near travels with the camera and is taken for the robot's own body; crop it away \
         if it fills much of the view"
    )]
    OwnBody,

    // Obstacles.
    #[error(
        "no floor has been seen, so obstacles assume an upright camera {0:.1} m above it and no way \
         is reported as free; aim the camera lower, or set base_frame"
    )]
    FloorAssumed(f64),
    #[error("there is no scan: max_obstacle_height must be above min_obstacle_height")]
    NoObstacleHeights,

    // The map.
    #[error("the map begins anew: {0}; the old one is set aside until its place is recognised")]
    MapRestarted(Restart),
    #[error(
        "the map is at its limit of {0} planes, so those that have been out of view for longest are \
         dropped"
    )]
    MapFull(usize),
    #[error(
        "the map is at its limit of {0} keyframes, so the places that were left longest ago can no \
         longer be recognised"
    )]
    KeyframesFull(usize),
    #[cfg(feature = "ros")]
    #[error("the map is not being saved to map_file: {0}")]
    MapFileUnsaved(String),
}

/// Tells warnings apart whatever figures and names they quote.
pub type WarningKind = (Discriminant<Warning>, Option<Discriminant<Fault>>);

impl Warning {
    pub fn kind(&self) -> WarningKind {
        let fault = match self {
            Self::Fault(fault) => Some(discriminant(fault)),
            _ => None,
        };
        (discriminant(self), fault)
    }
}

/// What is wrong with a frame's images.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Error)]
pub enum Fault {
    #[error(
        "the image of {0} is frozen under new stamps, and is not used: check the driver and the cable"
    )]
    Frozen(Cameras),
    #[error(
        "the image of {0} is torn, as some rows are an earlier frame's, and is not used: check the cable and the bandwidth"
    )]
    Torn(Cameras),
    #[error(
        "the image of {0} has slipped and wraps around, and is not used: check the cable and the bandwidth"
    )]
    Slipped(Cameras),
    #[error("{0} is covered, dark or out of focus, so there is no depth")]
    Covered(Cameras),
    #[error(
        "the left and the right image are swapped, so there is no depth: exchange the cables or the topics"
    )]
    Swapped,
    /// No pose tells whether the camera has stopped or frozen.
    #[error("the images have stopped changing at once, in motion, and may be frozen")]
    Stalled,
}

impl Fault {
    /// Whether nothing may be measured in the frame.
    pub fn spoils(self) -> bool {
        self != Self::Stalled
    }
}

/// The cameras that have a fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Error)]
pub enum Cameras {
    #[error("the left camera")]
    Left,
    #[error("the right camera")]
    Right,
    /// The only one, or both.
    #[error("the camera")]
    All,
}

impl Cameras {
    /// `None` if it is neither.
    pub fn of(left: bool, right: bool) -> Option<Self> {
        match (left, right) {
            (true, true) => Some(Self::All),
            (true, false) => Some(Self::Left),
            (false, true) => Some(Self::Right),
            (false, false) => None,
        }
    }
}

/// Why the camera's motion is unknown.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Error)]
pub enum Lost {
    #[error("too few points are seen in both frames: the view is blank, covered, blurred or new")]
    FewMatches,
    #[error("the points that are seen do not settle the camera's motion")]
    NoAgreement,
    #[error("all that is seen repeats, as tiles do, so its depth cannot be told")]
    Repeating,
    #[error("the right camera's image or calibration is missing")]
    MissingCamera,
    #[error("a moving object hides the static world")]
    Occluded,
    #[error("little is seen but what is fixed to the lens, which may be dirty or covered")]
    DirtyLens,
    #[error(transparent)]
    Fault(Fault),
}

/// Why the map has begun anew.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Error)]
pub enum Restart {
    #[error("time jumped back")]
    Time,
    #[error("the camera's pose jumped")]
    Pose,
    #[error("the rig's odometry lost track")]
    Tracking,
    #[error("the poses now come from another source")]
    Source,
}
