use nalgebra::{Isometry3, Point3, Vector2, Vector3};

use super::disparity::Prediction;
use super::testing::{Piece, geometry, measure, plane, views};
use super::*;

/// The share of the cells in view of both cameras that were measured within `pixels` of `truth`.
fn share_on(field: &Disparity, samples: &[Option<Sample>], truth: &Slant, pixels: f32) -> f32 {
    let is_in_view = |cell: &usize| {
        let at = field.centre(*cell);
        truth.at(at) > 0.0 && at.x - truth.at(at) > 40.0
    };
    let is_on = |cell: &usize| {
        samples[*cell].is_some_and(|s| (s.disparity - truth.at(s.at)).abs() < pixels)
    };
    let in_view = (0..samples.len()).filter(is_in_view);
    in_view.clone().filter(is_on).count() as f32 / in_view.count() as f32
}

#[test]
fn a_patch_aligns_to_a_fraction_of_a_pixel_and_not_from_afar() {
    let truth = plane(10.3, [0.02, 0.1]);
    let field = measure(&views(&[Piece::whole(truth)], 0.0));
    let cell = field.cell_at(Vector2::new(200.0, 150.0));
    let moved = |pixels: f32| Slant {
        offset: truth.offset + pixels,
        ..truth
    };
    for pixels in [-1.0, 0.0, 1.0] {
        let found = field.finest().align(cell, &moved(pixels)).unwrap();
        assert!(
            (found.disparity - truth.at(found.at)).abs() < 0.1,
            "{found:?}"
        );
    }
    assert!(field.finest().correlation(cell, &truth).unwrap() > 0.95);
    assert!(field.finest().correlation(cell, &moved(6.0)).unwrap() < 0.5);
    let best = field.peaks(cell, 0.0..40.0, truth.slope)[0];
    assert!(
        (best.1 - truth.at(field.centre(cell))).abs() < 1.0,
        "{best:?}"
    );
}

#[test]
fn a_cells_pixels_are_alike_only_under_their_own_plane() {
    let truth = plane(10.3, [0.0, 0.0]);
    let field = measure(&views(&[Piece::whole(truth)], 0.0));
    let unlike = |pixel: [f32; 2], plane: &Slant| {
        let squares = field.likeness(field.cell_at(pixel.into()), plane)?;
        Some(squares.iter().map(|s| s.apart / s.energy).sum::<f32>() / 4.0)
    };
    let mean = |plane: &Slant| {
        (10..40)
            .map(|i| unlike([8.0 * i as f32, 150.0], plane).unwrap())
            .sum::<f32>()
            / 30.0
    };
    assert!(mean(&truth) < 0.05);
    assert!(mean(&plane(15.0, [0.0, 0.0])) > 0.5);
    assert_eq!(unlike([4.0, 150.0], &truth), None);
}

#[test]
fn sigmas_tell_the_errors_in_noisy_images() {
    let truth = plane(6.4, [0.01, 0.0]);
    let field = measure(&views(
        &[Piece {
            grey: [128.0, 25.0],
            ..Piece::whole(truth)
        }],
        5.0,
    ));
    let samples = field.samples().iter().flatten();
    let mut errors =
        Vec::from_iter(samples.map(|s| (s.disparity - truth.at(s.at)).abs() / s.sigma));
    assert!(2 * errors.len() > field.grid().len());
    // A Gaussian's is 0.67.
    let typical = crate::statistics::median(&mut errors).unwrap();
    assert!((0.35..1.0).contains(&typical), "{typical}");
}

#[test]
fn floors_of_any_steepness_are_found_without_seeds() {
    for slope in [0.1, 0.45, 1.0, 1.7] {
        let truth = plane(20.0 * slope, [0.0, slope]);
        let field = measure(&views(&[Piece::whole(truth)], 1.0));
        let share = share_on(&field, field.coarse(), &truth, 1.0);
        assert!(share > 0.7, "{slope}: {share}");
    }
}

#[test]
fn a_new_scene_is_measured_in_its_first_frame() {
    let (mut prediction, most) = (Prediction::default(), usize::MAX);
    for truth in [
        plane(5.0, [0.0, 0.0]),
        plane(5.5, [0.0, 0.0]),
        plane(40.0, [0.05, 0.0]),
    ] {
        let [left, right] = views(&[Piece::whole(truth)], 1.0);
        let field = Disparity::predicted([&left, &right], geometry(), &[], most, &prediction);
        let share = share_on(&field, field.samples(), &truth, 0.3);
        assert!(share > 0.9, "{truth:?}: {share}");
        prediction = field.prediction(&prediction);
    }
}

#[test]
fn one_cameras_disparity_takes_a_pixel_to_where_its_point_is_seen() {
    let k = geometry().intrinsics;
    let motion = Isometry3::new(
        Vector3::new(0.1, -0.02, 0.05),
        Vector3::new(0.01, 0.03, 0.0),
    );
    let geometry = Epipolar::of_motion(k, &motion).unwrap();
    let pixel = |p: Point3<f64>| {
        Vector2::new(k.fx * p.x / p.z + k.cx, k.fy * p.y / p.z + k.cy).cast::<f32>()
    };
    let point = Point3::new(0.4, -0.3, 2.0);
    let (from, to) = (pixel(point), pixel(motion * point));
    let disparity = geometry.disparity(from, to);
    assert!((f64::from(disparity) - k.fx * geometry.baseline / point.z).abs() < 0.01);
    let local = geometry.local(from, &Slant::through(from, disparity, Vector2::zeros()));
    assert!((local.unwrap().to - to).norm() < 0.01);
}
