//! One camera with poses, in the built-in scene.

use nalgebra::{Isometry3, UnitQuaternion, Vector3};

use super::*;
use crate::vision::testing::hash;

/// A frame of the built-in scene with its true pose.
pub fn posed(index: usize) -> Frame {
    Frame {
        pose: Some(demo::pose(index)),
        ..demo::frame(index)
    }
}

fn of_one_camera(frames: impl Iterator<Item = Frame>) -> Vec<Output> {
    let config = Config {
        input: Input::Mono,
        ..Config::default()
    };
    play(frames, &config, EVERYTHING)
}

#[test]
fn noisy_odometry_gives_the_floor_and_the_wall_in_metres() {
    // 2 % too far, and turned by half a degree another way in each frame.
    let noisy = |index: usize| {
        let axis = Vector3::from_fn(|i, _| hash(index as i32, i as i32, 7) - 0.5).normalize();
        let pose = demo::pose(index);
        let turn = pose.rotation * UnitQuaternion::from_scaled_axis(axis * 0.5_f64.to_radians());
        Frame {
            pose: Some(Isometry3::from_parts(
                (pose.translation.vector * 1.02).into(),
                turn,
            )),
            ..demo::frame(index)
        }
    };
    let outputs = of_one_camera((0..24).map(noisy));
    let (mut found, mut wrong) = (0, Vec::new());
    for (index, output) in (1..).zip(&outputs).skip(3) {
        let truth = Truth::new(index);
        let is = |plane: &crate::PlaneSegment, surface| {
            let true_plane = truth.plane(surface);
            let centre = plane.pose.translation.vector;
            let off = (true_plane.normal.dot(&centre) + true_plane.distance).abs();
            plane.metric
                && plane.normal.angle(&true_plane.normal).to_degrees() < 5.0
                && off < 0.05 * centre.z
        };
        let both = [Surface::Floor, Surface::BackWall]
            .map(|surface| output.planes.iter().any(|plane| is(plane, surface)));
        found += usize::from(both == [true; 2]);
        let is_real =
            |plane: &&crate::PlaneSegment| Surface::ALL.iter().any(|&surface| is(plane, surface));
        wrong.extend(
            output
                .planes
                .iter()
                .filter(|plane| !is_real(plane))
                .map(|plane| (index, plane.inliers)),
        );
    }
    let all: usize = outputs.iter().map(|output| output.planes.len()).sum();
    assert!(
        found >= 18 && wrong.len() * 5 <= all,
        "{found} of 20; {wrong:?} of {all}"
    );
}

#[test]
fn a_camera_that_stands_or_only_turns_gives_no_new_planes() {
    let stopping = of_one_camera([0, 3, 6, 9, 9, 9].map(posed).into_iter());
    let counts: Vec<_> = stopping.iter().map(|output| output.planes.len()).collect();
    assert!(counts[2] >= 2 && counts[3..] == [0, 0], "{counts:?}");
    let notes: Vec<_> = stopping.iter().map(|output| &output.notes).collect();
    assert!(notes.iter().all(|notes| notes.is_empty()), "{notes:?}");

    let still = posed(0);
    let (image, k) = (
        still.left.to_luma8(),
        still.left_calibration.as_ref().unwrap().k,
    );
    let turned = |step: i32| {
        let turn = UnitQuaternion::from_scaled_axis(Vector3::y() * 0.03 * f64::from(step));
        Frame {
            left: turned(&image, &k, turn.into()).into(),
            pose: Some(demo::pose(0) * turn),
            ..still.clone()
        }
    };
    let turning = of_one_camera((0..4).map(turned));
    assert!(turning.len() == 3 && turning.iter().all(|output| output.planes.is_empty()));
}

#[test]
fn poses_that_the_images_contradict_give_a_note_and_no_planes() {
    let jumped = |index: usize| {
        let jump = if index >= 12 {
            demo::pose(18).translation.vector - demo::pose(0).translation.vector
        } else {
            Vector3::zeros()
        };
        Frame {
            pose: Some(nalgebra::Translation3::from(jump) * demo::pose(index)),
            ..demo::frame(index)
        }
    };
    let outputs = of_one_camera((0..24).step_by(4).map(jumped));
    let states: Vec<_> = outputs
        .iter()
        .map(|output| (output.planes.is_empty(), output.notes.len()))
        .collect();
    assert_eq!(
        states,
        [(false, 0), (false, 0), (true, 1), (false, 0), (false, 0)]
    );
}

#[test]
fn planes_come_back_after_a_jump_in_pose_too_far_for_any_parallax() {
    let jumped = |index: usize| {
        let sideways = nalgebra::Translation3::new(0.0, if index >= 5 { 30.0 } else { 0.0 }, 0.0);
        Frame {
            pose: Some(sideways * demo::pose(index)),
            ..demo::frame(index)
        }
    };
    let outputs = of_one_camera((0..14).map(jumped));
    assert!(outputs[4].planes.is_empty());
    assert!(outputs[10..].iter().all(|output| !output.planes.is_empty()));
}
