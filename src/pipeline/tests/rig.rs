//! What a rig must not be fooled by: drift, tiles, clutter and low obstacles.

use image::GrayImage;
use nalgebra::{Point3, Rotation2, Vector2, Vector3};

use super::*;
use crate::camera::Calibration;
use crate::planes::PlaneSegment;
use crate::vision::testing::hash;

const SIZE: (u32, u32) = (640, 480);
const FOCAL: f64 = 440.0;
const BASELINE: f64 = 0.1;
/// Metres to the floor, and to the wall ahead.
const HEIGHT: f64 = 0.6;
const WALL: f64 = 3.0;

/// A grey level for each place on a surface, in metres.
type Paint<'a> = &'a dyn Fn(f64, f64) -> f64;

fn stone(u: f64, v: f64) -> f64 {
    128.0 + 90.0 * texture(200.0 * u + 900.0, 200.0 * v + 900.0, 1)
}

fn tiles(side: f64) -> impl Fn(f64, f64) -> f64 {
    let joint = move |at: f64| (-((at / side).rem_euclid(1.0) - 0.5).powi(2) * 60.0).exp();
    move |u, v| 200.0 - 120.0 * joint(u).max(joint(v))
}

/// A floor and a wall from a camera `right` metres to the right, whose pixels `lens` moves.
fn corner(
    right: f64,
    [floor, wall]: [Paint; 2],
    lens: impl Fn(Vector2<f64>) -> Vector2<f64>,
) -> GrayImage {
    let at = |x: f64, y: f64| {
        let ray = lens(Vector2::new(x - 319.5, y - 239.5)) / FOCAL;
        match HEIGHT / ray.y {
            depth @ 0.0..WALL => floor(right + ray.x * depth, depth),
            _ => wall(right + ray.x * WALL, ray.y * WALL),
        }
    };
    picture(SIZE.0, SIZE.1, |x, y| {
        (at(x - 0.25, y - 0.25) + at(x + 0.25, y + 0.25)) / 2.0
    })
}

fn calibration(right: f64) -> Calibration {
    let p = [
        [FOCAL, 0.0, 319.5, -FOCAL * right],
        [0.0, FOCAL, 239.5, 0.0],
        [0.0, 0.0, 1.0, 0.0],
    ];
    Calibration {
        width: SIZE.0,
        height: SIZE.1,
        p: p.as_flattened().try_into().unwrap(),
        ..Calibration::default()
    }
}

fn of_rig(images: [GrayImage; 2]) -> Output {
    let calibrations = vec![calibration(0.0), calibration(BASELINE)];
    of_images(images.map(Into::into), Find::Planes, calibrations)
}

fn of_corner(paints: [Paint; 2]) -> Output {
    of_rig([0.0, BASELINE].map(|right| corner(right, paints, |pixel| pixel)))
}

/// The names of the planes, sorted. Anything else is named by its figures.
fn named(planes: &[PlaneSegment]) -> Vec<String> {
    let name = |plane: &PlaneSegment| {
        let is = |normal: Vector3<f64>, distance: f64| {
            plane.normal.angle(&normal).to_degrees() < 2.0
                && (plane.distance / distance - 1.0).abs() < 0.02
        };
        match (is(-Vector3::y(), HEIGHT), is(-Vector3::z(), WALL)) {
            (true, _) => "floor".into(),
            (_, true) => "wall".into(),
            _ => format!("{:.2?} at {:.2} m", plane.normal, plane.distance),
        }
    };
    let mut names: Vec<String> = planes.iter().map(name).collect();
    names.sort();
    names
}

#[test]
fn drift_is_measured_taken_out_and_warned_of() {
    for (rows, degrees) in [(0.0, 0.0), (3.0, 0.0), (0.0, 0.4), (-8.0, 1.0), (8.0, -1.0)] {
        let undo = Rotation2::new(-f64::to_radians(degrees));
        let right = corner(BASELINE, [&stone, &stone], |pixel| {
            undo * (pixel - Vector2::y() * rows)
        });
        let output = of_rig([corner(0.0, [&stone, &stone], |pixel| pixel), right]);
        let drift = output.drift.unwrap();
        assert_eq!(
            named(&output.planes),
            ["floor", "wall"],
            "{rows}, {degrees}"
        );
        assert!((drift.rows - rows).abs() < 0.1, "{drift:?}");
        assert!(
            (drift.roll.to_degrees() - degrees).abs() < 0.02,
            "{drift:?}"
        );
        assert_eq!(output.notes.is_empty(), (rows, degrees) == (0.0, 0.0));
        // The homographies are still those of the images as given.
        for (m, &label) in std::iter::zip(&output.matches, &output.segmentation.labels)
            .filter(|(_, label)| **label > 0)
        {
            let [x, y] = crate::camera::transfer(
                &output.segmentation.structures[label as usize - 1].matrix,
                [m.x1, m.y1],
            );
            assert!((x - m.x2).hypot(y - m.y2) < 1.1, "{m:?}");
        }
    }
}

