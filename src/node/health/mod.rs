//! What the node knows of its own well-being, and how it tells: `/diagnostics` and the log.

mod diagnostics;
mod log;
mod silence;
mod topics;
mod warnings;

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use r2r::Node;
use r2r::diagnostic_msgs::msg::DiagnosticStatus;

use super::input::Cameras;
use super::ros::Logger;
use super::services::MapReport;
use super::work::Summary;
use crate::decode::DecodeError;
use crate::parameters::Settings;
use crate::sync::{Drops, Side};
use crate::warning::Warning;
use warnings::Warnings;

/// After this long without a plane or a motion, the node says why. All of its waiting is in steady
/// time, so a paused simulation is noticed too.
const PATIENCE: Duration = Duration::from_secs(3);

/// Rates and mean times cover this many reports.
const WINDOW: usize = 5;

/// Running totals since the start.
#[derive(Clone, Copy, Default)]
struct Counts {
    left: u64,
    right: u64,
    /// Of the left `CameraInfo`.
    infos: u64,
    frames: u64,
    results: u64,
    unstamped: u64,
    restarts: u64,
    overload: u64,
    unread: u64,
    malformed: u64,
    failed: u64,
    unposed: u64,
    untracked: u64,
    sync: Drops,
    /// What the node's clock showed.
    clock: Duration,
}

/// Why the node has nothing to show.
#[derive(Clone)]
struct Cause {
    /// The same for causes that differ only in detail, so that they are throttled together.
    kind: &'static str,
    text: String,
    /// Otherwise nothing is wrong, and the log is not told.
    is_fault: bool,
}

impl Cause {
    fn fault(kind: &'static str, text: impl Into<String>) -> Self {
        Self {
            kind,
            text: text.into(),
            is_fault: true,
        }
    }

    fn harmless(text: &'static str) -> Self {
        Self {
            is_fault: false,
            ..Self::fault(text, text)
        }
    }
}

/// The rest of the node, as a report sees it.
pub struct Surroundings<'a> {
    pub node: &'a Node,
    pub settings: &'a Settings,
    pub cameras: &'a Cameras,
    /// A frame waits for a right image.
    pub paired: bool,
    pub sync_drops: Drops,
    /// The least difference between the stamps of a waiting left and a waiting right image.
    pub stamp_gap: Option<Duration>,
    pub busy: bool,
    pub read: bool,
    pub map: MapReport,
}

pub struct Health {
    counts: Counts,
    /// The counts when images last made a frame.
    at_last_frame: Counts,
    /// The counts at the last few reports, oldest first.
    history: VecDeque<(Instant, Counts)>,
    /// The results since the oldest of those reports.
    recent: VecDeque<(Instant, Summary)>,
    frame_id: String,
    /// The right stamp less the left one in the last pair, in nanoseconds.
    skew: Option<i64>,
    /// In words, and whether it is usable. Known from the first result on.
    calibration: Option<(String, bool)>,
    logged_calibration: Option<(String, bool)>,
    last_success: Instant,
    /// The first report that found a frame in work, unless one has ended since.
    busy_since: Option<Instant>,
    /// The last frame that came to nothing, unless a good one followed.
    setback: Option<(Instant, Cause)>,
    /// The last dropped frame that the log has not been offered yet.
    unlogged: Option<Cause>,
    warnings: Warnings,
    silence_logged: bool,
    /// The last frame had no earlier one to be compared with.
    was_first: bool,
}

impl Health {
    pub fn new() -> Self {
        Self {
            counts: Counts::default(),
            at_last_frame: Counts::default(),
            history: VecDeque::from([(Instant::now(), Counts::default())]),
            recent: VecDeque::new(),
            frame_id: String::new(),
            skew: None,
            calibration: None,
            logged_calibration: None,
            last_success: Instant::now(),
            busy_since: None,
            setback: None,
            unlogged: None,
            warnings: Warnings::default(),
            silence_logged: false,
            was_first: false,
        }
    }

    pub fn received(&mut self, side: Side, stamp: i64) {
        match side {
            Side::Left => self.counts.left += 1,
            Side::Right => self.counts.right += 1,
        }
        self.counts.unstamped += u64::from(stamp == 0);
    }

