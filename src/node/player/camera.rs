//! One camera's image and `CameraInfo` topics.

use image::DynamicImage;
use r2r::sensor_msgs::msg::{CameraInfo, Image, RegionOfInterest};
use r2r::std_msgs::msg::Header;
use r2r::{Node, Publisher, QosProfile, Result};

use crate::node::messages;
use crate::node::outputs::is_read;
use crate::scene::Calibration;

/// Reliable, which every kind of subscriber hears.
const QOS: QosProfile = QosProfile::default().keep_last(5);

pub struct CameraOutput {
    image: Publisher<Image>,
    info: Publisher<CameraInfo>,
}

impl CameraOutput {
    /// `prefix` is empty or ends in a slash.
    pub fn new(node: &mut Node, prefix: &str, rectified: bool) -> Result<Self> {
        let image = if rectified { "image_rect" } else { "image_raw" };
        Ok(Self {
            image: node.create_publisher(&format!("{prefix}{image}"), QOS)?,
            info: node.create_publisher(&format!("{prefix}camera_info"), QOS)?,
        })
    }

    pub fn is_read(&self) -> bool {
        is_read(&self.image)
    }

    /// Without a calibration it is all zeros, as from an uncalibrated camera's driver.
    pub fn publish_info(&self, header: &Header, calibration: Option<Calibration>) -> Result<()> {
        let calibration = calibration.unwrap_or_default();
        self.info.publish(&CameraInfo {
            header: header.clone(),
            height: calibration.height,
            width: calibration.width,
            distortion_model: calibration.distortion_model,
            d: calibration.d,
            k: calibration.k.into(),
            r: calibration.r.into(),
            p: calibration.p.into(),
            binning_x: calibration.binning[0],
            binning_y: calibration.binning[1],
            roi: RegionOfInterest {
                x_offset: calibration.roi.x_offset,
                y_offset: calibration.roi.y_offset,
                height: calibration.roi.height,
                width: calibration.roi.width,
                do_rectify: false,
            },
        })
    }

    pub fn publish_image(&self, header: &Header, image: DynamicImage) -> Result<()> {
        self.image.publish(&match image {
            DynamicImage::ImageLuma8(grey) => messages::image(header, "mono8", grey),
            colour => messages::image(header, "rgb8", colour.into_rgb8()),
        })
    }
}
