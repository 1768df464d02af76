use nalgebra::Isometry3;

use super::source::*;
use crate::fit::{Find, FitOptions, Geometry, Match, Method, Segmentation, segment};

const LEFT: [f64; 4] = [0.0, 0.0, 300.0, 480.0];
const RIGHT: [f64; 4] = [340.0, 100.0, 640.0, 400.0];
const OBJECT: [f64; 4] = [380.0, 200.0, 520.0, 320.0];

/// Planes and motions, each without and with intrinsics.
fn one_camera() -> impl Iterator<Item = FitOptions> + Clone {
    [Find::Planes, Find::Motions].into_iter().flat_map(|find| {
        [Geometry::Unknown, Geometry::Moving(CAMERA)].map(|geometry| FitOptions {
            find,
            geometry,
            ..FitOptions::default()
        })
    })
}

/// The matches of structures 1, 2, ..., then the outliers, with their true labels.
fn scene(structures: &[Vec<Match>], outliers: Vec<Match>) -> (Vec<Match>, Vec<u32>) {
    let parts = structures.iter().zip(1..).chain([(&outliers, 0)]);
    parts
        .flat_map(|(part, label)| part.iter().map(move |&m| (m, label)))
        .unzip()
}

/// Two walls, the second three times as noisy, with 80 outliers to each 300 of their matches.
fn two_walls(hundreds: usize) -> (Vec<Match>, Vec<u32>) {
    let step = motion([-0.5, 0.1, 0.1], [0.02, 0.1, 0.0]);
    let walls = [
        Source::new(1, 0.3).surface(200 * hundreds, LEFT, step, plane(6.0, -0.7, 0.0)),
        Source::new(2, 0.9).surface(100 * hundreds, RIGHT, step, plane(4.0, 0.6, 0.1)),
    ];
    scene(&walls, Source::new(3, 0.0).outliers(80 * hundreds))
}

fn behind_object(m: &Match) -> bool {
    (OBJECT[0]..OBJECT[2]).contains(&m.x1) && (OBJECT[1]..OBJECT[3]).contains(&m.y1)
}

/// A world that moves by `step`, behind an object that moves by itself.
fn world_and_object(step: Isometry3<f64>) -> (Vec<Match>, Vec<u32>) {
    let mut source = Source::new(4, 0.3);
    let mut world = source.surface(500, WHOLE, step, hills(12.0));
    world.retain(|m| !behind_object(m));
    let object = source.surface(
        70,
        OBJECT,
        motion([0.1, 0.3, 0.0], [0.0, 0.0, 0.1]),
        hills(5.0),
    );
    scene(&[world, object], source.outliers(60))
}

fn assert_labels(found: &Segmentation, truth: &[u32], least_share: f64) {
    let right = found
        .labels
        .iter()
        .zip(truth)
        .filter(|(a, b)| a == b)
        .count();
    let sizes: Vec<_> = found.structures.iter().map(|s| s.inliers).collect();
    assert_eq!(
        sizes.len() as u32,
        *truth.iter().max().unwrap(),
        "{sizes:?}"
    );
    assert!(
        right as f64 >= least_share * truth.len() as f64,
        "{right} of {}",
        truth.len()
    );
}

#[test]
fn planes_are_counted_and_each_has_its_own_noise_scale() {
    let (matches, truth) = two_walls(1);
    let found = segment(&matches, &[], &FitOptions::default());
    assert_labels(&found, &truth, 0.99);
    for (structure, noise) in found.structures.iter().zip([0.3, 0.9]) {
        // A Sampson distance shares the noise of one image between both.
        assert!(
            (structure.scale * 2_f64.sqrt() / noise - 1.0).abs() < 0.25,
            "{structure:?}"
        );
        assert!(structure.confidence > 0.8 && !structure.degenerate && !structure.background);
    }
}

#[test]
fn the_papers_method_takes_the_count_or_borrows_it() {
    let (matches, truth) = two_walls(1);
    let fit = |count| {
        segment(
            &matches,
            &[],
            &FitOptions {
                method: Method::Paper,
                count,
                ..FitOptions::default()
            },
        )
    };
    assert_labels(&fit(2), &truth, 0.85);
    assert_eq!(fit(0), fit(2));
    assert_eq!(fit(1).structures.len(), 1);
}

#[test]
fn the_papers_method_keeps_a_rough_wall_whole_at_any_share_of_outliers() {
    let step = motion([-0.8, 0.1, 0.1], [0.02, 0.1, 0.0]);
    let wall = plane(6.0, -0.7, 0.0);
    let mut rough = Source::new(7, 3.0).surface(45, WHOLE, step, &wall);
    rough.extend(Source::new(8, 0.1).surface(15, OBJECT, step, &wall));
    let options = FitOptions {
        method: Method::Paper,
        count: 1,
        ..FitOptions::default()
    };
    for outliers in [6, 30, 60, 140] {
        let (matches, truth) = scene(&[rough.clone()], Source::new(9, 0.0).outliers(outliers));
        assert_labels(&segment(&matches, &[], &options), &truth, 0.95);
    }
}

