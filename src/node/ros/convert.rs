//! Times, geometry and images as the standard messages hold them.

use image::{ImageBuffer, Pixel};
use nalgebra::{Isometry3, Point3, SMatrix, UnitQuaternion};
use r2r::builtin_interfaces::msg::Time;
use r2r::geometry_msgs::msg::{Point, Pose, Quaternion, Transform, TransformStamped, Vector3};
use r2r::sensor_msgs::msg::Image;
use r2r::std_msgs::msg::Header;

const NANOSECONDS: i64 = 1_000_000_000;

pub fn nanoseconds(time: &Time) -> i64 {
    i64::from(time.sec) * NANOSECONDS + i64::from(time.nanosec)
}

pub fn time(nanoseconds: i64) -> Time {
    Time {
        sec: nanoseconds.div_euclid(NANOSECONDS) as i32,
        nanosec: nanoseconds.rem_euclid(NANOSECONDS) as u32,
    }
}

pub fn header(stamp: i64, frame: &str) -> Header {
    Header {
        stamp: time(stamp),
        frame_id: frame.to_owned(),
    }
}

pub fn point(point: Point3<f64>) -> Point {
    let [x, y, z] = point.into();
    Point { x, y, z }
}

pub fn vector(vector: nalgebra::Vector3<f64>) -> Vector3 {
    let [x, y, z] = vector.into();
    Vector3 { x, y, z }
}

pub fn quaternion(rotation: UnitQuaternion<f64>) -> Quaternion {
    let [x, y, z, w] = rotation.coords.into();
    Quaternion { x, y, z, w }
}

pub fn pose(pose: &Isometry3<f64>) -> Pose {
    Pose {
        position: point(pose.translation.vector.into()),
        orientation: quaternion(pose.rotation),
    }
}

/// Says that `child` has this pose in the header's frame.
pub fn transform(header: Header, child: &str, pose: &Isometry3<f64>) -> TransformStamped {
    TransformStamped {
        header,
        child_frame_id: child.to_owned(),
        transform: Transform {
            translation: vector(pose.translation.vector),
            rotation: quaternion(pose.rotation),
        },
    }
}

pub fn row_major<const N: usize>(matrix: &SMatrix<f64, N, N>) -> Vec<f64> {
    matrix.transpose().as_slice().to_vec()
}

pub fn image<P: Pixel<Subpixel = u8>>(header: &Header, pixels: ImageBuffer<P, Vec<u8>>) -> Image {
    let grey = P::CHANNEL_COUNT == 1;
    Image {
        header: header.clone(),
        height: pixels.height(),
        width: pixels.width(),
        encoding: if grey { "mono8" } else { "rgb8" }.to_owned(),
        is_bigendian: 0,
        step: pixels.width() * u32::from(P::CHANNEL_COUNT),
        data: pixels.into_raw(),
    }
}
