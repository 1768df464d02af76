//! From received messages to jobs: checks, sync, TF, and what is not worth working on.

mod locating;

use std::time::{Duration, Instant};

use r2r::Node;

use super::health::Health;
use super::input::{Cameras, Picture, Transforms};
use super::ros::convert::nanoseconds;
use super::work::{Job, Ticket};
use crate::config::Input;
use crate::fit::Find;
use crate::parameters::Settings;
use crate::sync::{Step, SyncOptions, Synced, Synchronizer, Timing};
use crate::warning::Warning;
use crate::world::RigFrames;
use locating::{Locator, needs_tf};

/// While nobody reads a result, one frame in this time is still worked on, so that diagnostics and
/// the log can tell whether the input is any good.
const UNREAD_PERIOD: Duration = Duration::from_secs(1);

pub struct Intake {
    pub cameras: Cameras,
    pub sync: Synchronizer<Picture>,
    step: Step,
    transforms: Transforms,
    locator: Locator,
    started: Instant,
    restarts: u64,
    last_job: Option<Instant>,
}

impl Intake {
    pub fn new(cameras: Cameras) -> Self {
        Self {
            cameras,
            sync: Synchronizer::default(),
            step: Step::default(),
            transforms: Transforms::default(),
            locator: Locator::default(),
            started: Instant::now(),
            restarts: 0,
            last_job: None,
        }
    }

    /// Adds the subscriptions that have turned out to be needed.
    pub fn subscribe(&mut self, node: &mut Node, settings: &Settings) -> r2r::Result<()> {
        if needs_tf(settings, &self.cameras) {
            self.transforms.listen(node)?;
        }
        let mut calibrations = self.cameras.calibrations.iter_mut();
        calibrations.try_for_each(|calibration| calibration.follow_latched(node))
    }

    /// Reads what has arrived and returns the jobs that are ready, oldest first. `is_read` says
    /// whether anybody has a use for the results.
    pub fn jobs(
        &mut self,
        settings: &Settings,
        health: &mut Health,
        mut is_read: impl FnMut() -> bool,
    ) -> Vec<Job> {
        if let Some(refusal) = self.transforms.read() {
            health.refused_link(refusal.to_string());
        }
        for frame in self.frames(settings, health) {
            let right = frame.right.as_ref().map(Picture::header);
            let skew = right.map(|right| nanoseconds(&right.stamp) - frame.stamp);
            health.synced(&frame.left.header().frame_id, skew, frame.restarted);
            if frame.restarted {
                self.restarts += 1;
                self.transforms.tree.time_jumped();
            }
            if is_read()
                || self
                    .last_job
                    .is_none_or(|last| last.elapsed() >= UNREAD_PERIOD)
            {
                let job = self.job(frame, settings);
                self.locator.push(job);
            } else {
                health.unread();
            }
        }
        std::iter::from_fn(|| self.locator.pop(&self.transforms.tree)).collect()
    }

    /// Motions alone do without a right camera that is uncalibrated, silent or out of step.
    pub fn sync_options(&self, settings: &Settings) -> SyncOptions {
        let mut options = settings.sync_options();
        let rig = self.has_two_calibrations() && self.step.is_kept(&options);
        options.paired &= rig || settings.config.finds(Find::Planes);
        options
    }

    fn has_two_calibrations(&self) -> bool {
        matches!(&self.cameras.calibrations[..], [_, right] if right.latest.is_some())
    }

    fn frames(&mut self, settings: &Settings, health: &mut Health) -> Vec<Synced<Picture>> {
        for calibration in &mut self.cameras.calibrations {
            calibration.read();
        }
        let (mut frames, options) = (Vec::new(), self.sync_options(settings));
        for input in &mut self.cameras.images {
            let Some(picture) = input.take() else {
                continue;
            };
            let timing = Timing {
                stamp: nanoseconds(&picture.header().stamp),
                arrival: self.started.elapsed().as_nanos() as i64,
            };
            health.received(input.side, timing.stamp);
            self.step.note(input.side, timing.stamp, &options);
            match picture.check() {
                Ok(()) => frames.extend(self.sync.push(input.side, timing, picture, &options)),
                Err(error) => health.malformed(format!("on {}, {error}", input.topic)),
            }
        }
        frames
    }

    /// What is wrong with `publish_tf` for a frame of this camera, if it is set.
    fn broadcast_trouble(
        &mut self,
        camera: &str,
        stamp: i64,
        settings: &Settings,
    ) -> Option<Warning> {
        let (config, base) = (&settings.config, settings.base_frame.as_str());
        if !settings.publish_tf {
            return None;
        }
        if !(config.is_stereo() && config.finds(Find::Motions)) {
            return Some(Warning::NothingToBroadcast);
        }
        let child = if base.is_empty() { camera } else { base };
        (self.transforms.senders).expect(&settings.odom_frame, child, stamp)
    }

    fn rig_frames(&self, images: &Synced<Picture>, settings: &Settings) -> RigFrames {
        let of_images = [Some(&images.left), images.right.as_ref()]
            .map(|image| image.map_or("", |image| &image.header().frame_id));
        let of_infos = [0, 1].map(|side| {
            self.cameras
                .calibrations
                .get(side)
                .map_or("", |info| &info.frame_id)
        });
        RigFrames::new(
            of_images,
            of_infos,
            settings.config.input == Input::SideBySide,
        )
    }

    fn job(&mut self, images: Synced<Picture>, settings: &Settings) -> Job {
        let frames = self.rig_frames(&images, settings);
        let mut header = images.left.header().clone();
        header.frame_id.clone_from(&frames.camera);
        let mut notes =
            Vec::from_iter(self.broadcast_trouble(&header.frame_id, images.stamp, settings));
        let [left, right] = [0, 1].map(|index| self.cameras.calibrations.get(index));
        if settings.sync_options().paired && images.right.is_none() && self.has_two_calibrations() {
            notes.push(Warning::RightCameraSilent);
        }
        Job {
            calibrations: [left, right].map(|input| input?.latest.clone()),
            frames,
            ticket: Ticket {
                header,
                settings: settings.clone(),
                restarts: self.restarts,
                notes,
                arrived: *self.last_job.insert(Instant::now()),
                tf: Default::default(),
            },
            images,
        }
    }
}
