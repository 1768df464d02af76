//! Planes, moving things and the map as RViz markers, each part of a drawing in its namespace.

mod objects;
mod pen;
mod planes;
#[cfg(test)]
mod tests;

use r2r::builtin_interfaces::msg::Duration;
use r2r::std_msgs::msg::Header;
use r2r::visualization_msgs::msg::{Marker, MarkerArray};

use crate::draw::colour;
use crate::node::ros::convert::header;
use crate::pipeline::Output;
use crate::planes::PlaneSegment;
use crate::world::{Kind, Map};
use pen::Pen;

/// Seconds. A frame's markers outlast a slow frame, and vanish soon after the node or its cameras stop.
const LIFETIME: i32 = 3;

/// Segments from one camera have a new unit in every frame. They are drawn at this mean range, in
/// metres, which keeps them in view.
const UNSCALED_RANGE: f64 = 3.0;

/// The range, in metres, that a map's lines and labels are sized for.
const MAP_RANGE: f64 = 3.0;

/// The segments and moving things of one frame.
pub fn of_frame(header: &Header, output: &Output) -> MarkerArray {
    let blank = Marker {
        header: header.clone(),
        lifetime: Duration {
            sec: LIFETIME,
            nanosec: 0,
        },
        ..Marker::default()
    };
    let range = |segment: &PlaneSegment| segment.pose.translation.vector.norm();
    let mean_range = output.planes.iter().map(range).sum::<f64>() / output.planes.len() as f64;
    let planes = output.planes.iter().map(|segment| {
        let (zoom, remark) = match segment {
            PlaneSegment { metric: false, .. } => (UNSCALED_RANGE / mean_range, Some("(no scale)")),
            PlaneSegment { moving: true, .. } => (1.0, Some("(moving)")),
            _ => (
                1.0,
                output.surroundings.kind_of(segment.label).map(Kind::name),
            ),
        };
        let pen = Pen::new(
            &blank,
            segment.id,
            output.colour(segment.id),
            range(segment),
        );
        planes::draw(&Pen { zoom, ..pen }, segment, remark)
    });
    let objects = output.of_motions().into_iter().flat_map(|motions| {
        motions.movement.objects.iter().map(|object| {
            let range = object.position.coords.norm();
            objects::draw(
                &Pen::new(&blank, object.id, motions.colour(object.id), range),
                object,
            )
        })
    });
    afresh(&blank, planes.chain(objects))
}

/// The markers stay until the next ones. They have no stamp and follow their frame, so that RViz
/// can place them however long ago they were latched.
pub fn of_map(frame: &str, map: &Map) -> MarkerArray {
    let blank = Marker {
        header: header(0, frame),
        frame_locked: true,
        ..Marker::default()
    };
    let planes = map.planes.iter().map(|plane| {
        let id = plane.segment.id;
        let pen = Pen::new(&blank, id, colour(id), MAP_RANGE);
        planes::draw(&pen, &plane.segment, Some(plane.kind.name()))
    });
    afresh(&blank, planes)
}

/// The first marker deletes all earlier ones, so nothing stale remains even after a lost message or
/// a restart. A drawing that RViz would report as an error is left out whole.
fn afresh(blank: &Marker, drawings: impl Iterator<Item = Vec<Marker>>) -> MarkerArray {
    let wipe = Marker {
        action: Marker::DELETEALL as i32,
        ..blank.clone()
    };
    let drawings = drawings.filter(|drawing| drawing.iter().all(pen::is_drawable));
    MarkerArray {
        markers: std::iter::once(wipe).chain(drawings.flatten()).collect(),
    }
}
