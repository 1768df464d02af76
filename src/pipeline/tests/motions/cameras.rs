//! Lenses, sensors and cables: each result is right, within its covariance, or withheld by name.

use image::{DynamicImage, GrayImage};
use nalgebra::{Isometry3, Vector3};

use super::stage::{BASELINE, SIZE, Stage, retouched};
use super::*;
use crate::camera::ResultFrame;
use crate::vision::testing::{hash, texture};
use crate::warning::{Cameras, Fault, Lost, Warning};

/// 0.5 m/s, on a gentle curve.
fn driving() -> Stage {
    let half = Isometry3::rotation(Vector3::y() * 0.008);
    Stage {
        step: half * Isometry3::translation(0.0, 0.0, 0.05) * half,
        ..Stage::default()
    }
}

fn frames(stage: &Stage, count: usize) -> Vec<Frame> {
    (0..count).map(|index| stage.frame(index)).collect()
}

fn faults(output: &Output) -> Option<Fault> {
    output.warnings.iter().find_map(|warning| match warning {
        Warning::Fault(fault) => Some(*fault),
        _ => None,
    })
}

/// Plays the frames with planes and motions. Those from `spoilt` must be withheld for `fault`, and
/// the others be right.
fn assert_withheld(frames: Vec<Frame>, spoilt: std::ops::Range<usize>, fault: Fault) {
    let count = frames.len();
    let outputs = play(frames.into_iter().map(noisy), &both());
    assert_eq!(outputs.len(), count);
    for (index, output) in outputs.iter().enumerate() {
        if spoilt.contains(&index) {
            assert_eq!(faults(output), Some(fault), "frame {index}");
            assert_eq!(odometry(output).lost, Some(Lost::Fault(fault)));
            assert!(output.planes.is_empty() && output.mask.is_some());
        } else if index > 0 {
            assert_eq!(faults(output), None, "frame {index}");
            assert!(position_error(output, &driving().pose(index)) < 0.003);
            assert!(sigmas_off(output, &driving()) < 3.0 && !output.planes.is_empty());
            assert!(movers(output.of_motions().unwrap()).is_empty());
        }
    }
}

fn gray(image: &DynamicImage) -> GrayImage {
    image.to_luma8()
}

#[test]
fn a_torn_frame_is_withheld_and_bridged() {
    for stale in [0..176, 280..352] {
        let mut frames = frames(&driving(), 5);
        let before = [&frames[2].left, frames[2].right.as_ref().unwrap()].map(gray);
        frames[3] = retouched(&frames[3], |eye, x, y, value| match stale.contains(&y) {
            true => before[eye].get_pixel(x, y)[0].into(),
            false => value,
        });
        assert_withheld(frames, 3..4, Fault::Torn(Cameras::All));
    }
}

#[test]
fn a_slipped_frame_is_withheld_and_bridged() {
    // Along the rows, down the columns, and from one image of a pair into the other.
    for (across, down, joined) in [(170, 0, false), (0, 40, false), (60, 0, true)] {
        let mut frames = frames(&driving(), 4);
        let whole = [&frames[2].left, frames[2].right.as_ref().unwrap()].map(gray);
        frames[2] = retouched(&frames[2], |eye, x, y, _| {
            let source = &whole[eye ^ usize::from(joined && x < across)];
            let (x, y) = ((x + SIZE.0 - across) % SIZE.0, (y + SIZE.1 - down) % SIZE.1);
            source.get_pixel(x, y)[0].into()
        });
        assert_withheld(frames, 2..3, Fault::Slipped(Cameras::All));
    }
}

#[test]
fn a_frozen_right_camera_is_named_and_gives_no_planes() {
    let mut frames = frames(&driving(), 5);
    (frames[2].right, frames[3].right) = (frames[1].right.clone(), frames[1].right.clone());
    assert_withheld(frames.clone(), 2..4, Fault::Frozen(Cameras::Right));
    let output = &play(frames, &Config::default())[3];
    assert!(output.planes.is_empty() && output.notes[0].contains("right camera is frozen"));
}

#[test]
fn a_covered_lens_is_named() {
    let mut frames = frames(&driving(), 4);
    frames[2] = retouched(&frames[2], |eye, _, _, value| [9.0, value][eye]);
    assert_withheld(frames, 2..3, Fault::Covered(Cameras::Left));
}

