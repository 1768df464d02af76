//! From received images to jobs: checks, sync, and what is not worth working on.

use std::time::{Duration, Instant};

use super::health::Health;
use super::inputs::{CameraInput, Picture};
use super::messages::nanoseconds;
use super::stages::{Job, Ticket};
use crate::parameters::Settings;
use crate::sync::{Side, Synced, Synchronizer, Timing};

/// While nobody reads a result, one frame in this time is still worked on, so that diagnostics and
/// the log can tell whether the input is any good.
const UNREAD_PERIOD: Duration = Duration::from_secs(1);

pub struct Intake {
    pub cameras: Vec<CameraInput>,
    pub sync: Synchronizer<Picture>,
    started: Instant,
    restarts: u64,
    last_job: Option<Instant>,
}

impl Intake {
    pub fn new(cameras: Vec<CameraInput>) -> Self {
        Self {
            cameras,
            sync: Synchronizer::default(),
            started: Instant::now(),
            restarts: 0,
            last_job: None,
        }
    }

    /// Reads what has arrived and returns the frames that it completes, oldest first.
    pub fn frames(&mut self, settings: &Settings, health: &mut Health) -> Vec<Synced<Picture>> {
        let mut frames = Vec::new();
        for camera in &mut self.cameras {
            camera.read_info();
            let Some(picture) = camera.take_image() else {
                continue;
            };
            let timing = Timing {
                stamp: nanoseconds(&picture.header().stamp),
                arrival: self.started.elapsed().as_nanos() as i64,
            };
            health.received(camera.side, timing.stamp);
            match picture.check() {
                Ok(()) => {
                    let options = settings.sync_options();
                    frames.extend(self.sync.push(camera.side, timing, picture, &options));
                }
                Err(error) => health.malformed(format!("on {}, {error}", camera.topic)),
            }
        }
        for frame in &frames {
            let right = frame.right.as_ref().map(Picture::header);
            let skew = right.map(|right| nanoseconds(&right.stamp) - frame.stamp);
            health.synced(&frame.left.header().frame_id, skew, frame.restarted);
            self.restarts += u64::from(frame.restarted);
        }
        frames
    }

    /// The job for a frame, unless nobody reads the results and another frame went through lately.
    pub fn job(&mut self, images: Synced<Picture>, settings: &Settings, read: bool) -> Option<Job> {
        if !read
            && self
                .last_job
                .is_some_and(|last| last.elapsed() < UNREAD_PERIOD)
        {
            return None;
        }
        let arrived = *self.last_job.insert(Instant::now());
        let calibration = |side| {
            let camera = self.cameras.iter().find(|camera| camera.side == side)?;
            camera.calibration.clone()
        };
        Some(Job {
            left_calibration: calibration(Side::Left),
            right_calibration: images.right.as_ref().and(calibration(Side::Right)),
            ticket: Ticket {
                header: images.left.header().clone(),
                settings: settings.clone(),
                restarts: self.restarts,
                arrived,
            },
            images,
        })
    }
}
