//! The pipeline's output as ROS messages.

use image::{ImageBuffer, Pixel};
use r2r::builtin_interfaces::msg::Time;
use r2r::geometry_msgs::msg::{Point, Point32, Polygon, Pose, Quaternion};
use r2r::sensor_msgs::msg::Image;
use r2r::shape_msgs::msg::Plane;
use r2r::std_msgs::msg::Header;
use r2r::twoview_sdf::msg::{
    self, Homography, HomographyArray, LabelledKeypoint, LabelledKeypoints, Motion, MotionArray,
    PlaneArray,
};

use crate::fit::Structure;
use crate::pipeline::{CalibrationState, Output};
use crate::scene::PlaneSegment;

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

pub fn homographies(header: &Header, output: &Output) -> HomographyArray {
    let homographies = structures(output).map(|(structure, id)| Homography {
        label: structure.label,
        id,
        matrix: row_major(structure),
        inliers: structure.inliers as u32,
        residual_scale: structure.scale,
        confidence: structure.confidence,
        degenerate: structure.degenerate,
    });
    HomographyArray {
        header: header.clone(),
        earlier_stamp: earlier_stamp(header, output),
        calibrated: is_calibrated(output),
        homographies: homographies.collect(),
    }
}

pub fn motions(header: &Header, output: &Output) -> MotionArray {
    let motions = structures(output).map(|(structure, id)| Motion {
        label: structure.label,
        id,
        matrix: row_major(structure),
        inliers: structure.inliers as u32,
        residual_scale: structure.scale,
        confidence: structure.confidence,
        degenerate: structure.degenerate,
        background: structure.background,
    });
    MotionArray {
        header: header.clone(),
        earlier_stamp: earlier_stamp(header, output),
        calibrated: is_calibrated(output),
        motions: motions.collect(),
    }
}

pub fn keypoints(header: &Header, output: &Output) -> LabelledKeypoints {
    let labelled = output.matches.iter().zip(&output.segmentation.labels);
    let keypoints = labelled.map(|(point, &label)| LabelledKeypoint {
        x1: point.x1 as f32,
        y1: point.y1 as f32,
        x2: point.x2 as f32,
        y2: point.y2 as f32,
        label,
    });
    LabelledKeypoints {
        header: header.clone(),
        earlier_stamp: earlier_stamp(header, output),
        keypoints: keypoints.collect(),
    }
}

pub fn planes(header: &Header, output: &Output) -> PlaneArray {
    let planes = output.planes.iter().map(|segment| {
        let mut structures = output.segmentation.structures.iter();
        let structure = structures.find(|structure| structure.label == segment.label);
        plane(
            segment,
            structure.map_or(0.0, |structure| structure.confidence),
        )
    });
    PlaneArray {
        header: header.clone(),
        earlier_stamp: earlier_stamp(header, output),
        planes: planes.collect(),
    }
}

pub fn image<P: Pixel<Subpixel = u8>>(
    header: &Header,
    encoding: &str,
    pixels: ImageBuffer<P, Vec<u8>>,
) -> Image {
    Image {
        header: header.clone(),
        height: pixels.height(),
        width: pixels.width(),
        encoding: encoding.to_owned(),
        is_bigendian: 0,
        step: pixels.width() * u32::from(P::CHANNEL_COUNT),
        data: pixels.into_raw(),
    }
}

fn structures(output: &Output) -> impl Iterator<Item = (&Structure, u32)> {
    let ids = output.ids.iter().copied();
    output.segmentation.structures.iter().zip(ids)
}

fn row_major(structure: &Structure) -> Vec<f64> {
    structure.matrix.transpose().as_slice().to_vec()
}

fn earlier_stamp(header: &Header, output: &Output) -> Time {
    output.earlier_stamp.map_or(header.stamp.clone(), time)
}

fn is_calibrated(output: &Output) -> bool {
    matches!(
        output.calibration,
        CalibrationState::Camera | CalibrationState::Rig
    )
}

fn plane(segment: &PlaneSegment, confidence: f64) -> msg::PlaneSegment {
    let (normal, origin) = (segment.normal, segment.pose.translation);
    let rotation = segment.pose.rotation;
    let boundary = segment
        .polygons
        .iter()
        .map(|polygon| msg::PolygonWithHoles {
            outer: ring(&polygon.outer),
            holes: polygon.holes.iter().map(|hole| ring(hole)).collect(),
        });
    msg::PlaneSegment {
        label: segment.label,
        id: segment.id,
        metric: segment.metric,
        plane: Plane {
            coef: vec![normal.x, normal.y, normal.z, segment.distance],
        },
        pose: Pose {
            position: Point {
                x: origin.x,
                y: origin.y,
                z: origin.z,
            },
            orientation: Quaternion {
                x: rotation.i,
                y: rotation.j,
                z: rotation.k,
                w: rotation.w,
            },
        },
        boundary: boundary.collect(),
        area: segment.area,
        inliers: segment.inliers as u32,
        confidence,
        normal_sigma: segment.normal_sigma,
        distance_sigma: segment.distance_sigma,
    }
}

fn ring(points: &[[f64; 2]]) -> Polygon {
    let points = points.iter().map(|&[x, y]| Point32 {
        x: x as f32,
        y: y as f32,
        z: 0.0,
    });
    Polygon {
        points: points.collect(),
    }
}
