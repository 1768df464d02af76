//! What the log is told at each report.

use super::{Cause, Counts, Health, Surroundings};
use crate::node::ros::{Level, Logger};

impl Health {
    pub(super) fn log_input(&mut self, before: Counts, logger: &mut Logger) {
        if let Some(cause) = self.unlogged.take() {
            logger.throttled(cause.kind, Level::Error, &cause.text);
        }
        if self.counts.restarts > before.restarts {
            let text = "stamps jumped back, as when a bag loops: starting afresh";
            logger.throttled("restart", Level::Info, text);
        }
        if self.counts.unstamped > 0 && before.unstamped == 0 {
            let text = "an image has a zero stamp: such images are taken in order of arrival";
            logger.log(Level::Warn, text);
        }
    }

    /// Says the state of the calibration once each time it changes.
    pub(super) fn log_calibration(&mut self, around: &Surroundings, logger: &Logger) {
        if self.logged_calibration == self.calibration {
            return;
        }
        self.logged_calibration.clone_from(&self.calibration);
        match &self.calibration {
            Some((state, true)) => logger.log(Level::Info, &format!("calibration: {state}")),
            Some((problem, false)) => {
                let topics: Vec<_> = around
                    .cameras
                    .calibrations
                    .iter()
                    .map(|c| &*c.topic)
                    .collect();
                let topics = topics.join(" and ");
                let text = format!("2D results only: {problem} (CameraInfo is read from {topics})");
                logger.log(Level::Warn, &text);
            }
            None => {}
        }
    }

    pub(super) fn log_silence(&mut self, cause: Option<&Cause>, logger: &mut Logger) {
        match cause {
            Some(Cause {
                kind,
                text,
                is_fault: true,
            }) => {
                let seconds = self.last_success.elapsed().as_secs();
                let text = format!("nothing found for {seconds} s: {text}");
                self.silence_logged |= logger.throttled(kind, Level::Warn, &text);
            }
            None if std::mem::take(&mut self.silence_logged) => {
                logger.log(Level::Info, "results are flowing");
            }
            _ => {}
        }
    }
}
