//! How much of the accuracy on labelled pairs comes from having chosen the priors on them.

use std::path::{Path, PathBuf};

use super::priors::Priors;
use crate::fit::problem::Problem;
use crate::fit::report;
use crate::fit::tests::error::misclassification;
use crate::fit::{Find, FitOptions, Match};

/// Settings that are compared: four priors, each at three values.
const SETTINGS: usize = 81;

fn setting(priors: Priors, index: usize) -> Priors {
    let factor = |digit: u32, step: f32| step.powi((index / 3_usize.pow(digit) % 3) as i32 - 1);
    Priors {
        cost: priors.cost * factor(0, 1.5),
        toll: priors.toll * factor(1, 2.0),
        place_weight: priors.place_weight * factor(2, 1.25),
        flow_scale: priors.flow_scale * factor(3, 2.0),
        ..priors
    }
}

/// The error of the pair in `folder` under every setting.
fn errors(folder: &Path, find: Find) -> Vec<f64> {
    let table = std::fs::read_to_string(folder.join("matches.csv")).unwrap();
    let row = |line: &str| {
        let values: Vec<f64> = line.split(',').map(|v| v.trim().parse().unwrap()).collect();
        let [x1, y1, x2, y2] = *values.first_chunk().unwrap();
        let score = 0.0;
        (
            Match {
                x1,
                y1,
                x2,
                y2,
                score,
            },
            values[values.len() - 1] as u32,
        )
    };
    let (matches, truth): (Vec<_>, Vec<_>) = table.lines().skip(1).map(row).unzip();
    let options = FitOptions {
        find,
        ..FitOptions::default()
    };
    let problem = Problem::new(&matches, &[], &options).unwrap();
    let error = |index| {
        let solution = super::solve_with(&problem, setting(Priors::of(&problem), index));
        misclassification(&report::segmentation(&problem, &solution).labels, &truth)
    };
    (0..SETTINGS).map(error).collect()
}

fn folders(parent: &Path) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(parent).unwrap_or_else(|error| panic!("{parent:?}: {error}"));
    let mut folders: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
    folders.sort();
    folders
}

/// Scores each pair under the setting that is best on all other pairs of planes, or of motions.
#[test]
#[ignore = "needs the labelled pairs, in the folder that SDF_DATA names"]
fn priors_chosen_on_the_other_pairs_hold_on_each() {
    let data = PathBuf::from(std::env::var_os("SDF_DATA").expect("SDF_DATA is not set"));
    let planes = [("adelaide-planes", 5.0), ("stereo-planes", 7.5)];
    let motions = [
        ("adelaide-motions", 2.5),
        ("traffic-motions", 5.0),
        ("driving-motions", 10.0),
    ];
    for (find, sets) in [(Find::Planes, &planes[..]), (Find::Motions, &motions[..])] {
        let mut pairs: Vec<(&str, Vec<f64>)> = Vec::new();
        for &(set, _) in sets {
            let folders = folders(&data.join("pairs").join(set));
            pairs.extend(folders.iter().map(|folder| (set, errors(folder, find))));
        }
        let held_out = |(_, own): &(&str, Vec<f64>)| {
            let others = |k: usize| pairs.iter().map(|(_, errors)| errors[k]).sum::<f64>() - own[k];
            own[(0..SETTINGS)
                .min_by(|&a, &b| others(a).total_cmp(&others(b)))
                .unwrap()]
        };
        for &(set, limit) in sets {
            let own = || pairs.iter().filter(|pair| pair.0 == set);
            let count = own().count() as f64;
            let error = own().map(held_out).sum::<f64>() / count;
            let mut means: Vec<f64> = (0..SETTINGS)
                .map(|k| own().map(|(_, errors)| errors[k]).sum::<f64>() / count)
                .collect();
            means.sort_by(f64::total_cmp);
            let median = means[SETTINGS / 2];
            println!("{set}: {error:.2} % held out, {median:.2} % under the median setting");
            assert!(error <= limit, "{set}");
        }
    }
}
