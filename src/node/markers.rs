//! Plane segments as RViz markers: fills, outlines, normals and ids, each kind in its namespace.
//!
//! RViz reports an error for a repeated (namespace, id), for a number that is not finite and for a
//! triangle list without points, so none of these is ever sent.

use std::time::Duration;

use nalgebra::Point3;
use r2r::builtin_interfaces::msg::Duration as Lifetime;
use r2r::geometry_msgs::msg::{Point, Pose, Quaternion, Vector3};
use r2r::std_msgs::msg::{ColorRGBA, Header};
use r2r::visualization_msgs::msg::{Marker, MarkerArray};

use crate::scene::{PlaneSegment, PolygonWithHoles, colour};

/// Fills let the cloud, the grid and each other show through.
const FILL_OPACITY: f32 = 0.55;

// Sizes are fractions of a segment's range, so that they suit a desk as well as a street.
const LINE_WIDTH: f64 = 0.005;
const ARROW_LENGTH: f64 = 0.12;
const TEXT_HEIGHT: f64 = 0.05;

/// Segments from one camera have a new unit in every frame. They are drawn at this mean range, in
/// metres, which keeps them in view.
const UNSCALED_RANGE: f64 = 3.0;

/// The markers of one frame. The first deletes all earlier ones, so nothing stale remains even
/// after a lost message or a restart.
pub fn markers(header: &Header, segments: &[PlaneSegment], lifetime: Duration) -> MarkerArray {
    let blank = Marker {
        header: header.clone(),
        action: Marker::ADD as i32,
        pose: pose_at(Point3::origin()),
        lifetime: Lifetime {
            sec: lifetime.as_secs() as i32,
            nanosec: lifetime.subsec_nanos(),
        },
        ..Marker::default()
    };
    let mut markers = vec![Marker {
        action: Marker::DELETEALL as i32,
        ..blank.clone()
    }];
    let mean_range = segments.iter().map(range).sum::<f64>() / segments.len() as f64;
    for segment in segments {
        let zoom = if segment.metric {
            1.0
        } else {
            UNSCALED_RANGE / mean_range
        };
        let drawing = Drawing {
            blank: &blank,
            segment,
            zoom,
        };
        markers.extend(drawing.markers().into_iter().flatten());
    }
    MarkerArray { markers }
}

/// One segment, enlarged about the camera by `zoom`.
struct Drawing<'a> {
    blank: &'a Marker,
    segment: &'a PlaneSegment,
    zoom: f64,
}

impl Drawing<'_> {
    /// All four, or none if the segment cannot be drawn.
    fn markers(&self) -> Option<[Marker; 4]> {
        let markers = [self.fill(), self.outline(), self.normal(), self.label()];
        let mut points = markers.iter().flat_map(|marker| &marker.points);
        // RViz draws in single precision.
        let finite = points.all(|p| [p.x, p.y, p.z].iter().all(|&v| (v as f32).is_finite()));
        (finite && !markers[0].points.is_empty()).then_some(markers)
    }

    fn fill(&self) -> Marker {
        let corners = self.segment.triangles().into_flattened();
        let mut marker = self.marker("fill", Marker::TRIANGLE_LIST as i32, corners, [1.0; 3]);
        marker.color.a = FILL_OPACITY;
        marker
    }

    fn outline(&self) -> Marker {
        let edges = self
            .segment
            .polygons
            .iter()
            .flat_map(PolygonWithHoles::edges);
        let ends = edges.flat_map(|(from, to)| [*from, *to]);
        let ends = ends.map(|end| self.segment.to_camera(end));
        let width = self.size(LINE_WIDTH);
        self.marker("outline", Marker::LINE_LIST as i32, ends, [width, 1.0, 1.0])
    }

    fn normal(&self) -> Marker {
        let ends = [self.above_centre(0.0), self.above_centre(ARROW_LENGTH)];
        let shaft_head_tip = [2.0, 5.0, 6.0].map(|widths| self.size(widths * LINE_WIDTH));
        self.marker("normal", Marker::ARROW as i32, ends, shaft_head_tip)
    }

    fn label(&self) -> Marker {
        // For text, x is the width of a space.
        let scale = [0.3, 1.0, 1.0].map(|heights| self.size(heights * TEXT_HEIGHT));
        let remark = if self.segment.metric {
            ""
        } else {
            " (no scale)"
        };
        Marker {
            pose: pose_at(self.above_centre(ARROW_LENGTH + TEXT_HEIGHT) * self.zoom),
            text: format!("{}{remark}", self.segment.id),
            ..self.marker("id", Marker::TEXT_VIEW_FACING as i32, [], scale)
        }
    }

    fn marker(
        &self,
        namespace: &str,
        kind: i32,
        points: impl IntoIterator<Item = Point3<f64>>,
        [x, y, z]: [f64; 3],
    ) -> Marker {
        let [r, g, b] = colour(self.segment.id).map(|value| f32::from(value) / 255.0);
        Marker {
            ns: namespace.to_owned(),
            id: self.segment.id as i32,
            type_: kind,
            points: points.into_iter().map(|p| point(p * self.zoom)).collect(),
            scale: Vector3 { x, y, z },
            color: ColorRGBA { r, g, b, a: 1.0 },
            ..self.blank.clone()
        }
    }

    fn size(&self, fraction: f64) -> f64 {
        fraction * range(self.segment) * self.zoom
    }

    fn above_centre(&self, fraction: f64) -> Point3<f64> {
        self.segment.pose * Point3::new(0.0, 0.0, fraction * range(self.segment))
    }
}

