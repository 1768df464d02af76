//! Says which plane segment or moving object each point of an obstacle belongs to.

use super::{ObstacleKind, Obstacles};
use crate::motion::Object;
use crate::planes::Planes;

/// A point may lie off its plane, or outside its object's box, by this share of its distance.
const SLACK: f64 = 0.05;

impl Obstacles {
    /// A point on the face of a moving object is the object's.
    pub(crate) fn name_owners(&mut self, planes: &Planes, objects: &[Object]) {
        let cells = planes.structures.cells.as_ref();
        for point in self
            .points
            .iter_mut()
            .filter(|point| point.kind == ObstacleKind::Other)
        {
            let position = point.position.cast::<f64>();
            let slack = SLACK * position.z;
            let object = objects.iter().find(|object| {
                ((position - object.position).abs() - object.size / 2.0).max() < slack
            });
            let label = cells
                .and_then(|cells| Some(cells.labels[cells.index_at(point.pixel.map(f64::from))?]));
            let segment = planes.segments.iter().find(|segment| {
                label.map(u32::from) == Some(segment.label)
                    && (segment.normal.dot(&position.coords) + segment.distance).abs() < slack
            });
            (point.kind, point.id) = match (object, segment) {
                (Some(object), _) => (ObstacleKind::Moving, object.id),
                (None, Some(segment)) => (ObstacleKind::Plane, segment.id),
                (None, None) => continue,
            };
        }
    }
}
