//! One `CameraInfo` topic, however it is sent.

use std::time::{Duration, Instant};

use anyhow::Result;
use r2r::qos::DurabilityPolicy;
use r2r::sensor_msgs::msg::CameraInfo;
use r2r::{Node, QosProfile};

use crate::camera::{Calibration, Roi};
use crate::node::ros::Inbox;
use crate::node::startup::Arguments;
use crate::parameters::{Reliability, Settings};

/// Between looks at who publishes a calibration.
const LOOK_PERIOD: Duration = Duration::from_millis(200);

pub struct CalibrationInput {
    /// The resolved name. Subscribing to it would apply the remapping rules a second time.
    pub topic: String,
    /// From the latest message, whatever its stamp.
    pub latest: Option<Calibration>,
    pub frame_id: String,
    /// The number of messages so far.
    pub heard: u64,
    /// The name to subscribe to.
    name: String,
    infos: Vec<Inbox<CameraInfo>>,
    hears_latched: bool,
    /// When a latching publisher was last looked for.
    last_look: Instant,
}

impl CalibrationInput {
    /// `prefix` is empty or ends in a slash.
    pub fn new(
        node: &mut Node,
        arguments: &Arguments,
        settings: &Settings,
        prefix: &str,
    ) -> Result<Self> {
        let name = format!("{prefix}camera_info");
        let mut infos = vec![Inbox::new(
            node.subscribe(&name, QosProfile::sensor_data())?,
        )];
        if settings.reliability == Reliability::Reliable {
            infos.push(Inbox::new(node.subscribe(&name, QosProfile::default())?));
        }
        Ok(Self {
            topic: arguments.resolve(&name),
            latest: None,
            frame_id: String::new(),
            heard: 0,
            name,
            infos,
            hears_latched: false,
            last_look: Instant::now(),
        })
    }

    /// Takes in any new calibration.
    pub fn read(&mut self) {
        if let Some(info) = self.infos.iter_mut().filter_map(Inbox::take).last() {
            self.frame_id.clone_from(&info.header.frame_id);
            self.heard += 1;
            self.latest = Some(calibration(info));
        }
    }

    /// A calibration that was latched before the node found its publisher reaches only a transient-local
    /// subscription. One is added when such a publisher appears, and not before, because every
    /// other publisher would warn of incompatible QoS.
    pub fn follow_latched(&mut self, node: &mut Node) -> r2r::Result<()> {
        if self.hears_latched || self.last_look.elapsed() < LOOK_PERIOD {
            return Ok(());
        }
        self.last_look = Instant::now();
        let publishers = node.get_publishers_info_by_topic(&self.topic, false)?;
        let mut offers = publishers
            .into_iter()
            .map(|publisher| publisher.qos_profile);
        if let Some(offer) = offers.find(|qos| qos.durability == DurabilityPolicy::TransientLocal) {
            self.hears_latched = true;
            let qos = QosProfile::default()
                .transient_local()
                .reliability(offer.reliability);
            self.infos
                .push(Inbox::new(node.subscribe(&self.name, qos)?));
        }
        Ok(())
    }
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
