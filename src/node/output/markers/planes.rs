//! A plane segment's fill, outline, normal and label.

use nalgebra::Point3;
use r2r::visualization_msgs::msg::Marker;

use super::pen::{Pen, TEXT_HEIGHT};
use crate::planes::{PlaneSegment, PolygonWithHoles};

/// As a fraction of the pen's range.
const NORMAL_LENGTH: f64 = 0.06;

/// Square metres. A smaller plane is hidden by its own label.
const MIN_LABELLED_AREA: f64 = 0.5;

/// Metres. The label of a narrower strip, such as a step's riser, runs into its neighbours'.
const MIN_LABELLED_WIDTH: f64 = 0.3;

/// Radians. Labels that the camera sees closer together than this would overprint.
const LABEL_SPACING: f64 = 0.15;

pub fn draw(pen: &Pen, segment: &PlaneSegment, label: Option<String>) -> Vec<Marker> {
    let above_centre = |fraction: f64| segment.pose * Point3::new(0.0, 0.0, fraction * pen.range);
    let edges = segment.polygons.iter().flat_map(PolygonWithHoles::edges);
    let edges = edges.map(|(from, to)| [*from, *to].map(|end| segment.to_camera(end)));
    let mut markers = vec![
        pen.fill("fill", segment.triangles()),
        pen.lines("outline", edges),
        pen.arrow("normal", [0.0, NORMAL_LENGTH].map(above_centre)),
    ];
    let label = label.filter(|text| !text.is_empty());
    markers
        .extend(label.map(|text| pen.text("id", above_centre(NORMAL_LENGTH + TEXT_HEIGHT), text)));
    markers
}

/// The face of a moving object is not: the object has a label.
pub fn is_worth_a_label(segment: &PlaneSegment) -> bool {
    let corners = segment.polygons.iter().flat_map(|polygon| &polygon.outer);
    let length = 2.0 * corners.fold(0.0, |far, [x, y]| f64::max(far, x.hypot(*y)));
    let is_large = segment.area >= MIN_LABELLED_AREA.max(MIN_LABELLED_WIDTH * length);
    !segment.moving && (is_large || !segment.metric)
}

/// Segments in the camera's frame, each with whether it gets a label. The larger ones come first.
pub fn with_room_for_labels<'a>(
    segments: impl Iterator<Item = &'a PlaneSegment>,
) -> impl Iterator<Item = (&'a PlaneSegment, bool)> {
    let (mut segments, mut taken): (Vec<_>, _) = (segments.collect(), Vec::new());
    segments.sort_by(|a, b| b.area.total_cmp(&a.area));
    segments.into_iter().map(move |segment| {
        let centre = segment.pose.translation.vector;
        let has_room = taken
            .iter()
            .all(|other| centre.angle(other) > LABEL_SPACING);
        let is_labelled = has_room && is_worth_a_label(segment);
        taken.extend(is_labelled.then_some(centre));
        (segment, is_labelled)
    })
}
