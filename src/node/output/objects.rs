//! The message about moving things.

use nalgebra::UnitQuaternion;
use r2r::std_msgs::msg::Header;
use r2r::twoview_sdf::msg::{MovingObject, MovingObjectArray};

use super::structures::earlier_stamp;
use crate::node::ros::convert::{point, quaternion, row_major, vector};
use crate::pipeline::Output;

pub fn objects(header: &Header, motions: &Output, tracking: bool) -> MovingObjectArray {
    let objects = motions.movement.objects.iter().map(|object| {
        let known = object.velocity.map(|v| (v.linear, v.covariance));
        let (velocity, covariance) = known.unwrap_or_default();
        MovingObject {
            label: object.label,
            id: object.id,
            position: point(object.position),
            position_covariance: row_major(&object.covariance),
            orientation: quaternion(UnitQuaternion::identity()),
            size: vector(object.size),
            has_velocity: known.is_some(),
            velocity: vector(velocity),
            velocity_covariance: row_major(&covariance),
            inliers: object.inliers as u32,
            confidence: object.confidence,
        }
    });
    MovingObjectArray {
        header: header.clone(),
        earlier_stamp: earlier_stamp(header, motions),
        tracking,
        objects: objects.collect(),
    }
}
