//! The camera, its path and its scan.

use nalgebra::{Point3, Similarity3};
use r2r::visualization_msgs::msg::Marker;

use super::pen::Pen;
use crate::draw::{SCAN_COLOUR, scan_feet};
use crate::node::ros::convert::point;
use crate::world::Scan;

/// Metres to the right, down and ahead, from the camera to a corner of its pyramid.
const CORNER: [f64; 3] = [0.2, 0.13, 0.25];

/// Metres by which the scan is lifted, so that the floor's fill does not tint it.
const CLEARANCE: f64 = 0.03;

const PATH_COLOUR: [u8; 3] = [255, 215, 90];

/// A pyramid from the origin of the optical frame along its line of sight.
pub fn frustum(pen: &Pen) -> Vec<Marker> {
    let [x, y, z] = CORNER;
    let corners = [[-x, -y], [x, -y], [x, y], [-x, y]].map(|[x, y]| Point3::new(x, y, z));
    let edges = (0..4).flat_map(|i| {
        [
            [Point3::origin(), corners[i]],
            [corners[i], corners[(i + 1) % 4]],
        ]
    });
    vec![pen.lines("camera", edges)]
}

/// On the floor, `height` metres under the camera. RViz's own display leaves it floating in the air.
pub fn scan(pen: &Pen, scan: &Scan, height: f64) -> Vec<Marker> {
    let pen = Pen {
        colour: SCAN_COLOUR,
        ..*pen
    };
    vec![pen.dots(
        "scan",
        scan_feet(scan, height - CLEARANCE).map(Point3::from),
    )]
}

/// The points are given from the last of them, since RViz holds them in single precision.
pub fn path(pen: &Pen, points: &[Point3<f64>]) -> Vec<Marker> {
    let [_, .., last] = points else {
        return Vec::new();
    };
    let pen = Pen {
        colour: PATH_COLOUR,
        placement: Similarity3::from_parts((-last).into(), Default::default(), 1.0),
        ..*pen
    };
    let mut marker = pen.strip("path", points.iter().copied());
    marker.pose.position = point(*last);
    vec![marker]
}
