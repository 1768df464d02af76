//! The image and `CameraInfo` topics.

use image::{DynamicImage, GenericImage};
use r2r::sensor_msgs::msg::{CameraInfo, Image, RegionOfInterest};
use r2r::std_msgs::msg::Header;
use r2r::{Node, Result};

use crate::camera::Calibration;
use crate::config::Input;
use crate::frame::Frame;
use crate::node::ros::Topic;
use crate::node::ros::convert::image;

/// Each list has the left one first.
pub struct CameraOutput {
    images: Vec<Topic<Image>>,
    infos: Vec<Topic<CameraInfo>>,
    input: Input,
}

impl CameraOutput {
    pub fn new(node: &mut Node, input: Input, rectified: bool) -> Result<Self> {
        let name = if rectified { "image_rect" } else { "image_raw" };
        let [images, infos] = input.prefixes();
        Ok(Self {
            images: (images.iter())
                .map(|prefix| Topic::new(node, &format!("{prefix}{name}")))
                .collect::<Result<_>>()?,
            infos: (infos.iter())
                .map(|prefix| Topic::new(node, &format!("{prefix}camera_info")))
                .collect::<Result<_>>()?,
            input,
        })
    }

    pub fn is_read(&mut self) -> bool {
        self.images.iter_mut().any(Topic::look)
    }

    pub fn publish_infos(&self, header: &Header, frame: &Frame) -> Result<()> {
        let calibrations = [&frame.left_calibration, &frame.right_calibration];
        let mut both = self.infos.iter().zip(calibrations);
        both.try_for_each(|(topic, calibration)| topic.publish(&info(header, calibration.clone())))
    }

    pub fn publish_images(&self, header: &Header, frame: Frame) -> anyhow::Result<()> {
        let images = match (self.input, frame.left, frame.right) {
            (Input::SideBySide, left, Some(right)) => vec![joined(&left, &right)?],
            (_, left, right) => std::iter::once(left).chain(right).collect(),
        };
        for (topic, pixels) in self.images.iter().zip(images) {
            topic.publish(&match pixels {
                DynamicImage::ImageLuma8(grey) => image(header, grey),
                colour => image(header, colour.into_rgb8()),
            })?;
        }
        Ok(())
    }
}

fn joined(left: &DynamicImage, right: &DynamicImage) -> image::ImageResult<DynamicImage> {
    let mut both = DynamicImage::new(2 * left.width(), left.height(), left.color());
    both.copy_from(left, 0, 0)?;
    both.copy_from(right, left.width(), 0)?;
    Ok(both)
}

/// Without a calibration it is all zeros, as from an uncalibrated camera's driver.
fn info(header: &Header, calibration: Option<Calibration>) -> CameraInfo {
    let calibration = calibration.unwrap_or_default();
    CameraInfo {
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
    }
}