#[test]
fn the_papers_method_does_not_prefer_fewer_planes_than_the_count() {
    let step = motion([-0.5, 0.0, 0.0], [0.0; 3]);
    let mut source = Source::new(11, 0.3);
    let walls = [
        source.surface(150, LEFT, step, plane(6.0, 0.0, 0.0)),
        source.surface(40, RIGHT, step, plane(5.4, 0.0, 0.0)),
    ];
    let (matches, truth) = scene(&walls, source.outliers(30));
    let options = FitOptions {
        method: Method::Paper,
        count: 2,
        ..FitOptions::default()
    };
    assert_labels(&segment(&matches, &[], &options), &truth, 0.97);
}

#[test]
fn a_mat_is_relief_of_the_floor_but_not_on_a_rig() {
    let (step, mut source) = (motion([-0.3, 0.0, 0.0], [0.0; 3]), Source::new(10, 0.03));
    let mut floor = source.surface(600, WHOLE, step, plane(2.0, 0.0, 1.0));
    floor.retain(|m| !behind_object(m));
    let mat = source.surface(150, OBJECT, step, plane(1.93, 0.0, 1.0));
    let (matches, truth) = scene(&[floor, mat], Vec::new());
    let whole = segment(&matches, &[], &FitOptions::default());
    assert_labels(&whole, &vec![1; truth.len()], 0.99);
    let rig = FitOptions {
        geometry: Geometry::Rig {
            disparity_at_infinity: 0.0,
        },
        ..FitOptions::default()
    };
    assert_labels(&segment(&matches, &[], &rig), &truth, 0.99);
}

#[test]
fn a_count_forces_that_many_structures() {
    let (matches, _) = two_walls(1);
    for count in 1..=5 {
        let found = segment(
            &matches,
            &[],
            &FitOptions {
                count,
                ..FitOptions::default()
            },
        );
        assert_eq!(found.structures.len(), count);
    }
}

#[test]
fn an_object_is_told_from_the_world_whether_or_not_the_camera_moves() {
    for options in one_camera().filter(|options| options.find == Find::Motions) {
        for travel in [0.0, 0.6] {
            let (matches, truth) = world_and_object(motion([travel, 0.0, -travel], [0.0; 3]));
            let found = segment(&matches, &[], &options);
            assert_labels(&found, &truth, 0.97);
            let [world, object] = [0, 1].map(|index| &found.structures[index]);
            assert!(world.background && !object.background);
            assert_eq!(world.degenerate, travel == 0.0, "{options:?}");
        }
    }
}

#[test]
fn a_wide_angle_lens_neither_splits_the_world_nor_hides_an_object() {
    let bent = |x: f64, y: f64| {
        let (x, y) = (x - CAMERA.cx, y - CAMERA.cy);
        let shrink = 1.0 / (1.0 + 0.3 * (x * x + y * y) / (CAMERA.fx * CAMERA.fy)).sqrt();
        (CAMERA.cx + shrink * x, CAMERA.cy + shrink * y)
    };
    let mut source = Source::new(5, 0.1);
    let step = motion([0.8, 0.2, 0.0], [0.1, 0.15, 0.05]);
    let view = [-200.0, -150.0, 840.0, 630.0];
    let mut world = source.surface(1500, view, step, hills(12.0));
    world.retain(|m| !behind_object(m));
    let own_step = motion([0.1, 0.3, 0.0], [0.0, 0.0, 0.1]);
    let object = source.surface(70, OBJECT, own_step, hills(5.0));
    let (mut matches, truth) = scene(&[world, object], source.outliers(60));
    for m in &mut matches {
        ((m.x1, m.y1), (m.x2, m.y2)) = (bent(m.x1, m.y1), bent(m.x2, m.y2));
    }
    let options = FitOptions {
        find: Find::Motions,
        ..FitOptions::default()
    };
    assert_labels(&segment(&matches, &[], &options), &truth, 0.9);
}

#[test]
fn noise_holds_no_structure() {
    for options in one_camera() {
        for (seed, count) in (0..).zip([12, 20, 30, 50, 100, 200, 400, 1000, 5000]) {
            let found = segment(&Source::new(seed, 0.0).outliers(count), &[], &options);
            assert_eq!(found.structures, [], "{count} matches, {options:?}");
        }
    }
}

#[test]
fn matches_along_a_noisy_line_hold_no_structure() {
    for (seed, options) in (0..).zip(one_camera().cycle().take(16)) {
        let mut source = Source::new(seed, 0.3);
        let mut matches = source.outliers(100);
        for m in &mut matches {
            (m.y1, m.x2, m.y2) = (
                0.6 * m.x1 + source.error(),
                m.x1 + 9.0 + source.error(),
                0.6 * m.x1 + source.error(),
            );
        }
        assert_eq!(
            segment(&matches, &[], &options).structures,
            [],
            "{options:?}"
        );
    }
}