#[test]
fn swapped_cables_are_named_for_as_long_as_they_are() {
    let mut frames = frames(&driving(), 3);
    for frame in &mut frames {
        std::mem::swap(&mut frame.left, frame.right.as_mut().unwrap());
    }
    assert!(play(frames.clone(), &Config::default())[2].notes[0].contains("swapped"));
    assert_withheld(frames, 0..3, Fault::Swapped);
}

#[test]
fn two_frozen_images_are_withheld_if_the_pose_moves_and_doubted_if_there_is_none() {
    let stage = driving();
    let frame = |index: usize| Frame {
        stamp: stage.frame(index).stamp,
        ..stage.frame(index.min(2))
    };
    let posed = (0..5).map(|index| Frame {
        pose: Some(stage.pose(index)),
        ..frame(index)
    });
    let output = &play(posed, &Config::default())[4];
    assert_eq!(faults(output), Some(Fault::Frozen(Cameras::All)));
    assert!(output.planes.is_empty());
    for output in &play((0..6).map(frame), &motions())[2..] {
        assert_eq!(faults(output), Some(Fault::Stalled));
        assert!(sigmas_off(output, &stage) < 2.0);
    }
}

#[test]
fn a_stray_stamp_gives_a_velocity_within_its_covariance() {
    let mut frames = frames(&driving(), 6);
    frames[3].stamp += 350_000_000;
    let outputs = play(frames, &motions());
    assert!(sigmas_off(&outputs[2], &driving()) < 2.0);
    assert!(odometry(&outputs[3]).twist.is_none());
    assert!(
        odometry(&outputs[4])
            .twist
            .as_ref()
            .unwrap()
            .covariance
            .amax()
            < 1e-3
    );
    assert!(position_error(&outputs[4], &driving().pose(5)) < 0.003);
}

#[test]
fn mud_on_the_lenses_gives_the_true_speed_or_none() {
    for cover in [0.22, 0.4] {
        let muddy = |frame: Frame| {
            retouched(&frame, |eye, x, y, value| {
                match texture(f64::from(x) * 0.8, f64::from(y) * 0.8, 50 + eye as u32) > cover {
                    true => 15.0,
                    false => 110.0 + 0.4 * (value - 110.0),
                }
            })
        };
        for output in play(frames(&driving(), 4).into_iter().map(muddy), &motions()) {
            match odometry(&output).lost {
                Some(lost) => assert_eq!(lost, Lost::DirtyLens),
                None => assert!(sigmas_off(&output, &driving()) < 4.0, "{cover}"),
            }
            assert!(movers(&output).is_empty(), "{cover}");
        }
    }
}

/// The right image is taken `lag` frames late in a turn of these radians a frame, and stamped `skew` late.
fn late_right(turn: f64, lag: f64, skew: i64) -> (Stage, Vec<Output>) {
    let half = Isometry3::rotation(Vector3::new(0.0, -1.0, -0.3) * turn / 2.0);
    let stage = Stage {
        step: half * Isometry3::translation(0.0, 0.0, 0.1) * half,
        ..Stage::default()
    };
    let late = Isometry3::identity().lerp_slerp(&stage.step, lag);
    let frame = |index| {
        let right = stage.exposed(index, BASELINE, |_| stage.pose(index) * late);
        Frame {
            right: Some(right.into()),
            skew,
            ..stage.frame(index)
        }
    };
    let outputs = play((0..3).map(frame), &both());
    (stage, outputs)
}

fn assert_wall_within_sigma(output: &Output, distance: f64) {
    let walls = output.planes.iter().filter(|plane| plane.normal.z < -0.9);
    let wall = walls.max_by_key(|plane| plane.inliers).unwrap();
    let error = (wall.distance - distance).abs();
    assert!(
        error > 0.3 && error < 3.0 * wall.distance_sigma,
        "{error}, {}",
        wall.distance_sigma
    );
}

#[test]
fn a_right_image_that_is_stamped_late_widens_the_sigmas() {
    let (stage, outputs) = late_right(0.06, 0.04, 4_000_000);
    assert_wall_within_sigma(&outputs[0], 5.0);
    assert_wall_within_sigma(&outputs[2], 4.8);
    assert!(sigmas_off(&outputs[2], &stage) < 3.0);
}