/// From the camera to a segment's centre.
fn range(segment: &PlaneSegment) -> f64 {
    segment.pose.translation.vector.norm()
}

fn point(point: Point3<f64>) -> Point {
    let [x, y, z] = point.into();
    Point { x, y, z }
}

fn pose_at(position: Point3<f64>) -> Pose {
    let (x, y, z, w) = (0.0, 0.0, 0.0, 1.0);
    Pose {
        position: point(position),
        orientation: Quaternion { x, y, z, w },
    }
}

#[cfg(test)]
pub mod tests {
    use std::collections::BTreeSet;
    use std::f64::consts::PI;

    use nalgebra::{Isometry3, Vector3};

    use super::*;

    /// A 2 m square, 3 m straight ahead, with a 1 m square hole.
    pub fn wall_with_window(id: u32) -> PlaneSegment {
        PlaneSegment {
            id,
            metric: true,
            normal: -Vector3::z(),
            distance: 3.0,
            pose: Isometry3::new(Vector3::z() * 3.0, Vector3::x() * PI),
            polygons: vec![PolygonWithHoles {
                outer: vec![[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]],
                holes: vec![vec![[-0.5, -0.5], [-0.5, 0.5], [0.5, 0.5], [0.5, -0.5]]],
            }],
            area: 3.0,
            ..PlaneSegment::default()
        }
    }

    /// The markers that add something, after holding them to RViz's rules.
    fn drawn(segments: &[PlaneSegment]) -> Vec<Marker> {
        let mut markers =
            markers(&Header::default(), segments, Duration::from_millis(1500)).markers;
        let names: BTreeSet<_> = markers.iter().map(|m| (&m.ns, m.id)).collect();
        assert_eq!(names.len(), markers.len());
        let first = markers.remove(0);
        assert_eq!((first.action, first.ns.as_str()), (3, ""), "deletes all");
        for marker in &markers {
            let count = marker.points.len();
            let well_formed = match marker.type_ {
                kind if kind == Marker::TRIANGLE_LIST as i32 => count > 0 && count % 3 == 0,
                kind if kind == Marker::LINE_LIST as i32 => count > 0 && count % 2 == 0,
                kind if kind == Marker::ARROW as i32 => count == 2,
                _ => !marker.text.is_empty(),
            };
            assert!(well_formed, "{marker:?}");
            assert!(marker.scale.x * marker.scale.y * marker.scale.z > 0.0);
            assert!(marker.color.a > 0.0 && marker.pose.orientation.w == 1.0);
            assert_eq!(
                (marker.lifetime.sec, marker.lifetime.nanosec),
                (1, 500_000_000)
            );
        }
        markers
    }

    fn points(markers: &[Marker], namespace: &str) -> Vec<Vector3<f64>> {
        let marker = markers.iter().find(|m| m.ns == namespace).unwrap();
        let points = marker.points.iter();
        points.map(|p| Vector3::new(p.x, p.y, p.z)).collect()
    }

    #[test]
    fn a_segment_is_drawn_with_its_hole_open_and_its_normal_towards_the_camera() {
        let markers = drawn(&[wall_with_window(4), wall_with_window(9)]);
        assert_eq!((markers.len(), markers[7].text.as_str()), (8, "9"));
        let area = |t: &[Vector3<f64>]| (t[1] - t[0]).cross(&(t[2] - t[0])).norm() / 2.0;
        let filled: f64 = points(&markers, "fill").chunks(3).map(area).sum();
        let length = |line: &[Vector3<f64>]| (line[1] - line[0]).norm();
        let outlined: f64 = points(&markers, "outline").chunks(2).map(length).sum();
        assert!((filled - 3.0).abs() < 1e-9 && (outlined - 12.0).abs() < 1e-9);
        let arrow = points(&markers, "normal");
        assert!(((arrow[1] - arrow[0]).normalize() + Vector3::z()).norm() < 1e-9);
    }

    #[test]
    fn empty_and_broken_segments_are_left_out() {
        let mut segments = [1, 2, 3, 4].map(wall_with_window);
        segments[0].polygons.clear();
        segments[1].pose.translation.x = f64::NAN;
        segments[2].pose.translation.z = 1e300;
        assert_eq!(
            drawn(&segments).iter().map(|m| m.id).collect::<Vec<_>>(),
            [4; 4]
        );
        assert!(drawn(&[]).is_empty());
    }

    #[test]
    fn unscaled_segments_are_brought_into_view_and_say_so() {
        let mut far = wall_with_window(1);
        (far.metric, far.pose.translation.z) = (false, 90.0);
        let markers = drawn(&[far]);
        assert!((points(&markers, "fill")[0].z - UNSCALED_RANGE).abs() < 1e-9);
        assert_eq!(markers[3].text, "1 (no scale)");
    }
}
