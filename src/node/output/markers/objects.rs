//! A moving object's box, velocity and id.

use nalgebra::Vector3;
use r2r::visualization_msgs::msg::Marker;

use super::pen::{Pen, TEXT_HEIGHT};
use crate::motion::Object;

/// The arrow ends where the object will be in one second.
pub fn draw(pen: &Pen, object: &Object) -> Vec<Marker> {
    let (centre, id) = (object.position, object.id);
    // The three bits of a corner's number say on which side of each axis it lies.
    let corner = |bits: usize| {
        let side = Vector3::from_fn(|axis, _| (bits >> axis & 1) as f64 - 0.5);
        centre + side.component_mul(&object.size)
    };
    let edges = (0..8).flat_map(|from| [1, 2, 4].map(|bit| [from, from | bit]));
    let edges = edges.filter(|[from, to]| from != to);
    let velocity = object.velocity.map(|velocity| velocity.linear);
    let speed = velocity.map_or_else(String::new, |v| format!(": {:.1} m/s", v.norm()));
    let above = centre - Vector3::y() * (object.size.y / 2.0 + TEXT_HEIGHT * pen.range);
    let mut markers = vec![
        pen.lines("box", edges.map(|ends| ends.map(corner))),
        pen.text("object", above, format!("object {id}{speed}")),
    ];
    let velocity = velocity.filter(|velocity| *velocity != Vector3::zeros());
    markers.extend(velocity.map(|velocity| pen.arrow("velocity", [centre, centre + velocity])));
    markers
}
