//! The world is what has stayed put, and a rig that stands does not drift.

use nalgebra::Isometry3;

use super::stage::{Card, Stage, TICK};
use super::*;
use crate::warning::Lost;

#[test]
fn a_rig_that_stands_for_300_noisy_frames_drifts_by_less_than_2_mm() {
    let still = Stage::default().frame(0);
    let frame = |index: i64| {
        noisy(Frame {
            stamp: index * TICK,
            ..still.clone()
        })
    };
    let (extractor, mut pipeline, mut worst) = (Extractor::default(), Pipeline::default(), 0.0);
    for index in 0..=300 {
        let frame = extractor.extract(frame(index), &motions()).unwrap();
        let output = pipeline.process(frame, Wants::default()).unwrap();
        if index > 0 {
            let output = output.unwrap();
            assert!(output.warnings.is_empty() && movers(&output).is_empty());
            worst = position_error(&output, &Isometry3::identity()).max(worst);
        }
    }
    println!("at most {:.2} mm", worst * 1e3);
    assert!(worst < 0.002, "{worst}");
}

#[test]
fn a_passer_by_never_takes_over_even_if_it_hides_everything() {
    for (width, hides_all) in [(0.7, false), (2.0, true)] {
        let board = Card {
            centre: [-0.7 - width / 2.0, 0.0, 1.0],
            size: [width, 2.0],
            step: [0.12, 0.0, 0.0],
        };
        let stage = Stage {
            cards: vec![board],
            ..Stage::default()
        };
        let count = ((width + 1.5) / 0.12) as usize;
        let outputs = play(
            (0..count).map(|index| noisy(stage.frame(index))),
            &motions(),
        );
        let lost = Vec::from_iter(outputs.iter().filter_map(|output| odometry(output).lost));
        assert_eq!(!lost.is_empty(), hides_all, "{lost:?}");
        assert!(lost.iter().all(|&lost| lost == Lost::Occluded), "{lost:?}");
        for output in &outputs {
            assert!(position_error(output, &Isometry3::identity()) < 0.005);
        }
        let last = odometry(outputs.last().unwrap());
        assert_eq!((last.lost, last.gaps), (None, 0));
        assert_eq!(outputs[6].movement.objects.len(), 1);
    }
}

#[test]
fn a_lorry_that_sets_off_over_the_floor_is_not_followed() {
    let stage = |step| Stage {
        cards: vec![Card {
            centre: [-0.3, -0.3, 2.0],
            size: [1.9, 1.4],
            step: [step, 0.0, 0.0],
        }],
        ..Stage::default()
    };
    let frames = [(0.0, 0), (0.0, 0), (0.02, 1), (0.02, 3)]
        .into_iter()
        .zip(0..);
    let frames = frames.map(|((step, steps), index)| {
        noisy(Frame {
            stamp: index * TICK,
            ..stage(step).frame(steps)
        })
    });
    let output = &play(frames, &motions())[2];
    assert!(position_error(output, &Isometry3::identity()) < 0.002);
    assert_eq!(output.movement.objects.len(), 1);
}

#[test]
fn a_reset_returns_to_the_origin_and_forgetting_does_not() {
    let stage = Stage {
        step: Isometry3::translation(0.0, 0.0, 0.1),
        ..Stage::default()
    };
    let frames = [0, 1].map(|index| stage.frame(index));
    let (extractor, mut pipeline) = (Extractor::default(), Pipeline::default());
    let one_step = |pipeline: &mut Pipeline| {
        let outputs = frames.clone().map(|frame| {
            let frame = extractor.extract(frame, &motions()).unwrap();
            pipeline.process(frame, wants()).unwrap()
        });
        assert!(outputs[0].is_none());
        odometry(outputs[1].as_ref().unwrap()).clone()
    };
    let first = one_step(&mut pipeline);
    pipeline.forget();
    let second = one_step(&mut pipeline);
    assert!((second.pose.translation.z - 0.2).abs() < 0.002 && second.gaps == 1);
    pipeline.reset();
    let third = one_step(&mut pipeline);
    assert_eq!(third, Odometry { gaps: 2, ..first });
}

#[test]
fn a_robot_that_sets_off_does_not_take_its_body_for_the_world() {
    let stage = Stage {
        cards: vec![Card {
            centre: [0.0, 0.4, 0.9],
            size: [1.4, 0.6],
            step: [0.0, 0.0, 0.05],
        }],
        step: Isometry3::translation(0.0, 0.0, 0.05),
        ..Stage::default()
    };
    let frames = [0, 0, 1, 2].into_iter().zip(0..).map(|(steps, index)| {
        noisy(Frame {
            stamp: index * TICK,
            ..stage.frame(steps)
        })
    });
    assert!(position_error(&play(frames, &motions())[2], &stage.pose(2)) < 0.005);
}
