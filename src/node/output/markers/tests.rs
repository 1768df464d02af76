use std::collections::BTreeSet;

use nalgebra::{Matrix3, Point3, Vector3};

use super::*;
use crate::fit::Find;
use crate::motion::{Object, Velocity};
use crate::node::output::testing::{showing, wall_with_window};
use crate::planes::PlaneSegment;

fn drawn(segments: &[PlaneSegment]) -> Vec<Marker> {
    checked(&showing(segments.to_vec()))
}

/// The markers that add something, after holding them to RViz's rules.
fn checked(output: &Output) -> Vec<Marker> {
    let mut markers = of_frame(&Header::default(), output).markers;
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
        assert_eq!(marker.lifetime.sec, LIFETIME);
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
    assert!((points(&markers, "fill")[0].z - USUAL_RANGE).abs() < 1e-9);
    assert_eq!(markers[3].text, "1 (no scale)");
}

#[test]
fn a_moving_thing_is_a_box_with_an_arrow_as_long_as_a_second_of_travel() {
    let object = |id, linear: Option<Vector3<f64>>| Object {
        label: id,
        id,
        position: Point3::new(1.0, 0.0, 5.0),
        covariance: Matrix3::identity(),
        size: Vector3::new(2.0, 1.0, 0.0),
        velocity: linear.map(|linear| Velocity {
            linear,
            covariance: Matrix3::identity(),
        }),
        inliers: 20,
        confidence: 1.0,
    };
    let mut output = Output {
        find: Find::Motions,
        ..Output::default()
    };
    output.movement.objects = vec![
        object(1, Some(Vector3::new(3.0, 0.0, 4.0))),
        object(2, None),
        object(3, Some(Vector3::repeat(f64::NAN))),
    ];
    let markers = checked(&output);
    let texts = markers
        .iter()
        .filter(|m| m.ns == "object")
        .map(|m| m.text.as_str());
    assert_eq!(texts.collect::<Vec<_>>(), ["object 1: 5.0 m/s", "object 2"]);
    assert_eq!(
        points(&markers, "velocity"),
        [Vector3::new(1.0, 0.0, 5.0), Vector3::new(4.0, 0.0, 9.0)]
    );
    let edges = points(&markers, "box");
    let length: f64 = edges.chunks(2).map(|edge| (edge[1] - edge[0]).norm()).sum();
    assert_eq!((edges.len(), length), (24, 12.0));
}

#[test]
fn fills_are_unlit_and_labels_are_white() {
    let markers = drawn(&[wall_with_window(4)]);
    let (fill, label) = (&markers[0], &markers[3]);
    assert_eq!(fill.colors.len(), fill.points.len());
    assert!(fill.colors.iter().all(|c| c.r == fill.color.r && c.a < 1.0));
    assert_eq!([label.color.r, label.color.g, label.color.b], [1.0; 3]);
}

#[test]
fn the_view_leaves_mapped_segments_to_the_map_and_no_labels_overprint() {
    let mut output = showing([1, 2, 3].map(wall_with_window).to_vec());
    (output.planes.iter_mut()).for_each(|segment| segment.label = segment.id);
    let ids = |output: &Output, namespace: &str| {
        let markers = of_view("level", &Isometry3::identity(), output, None).markers;
        let own = markers.iter().filter(|marker| marker.ns == namespace);
        own.map(|marker| marker.id).collect::<Vec<_>>()
    };
    assert_eq!(
        [ids(&output, "fill"), ids(&output, "id")],
        [vec![1, 2, 3], vec![1]]
    );
    output.map_ids = Some(vec![(1, 20), (3, 21)]);
    assert_eq!(ids(&output, "fill"), [2]);
}

#[test]
fn a_path_far_from_the_origin_keeps_its_millimetres_in_single_precision() {
    let points = [0.0, 0.123].map(|x| Point3::new(x, 5e6 + x, 0.0));
    let path = Some(("utm", &points[..]));
    let markers = of_view("level", &Isometry3::identity(), &Output::default(), path).markers;
    let path = markers.iter().find(|marker| marker.ns == "path").unwrap();
    assert!((path.points[0].y as f32 + 0.123).abs() < 1e-6);
    assert_eq!(
        (path.pose.position.y, &*path.header.frame_id),
        (points[1].y, "utm")
    );
}
