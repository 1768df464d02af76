//! Planes, moving objects, the camera and the map as RViz markers, each part in its namespace.

mod camera;
mod objects;
mod pen;
mod planes;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use nalgebra::{Isometry3, Point3, Similarity3};
use r2r::builtin_interfaces::msg::Duration;
use r2r::std_msgs::msg::Header;
use r2r::visualization_msgs::msg::{Marker, MarkerArray};

use crate::draw::colour;
use crate::node::ros::convert::header;
use crate::pipeline::Output;
use crate::planes::PlaneSegment;
use crate::statistics::median;
use crate::world::MapPlane;
use pen::{Pen, WHITE};

/// Seconds. A frame's markers outlast a slow frame, and vanish soon after the node or its cameras stop.
const LIFETIME: i32 = 3;

/// The range, in metres, that the RViz config's view suits. Lines and labels are sized for it, and
/// segments from one camera, which have a new unit in every frame, are drawn at it.
const USUAL_RANGE: f64 = 4.0;

/// All segments and moving objects of one frame, in the image's frame and at its stamp.
pub fn of_frame(header: &Header, output: &Output) -> MarkerArray {
    let blank = lasting(Marker {
        header: header.clone(),
        ..Marker::default()
    });
    let pen = Pen::new(&blank, typical_range(output));
    let segments = output.planes.iter().map(|segment| (segment, true));
    let planes = draw_segments(&pen, output, segments);
    afresh(&blank, planes.chain(draw_objects(&pen, output)))
}

/// What RViz shows beside the map: the segments that it lacks, moving objects, the scan, the camera
/// and its path. `camera` is in `frame`, which lies on the floor, and the path in the frame that is
/// named with it.
pub fn of_view(
    frame: &str,
    camera: &Isometry3<f64>,
    output: &Output,
    path: Option<(&str, &[Point3<f64>])>,
) -> MarkerArray {
    let blank = lasting(following(frame));
    let pen = Pen {
        placement: Similarity3::from_isometry(*camera, 1.0),
        ..Pen::new(&blank, USUAL_RANGE)
    };
    let legend = output.legend();
    let unmapped = (output.planes.iter()).filter(|segment| legend.map_id(segment.label).is_none());
    let planes = draw_segments(&pen, output, planes::with_room_for_labels(unmapped));
    let path = path.map(|(frame, points)| {
        camera::path(&Pen::new(&lasting(following(frame)), USUAL_RANGE), points)
    });
    let scan = (output.obstacles.as_ref()).and_then(|obstacles| obstacles.scan.as_ref());
    let scan = scan.map(|scan| camera::scan(&pen, scan, camera.translation.z));
    let drawings = planes.chain(draw_objects(&pen, output)).chain(scan);
    afresh(&blank, drawings.chain([camera::frustum(&pen)]).chain(path))
}

/// All have the plane's id. There are none for a plane that RViz could not draw.
pub fn of_map_plane(frame: &str, plane: &MapPlane) -> Vec<Marker> {
    let (blank, segment) = (following(frame), &plane.segment);
    // A façade is looked at from further away than a room's wall.
    let range = segment.area.sqrt().clamp(USUAL_RANGE, 4.0 * USUAL_RANGE);
    let pen = Pen {
        id: segment.id,
        colour: colour(segment.id),
        ..Pen::new(&blank, range)
    };
    let label = format!("{} {}", segment.id, plane.kind.name());
    let label = planes::is_worth_a_label(segment).then_some(label);
    drawable(planes::draw(&pen, segment, label))
}

fn draw_segments<'a>(
    pen: &'a Pen,
    output: &'a Output,
    segments: impl Iterator<Item = (&'a PlaneSegment, bool)>,
) -> impl Iterator<Item = Vec<Marker>> {
    let (legend, zoom) = (output.legend(), USUAL_RANGE / typical_range(output));
    let colours: BTreeMap<_, _> = std::iter::zip(legend.ids, legend.colours()).collect();
    segments.map(move |(segment, is_labelled)| {
        let mut pen = Pen {
            id: segment.id,
            colour: (colours.get(&segment.id).copied()).unwrap_or_else(|| colour(segment.id)),
            ..*pen
        };
        if !segment.metric && zoom.is_normal() {
            (pen.placement, pen.range) = (pen.placement.prepend_scaling(zoom), USUAL_RANGE / zoom);
        }
        let label = legend.caption(segment, output.surroundings.kind_of(segment.label));
        planes::draw(&pen, segment, is_labelled.then_some(label))
    })
}

/// Objects are numbered apart from planes, so they take none of their colours.
fn draw_objects<'a>(pen: &'a Pen, output: &'a Output) -> impl Iterator<Item = Vec<Marker>> {
    let all = output.of_motions().into_iter();
    all.flat_map(|motions| &motions.movement.objects)
        .map(|object| {
            let (id, colour) = (object.id, WHITE);
            objects::draw(&Pen { id, colour, ..*pen }, object)
        })
}

/// The median of the segments' ranges, so that one size of label suits a desk as well as a street.
fn typical_range(output: &Output) -> f64 {
    let ranges = (output.planes.iter()).map(|segment| segment.pose.translation.vector.norm());
    let mut ranges: Vec<_> = ranges.filter(|range| (*range as f32).is_normal()).collect();
    median(&mut ranges).unwrap_or(USUAL_RANGE)
}

/// With no stamp and locked to its frame, so that RViz places it whenever TF comes, before or after.
fn following(frame: &str) -> Marker {
    Marker {
        header: header(0, frame),
        frame_locked: true,
        ..Marker::default()
    }
}

fn lasting(marker: Marker) -> Marker {
    let lifetime = Duration {
        sec: LIFETIME,
        nanosec: 0,
    };
    Marker { lifetime, ..marker }
}

/// The first marker deletes all earlier ones, so nothing stale remains even after a lost message or
/// a restart.
fn afresh(blank: &Marker, drawings: impl Iterator<Item = Vec<Marker>>) -> MarkerArray {
    let wipe = Marker {
        action: Marker::DELETEALL as i32,
        ..blank.clone()
    };
    MarkerArray {
        markers: std::iter::once(wipe)
            .chain(drawings.flat_map(drawable))
            .collect(),
    }
}

/// A drawing that RViz would report as an error is left out whole.
fn drawable(drawing: Vec<Marker>) -> Vec<Marker> {
    match drawing.iter().all(pen::is_drawable) {
        true => drawing,
        false => Vec::new(),
    }
}
