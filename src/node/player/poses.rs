//! Where the played camera is, on `/tf`.

use anyhow::Result;
use r2r::Node;
use r2r::std_msgs::msg::Header;
use r2r::tf2_msgs::msg::TFMessage;

use super::options::Options;
use crate::demo;
use crate::files::read_poses;
use crate::node::ros::convert::transform;
use crate::node::ros::{TF, Topic};
use crate::world::Trajectory;

/// The frame that poses are given in. `launch/describe.py` and the RViz config repeat it.
const FIXED_FRAME: &str = "sdf_demo_floor";

/// The centre of the built-in scene's moving box.
const BOX_FRAME: &str = "sdf_demo_box";

pub struct PoseOutput {
    topic: Topic<TFMessage>,
    /// `None` for the built-in scene.
    trajectory: Option<Trajectory>,
}

impl PoseOutput {
    /// `None` for a folder without a file of poses.
    pub fn new(node: &mut Node, options: &Options) -> Result<Option<Self>> {
        let trajectory = match (&options.folder, &options.poses) {
            (None, None) => None,
            (Some(_), Some(path)) => Some(read_poses(path)?),
            (Some(_), None) => return Ok(None),
            (None, Some(_)) => anyhow::bail!("poses need a folder: the built-in scene has its own"),
        };
        let topic = Topic::with_qos(node, "/tf", TF)?;
        Ok(Some(Self { topic, trajectory }))
    }

    /// For the frame with this index and this recorded stamp, which goes out under `image`.
    pub fn publish(&self, image: &Header, index: usize, recorded: i64) -> r2r::Result<()> {
        let camera = image.frame_id.as_str();
        let poses = match &self.trajectory {
            Some(trajectory) => Vec::from_iter(trajectory.at(recorded).map(|pose| (camera, pose))),
            None => vec![
                (camera, demo::pose(index)),
                (BOX_FRAME, demo::box_pose(index)),
            ],
        };
        let header = Header {
            stamp: image.stamp.clone(),
            frame_id: FIXED_FRAME.to_owned(),
        };
        let links = poses
            .iter()
            .map(|(child, pose)| transform(header.clone(), child, pose));
        self.topic.publish(&TFMessage {
            transforms: links.collect(),
        })
    }
}
