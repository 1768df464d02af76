//! The refined method on [generated scenes](super::generator) that no constant was chosen on.

use std::collections::BTreeSet;

use rayon::prelude::*;

use super::error::misclassification;
use super::generator::{Kind, scene};
use crate::fit::segment;

/// The constants were chosen on seeds below these.
const SEEDS: std::ops::Range<u64> = 1000..1060;

/// Asserts a mean error of at most `most_error` percent, and that `least_found` percent of the
/// structures are found: over half of their matches have a label that is over half theirs.
fn assert_holds(kind: Kind, most_error: f64, least_found: f64) {
    let outcome = |seed| {
        let scene = scene(kind, seed);
        let (labels, truth) = (
            segment(&scene.matches, &[], &scene.options).labels,
            scene.truth,
        );
        let size = |all: &[u32], label: u32| all.iter().filter(|&&other| other == label).count();
        let is_found = |&&own: &&u32| {
            let given = std::iter::zip(&labels, &truth).filter(|&(_, &label)| label == own);
            let given: Vec<u32> = given.map(|(&label, _)| label).collect();
            let distinct = BTreeSet::from_iter(given.iter().copied().filter(|&label| label > 0));
            (distinct.into_iter()).any(|k| 2 * size(&given, k) > given.len().max(size(&labels, k)))
        };
        let structures = BTreeSet::from_iter(truth.iter().copied().filter(|&label| label > 0));
        let found = structures.iter().filter(is_found).count();
        [
            misclassification(&labels, &truth),
            found as f64,
            structures.len() as f64,
        ]
    };
    let outcomes: Vec<[f64; 3]> = SEEDS.into_par_iter().map(outcome).collect();
    let [errors, found, present] = [0, 1, 2].map(|k| outcomes.iter().map(|o| o[k]).sum::<f64>());
    let (error, found) = (errors / outcomes.len() as f64, 100.0 * found / present);
    println!("{kind:?}: {error:.2} % mislabelled, {found:.1} % of {present} structures found");
    assert!(error <= most_error && found >= least_found);
}

#[test]
fn labels_may_be_renamed_but_outliers_may_not() {
    let truth = [0, 1, 1, 2];
    assert_eq!(misclassification(&[0, 2, 2, 1], &truth), 0.0);
    assert_eq!(misclassification(&[1, 0, 0, 2], &truth), 75.0);
    assert_eq!(misclassification(&[0, 1, 3, 2], &truth), 25.0);
}

#[test]
fn a_few_planes_are_not_split() {
    assert_holds(Kind::FewPlanes, 0.8, 97.0);
}

#[test]
fn small_planes_are_found_among_many() {
    assert_holds(Kind::ManyPlanes, 2.0, 94.0);
}

#[test]
fn neither_recessed_windows_nor_a_bow_split_a_wall() {
    assert_holds(Kind::Recesses, 1.5, 96.0);
    assert_holds(Kind::Bowed, 2.5, 96.0);
}

#[test]
fn matches_that_are_one_window_off_are_no_plane() {
    assert_holds(Kind::Repetition, 2.5, 96.0);
}

#[test]
fn a_rig_finds_small_planes_among_clutter() {
    assert_holds(Kind::RigPlanes, 1.5, 95.0);
}

#[test]
fn small_objects_are_found_among_clustered_outliers() {
    assert_holds(Kind::Objects, 4.5, 94.0);
}

#[test]
fn second_and_third_cars_are_found() {
    assert_holds(Kind::Driving, 5.0, 85.0);
    assert_holds(Kind::CalibratedDriving, 4.5, 84.0);
}
