//! One camera: fixed, turning or driving.

use nalgebra::{Isometry3, Vector3};

use super::stage::{Card, Stage, calibration};
use super::*;
use crate::pipeline::{Pair, segment_pair};

const SLIDING: Card = Card {
    centre: [0.0, 0.2, 3.0],
    size: [0.8, 0.9],
    step: [0.06, 0.0, 0.0],
};

fn of_pair(stage: &Stage, calibrated: bool, config: &Config) -> Output {
    let pair = Pair {
        images: Some([0, 1].map(|index| stage.image(index, 0.0).into())),
        calibrations: Vec::from_iter(calibrated.then(|| calibration(0.0))),
        ..Pair::default()
    };
    segment_pair(pair, config, wants()).unwrap()
}

fn turning(angle: f64) -> Isometry3<f64> {
    Isometry3::rotation(Vector3::new(0.1, 1.0, 0.05) * angle)
}

#[test]
fn a_still_or_turning_camera_sees_what_moves_in_a_straight_line() {
    for angle in [0.0, 0.03, -0.03] {
        let stage = Stage {
            cards: vec![SLIDING],
            step: turning(angle),
            ..Stage::default()
        };
        for calibrated in [false, true] {
            let output = of_pair(&stage, calibrated, &motions());
            let [card] = movers(&output)[..] else {
                panic!(
                    "{angle}, {calibrated}: {:?}",
                    output.segmentation.structures
                );
            };
            let overlap = stage.overlap(0, 0, output.mask.as_ref().unwrap(), card.label);
            assert!(overlap > 0.85, "{angle}, {calibrated}: {overlap}");
            assert!(epipolar_error(&output) < 0.2);
            assert!(output.movement.steps.is_empty());
        }
    }
}

#[test]
fn the_world_stays_the_background_when_a_mover_fills_most_of_the_view() {
    for x in [0.0, -0.5] {
        let lorry = Card {
            centre: [x, 0.0, 2.0],
            size: [1.7, 2.0],
            ..SLIDING
        };
        let stage = Stage {
            cards: vec![lorry],
            ..Stage::default()
        };
        let output = of_pair(&stage, false, &motions());
        let [lorry] = movers(&output)[..] else {
            panic!("{x}: {:?}", output.segmentation.structures);
        };
        assert!(stage.overlap(0, 0, output.mask.as_ref().unwrap(), lorry.label) > 0.85);
    }
}

#[test]
fn a_mover_keeps_its_id_before_a_fixed_camera() {
    let stage = Stage {
        cards: vec![SLIDING],
        ..Stage::default()
    };
    let left_only = |index| Frame {
        right: None,
        ..stage.frame(index)
    };
    let outputs = play((0..5).map(left_only), &motions());
    let id = |output: &Output| output.ids[movers(output)[0].label as usize - 1];
    assert_eq!(outputs.iter().map(id).collect::<Vec<_>>(), [2; 4]);
}

#[test]
fn parallax_against_a_wall_is_no_mover() {
    let standing = Card {
        step: [0.0; 3],
        ..SLIDING
    };
    for (no_floor, x, z) in [(true, 0.1, 0.0), (false, 0.1, 0.0), (true, 0.0, 0.15)] {
        let stage = Stage {
            cards: vec![standing],
            step: Isometry3::translation(x, 0.0, z),
            no_floor,
            ..Stage::default()
        };
        let output = of_pair(&stage, true, &motions());
        let structures = &output.segmentation.structures;
        assert!(
            structures.len() == 1 && !structures[0].degenerate,
            "{x}: {structures:?}"
        );
    }
}

#[test]
fn a_projectors_dots_are_named_and_do_not_hide_the_cameras_motion() {
    let stage = Stage {
        step: Isometry3::translation(0.12, 0.0, 0.04),
        projector: true,
        ..Stage::default()
    };
    let output = of_pair(&stage, true, &motions());
    assert!(output.notes.iter().any(|note| note.contains("projector")));
    let structures = &output.segmentation.structures;
    assert!(
        structures.len() == 1 && !structures[0].degenerate,
        "{structures:?}"
    );
    let moved = output.matches.iter().filter(|m| m.x1 - m.x2 > 4.0).count();
    assert!(10 * moved > 9 * output.matches.len());

    let plain = Stage {
        projector: false,
        ..stage
    };
    assert!(of_pair(&plain, true, &motions()).notes.is_empty());
}

#[test]
fn a_count_gives_the_fitters_own_answer() {
    let stage = Stage {
        cards: vec![SLIDING],
        ..Stage::default()
    };
    let config = Config {
        count: 1,
        ..motions()
    };
    assert_eq!(
        of_pair(&stage, true, &config).segmentation.structures.len(),
        1
    );
}

#[test]
fn the_bare_edges_of_a_blank_cabinet_are_no_movers() {
    let cabinet = Card {
        centre: [0.2, 0.0, 1.6],
        size: [0.9, 0.8],
        step: [0.0; 3],
    };
    let stage = Stage {
        cards: vec![cabinet],
        bare_cards: true,
        step: Isometry3::new(
            Vector3::new(0.1, 0.05, 0.0),
            Vector3::new(0.01, -0.04, 0.08),
        ),
        ..Stage::default()
    };
    let left_only = |index| Frame {
        right: None,
        ..noisy(stage.frame(index))
    };
    for output in play((0..4).map(left_only), &motions()) {
        assert_eq!(output.segmentation.structures.len(), 1);
    }
}