#[test]
fn a_frame_that_cannot_show_its_drift_takes_the_last_or_says_so() {
    // Slanted stripes do not tell rows from disparity.
    let stripes = |u: f64, v: f64| stone(u + 0.5 * v, 0.0);
    let frame = |paint: Paint| {
        let view = |right: f64, rows: f64| {
            let metres = WALL / FOCAL;
            picture(SIZE.0, SIZE.1, |x, y| {
                paint(right + x * metres, (y - rows) * metres)
            })
        };
        Frame {
            left: view(0.0, 0.0).into(),
            right: Some(view(BASELINE, 3.0).into()),
            left_calibration: Some(calibration(0.0)),
            right_calibration: Some(calibration(BASELINE)),
            ..Frame::default()
        }
    };
    let frames = [&stripes as Paint, &stone, &stripes].map(frame);
    let outputs = play(frames.into_iter(), &Config::default(), EVERYTHING);
    assert_eq!(outputs[0].drift, None);
    assert!(outputs[0].notes.concat().contains("alignment"));
    assert!(outputs[1].drift.is_some() && outputs[2].drift == outputs[1].drift);
    assert_eq!(named(&outputs[2].planes), ["wall"]);
}

#[test]
fn video_needs_no_sift_and_yet_a_knock_and_a_cut_show_in_their_first_frame() {
    let board = |right: f64| picture(SIZE.0, SIZE.1, |x, y| stone(right + x / FOCAL, y / FOCAL));
    let frame = |index: i32| {
        let (step, rows) = (0.02 * f64::from(index), if index < 2 { 0.0 } else { 1.0 });
        let view = |right: f64, rows: f64| match index {
            ..4 => corner(step + right, [&stone, &stone], |pixel| {
                pixel - Vector2::y() * rows
            }),
            _ => board(right),
        };
        Frame {
            stamp: i64::from(index) * 50_000_000,
            left: view(0.0, 0.0).into(),
            right: Some(view(BASELINE, rows).into()),
            left_calibration: Some(calibration(0.0)),
            right_calibration: Some(calibration(BASELINE)),
            ..Frame::default()
        }
    };
    let outputs = play((0..5).map(frame), &Config::default(), EVERYTHING);
    let matched = Vec::from_iter(
        outputs
            .iter()
            .map(|output| !output.timings.matching.is_zero()),
    );
    assert_eq!(matched, [true, false, false, false, true]);
    for (output, rows) in outputs.iter().zip([0.0, 0.0, 1.0, 1.0]) {
        assert_eq!(named(&output.planes), ["floor", "wall"]);
        assert!((output.drift.unwrap().rows - rows).abs() < 0.1 && output.keypoints[1] > 0);
    }
    let [plane] = &outputs[4].planes[..] else {
        panic!("{:?}", named(&outputs[4].planes))
    };
    assert!((plane.distance - 1.0).abs() < 0.01);
}

#[test]
fn a_shear_that_passes_for_roll_is_within_the_sigma_of_a_wall() {
    let shear = 0.0016;
    let right = corner(BASELINE, [&stone, &stone], |pixel| {
        pixel + pixel.yx() * shear
    });
    let outputs = [
        of_rig([corner(0.0, [&stone, &stone], |pixel| pixel), right]),
        of_corner([&stone, &stone]),
    ];
    let [sheared, sound] = outputs.each_ref().map(|output| {
        let wall = output
            .planes
            .iter()
            .find(|plane| plane.normal.z < -0.9)
            .unwrap();
        (wall.normal.angle(&-Vector3::z()), wall.normal_sigma)
    });
    assert!(
        sheared.0 > 2.0 * sound.1 && sheared.0 < sheared.1,
        "{sheared:?} {sound:?}"
    );
}

#[test]
fn tiles_give_their_own_plane_or_none() {
    for side in [0.04, 0.075, 0.083, 0.12, 0.3] {
        for (paints, plain) in [
            ([&tiles(side), &stone as Paint], "wall"),
            ([&stone as Paint, &tiles(side)], "floor"),
        ] {
            let names = named(&of_corner(paints).planes);
            assert!(
                names == [plain] || names == ["floor", "wall"],
                "{side}: {names:?}"
            );
        }
    }
}

#[test]
fn tiles_that_differ_are_resolved() {
    let stained = |u, v| 0.8 * tiles(0.075)(u, v) + 0.35 * stone(u, v);
    assert_eq!(
        named(&of_corner([&stained, &stone]).planes),
        ["floor", "wall"]
    );
}

#[test]
fn a_hedge_is_no_plane() {
    // Leaves of 4 cm, each at its own depth within a quarter of a metre.
    let view = |right: f64| {
        picture(SIZE.0, SIZE.1, |x, y| {
            let layers = (0..8).map(|layer| (layer, 1.5 + 0.035 * f64::from(layer)));
            let mut hits = layers.map(|(layer, depth)| {
                (
                    layer,
                    right + (x - 319.5) / FOCAL * depth,
                    (y - 239.5) / FOCAL * depth,
                )
            });
            let is_leaf = |&(layer, u, v): &(u32, f64, f64)| {
                layer == 7
                    || hash((u / 0.04).floor() as i32, (v / 0.04).floor() as i32, layer)
                        < 1.0 / f64::from(8 - layer)
            };
            hits.find(is_leaf)
                .map_or(0.0, |(layer, u, v)| stone(u + f64::from(layer), v))
        })
    };
    let output = of_rig([0.0, BASELINE].map(view));
    assert!(output.matches.len() > 200);
    assert_eq!(named(&output.planes), [""; 0]);
}

