//! All that a result can warn of, and its wording.

use thiserror::Error;

/// Something that the user should know of a result. The text names the cause and the remedy.
#[derive(Clone, Debug, PartialEq, Error)]
pub enum Warning {
    // The cameras.
    /// `rows` and `worst_rows` are in pixels, and `roll` in degrees.
    #[error(
        "the rig has drifted: rows are {rows:.0} px apart in the middle and up to {worst_rows:.0} px \
         elsewhere, with {roll:.1} degrees of roll; that was taken out, but distances may be off \
         until the rig is calibrated again"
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
    #[cfg(feature = "ros")]
    #[error("the image looks like a left and a right one: set 'input: side_by_side'")]
    LooksSideBySide,
    #[cfg(feature = "ros")]
    #[error("the right camera is silent or out of step, so motions are not in metres")]
    RightCameraSilent,

    // Poses and TF.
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

    // Motions.
    #[cfg(feature = "ros")]
    #[error("tracking is lost: {0}")]
    TrackingLost(Lost),
    #[error(
        "with a count or the paper's method, motions come from the left camera alone, so there is \
         no odometry and there are no objects"
    )]
    MotionsNotMetric,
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

    // The map.
    #[error("the map begins anew: {0}")]
    MapRestarted(Restart),
}

/// Tells warnings apart whatever figures and names they quote.
pub type WarningKind = std::mem::Discriminant<Warning>;

impl Warning {
    pub fn kind(&self) -> WarningKind {
        std::mem::discriminant(self)
    }
}

/// Why the camera's motion is unknown.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Error)]
pub enum Lost {
    #[error("too few points are seen in both frames: the view is blank, blurred or new")]
    FewMatches,
    #[error("the points that are seen do not settle the camera's motion")]
    NoAgreement,
    #[error("all that is seen repeats, as tiles do, so its depth cannot be told")]
    Repeating,
    #[error("the right camera's image or calibration is missing")]
    MissingCamera,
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
