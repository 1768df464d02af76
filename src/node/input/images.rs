//! One image topic.

use std::time::Instant;

use anyhow::Result;
use futures::StreamExt;
use r2r::{Node, QosProfile};

use super::picture::Picture;
use crate::node::ros::Inbox;
use crate::node::startup::Arguments;
use crate::parameters::{Reliability, Settings, Transport};
use crate::sync::Side;

/// Images that a reliable subscription can hold. They pile up only behind a lost one, and Fast DDS
/// leaks that one if it is resent to a full history, so this is deeper than a camera's own.
const RELIABLE_DEPTH: usize = 32;

pub struct ImageInput {
    pub side: Side,
    /// The resolved name.
    pub topic: String,
    /// Topics that the images would be on with other parameters, and the setting that reads each.
    pub other_topics: [(String, &'static str); 2],
    pub last_heard: Option<Instant>,
    images: Inbox<Picture>,
}

impl ImageInput {
    /// `prefix` is empty or ends in a slash.
    pub fn new(
        node: &mut Node,
        arguments: &Arguments,
        settings: &Settings,
        side: Side,
        prefix: &str,
    ) -> Result<Self> {
        let (rectified, transport) = (settings.config.rectified, settings.transport);
        let name = |rectified, transport| image_topic(arguments, prefix, rectified, transport);
        let resolved = |rectified, transport| arguments.resolve(&name(rectified, transport));
        let other_transport = match transport {
            Transport::Raw => (
                resolved(rectified, Transport::Compressed),
                "transport: compressed",
            ),
            Transport::Compressed => (resolved(rectified, Transport::Raw), "transport: raw"),
        };
        let other_stage = if rectified {
            "rectified: false"
        } else {
            "rectified: true"
        };
        Ok(Self {
            side,
            topic: resolved(rectified, transport),
            other_topics: [
                other_transport,
                (resolved(!rectified, transport), other_stage),
            ],
            last_heard: None,
            images: subscribe_to_images(node, &name(rectified, transport), settings)?,
        })
    }

    pub fn take(&mut self) -> Option<Picture> {
        let picture = self.images.take()?;
        self.last_heard = Some(Instant::now());
        Some(picture)
    }
}

/// The name to subscribe to. As with image_transport, remapping an image topic moves its
/// `/compressed` subtopic too.
fn image_topic(
    arguments: &Arguments,
    prefix: &str,
    rectified: bool,
    transport: Transport,
) -> String {
    let base = format!("{prefix}image_{}", if rectified { "rect" } else { "raw" });
    match transport {
        Transport::Raw => base,
        Transport::Compressed => {
            let base = arguments.resolve(&base);
            format!("{}/compressed", base.trim_end_matches("/compressed"))
        }
    }
}

fn subscribe_to_images(node: &mut Node, name: &str, settings: &Settings) -> Result<Inbox<Picture>> {
    let qos = match settings.reliability {
        Reliability::BestEffort => QosProfile::sensor_data(),
        Reliability::Reliable => QosProfile::sensor_data()
            .reliable()
            .keep_last(RELIABLE_DEPTH),
    };
    Ok(match settings.transport {
        Transport::Raw => Inbox::new(node.subscribe(name, qos)?.map(Picture::Raw)),
        Transport::Compressed => Inbox::new(node.subscribe(name, qos)?.map(Picture::Compressed)),
    })
}
