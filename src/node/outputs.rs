//! The result topics. A message is made only if somebody reads its topic.

use std::time::Duration;

use image::{GrayImage, RgbImage};
use r2r::sensor_msgs::msg::{Image, PointCloud2};
use r2r::std_msgs::msg::Header;
use r2r::twoview_sdf::msg::{HomographyArray, LabelledKeypoints, MotionArray, PlaneArray};
use r2r::visualization_msgs::msg::MarkerArray;
use r2r::{Node, Publisher, QosProfile, Result, WrappedTypesupport};

use super::cloud::cloud;
use super::markers::markers;
use super::messages;
use crate::fit::Find;
use crate::pipeline::{CalibrationState, Output, Wants};

/// Reliable, so that every kind of subscriber hears it. The short history bounds the memory that a
/// slow one can tie up.
const QOS: QosProfile = QosProfile::default().keep_last(5);

/// Markers outlast a slow frame, and vanish soon after the node or its cameras stop.
const MARKER_LIFETIME: Duration = Duration::from_secs(3);

#[derive(Clone)]
pub struct Outputs {
    homographies: Publisher<HomographyArray>,
    motions: Publisher<MotionArray>,
    keypoints: Publisher<LabelledKeypoints>,
    planes: Publisher<PlaneArray>,
    cloud: Publisher<PointCloud2>,
    markers: Publisher<MarkerArray>,
    mask: Publisher<Image>,
    overlay: Publisher<Image>,
}

/// Which topics had a subscriber at one instant. A frame keeps to one such list, so that nobody
/// gets an empty message for something that was not computed.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Readers {
    homographies: bool,
    motions: bool,
    keypoints: bool,
    planes: bool,
    cloud: bool,
    markers: bool,
    mask: bool,
    overlay: bool,
}

impl Readers {
    pub fn any(self) -> bool {
        self != Self::default()
    }

    pub fn wants(self) -> Wants {
        Wants {
            mask: self.mask,
            overlay: self.overlay,
            planes: self.planes || self.cloud || self.markers,
            map: false,
        }
    }
}

impl Outputs {
    pub fn new(node: &mut Node) -> Result<Self> {
        Ok(Self {
            homographies: node.create_publisher("~/homographies", QOS)?,
            motions: node.create_publisher("~/motions", QOS)?,
            keypoints: node.create_publisher("~/keypoints", QOS)?,
            planes: node.create_publisher("~/planes", QOS)?,
            cloud: node.create_publisher("~/cloud", QOS)?,
            markers: node.create_publisher("~/markers", QOS)?,
            mask: node.create_publisher("~/mask", QOS)?,
            overlay: node.create_publisher("~/overlay", QOS)?,
        })
    }

    pub fn readers(&self) -> Readers {
        Readers {
            homographies: is_read(&self.homographies),
            motions: is_read(&self.motions),
            keypoints: is_read(&self.keypoints),
            planes: is_read(&self.planes),
            cloud: is_read(&self.cloud),
            markers: is_read(&self.markers),
            mask: is_read(&self.mask),
            overlay: is_read(&self.overlay),
        }
    }

    /// Publishes the matrices and the keypoints.
    pub fn publish_matches(
        &self,
        readers: Readers,
        header: &Header,
        output: &Output,
    ) -> Result<()> {
        if readers.homographies && output.find == Find::Planes {
            self.homographies
                .publish(&messages::homographies(header, output))?;
        }
        if readers.motions && output.find == Find::Motions {
            self.motions.publish(&messages::motions(header, output))?;
        }
        if readers.keypoints {
            self.keypoints
                .publish(&messages::keypoints(header, output))?;
        }
        Ok(())
    }

    /// Publishes the plane segments in their three forms, with cloud points `spacing` metres apart.
    /// While finding motions only markers go out, to clear those of the planes.
    pub fn publish_planes(
        &self,
        readers: Readers,
        header: &Header,
        output: &Output,
        spacing: f64,
    ) -> Result<()> {
        if readers.planes && output.find == Find::Planes {
            self.planes.publish(&messages::planes(header, output))?;
        }
        // A mapper would take an empty cloud for a working sensor that sees nothing.
        if readers.cloud && output.calibration == CalibrationState::Rig {
            self.cloud
                .publish(&cloud(header, &output.planes, spacing))?;
        }
        if readers.markers {
            self.markers
                .publish(&markers(header, &output.planes, MARKER_LIFETIME))?;
        }
        Ok(())
    }

    pub fn publish_images(
        &self,
        header: &Header,
        mask: Option<GrayImage>,
        overlay: Option<RgbImage>,
    ) -> Result<()> {
        if let Some(mask) = mask {
            self.mask.publish(&messages::image(header, "mono8", mask))?;
        }
        if let Some(overlay) = overlay {
            self.overlay
                .publish(&messages::image(header, "rgb8", overlay))?;
        }
        Ok(())
    }
}

pub fn is_read<T: WrappedTypesupport + 'static>(publisher: &Publisher<T>) -> bool {
    let count = publisher.get_inter_process_subscription_count();
    count.is_ok_and(|count| count > 0)
}