#[test]
fn the_floor_stops_at_the_mat_the_step_and_the_box() {
    let (mut mats, mut steps) = (0, 0);
    for index in (0..ROUND).step_by(10) {
        let truth = Truth::new(index);
        let output = &play(
            [demo::frame(index)].into_iter(),
            &Config::default(),
            EVERYTHING,
        )[0];
        let on = |surface| {
            let plane = truth.plane(surface);
            let is_on = move |found: &&PlaneSegment| {
                let centre = found.pose.translation.vector;
                found.normal.angle(&plane.normal).to_degrees() < 3.0
                    && (plane.normal.dot(&centre) + plane.distance).abs() < 0.02
            };
            output.planes.iter().find(is_on)
        };
        let floor = truth.plane(Surface::Floor);
        let calibration = demo::frame(0).left_calibration.unwrap();
        let height = |point: &Point3<f64>| {
            let pixel = nalgebra::Matrix3::from_row_slice(&calibration.k) * point / point.z;
            floor.normal.dot(&truth.point_at(pixel.x, pixel.y).coords) + floor.distance
        };
        let points = on(Surface::Floor).unwrap().sample(0.02);
        let cleared = points.iter().filter(|point| height(point) > 0.07).count();
        assert!(
            cleared * 200 < points.len(),
            "frame {index}: {cleared} of {}",
            points.len()
        );
        mats += usize::from(on(Surface::MatTop).is_some());
        steps += usize::from(on(Surface::StepTop).is_some());
    }
    assert!(mats >= 10 && steps >= 8, "{mats} and {steps} of 12");
}

#[test]
fn uncertainties_cover_the_errors_and_are_of_use() {
    let (mut within, mut all) = ([0, 0], 0);
    for index in (0..ROUND).step_by(15) {
        let truth = Truth::new(index);
        for found in &play(
            [demo::frame(index)].into_iter(),
            &Config::default(),
            EVERYTHING,
        )[0]
        .planes
        {
            let off = |plane: &crate::demo::truth::Plane| {
                (
                    found.normal.angle(&plane.normal),
                    (found.distance - plane.distance).abs(),
                )
            };
            let errors = Surface::ALL.map(|surface| off(&truth.plane(surface)));
            let (turn, shift) = errors
                .into_iter()
                .min_by(|a, b| (a.0 + a.1).total_cmp(&(b.0 + b.1)))
                .unwrap();
            within[0] += usize::from(turn < 3.0 * found.normal_sigma);
            within[1] += usize::from(shift < 3.0 * found.distance_sigma);
            all += 1;
            assert!(
                found.inliers < 150 || found.normal_sigma.to_degrees() < 1.5,
                "{}",
                found.normal_sigma
            );
        }
    }
    assert!(
        all > 30 && within.iter().all(|count| count * 100 >= all * 85),
        "{within:?} of {all}"
    );
}

#[test]
fn a_stream_gives_the_same_bits_on_any_number_of_threads() {
    for input in [Input::Stereo, Input::Mono] {
        let [one, three] = [1, 3].map(|threads| {
            let config = Config {
                input,
                threads,
                ..Config::default()
            };
            let outputs = play((0..12).step_by(3).map(travel::posed), &config, EVERYTHING);
            Vec::from_iter(
                outputs
                    .into_iter()
                    .map(|o| (o.matches, o.segmentation, o.planes, o.mask)),
            )
        });
        assert!(one == three && !one[2].2.is_empty(), "{input:?}");
    }
}

#[test]
fn tiny_and_blank_images_give_no_plane() {
    for (width, height) in [(1, 1), (2, 40), (40, 2), (17, 13), (33, 47), (640, 480)] {
        let calibration = |right: f64| {
            let focal = f64::from(width.max(height));
            Calibration {
                p: [
                    focal,
                    0.0,
                    0.0,
                    -focal * right,
                    0.0,
                    focal,
                    0.0,
                    0.0,
                    0.0,
                    0.0,
                    1.0,
                    0.0,
                ],
                ..Calibration::default()
            }
        };
        let contrast = if width < 100 { 1.0 } else { 0.0 };
        let image = |shift: f64| {
            picture(width, height, |x, y| {
                100.0 + 90.0 * contrast * texture(x + shift, y, 1)
            })
            .into()
        };
        let output = of_images(
            [image(0.0), image(2.0)],
            Find::Planes,
            vec![calibration(0.0), calibration(BASELINE)],
        );
        assert_eq!(
            (output.calibration, output.planes),
            (CalibrationState::Rig, vec![])
        );
    }
}
