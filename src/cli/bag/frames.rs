//! A bag's messages as the frames that the node would make of them, with none dropped for time.

use std::collections::VecDeque;
use std::iter::Peekable;

use anyhow::{Context, Result};
use image::DynamicImage;
use mcap::Message;

use super::messages::Serialised;
use super::storage::Part;
use super::topics::CameraTopics;
use super::{Bag, Kind, Topic};
use crate::cli::console;
use crate::decode::Decoder;
use crate::pipeline::Frame;
use crate::scene::Calibration;
use crate::sync::{Drops, Side, SyncOptions, Synced, Synchronizer, Timing};

/// An image message that is not decoded yet, with the calibration that held when it came.
struct Exposure {
    message: Serialised,
    kind: Kind,
    timing: Timing,
    calibration: Option<Calibration>,
    /// Its topic and time, for error messages.
    place: String,
}

impl Exposure {
    fn decode(self, decoder: &mut Decoder) -> Result<(DynamicImage, Option<Calibration>)> {
        let image = self.message.image(self.kind, decoder).context(self.place)?;
        Ok((image, self.calibration))
    }
}

type Exposures = Peekable<Box<dyn Iterator<Item = Result<Exposure>>>>;

/// Yields each frame with whether time restarts at it, or why a frame is lost.
///
/// Each camera has its own pass over the files, and the two are merged by the time of recording.
/// A bag that stores one topic after the other then pairs up like a live one.
pub struct BagFrames {
    cameras: Vec<(Side, Exposures)>,
    synchronizer: Synchronizer<Exposure>,
    options: SyncOptions,
    ready: VecDeque<Synced<Exposure>>,
    decoder: Decoder,
    /// Images given to the synchronizer, less those that it has returned.
    unreturned: u64,
}

impl BagFrames {
    pub fn new(bag: &Bag, cameras: &[CameraTopics], options: SyncOptions) -> Self {
        let cameras = cameras.iter().map(|camera| exposures(bag, camera));
        Self {
            cameras: [Side::Left, Side::Right].into_iter().zip(cameras).collect(),
            synchronizer: Synchronizer::default(),
            options,
            ready: VecDeque::new(),
            decoder: Decoder::default(),
            unreturned: 0,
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

    fn decode(&mut self, synced: Synced<Exposure>) -> Result<(Frame, bool)> {
        self.unreturned -= 1 + u64::from(synced.right.is_some());
        let (left, left_calibration) = synced.left.decode(&mut self.decoder)?;
        let right = synced.right.map(|right| right.decode(&mut self.decoder));
        let (right, right_calibration) = right.transpose()?.unzip();
        let frame = Frame {
            stamp: synced.stamp,
            left,
            right,
            left_calibration,
            right_calibration: right_calibration.flatten(),
            pose: None,
        };
        Ok((frame, synced.restarted))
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
                let images = console::counted(count as usize, "image");
                console::warn(format_args!("left out {images} with {cause}"));
            }
        }
    }
}

impl Iterator for BagFrames {
    type Item = Result<(Frame, bool)>;

    fn next(&mut self) -> Option<Self::Item> {
        while self.ready.is_empty() {
            let Some((side, exposure)) = self.next_exposure() else {
                self.report_drops();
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

fn messages(bag: &Bag) -> impl Iterator<Item = Result<Message<'static>>> + use<> {
    bag.parts.clone().into_iter().flat_map(Part::messages)
}

/// The calibration in `message`, if it is a readable one on the topic `info`.
fn calibration_in(message: &Message, info: &Topic) -> Option<Calibration> {
    let data = (message.channel.topic == info.name).then_some(&message.data[..])?;
    Serialised::new(data.into()).ok()?.calibration().ok()
}

/// One camera's images. Those before its first `CameraInfo` take that one.
fn exposures(bag: &Bag, camera: &CameraTopics) -> Exposures {
    let (image, info) = (camera.image.clone(), camera.info.clone());
    let first = |info| messages(bag).find_map(|message| calibration_in(&message.ok()?, info));
    let mut calibration = info.as_ref().and_then(first);
    let exposures = messages(bag).filter_map(move |message| match message {
        Ok(message) if message.channel.topic == image.name => {
            Some(exposure(message, &image, calibration.clone()))
        }
        Ok(message) => {
            calibration = Some(calibration_in(&message, info.as_ref()?)?);
            None
        }
        Err(error) => Some(Err(error)),
    });
    (Box::new(exposures) as Box<dyn Iterator<Item = _>>).peekable()
}

fn exposure(message: Message, topic: &Topic, calibration: Option<Calibration>) -> Result<Exposure> {
    let arrival = i64::try_from(message.log_time).unwrap_or(i64::MAX);
    let place = format!("{} recorded at {:.3} s", topic.name, arrival as f64 / 1e9);
    let message = Serialised::new(message.data).with_context(|| place.clone())?;
    let stamp = message.stamp().with_context(|| place.clone())?;
    Ok(Exposure {
        message,
        kind: topic.kind,
        timing: Timing { stamp, arrival },
        calibration,
        place,
    })
}
