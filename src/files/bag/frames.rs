//! A bag's messages as the frames that the node would make of them, with none dropped for time.

use std::collections::VecDeque;

use anyhow::Result;

use super::exposures::{Exposure, Exposures, exposures};
use super::placer::{Headers, Placer};
use super::topics::CameraTopics;
use super::{Bag, Warn};
use crate::camera::Calibration;
use crate::config::Input;
use crate::decode::Decoder;
use crate::frame::Frame;
use crate::parameters::Settings;
use crate::sync::{Drops, Side, SyncOptions, Synced, Synchronizer};
use crate::warning::Warning;
use crate::world::RigFrames;

/// A frame, and what the bag says about it.
pub struct BagFrame {
    pub frame: Frame,
    /// Time has jumped back at it.
    pub restarted: bool,
    pub warnings: Vec<Warning>,
}

/// Yields each frame, or why it is lost.
///
/// Each camera has its own pass over the files, and the two are merged by the time of recording.
/// A bag that stores one topic after the other then pairs up like a live one.
pub struct BagFrames {
    /// If there are any, they take the place of the bag's own.
    pub calibrations: Vec<Calibration>,
    has_both_views: bool,
    cameras: Vec<(Side, Exposures)>,
    synchronizer: Synchronizer<Exposure>,
    options: SyncOptions,
    ready: VecDeque<Synced<Exposure>>,
    decoder: Decoder,
    placer: Placer,
    /// Images given to the synchronizer, less those that it has returned.
    unreturned: u64,
    warn: Warn,
}

impl BagFrames {
    /// `cameras` has one or two. Frames get their pose in `fixed_frame`, if there is one.
    pub fn new(
        bag: &Bag,
        cameras: &[CameraTopics],
        settings: &Settings,
        fixed_frame: Option<&str>,
    ) -> Self {
        let placer = Placer::new(
            bag,
            &cameras[0].image,
            fixed_frame,
            settings.config.rectified,
        );
        let sides = [Side::Left, Side::Right].into_iter();
        Self {
            calibrations: Vec::new(),
            has_both_views: settings.config.input == Input::SideBySide,
            cameras: sides
                .zip(cameras.iter().map(|camera| exposures(bag, camera)))
                .collect(),
            synchronizer: Synchronizer::default(),
            options: SyncOptions {
                paired: cameras.len() == 2,
                ..settings.sync_options()
            },
            ready: VecDeque::new(),
            decoder: Decoder::default(),
            placer,
            unreturned: 0,
            warn: bag.warn,
        }
    }

    /// The next image of whichever camera recorded one first.
    fn next_exposure(&mut self) -> Option<(Side, Result<Exposure>)> {
        let arrival = |next: &Result<Exposure>| next.as_ref().ok().map(|next| next.timing.arrival);
        let pending = self
            .cameras
            .iter_mut()
            .filter_map(|(side, exposures)| Some((arrival(exposures.peek()?), *side, exposures)));
        let (_, side, exposures) = pending.min_by_key(|(arrival, ..)| *arrival)?;
        Some((side, exposures.next()?))
    }

    fn decode(&mut self, synced: Synced<Exposure>) -> Result<BagFrame> {
        let Synced {
            stamp,
            left,
            right,
            restarted,
            ..
        } = synced;
        self.unreturned -= 1 + u64::from(right.is_some());
        let mut frame = Frame {
            stamp,
            skew: (right.as_ref()).map_or(0, |right| right.timing.stamp.saturating_sub(stamp)),
            left: left.decode(&mut self.decoder)?,
            right: right
                .as_ref()
                .map(|right| right.decode(&mut self.decoder))
                .transpose()?,
            ..Frame::default()
        };
        let right_info = right
            .as_ref()
            .map_or(&left.infos[1], |right| &right.infos[0]);
        let infos = [left.infos[0].as_ref(), right_info.as_ref()];
        [frame.left_calibration, frame.right_calibration] = match &self.calibrations[..] {
            [] => infos.map(|info| Some(info?.calibration.clone())),
            named => [0, 1].map(|side| named.get(side).cloned()),
        };
        let of_images = [
            &left.frame[..],
            right.as_ref().map_or("", |right| &right.frame),
        ];
        let of_infos = infos.map(|info| info.map_or("", |info| &info.frame));
        let headers = Headers {
            timing: left.timing,
            frames: RigFrames::new(of_images, of_infos, self.has_both_views),
            restarted,
        };
        Ok(BagFrame {
            warnings: self.placer.fill(&mut frame, &headers),
            frame,
            restarted,
        })
    }

    /// Says once how many images became no frame, and why.
    fn report_drops(&mut self) {
        let Drops { late, repeated, .. } = self.synchronizer.drops();
        let unpaired = std::mem::take(&mut self.unreturned).saturating_sub(late + repeated);
        let tolerance = self.options.tolerance as f64 / 1e9;
        let partner = format!("no partner within {tolerance} s (the parameter sync_tolerance)");
        for (count, cause) in [
            (unpaired, &partner[..]),
            (late, "a stamp out of order"),
            (repeated, "a repeated stamp"),
        ] {
            if count > 0 {
                let plural = if count == 1 { "" } else { "s" };
                (self.warn)(format!("left out {count} image{plural} with {cause}"));
            }
        }
    }
}

impl Iterator for BagFrames {
    type Item = Result<BagFrame>;

    fn next(&mut self) -> Option<Self::Item> {
        while self.ready.is_empty() {
            let Some((side, exposure)) = self.next_exposure() else {
                self.report_drops();
                self.placer.report_lost();
                return None;
            };
            let exposure = match exposure {
                Ok(exposure) => exposure,
                Err(error) => return Some(Err(error)),
            };
            self.unreturned += 1;
            let timing = exposure.timing;
            self.ready.extend(
                self.synchronizer
                    .push(side, timing, exposure, &self.options),
            );
        }
        self.ready.pop_front().map(|synced| self.decode(synced))
    }
}
