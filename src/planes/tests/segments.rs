use geo::{Area, Validation};
use proptest::prelude::*;

use super::*;
use crate::mask::{Cells, outlines};
use crate::planes::{Bounds, Plane, PlaneSegment, segments};

/// Cells of 8 pixels, with label 1 where `inside` holds of the column and row.
fn cells(inside: impl Fn(usize, usize) -> bool) -> Cells {
    let mut cells = Cells::new(80, 60, 8.0);
    for (i, label) in cells.labels.iter_mut().enumerate() {
        *label = inside(i % 80, i / 80).into();
    }
    cells
}

fn cut(
    normal: Vector3<f64>,
    cells: &Cells,
    camera: &Camera,
    bounds: [f64; 2],
) -> Vec<PlaneSegment> {
    let support = support(
        homography(normal, 3.5, stereo()),
        [0.0, 300.0, 640.0, 480.0],
    );
    let plane = Plane::on_rig(&support, &camera.intrinsics(), &rig());
    segments(
        &[plane],
        cells,
        camera,
        Bounds::new(camera, BASELINE, bounds[0], bounds[1]),
    )
}

/// 3.2 m square, with a window of 1.6 m square in its middle: 7.68 square metres.
fn wall(camera: &Camera, min_area: f64) -> Vec<PlaneSegment> {
    let within = |x: usize, y: usize, half: usize| {
        (40 - half..40 + half).contains(&x) && (30 - half..30 + half).contains(&y)
    };
    let frame = cells(|x, y| within(x, y, 20) && !within(x, y, 10));
    cut(-Vector3::z(), &frame, camera, [20.0, min_area])
}

fn signed_area(ring: &[[f64; 2]]) -> f64 {
    geo::Polygon::new(ring.to_vec().into(), Vec::new()).signed_area()
}

#[test]
fn a_window_stays_open_in_polygons_triangles_and_samples() {
    let wall = &wall(&camera(0.0), 0.0)[0];
    assert!((wall.area - 7.68).abs() < 0.15, "{}", wall.area);
    assert!((wall.pose.translation.vector - Vector3::z() * 3.5).norm() < 0.03);
    let [polygon] = &wall.polygons[..] else {
        panic!("{wall:?}")
    };
    assert!(
        signed_area(&polygon.outer) > 9.9 && polygon.outer.len() <= 6,
        "{polygon:?}"
    );
    assert!(polygon.holes.len() == 1 && signed_area(&polygon.holes[0]) < -2.4);

    let facing = |[a, b, c]: &[nalgebra::Point3<f64>; 3]| (b - a).cross(&(c - a)).dot(&wall.normal);
    let covered: f64 = wall.triangles().iter().map(facing).sum();
    assert!((covered / 2.0 - wall.area).abs() < 1e-9);

    let points = wall.sample(0.02);
    assert!((points.len() as f64 * 0.02 * 0.02 - wall.area).abs() < 0.1);
    let on_frame = |p: &nalgebra::Point3<f64>| (0.74..1.62).contains(&p.x.abs().max(p.y.abs()));
    assert!(
        points
            .iter()
            .all(|p| on_frame(p) && (p.z - 3.5).abs() < 1e-9)
    );
}

#[test]
fn samples_are_bounded_and_still_cover_the_segment() {
    let wall = &wall(&camera(0.0), 0.0)[0];
    for spacing in [1e-9, 0.0, -1.0, f64::NAN] {
        let points = wall.sample(spacing);
        assert!(
            (90_000..100_000).contains(&points.len()),
            "{}",
            points.len()
        );
    }
}

#[test]
fn range_and_area_bound_a_segment() {
    assert!(wall(&camera(0.0), 8.0).is_empty());
    let floor = &cut(
        -Vector3::y(),
        &cells(|_, _| true),
        &camera(0.0),
        [12.0, 0.0],
    )[0];
    let ranges = floor.polygons[0]
        .outer
        .iter()
        .map(|&p| floor.to_camera(p).coords.norm());
    let furthest = ranges.fold(0.0, f64::max);
    assert!((11.0..=12.0).contains(&furthest), "{furthest}");
}

#[test]
fn segments_of_raw_images_are_in_the_raw_cameras_frame() {
    let calibration = distorted("plumb_bob", &[-0.1]);
    let wall = &wall(&Camera::new(&calibration, SIZE, false).unwrap(), 0.0)[0];
    let rectified = Matrix3::from_row_slice(&calibration.r) * wall.normal;
    assert!((rectified + Vector3::z()).norm() < 1e-9);
    assert!((wall.pose * Vector3::z() - wall.normal).norm() < 1e-9);
    assert!((wall.normal.dot(&wall.pose.translation.vector) + wall.distance).abs() < 1e-9);
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn outlines_of_any_cells_are_valid_and_wound_one_way(
        labels in prop::collection::vec(prop::sample::select(vec![0, 1, 1, 1, 1, 2]), 20 * 15),
    ) {
        let cells = Cells { labels, ..Cells::new(20, 15, 1.0) };
        for (_, polygon) in outlines(&cells) {
            prop_assert!(polygon.is_valid(), "{:?}", polygon.check_validation());
            let area = |ring: &geo::LineString| geo::Polygon::new(ring.clone(), vec![]).signed_area();
            prop_assert!(area(polygon.exterior()) < 0.0);
            prop_assert!(polygon.interiors().iter().all(|hole| area(hole) > 0.0));
        }
    }
}
