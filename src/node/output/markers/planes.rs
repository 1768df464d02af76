//! A plane segment's fill, outline, normal and id.

use nalgebra::Point3;
use r2r::visualization_msgs::msg::Marker;

use super::pen::{Pen, TEXT_HEIGHT};
use crate::planes::{PlaneSegment, PolygonWithHoles};

/// As a fraction of the segment's range.
const NORMAL_LENGTH: f64 = 0.12;

/// `remark` follows the id.
pub fn draw(pen: &Pen, segment: &PlaneSegment, remark: Option<&str>) -> Vec<Marker> {
    let above_centre = |fraction: f64| segment.pose * Point3::new(0.0, 0.0, fraction * pen.range);
    let edges = segment.polygons.iter().flat_map(PolygonWithHoles::edges);
    let edges = edges.map(|(from, to)| [*from, *to].map(|end| segment.to_camera(end)));
    let id = segment.id;
    let text = remark.map_or_else(|| id.to_string(), |remark| format!("{id} {remark}"));
    vec![
        pen.fill("fill", segment.triangles()),
        pen.lines("outline", edges),
        pen.arrow("normal", [0.0, NORMAL_LENGTH].map(above_centre)),
        pen.text("id", above_centre(NORMAL_LENGTH + TEXT_HEIGHT), text),
    ]
}
