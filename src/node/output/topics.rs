//! The topics that carry one frame's results.

use r2r::nav_msgs::msg::Odometry;
use r2r::sensor_msgs::msg::{Image, PointCloud2};
use r2r::std_msgs::msg::Header;
use r2r::tf2_msgs::msg::TFMessage;
use r2r::twoview_sdf::msg::{
    ClassifiedPlaneArray, Floor, HomographyArray, LabelledKeypoints, MotionArray,
    MovingObjectArray, PlaneArray,
};
use r2r::visualization_msgs::msg::MarkerArray;
use r2r::{Node, Result};

use super::obstacles::ObstacleTopics;
use super::odometry::Frames;
use super::view::View;
use super::{cloud, markers, objects, planes, structures};
use crate::config::Wants;
use crate::fit::Find;
use crate::frame::CalibrationState;
use crate::node::ros::Topic;
use crate::node::ros::convert::image;
use crate::parameters::Settings;
use crate::pipeline::Output;

/// A frame keeps to the readers that one [`look`](Self::look) found, so that nobody gets an empty
/// message for something that was not computed.
#[derive(Clone)]
pub struct Outputs {
    homographies: Topic<HomographyArray>,
    planes: Topic<PlaneArray>,
    classified_planes: Topic<ClassifiedPlaneArray>,
    floor: Topic<Floor>,
    cloud: Topic<PointCloud2>,
    obstacles: ObstacleTopics,
    motions: Topic<MotionArray>,
    objects: Topic<MovingObjectArray>,
    odometry: Topic<Odometry>,
    /// Made only once it is asked for, so that the node is not listed among TF's sources in vain.
    pub tf: Option<Topic<TFMessage>>,
    markers: Topic<MarkerArray>,
    pub view: View,
    /// Of the planes, or of the motions where they are all that is sought.
    labels: Labels,
    motion_labels: Labels,
}

/// The topics that say which structure each match and each pixel belongs to.
#[derive(Clone)]
struct Labels {
    keypoints: Topic<LabelledKeypoints>,
    mask: Topic<Image>,
    overlay: Topic<Image>,
}

impl Outputs {
    pub fn new(node: &mut Node) -> Result<Self> {
        Ok(Self {
            homographies: Topic::new(node, "~/homographies")?,
            planes: Topic::new(node, "~/planes")?,
            classified_planes: Topic::new(node, "~/classified_planes")?,
            floor: Topic::new(node, "~/floor")?,
            cloud: Topic::new(node, "~/cloud")?,
            obstacles: ObstacleTopics::new(node)?,
            motions: Topic::new(node, "~/motions")?,
            objects: Topic::new(node, "~/objects")?,
            odometry: Topic::new(node, "~/odometry")?,
            tf: None,
            markers: Topic::new(node, "~/markers")?,
            view: View::new(node)?,
            labels: Labels::new(node, "~/")?,
            motion_labels: Labels::new(node, "~/motion_")?,
        })
    }

    /// Notes which topics have a subscriber, and returns whether any has.
    pub fn look(&mut self) -> bool {
        self.homographies.look()
            | self.planes.look()
            | self.classified_planes.look()
            | self.floor.look()
            | self.cloud.look()
            | self.obstacles.look()
            | self.motions.look()
            | self.objects.look()
            | self.odometry.look()
            | self.markers.look()
            | self.view.topic.look()
            | self.labels.look()
            | self.motion_labels.look()
    }

    /// What must be computed for those subscribers, and for a map if one is kept.
    pub fn wants(&self, map: bool) -> Wants {
        let (labels, of_motions) = (&self.labels, &self.motion_labels);
        let segments = self.planes.is_read || self.classified_planes.is_read || self.floor.is_read;
        let drawn = self.markers.is_read || self.view.topic.is_read || labels.overlay.is_read;
        // The floor under the obstacles is measured best by its segment.
        let obstacles =
            self.obstacles.is_read() || labels.overlay.is_read || self.view.topic.is_read;
        Wants {
            mask: labels.mask.is_read || of_motions.mask.is_read,
            overlay: labels.overlay.is_read || of_motions.overlay.is_read,
            planes: map || segments || self.cloud.is_read || drawn || obstacles,
            obstacles,
            map,
        }
    }

