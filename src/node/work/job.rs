//! What goes to the worker with a frame, and what comes back.

use std::time::{Duration, Instant};

use nalgebra::Isometry3;
use r2r::std_msgs::msg::Header;

use crate::camera::{Calibration, Drift};
use crate::frame::CalibrationState;
use crate::node::input::Picture;
use crate::parameters::Settings;
use crate::sync::Synced;
use crate::timings::Timings;
use crate::warning::Warning;
use crate::world::RigFrames;

/// A frame with all that is needed to work on it.
pub struct Job {
    pub images: Synced<Picture>,
    /// The left and the right one, as received.
    pub calibrations: [Option<Calibration>; 2],
    pub frames: RigFrames,
    pub ticket: Ticket,
}

/// What stays with a frame through all steps of the work.
pub struct Ticket {
    pub header: Header,
    /// As they were when the frame arrived, so a change never applies to half a frame.
    pub settings: Settings,
    /// How often time has jumped back. Unlike a flag, a count survives a dropped frame.
    pub restarts: u64,
    /// What the user should be warned of.
    pub notes: Vec<Warning>,
    pub arrived: Instant,
    pub tf: TfReport,
}

/// What TF says of a frame, as far as it was asked.
#[derive(Default)]
pub struct TfReport {
    /// Of the left optical frame, in the fixed frame.
    pub pose: Option<Isometry3<f64>>,
    /// The same in the base frame.
    pub mount: Option<Isometry3<f64>>,
    /// The calibrations with TF's baseline, where they came without one.
    pub rig: Option<[Calibration; 2]>,
    /// What to tell the user of that.
    pub baseline: Option<String>,
    /// What it could not say, and why.
    pub troubles: Vec<Warning>,
}

/// What diagnostics want to know of a published result.
pub struct Summary {
    pub keypoints: [usize; 2],
    pub matches: usize,
    pub structures: usize,
    pub calibration: CalibrationState,
    /// That the baseline is TF's, in words.
    pub baseline: Option<String>,
    pub drift: Option<Drift>,
    /// What the user should be warned of.
    pub notes: Vec<Warning>,
    /// Whether TF had the camera's pose, if it was asked.
    pub posed: Option<bool>,
    /// Whether the camera's own motion was found, if it was looked for.
    pub tracking: Option<bool>,
    pub objects: Option<usize>,
    pub floor_height: Option<f64>,
    pub timings: Timings,
    /// From the frame's arrival until its last message was published.
    pub latency: Duration,
}
