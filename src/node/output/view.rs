//! `~/view`: what RViz shows beside the map, and the frames that let it do so with or without TF.
//!
//! Both frames are children of the camera's, so they never compete with the robot's own links.

use std::collections::VecDeque;

use nalgebra::{Isometry3, Point3, Translation3, Vector3};
use r2r::std_msgs::msg::Header;
use r2r::tf2_msgs::msg::TFMessage;
use r2r::visualization_msgs::msg::MarkerArray;
use r2r::{Node, Result};

use super::markers;
use crate::node::ros::Topic;
use crate::node::ros::convert::transform;
use crate::pipeline::Output;
use crate::world::{Map, level_frame};

/// Metres between the points of the path, and the most that are kept: the last 100 m.
const PATH_SPACING: f64 = 0.05;
const MAX_PATH_POINTS: usize = 2000;

/// Where the camera is in a frame that stands still.
pub enum Whereabouts<'a> {
    /// TF knows that frame by this name.
    InTf(&'a str, Option<Isometry3<f64>>),
    /// It is that of the rig's own odometry, if there is any. TF may not have heard of it.
    Own(Option<Isometry3<f64>>),
}

#[derive(Clone)]
pub struct View {
    pub topic: Topic<MarkerArray>,
    /// Level, on the floor under the camera, with x ahead.
    level_frame: String,
    /// Stands in for `odom_frame` where TF does not have the rig's own odometry.
    own_frame: String,
    /// In the optical frame, and the camera's height in metres, as they were last known.
    up: Vector3<f64>,
    height: f64,
    /// The frame that the path is in, and the camera's last pose there.
    last: Option<(String, Isometry3<f64>)>,
    path: VecDeque<Point3<f64>>,
}

impl View {
    pub fn new(node: &mut Node) -> Result<Self> {
        // `launch/plan.py` makes the same name.
        let name = node.fully_qualified_name()?;
        let name = name.trim_start_matches('/').replace('/', "_");
        Ok(Self {
            topic: Topic::new(node, "~/view")?,
            level_frame: format!("{name}_view"),
            own_frame: format!("{name}_view_origin"),
            up: -Vector3::y(),
            height: 0.0,
            last: None,
            path: VecDeque::new(),
        })
    }

    /// The name under which the map's markers are drawn, so that RViz can place them.
    pub fn frame_of<'a>(&'a mut self, map: &'a Map) -> &'a str {
        match map.own_odometry && self.topic.look() {
            true => &self.own_frame,
            false => &map.frame_id,
        }
    }

    /// Forgets the path, as when a bag loops.
    pub fn reset(&mut self) {
        self.path.clear();
    }

    /// Does nothing unless the topic has a subscriber.
    pub fn publish(
        &mut self,
        image: &Header,
        output: &Output,
        whereabouts: Whereabouts,
        tf: Option<&Topic<TFMessage>>,
    ) -> Result<()> {
        let Some(tf) = tf.filter(|_| self.topic.is_read) else {
            self.reset();
            return Ok(());
        };
        self.follow(&whereabouts);
        let surroundings = &output.surroundings;
        self.height = (surroundings.footing.as_ref()).map_or(self.height, |floor| floor.height);
        self.up = surroundings.up.try_normalize(0.5).unwrap_or(self.up);
        let level = level_under_camera(self.up, self.height);
        let mut transforms = vec![transform(image.clone(), &self.level_frame, &level)];
        if let (Whereabouts::Own(_), Some((frame, camera))) = (&whereabouts, &self.last) {
            transforms.push(transform(image.clone(), frame, &camera.inverse()));
        }
        tf.publish(&TFMessage { transforms })?;
        let path =
            (self.last.as_ref()).map(|(frame, _)| (frame.as_str(), &*self.path.make_contiguous()));
        (self.topic).publish(&markers::of_view(
            &self.level_frame,
            &level.inverse(),
            output,
            path,
        ))
    }

    fn follow(&mut self, whereabouts: &Whereabouts) {
        let (frame, pose) = match *whereabouts {
            Whereabouts::InTf(frame, pose) => (frame, pose),
            Whereabouts::Own(pose) => (self.own_frame.as_str(), pose),
        };
        if (self.last.take_if(|(last, _)| last != frame)).is_some() {
            self.path.clear();
        }
        let Some(pose) = pose else {
            return;
        };
        self.last = Some((frame.to_owned(), pose));
        let here = Point3::from(pose.translation.vector);
        if (self.path.back()).is_none_or(|last| (here - last).norm() >= PATH_SPACING) {
            self.path.push_back(here);
        }
        if self.path.len() > MAX_PATH_POINTS {
            self.path.pop_front();
        }
    }
}

/// The pose of the level frame in the optical one.
fn level_under_camera(up: Vector3<f64>, height: f64) -> Isometry3<f64> {
    Isometry3::from_parts(Translation3::from(-height * up), level_frame(&up).into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_level_frame_is_upright_and_faces_ahead_however_the_camera_is_held() {
        let (x, y, z) = (Vector3::x(), Vector3::y(), Vector3::z());
        let pitched = Vector3::new(0.0, -0.8, -0.6);
        for (given, up, ahead) in [
            (pitched, pitched, Vector3::new(0.0, -0.6, 0.8)),
            (x, x, z),
            (-z, -z, -y),
            (-y, -y, z),
        ] {
            let level = level_under_camera(given, 1.2);
            assert!((level * z - up).norm() < 1e-9 && (level * x - ahead).norm() < 1e-9);
            assert!(
                (level.inverse() * Point3::origin() - Point3::new(0.0, 0.0, 1.2)).norm() < 1e-9
            );
        }
    }
}
