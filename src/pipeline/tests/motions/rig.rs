//! A stereo rig: odometry and objects in metres.

use nalgebra::{Isometry3, Vector3};

use super::stage::{Card, SIZE, Stage, TICK};
use super::*;
use crate::demo::truth::{Surface, Truth};
use crate::demo::{self, ROUND};
use crate::fit::Method;
use crate::warning::{Lost, Warning};

const CROSSING: Card = Card {
    centre: [-0.6, 0.3, 3.0],
    size: [0.6, 0.7],
    step: [0.05, 0.0, 0.0],
};

fn driving(cards: Vec<Card>) -> Stage {
    Stage {
        cards,
        step: Isometry3::translation(0.0, 0.0, 0.1),
        ..Stage::default()
    }
}

#[test]
fn the_rooms_path_is_within_half_a_percent_and_its_box_within_five() {
    let outputs = play((0..=ROUND / 2).map(demo::frame), &motions());
    let (mut length, mut faults) = (0.0, Vec::new());
    for (index, output) in (1..).zip(&outputs) {
        let (truth, found) = (Truth::new(index), odometry(output));
        let step = truth.motion(Surface::Floor, index - 1);
        length += step.translation.vector.norm();
        let error =
            found.pose.translation.vector - truth.motion(Surface::Floor, 0).translation.vector;
        let deviation = found.covariance.diagonal().xyz().sum().sqrt();
        assert!(
            error.norm() < 3.0 * deviation && deviation < 0.03 * length,
            "frame {index}"
        );
        assert!(
            index < 10 || error.norm() < 0.005 * length,
            "frame {index}: {error} of {length}"
        );

        let twist = found.twist.as_ref().unwrap();
        let linear = twist.linear - step.rotation.powf(-0.5) * step.translation.vector * 10.0;
        let angular = twist.angular - step.rotation.scaled_axis() * 10.0;
        for (axis, error) in linear.iter().chain(&angular).enumerate() {
            assert!(
                error.abs() < 4.0 * twist.covariance[(axis, axis)].sqrt(),
                "{index}, {axis}"
            );
        }
        assert!(epipolar_error(output) < 0.2);

        let [object] = &output.movement.objects[..] else {
            faults.push(format!("{index}: {:?}", output.movement.objects));
            continue;
        };
        let before = step.inverse() * truth.motion(Surface::BoxTop, index - 1) * object.position;
        let (velocity, found) = ((object.position - before) * 10.0, object.velocity.unwrap());
        let error = (found.linear - velocity).norm();
        let mask = output.mask.as_ref().unwrap().enumerate_pixels();
        let pixels = mask.step_by(7).map(|(x, y, pixel)| {
            [
                truth.surface_at(x.into(), y.into()).moves(),
                u32::from(pixel[0]) == object.label,
            ]
        });
        let (both, either): (Vec<_>, Vec<_>) =
            pixels.filter(|p| p[0] || p[1]).partition(|p| p[0] && p[1]);
        let overlap = both.len() as f64 / (both.len() + either.len()) as f64;
        if error > 0.05 * velocity.norm()
            || error > 3.0 * found.covariance.trace().sqrt()
            || object.id != 2
            || overlap < 0.75
            || !(0.6..1.3).contains(&object.size.x)
        {
            faults.push(format!(
                "{index}: {error} of {}, overlap {overlap}, id {}",
                velocity.norm(),
                object.id
            ));
        }
    }
    assert_eq!(outputs.len(), ROUND / 2);
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn results_do_not_depend_on_the_number_of_threads() {
    for rig in [true, false] {
        let [one, three] = [1, 3].map(|threads| {
            let stage = Stage {
                step: Isometry3::translation(0.0, 0.0, 0.1 * f64::from(rig)),
                ..driving(vec![CROSSING])
            };
            let mut frames: Vec<_> = (0..4).map(|index| stage.frame(index)).collect();
            frames
                .iter_mut()
                .for_each(|frame| drop(frame.right.take_if(|_| !rig)));
            let outputs = play(
                frames,
                &Config {
                    threads,
                    ..motions()
                },
            );
            assert_eq!(movers(&outputs[2]).len(), 1);
            let kept = |o: Output| (o.matches, o.segmentation, o.ids, o.mask, o.movement);
            outputs.into_iter().map(kept).collect::<Vec<_>>()
        });
        assert!(one == three);
    }
}

#[test]
fn things_that_are_apart_are_two_even_if_they_move_alike() {
    let other = Card {
        centre: [0.4, 0.3, 3.0],
        ..CROSSING
    };
    let stage = driving(vec![CROSSING, other]);
    let output = &play((0..2).map(|index| stage.frame(index)), &motions())[0];
    let mut objects = output.movement.objects.clone();
    objects.sort_by(|a, b| a.position.x.total_cmp(&b.position.x));
    assert_eq!(objects.len(), 2);
    for (number, (object, card)) in objects.iter().zip(&stage.cards).enumerate() {
        let centre = Vector3::from(card.centre) + Vector3::new(0.05, 0.0, -0.1);
        assert!(
            (object.position.coords - centre).norm() < 0.05,
            "{object:?}"
        );
        assert!((object.size.xy() - nalgebra::Vector2::from(card.size)).amax() < 0.1);
        assert!((object.velocity.unwrap().linear - Vector3::x() * 0.5).norm() < 0.05);
        assert!(stage.overlap(1, number, output.mask.as_ref().unwrap(), object.label) > 0.8);
    }
}

#[test]
fn a_thing_that_keeps_pace_straight_ahead_is_seen() {
    let ahead = Card {
        centre: [0.0, 0.2, 4.0],
        size: [0.5, 0.45],
        step: [0.0, 0.0, 0.2],
    };
    let stage = Stage {
        step: Isometry3::translation(0.0, 0.0, 0.2),
        ..driving(vec![ahead])
    };
    for output in play((0..3).map(|index| stage.frame(index)), &motions()) {
        let [object] = &output.movement.objects[..] else {
            panic!("{:?}", output.movement.objects);
        };
        assert!((object.velocity.unwrap().linear - Vector3::z() * 2.0).norm() < 0.2);
    }
}

#[test]
fn a_lorry_that_fills_most_of_the_view_is_not_the_world() {
    let lorry = Card {
        centre: [-0.5, 0.0, 2.0],
        size: [2.0, 2.0],
        step: [0.08, 0.0, 0.0],
    };
    let stage = driving(vec![lorry]);
    let outputs = play((0..3).map(|index| stage.frame(index)), &motions());
    assert!(position_error(&outputs[1], &stage.pose(2)) < 0.005);
    assert_eq!(outputs[1].movement.objects.len(), 1);
}

#[test]
fn the_robots_body_is_neither_the_world_nor_an_object() {
    let bonnet = Card {
        centre: [0.0, 0.4, 0.9],
        size: [1.4, 0.6],
        step: [0.0, 0.0, 0.1],
    };
    let stage = driving(vec![bonnet]);
    let output = &play((0..2).map(|index| stage.frame(index)), &motions())[0];
    assert!(position_error(output, &stage.pose(1)) < 0.002);
    assert_eq!(output.movement.warning, Some(Warning::OwnBody));
    assert_eq!(output.movement.objects, []);
}

#[test]
fn a_projectors_dots_are_never_taken_for_a_world_that_stands_still() {
    let mut stage = Stage {
        step: Isometry3::translation(0.085, 0.0, 0.0),
        projector: true,
        ..Stage::default()
    };
    let output = &play((0..2).map(|index| stage.frame(index)), &motions())[0];
    assert_eq!(output.movement.warning, Some(Warning::Projector));
    assert!(
        position_error(output, &stage.pose(1)) < 0.01,
        "{:?}",
        odometry(output)
    );
    assert_eq!(output.movement.objects, []);

    stage.blank = true;
    let output = &play((0..2).map(|index| stage.frame(index)), &motions())[0];
    assert!(odometry(output).lost.is_some() && output.notes[0].contains("projector"));
}

#[test]
fn bad_stamps_give_no_velocity() {
    let stage = driving(vec![CROSSING]);
    let stamps = [
        0,
        0,
        5 * TICK,
        5 * TICK,
        4 * TICK,
        i64::MAX,
        i64::MIN,
        i64::MIN + TICK,
    ];
    let frames = (0..).zip(stamps).map(|(index, stamp)| Frame {
        stamp,
        ..stage.frame(index)
    });
    let outputs = play(frames, &motions());
    let timed = |output: &Output| {
        let velocity = output.movement.objects[0].velocity;
        assert_eq!(velocity.is_some(), odometry(output).twist.is_some());
        velocity.is_some()
    };
    let expected = [false, true, false, false, false, false, true];
    assert_eq!(outputs.iter().map(timed).collect::<Vec<_>>(), expected);
    assert!(position_error(&outputs[6], &stage.pose(7)) < 0.005);
}

#[test]
fn a_blank_frame_is_bridged_and_a_new_scene_is_a_gap() {
    let stage = driving(Vec::new());
    let frame = |index| {
        let (blank, seed) = (index == 2, if index < 4 { 0 } else { 7 });
        let stage = Stage {
            blank,
            seed,
            ..stage.clone()
        };
        stage.frame(index)
    };
    let outputs = play((0..6).map(frame), &motions());
    let found: Vec<_> = outputs.iter().map(odometry).collect();
    let states: Vec<_> = found.iter().map(|o| (o.lost.is_some(), o.gaps)).collect();
    assert_eq!(
        states,
        [(false, 0), (true, 0), (false, 0), (true, 0), (false, 1)]
    );
    for lost in [1, 3] {
        assert_eq!(found[lost].pose, found[lost - 1].pose);
        assert!(found[lost].twist.is_none() && outputs[lost].movement.steps.is_empty());
    }
    assert!(position_error(&outputs[2], &stage.pose(3)) < 0.003);
    assert!(position_error(&outputs[4], &stage.pose(4)) < 0.004);
    assert!(found[2].covariance.m33 < 1e-4 && found[4].covariance.m33 > 0.5);
}

#[test]
fn only_a_movers_face_is_marked_as_moving() {
    let lorry = Card {
        size: [1.4, 1.2],
        ..CROSSING
    };
    let stage = driving(vec![lorry]);
    let config = Config {
        also_motions: true,
        ..Config::default()
    };
    let output = &play((0..2).map(|index| stage.frame(index)), &config)[1];
    let (moving, fixed): (Vec<_>, Vec<_>) = output.planes.iter().partition(|plane| plane.moving);
    assert!(moving.len() == 1 && (moving[0].distance - 2.9).abs() < 0.1 && fixed.len() >= 2);
    let movement = &output.motions.as_ref().unwrap().movement;
    assert_eq!(movement.faces, [(moving[0].label, movement.objects[0].id)]);
}

#[test]
fn a_rig_that_stands_sees_the_mover_and_stays_where_it_is() {
    let stage = Stage {
        cards: vec![CROSSING],
        ..Stage::default()
    };
    let output = &play((0..3).map(|index| stage.frame(index)), &motions())[1];
    assert!(position_error(output, &stage.pose(2)) < 0.001);
    let structures = &output.segmentation.structures;
    let flags: Vec<_> = structures
        .iter()
        .map(|s| (s.background, s.degenerate))
        .collect();
    assert_eq!(flags, [(true, true), (false, false)]);
}

#[test]
fn slivers_of_images_give_a_result_and_no_false_path() {
    let stage = driving(vec![CROSSING]);
    let frames = [0, 1].map(|index| stage.frame(index));
    for (width, height) in [(9, 9), (47, 48), (512, 49), (50, 352), (97, 95)] {
        let [left, top] = [SIZE.0 - width, SIZE.1 - height].map(|spare| spare / 2);
        let cropped = frames.clone().map(|mut frame| {
            for image in [&mut frame.left, frame.right.as_mut().unwrap()] {
                *image = image.crop_imm(left, top, width, height);
            }
            for calibration in [&mut frame.left_calibration, &mut frame.right_calibration] {
                let calibration = calibration.as_mut().unwrap();
                (calibration.width, calibration.height) = (width, height);
                calibration.p[2] -= f64::from(left);
                calibration.p[6] -= f64::from(top);
            }
            frame
        });
        let output = &play(cropped, &motions())[0];
        let found = odometry(output);
        let deviation = found.covariance.diagonal().xyz().sum().sqrt();
        assert!(
            position_error(output, &stage.pose(1)) < 4.0 * deviation,
            "{width}x{height}"
        );
        assert!(width > 9 || found.lost.is_some());
    }
}

#[test]
fn tiles_give_the_true_speed_or_none() {
    let mut lost = 0;
    for (side, no_floor) in [(0.07, true), (0.1, true), (0.11, true), (0.1, false)] {
        let stage = Stage {
            step: Isometry3::translation(0.012, 0.006, 0.0),
            wall: Some(if no_floor { 1.5 } else { 5.0 }),
            tiles: Some(side),
            no_floor,
            ..Stage::default()
        };
        for output in play((0..3).map(|index| stage.frame(index)), &motions()) {
            assert_eq!(output.movement.objects, [], "{side}");
            lost += usize::from(odometry(&output).lost == Some(Lost::Repeating));
            let error = |twist: &Vector3<f64>| (twist - Vector3::new(0.12, 0.06, 0.0)).norm();
            let error = odometry(&output).twist.as_ref().map(|t| error(&t.linear));
            assert!(error.map_or(no_floor, |e| e < 0.03), "{side}: {error:?}");
        }
    }
    assert!(lost > 0);
}

#[test]
fn a_camera_on_an_arc_does_not_slip_sideways() {
    let half = Isometry3::rotation(Vector3::y() * 0.04);
    let stage = Stage {
        step: half * Isometry3::translation(0.0, 0.0, 0.1) * half,
        ..Stage::default()
    };
    let outputs = play((0..2).map(|index| stage.frame(index)), &motions());
    let linear = odometry(&outputs[0]).twist.as_ref().unwrap().linear;
    assert!((linear - Vector3::z()).norm() < 0.015, "{linear}");
}

#[test]
fn neither_a_count_nor_the_papers_method_turns_the_odometry_off() {
    let stage = driving(vec![CROSSING]);
    let frames = [0, 1].map(|index| stage.frame(index));
    for (count, method) in [(2, Method::Refined), (0, Method::Paper)] {
        let config = Config {
            count,
            method,
            ..motions()
        };
        let output = &play(frames.clone(), &config)[0];
        assert!(position_error(output, &stage.pose(1)) < 0.002);
        assert_eq!(output.movement.objects.len(), 1);
    }
}