    /// Small and urgent messages go first, and `~/overlay` last.
    pub fn publish(
        &mut self,
        header: &Header,
        mut output: Output,
        frames: Option<&Frames>,
        settings: &Settings,
    ) -> Result<()> {
        if let Some(obstacles) = &output.obstacles {
            self.obstacles.publish(header, obstacles)?;
        }
        if let Some(motions) = output.of_motions() {
            self.publish_motions(header, motions, frames, settings.publish_tf)?;
        }
        if output.find == Find::Planes {
            self.publish_planes(header, &output, settings.cloud_spacing)?;
        }
        self.markers.offer(|| markers::of_frame(header, &output))?;
        if let Some(mut motions) = output.motions.take() {
            self.motion_labels.publish(header, &mut motions)?;
        } else if output.find == Find::Motions && self.motion_labels.is_read() {
            self.motion_labels.publish(header, &mut output.clone())?;
        }
        self.labels.publish(header, &mut output)
    }

    fn publish_motions(
        &self,
        header: &Header,
        motions: &Output,
        frames: Option<&Frames>,
        broadcast: bool,
    ) -> Result<()> {
        if let Some(camera) = &motions.movement.odometry {
            let tracking = camera.lost.is_none();
            // A pose that is merely held would say that the robot stands still.
            if let Some(frames) = frames.filter(|_| tracking) {
                self.odometry.offer(|| frames.odometry(camera))?;
                if let Some(tf) = self.tf.as_ref().filter(|_| broadcast) {
                    tf.publish(&frames.transform(camera))?;
                }
            }
            self.objects
                .offer(|| objects::objects(header, motions, tracking))?;
        }
        self.motions.offer(|| structures::motions(header, motions))
    }

    fn publish_planes(&self, header: &Header, output: &Output, spacing: f64) -> Result<()> {
        self.homographies
            .offer(|| structures::homographies(header, output))?;
        self.planes.offer(|| planes::planes(header, output))?;
        self.classified_planes
            .offer(|| planes::classified(header, output))?;
        if let Some(floor) = &output.surroundings.floor {
            self.floor
                .offer(|| planes::floor(header, floor, output.surroundings.up_assumed))?;
        }
        // A mapper would take an empty cloud for a working sensor that sees nothing.
        let measured = output.planes.iter().any(|segment| segment.metric);
        if measured || output.calibration == CalibrationState::Rig {
            self.cloud.offer(|| cloud::cloud(header, output, spacing))?;
        }
        Ok(())
    }
}

impl Labels {
    fn new(node: &mut Node, prefix: &str) -> Result<Self> {
        Ok(Self {
            keypoints: Topic::new(node, &format!("{prefix}keypoints"))?,
            mask: Topic::new(node, &format!("{prefix}mask"))?,
            overlay: Topic::new(node, &format!("{prefix}overlay"))?,
        })
    }

    fn look(&mut self) -> bool {
        self.keypoints.look() | self.mask.look() | self.overlay.look()
    }

    fn is_read(&self) -> bool {
        self.keypoints.is_read || self.mask.is_read || self.overlay.is_read
    }

    /// Takes the images out of `output`.
    fn publish(&self, header: &Header, output: &mut Output) -> Result<()> {
        self.keypoints
            .offer(|| structures::keypoints(header, output))?;
        if let Some(mask) = output.mask.take() {
            self.mask.offer(|| image(header, mask))?;
        }
        if let Some(overlay) = output.overlay.take() {
            self.overlay.offer(|| image(header, overlay))?;
        }
        Ok(())
    }
}