#[test]
fn one_wild_row_among_few_changes_nothing() {
    let mut matches = Source::new(6, 0.3).surface(
        40,
        WHOLE,
        motion([0.5, 0.0, 0.0], [0.0; 3]),
        plane(5.0, 0.3, 0.0),
    );
    matches.push(Match {
        x2: 999_999.0,
        y2: 999_999.0,
        ..matches[0]
    });
    let found = segment(&matches, &[], &FitOptions::default());
    assert_eq!(found.labels, [vec![1; 40], vec![0]].concat());
}

#[test]
fn a_stopped_or_turning_camera_gives_one_degenerate_structure() {
    for options in one_camera() {
        for (noise, turn) in [(0.0, 0.0), (0.3, 0.0), (0.0, 0.1), (0.3, 0.1)] {
            let step = motion([0.0; 3], [turn / 2.0, turn, turn / 3.0]);
            let matches = Source::new(5, noise).surface(400, WHOLE, step, hills(5.0));
            let found = segment(&matches, &[], &options);
            let flags: Vec<_> = found.structures.iter().map(|s| s.degenerate).collect();
            assert_eq!(flags, [true], "noise {noise}, turn {turn}, {options:?}");
            assert!(found.structures[0].inliers >= 396);
        }
    }
}

#[test]
fn neither_threads_nor_row_order_change_a_bit() {
    let (matches, _) = world_and_object(motion([0.6, 0.0, -0.6], [0.0; 3]));
    let reversed: Vec<_> = matches.iter().rev().copied().collect();
    let on = |threads, matches: &[Match], options: &FitOptions| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
        pool.unwrap().install(|| segment(matches, &[], options))
    };
    for method in [Method::Refined, Method::Paper] {
        for options in one_camera().map(|options| FitOptions { method, ..options }) {
            let (alone, mut together) = (on(1, &matches, &options), on(4, &reversed, &options));
            together.labels.reverse();
            assert!(!alone.structures.is_empty());
            assert_eq!(alone, together);
        }
    }
}

#[test]
fn repeated_rows_share_a_label_and_unusable_ones_are_outliers() {
    let (mut matches, mut truth) = two_walls(1);
    matches.extend_from_within(..50);
    truth.extend_from_within(..50);
    for (m, bad) in matches.iter_mut().zip([f64::NAN, f64::INFINITY, -1e300]) {
        m.y2 = bad;
    }
    truth[..3].fill(0);
    let found = segment(&matches, &[], &FitOptions::default());
    assert_labels(&found, &truth, 0.99);
    assert_eq!(found.labels[..3], [0; 3]);
    assert_eq!(found.labels[3..50], found.labels[383..]);
}

#[test]
fn matches_beyond_those_searched_are_labelled_too() {
    let (matches, truth) = two_walls(60);
    assert_labels(
        &segment(&matches, &[], &FitOptions::default()),
        &truth,
        0.99,
    );
}

#[test]
fn few_matches_on_a_coarse_grid_give_a_consistent_result_whatever_is_asked() {
    let rig = FitOptions {
        geometry: Geometry::Rig {
            disparity_at_infinity: 0.0,
        },
        ..FitOptions::default()
    };
    let mut with_structures = 0;
    for (seed, options) in (0..600).zip(one_camera().chain([rig]).cycle()) {
        let mut source = Source::new(seed, 0.0);
        let mut pick = |choices: usize| source.between(0.0, choices as f64) as usize;
        let (side, step) = (2 + pick(12), [1e-3, 1.0, 40.0][pick(3)]);
        let matches: Vec<Match> = (0..pick(70))
            .map(|_| {
                let [x1, y1, dx, dy] = [side, side, 3, 2].map(|most| step * pick(most) as f64);
                Match {
                    x1,
                    y1,
                    x2: x1 - dx,
                    y2: y1 + dy,
                    score: 0.0,
                }
            })
            .collect();
        let options = FitOptions {
            method: [Method::Refined, Method::Paper][pick(2)],
            count: [0, 1, 3, 50][pick(4)],
            ..options
        };
        let found = segment(&matches, &[], &options);
        assert_eq!(found.labels.len(), matches.len());
        assert!(options.count == 0 || found.structures.len() <= options.count);
        for structure in &found.structures {
            let members = found.labels.iter().filter(|&&l| l == structure.label);
            assert_eq!(members.count(), structure.inliers);
            assert!(structure.matrix.norm().is_finite() && structure.scale.is_finite());
            assert!((0.0..=1.0).contains(&structure.confidence), "seed {seed}");
        }
        with_structures += usize::from(!found.structures.is_empty());
    }
    assert!(with_structures > 100, "{with_structures}");
}