#[test]
fn a_right_image_that_is_late_under_the_same_stamp_is_blamed_on_timing_too() {
    let (stage, outputs) = late_right(0.03, 0.33, 0);
    assert!(
        outputs[2].notes.concat().contains("timing"),
        "{:?}",
        outputs[2].notes
    );
    assert_wall_within_sigma(&outputs[2], 4.8);
    assert!(sigmas_off(&outputs[2], &stage) < 3.0);
}

#[test]
fn a_shaken_rolling_shutter_gives_no_objects_and_a_covariance_that_holds() {
    let stage = Stage {
        step: Isometry3::translation(0.0, 0.0, 0.05),
        ..Stage::default()
    };
    let pitch = |index: usize, row: f64| 0.006 * (2.6 * index as f64 + row / 110.0).sin();
    let frame = |index: usize| {
        let pose = |row| stage.pose(index) * Isometry3::rotation(Vector3::x() * pitch(index, row));
        Frame {
            left: stage.exposed(index, 0.0, pose).into(),
            right: Some(stage.exposed(index, BASELINE, pose).into()),
            ..stage.frame(index)
        }
    };
    for (index, output) in (1..).zip(play((0..5).map(frame), &motions())) {
        let turn = Vector3::x() * (pitch(index, 176.0) - pitch(index - 1, 176.0));
        let shaken = Stage {
            step: stage.step * Isometry3::rotation(turn),
            ..stage.clone()
        };
        assert!(movers(&output).is_empty() && sigmas_off(&output, &shaken) < 3.0);
        assert!((odometry(&output).twist.as_ref().unwrap().linear.z - 0.5).abs() < 0.03);
    }
}

#[test]
fn a_pulsed_lamp_gives_no_objects() {
    for stage in [driving(), Stage::default()] {
        let banded = |(index, frame): (u32, Frame)| {
            let is_lit = |y: u32| (y + 7 * index) % 44 < 22;
            retouched(&frame, |_, _, y, value| {
                value * if is_lit(y) { 1.15 } else { 0.7 }
            })
        };
        for output in play((0..).zip(frames(&stage, 4)).map(banded), &motions()) {
            assert!(movers(&output).is_empty());
            assert!(sigmas_off(&output, &stage) < 4.0);
        }
    }
}

#[test]
fn a_flare_is_no_object() {
    let flared = |(index, frame): (u32, Frame)| {
        retouched(&frame, |eye, x, y, value| {
            let ghost = |[cx, cy, radius]: [f64; 3]| {
                let shift = 5.0 * f64::from(index) - 3.0 * eye as f64;
                let distance = (f64::from(x) - cx - shift).hypot(f64::from(y) - cy);
                (radius - distance).clamp(0.0, 1.0) * 70.0
            };
            let ghosts = [
                [180.0, 300.0, 30.0],
                [260.0, 170.0, 22.0],
                [310.0, 90.0, 12.0],
            ];
            60.0 + 0.3 * value + ghosts.map(ghost).iter().sum::<f64>()
        })
    };
    for output in play((0..).zip(frames(&driving(), 4)).map(flared), &motions()) {
        assert!(movers(&output).is_empty() && sigmas_off(&output, &driving()) < 3.0);
    }
}

#[test]
fn a_slightly_changing_calibration_and_another_result_frame_do_not_interrupt_tracking() {
    let (extractor, mut pipeline) = (Extractor::default(), Pipeline::default());
    for (index, mut frame) in frames(&driving(), 5).into_iter().enumerate() {
        for calibration in [&mut frame.left_calibration, &mut frame.right_calibration] {
            calibration.as_mut().unwrap().p[0] *= 1.0 + 1e-4 * hash(index as i32, 0, 0);
        }
        let config = Config {
            result_frame: [ResultFrame::Rectified, ResultFrame::Raw][index / 2 % 2],
            ..motions()
        };
        let frame = extractor.extract(frame, &config).unwrap();
        let output = pipeline.process(frame, wants()).unwrap();
        if index > 0 {
            let output = output.unwrap();
            assert_eq!((odometry(&output).lost, odometry(&output).gaps), (None, 0));
            assert!(position_error(&output, &driving().pose(index)) < 0.002);
        }
    }
}