    pub fn synced(&mut self, frame_id: &str, skew: Option<i64>, restarted: bool) {
        frame_id.clone_into(&mut self.frame_id);
        self.skew = skew;
        self.counts.frames += 1;
        self.counts.restarts += u64::from(restarted);
        self.at_last_frame = self.counts;
    }

    /// A newer frame took the place of one that was waiting.
    pub fn overloaded(&mut self) {
        self.counts.overload += 1;
    }

    /// A frame was skipped because nobody reads the results.
    pub fn unread(&mut self) {
        self.counts.unread += 1;
    }

    pub fn malformed(&mut self, reason: String) {
        self.counts.malformed += 1;
        self.dropped("malformed", format!("dropped a malformed image: {reason}"));
    }

    /// A message of TF was left out, for this reason.
    pub fn refused_link(&mut self, reason: String) {
        self.warnings.add(Warning::LinkRefused(reason));
    }

    /// Takes note of how the work on a frame ended.
    pub fn finished(&mut self, outcome: anyhow::Result<Option<Summary>>) {
        self.busy_since = None;
        let was_first = std::mem::replace(&mut self.was_first, matches!(outcome, Ok(None)));
        match outcome {
            Ok(Some(summary)) => self.published(summary),
            Ok(None) if was_first => {
                self.setback = Some((Instant::now(), silence::no_earlier_frame()))
            }
            // Every stream starts with such a frame, and results are due from here on.
            Ok(None) => self.last_success = Instant::now(),
            Err(error) if error.is::<DecodeError>() => self.malformed(error.to_string()),
            Err(error) => {
                self.counts.failed += 1;
                self.dropped("failed", format!("dropped a frame: {error:#}"));
            }
        }
    }

    fn dropped(&mut self, kind: &'static str, text: String) {
        let cause = self.unlogged.insert(Cause::fault(kind, text));
        self.setback = Some((Instant::now(), cause.clone()));
    }

    fn published(&mut self, mut summary: Summary) {
        let now = Instant::now();
        self.counts.results += 1;
        self.counts.unposed += u64::from(summary.posed == Some(false));
        self.counts.untracked += u64::from(summary.tracking == Some(false));
        self.setback = silence::nothing_found(&summary).map(|cause| (now, cause));
        summary
            .notes
            .drain(..)
            .for_each(|note| self.warnings.add(note));
        if self.setback.is_none() {
            self.last_success = now;
        }
        let state = &summary.calibration;
        self.calibration = Some(match (state.problem(), &summary.baseline) {
            (Some(problem), _) => (problem, false),
            (None, Some(baseline)) => (format!("{state}; {baseline}"), true),
            (None, None) => (state.to_string(), true),
        });
        self.recent.push_back((now, summary));
    }

    /// Logs what is worth saying and returns the diagnostics. To be called about once a second.
    pub fn report(&mut self, around: &Surroundings, logger: &mut Logger) -> DiagnosticStatus {
        self.look_around(around);
        if let Some(warning) = &around.map.warning {
            self.warnings.add(warning.clone());
        }
        let silent = self.last_success.elapsed() >= PATIENCE;
        let cause = silent.then(|| silence::explain(self, around));
        let before = self.last_report();
        self.log_input(before, logger);
        self.warnings
            .report(self.counts.results > before.results, logger);
        self.log_calibration(around, logger);
        self.log_silence(cause.as_ref(), logger);
        let status = diagnostics::status(self, around, cause);
        if self.history.len() == WINDOW {
            self.history.pop_front();
        }
        self.history.push_back((Instant::now(), self.counts));
        let (start, _) = self.window_start();
        self.recent.retain(|(time, _)| *time >= start);
        status
    }

    fn look_around(&mut self, around: &Surroundings) {
        let clock = around.node.get_ros_clock();
        let now = clock.lock().ok().and_then(|mut clock| clock.get_now().ok());
        self.counts.clock = now.unwrap_or_default();
        self.counts.sync = around.sync_drops;
        self.counts.infos = (around.cameras.calibrations.first()).map_or(0, |left| left.heard);
        self.busy_since = (around.busy).then(|| self.busy_since.unwrap_or_else(Instant::now));
    }

    fn last_report(&self) -> Counts {
        self.history.back().map_or(self.counts, |last| last.1)
    }

    fn window_start(&self) -> (Instant, Counts) {
        let oldest = self.history.front().copied();
        oldest.unwrap_or((Instant::now(), self.counts))
    }
}
