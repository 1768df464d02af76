//! The subscriptions: images and calibrations as they come from the cameras.

use std::time::{Duration, Instant};

use anyhow::Result;
use futures::StreamExt;
use image::DynamicImage;
use r2r::qos::DurabilityPolicy;
use r2r::sensor_msgs::msg::{CameraInfo, CompressedImage, Image};
use r2r::std_msgs::msg::Header;
use r2r::{Node, QosProfile};

use super::arguments::Arguments;
use super::inbox::Inbox;
use crate::decode::{DecodeError, Decoder, RawImage};
use crate::parameters::{Reliability, Settings, Transport};
use crate::pipeline::Input;
use crate::scene::{Calibration, Roi};
use crate::sync::Side;

/// Between looks at who publishes a calibration.
const LOOK_PERIOD: Duration = Duration::from_millis(200);

/// Images that a reliable subscription can hold. They pile up only behind a lost one, and Fast DDS
/// leaks that one if it is resent to a full history, so this is deeper than a camera's own.
const RELIABLE_DEPTH: usize = 32;

/// An image as received. It is decoded only if it is going to be used.
pub enum Picture {
    Raw(Image),
    Compressed(CompressedImage),
}

impl Picture {
    pub fn header(&self) -> &Header {
        match self {
            Self::Raw(image) => &image.header,
            Self::Compressed(image) => &image.header,
        }
    }

    /// Refuses what can be seen to be wrong without touching a pixel.
    pub fn check(&self) -> Result<(), DecodeError> {
        match self {
            Self::Raw(image) => raw(image).check(),
            Self::Compressed(_) => Ok(()),
        }
    }

    pub fn decode(self, decoder: &mut Decoder) -> Result<DynamicImage, DecodeError> {
        match self {
            Self::Raw(mut image) => {
                let data = std::mem::take(&mut image.data).into();
                decoder.raw(RawImage {
                    data,
                    ..raw(&image)
                })
            }
            Self::Compressed(image) => decoder.compressed(&image.format, &image.data),
        }
    }
}

fn raw(image: &Image) -> RawImage<'_> {
    RawImage {
        width: image.width,
        height: image.height,
        encoding: &image.encoding,
        big_endian: image.is_bigendian != 0,
        step: image.step,
        data: image.data.as_slice().into(),
    }
}

/// One camera's topics.
pub struct CameraInput {
    pub side: Side,
    /// The resolved name of the image topic.
    pub topic: String,
    /// Topics that the images would be on with other parameters, and the setting that reads each.
    pub other_topics: [(String, &'static str); 2],
    pub last_heard: Option<Instant>,
    /// From the latest `CameraInfo`, whatever its stamp.
    pub calibration: Option<Calibration>,
    pub info_topic: String,
    images: Inbox<Picture>,
    infos: Vec<Inbox<CameraInfo>>,
    hears_latched: bool,
    /// When a latching publisher was last looked for.
    last_look: Instant,
}

impl CameraInput {
    /// Subscribes to every camera that `settings` call for, the left one first.
    pub fn all(node: &mut Node, arguments: &Arguments, settings: &Settings) -> Result<Vec<Self>> {
        let cameras: &[_] = match settings.config.input {
            Input::Stereo => &[(Side::Left, "left/"), (Side::Right, "right/")],
            Input::Mono => &[(Side::Left, "")],
        };
        cameras
            .iter()
            .map(|&(side, prefix)| Self::new(node, arguments, settings, side, prefix))
            .collect()
    }

    fn new(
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
        let info_name = format!("{prefix}camera_info");
        let mut infos = vec![Inbox::new(
            node.subscribe(&info_name, QosProfile::sensor_data())?,
        )];
        if settings.reliability == Reliability::Reliable {
            infos.push(Inbox::new(
                node.subscribe(&info_name, QosProfile::default())?,
            ));
        }
        Ok(Self {
            side,
            topic: resolved(rectified, transport),
            other_topics: [
                other_transport,
                (resolved(!rectified, transport), other_stage),
            ],
            last_heard: None,
            calibration: None,
            info_topic: arguments.resolve(&info_name),
            images: subscribe_to_images(node, &name(rectified, transport), settings)?,
            infos,
            hears_latched: false,
            last_look: Instant::now(),
        })
    }

    /// Takes in any new calibration.
    pub fn read_info(&mut self) {
        if let Some(info) = self.infos.iter_mut().filter_map(Inbox::take).last() {
            self.calibration = Some(calibration(info));
        }
    }

    pub fn take_image(&mut self) -> Option<Picture> {
        let picture = self.images.take()?;
        self.last_heard = Some(Instant::now());
        Some(picture)
    }

    /// A calibration that was latched before the node found its publisher reaches only a transient-local
    /// subscription. One is added when such a publisher appears, and not before, because every
    /// other publisher would warn of incompatible QoS.
    pub fn follow_latched_info(&mut self, node: &mut Node) -> r2r::Result<()> {
        if self.hears_latched || self.last_look.elapsed() < LOOK_PERIOD {
            return Ok(());
        }
        self.last_look = Instant::now();
        let publishers = node.get_publishers_info_by_topic(&self.info_topic, false)?;
        let mut offers = publishers
            .into_iter()
            .map(|publisher| publisher.qos_profile);
        if let Some(offer) = offers.find(|qos| qos.durability == DurabilityPolicy::TransientLocal) {
            self.hears_latched = true;
            let qos = QosProfile::default()
                .transient_local()
                .reliability(offer.reliability);
            self.infos
                .push(Inbox::new(node.subscribe(&self.info_topic, qos)?));
        }
        Ok(())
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

fn calibration(info: CameraInfo) -> Calibration {
    Calibration {
        width: info.width,
        height: info.height,
        distortion_model: info.distortion_model,
        d: info.d,
        k: info.k.try_into().unwrap_or_default(),
        r: info.r.try_into().unwrap_or_default(),
        p: info.p.try_into().unwrap_or_default(),
        binning: [info.binning_x, info.binning_y],
        roi: Roi {
            x_offset: info.roi.x_offset,
            y_offset: info.roi.y_offset,
            width: info.roi.width,
            height: info.roi.height,
        },
    }
}
