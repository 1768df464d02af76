//! One camera's images in a bag, each with the calibration that held when it came.

use std::iter::Peekable;

use anyhow::{Context, Result};
use image::DynamicImage;

use super::messages::{Info, Serialised};
use super::record::Record;
use super::topics::CameraTopics;
use super::{Bag, Topic};
use crate::decode::Decoder;
use crate::sync::{SyncOptions, Timing};

/// An image message that is not decoded yet.
pub struct Exposure {
    message: Serialised,
    pub timing: Timing,
    pub frame: String,
    /// What held when it came: its camera's, then that of its right half if it has one.
    pub infos: [Option<Info>; 2],
    /// Its topic and time, for error messages.
    place: String,
}

impl Exposure {
    fn new(record: Record, infos: [Option<Info>; 2]) -> Result<Self> {
        let arrival = record.arrival;
        let place = format!(
            "{} recorded at {:.3} s",
            record.channel.topic,
            arrival as f64 / 1e9
        );
        let message = Serialised::new(record).with_context(|| place.clone())?;
        let (stamp, frame) = message.header().with_context(|| place.clone())?;
        Ok(Self {
            message,
            timing: Timing { stamp, arrival },
            frame,
            infos,
            place,
        })
    }

    pub fn decode(&self, decoder: &mut Decoder) -> Result<DynamicImage> {
        self.message
            .image(decoder)
            .with_context(|| self.place.clone())
    }
}

pub type Exposures = Peekable<Box<dyn Iterator<Item = Result<Exposure>>>>;

/// The first image of a topic, if it is readable.
pub fn first_image(bag: &Bag, topic: &Topic) -> Option<DynamicImage> {
    let message = Serialised::new(bag.records([topic]).next()?.ok()?).ok()?;
    message.image(&mut Decoder::default()).ok()
}

fn info_in(record: Record) -> Option<Info> {
    Serialised::new(record).ok()?.info().ok()
}

/// One camera's images. Those before its first `CameraInfo` take that one.
pub fn exposures(bag: &Bag, camera: &CameraTopics) -> Exposures {
    let topics = camera.infos.clone();
    let first = |topic: &Option<Topic>| bag.records(topic).find_map(|record| info_in(record.ok()?));
    let mut infos = topics.each_ref().map(first);
    let records = bag.records(topics.iter().flatten().chain([&camera.image]));
    let exposures = records.filter_map(move |record| {
        let record = match record {
            Ok(record) => record,
            Err(error) => return Some(Err(error)),
        };
        let is_on = |topic: &Option<Topic>| {
            topic
                .as_ref()
                .is_some_and(|topic| topic.name == record.channel.topic)
        };
        let Some(index) = topics.iter().position(is_on) else {
            return Some(Exposure::new(record, infos.clone()));
        };
        infos[index] = Some(info_in(record)?);
        None
    });
    (Box::new(exposures) as Box<dyn Iterator<Item = _>>).peekable()
}

/// Whether any of the first images of two cameras would make a pair.
pub fn keep_step(bag: &Bag, cameras: [&CameraTopics; 2], options: &SyncOptions) -> bool {
    const EXAMINED: usize = 64;
    let [left, right] = cameras.map(|camera| {
        let first = exposures(bag, camera).take(EXAMINED).flatten();
        Vec::from_iter(first.map(|exposure| exposure.timing.stamp))
    });
    let has_partner = |a: &i64| right.iter().any(|b| options.meet(*a, *b));
    left.iter().any(has_partner)
}
