use std::ops::Range;

use nalgebra::{Point3, Vector3};

use super::registration::register;
use super::verification::coverage;
use super::*;
use crate::vision::Descriptor;

/// From 0 to 1, the same for the same seeds.
fn random(seed: usize, part: usize) -> f64 {
    let mixed = (((seed << 16) + part) as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let mixed = (mixed ^ mixed >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    (mixed >> 40) as f64 / f64::from(1 << 24)
}

fn place(seed: usize) -> Point3<f64> {
    let ray = Vector3::new(random(seed, 200) - 0.5, random(seed, 201) - 0.5, 1.0);
    Point3::from(ray * (2.0 + 3.0 * random(seed, 202)))
}

/// `noise` tells one sighting of a look from another.
fn look(seed: usize, noise: usize) -> Descriptor {
    std::array::from_fn(|i| (18.0 * random(seed, i) + 4.0 * random(seed + noise, 300 + i)) as u8)
}

/// Landmarks after `motion`, with 2 % of noise in their range.
fn seen(
    seeds: Range<usize>,
    motion: &Isometry3<f64>,
    noise: usize,
) -> Vec<(Point3<f32>, Descriptor)> {
    let landmark = |seed| {
        let point = motion * place(seed) * (0.98 + 0.04 * random(seed + noise, 203));
        (point.cast(), look(seed, noise))
    };
    seeds.map(landmark).collect()
}

fn landmarks(found: Vec<(Point3<f32>, Descriptor)>) -> Landmarks {
    Landmarks::new(found, 0.005, 0.06).unwrap()
}

fn motion() -> Isometry3<f64> {
    Isometry3::new(
        Vector3::new(0.3, 0.05, -0.4),
        Vector3::new(0.02, -0.15, 0.3),
    )
}

#[test]
fn the_motion_is_found_though_most_matches_are_wrong() {
    let keyframe = landmarks(seen(0..200, &Isometry3::identity(), 0));
    let mut view = seen(0..200, &motion(), 1000);
    for (index, landmark) in view.iter_mut().enumerate().filter(|(i, _)| i % 5 > 1) {
        landmark.0 = place(5000 + index).cast();
    }
    let found = register(&landmarks(view), &keyframe, None).unwrap();
    let error = found.motion.inv_mul(&motion());
    assert!(error.translation.vector.norm() < 0.01 && error.rotation.angle() < 0.003);
    assert!((76..=82).contains(&found.inliers.len()));
}

#[test]
fn a_second_motion_is_found_only_where_the_view_repeats() {
    let (rest, period) = (Isometry3::identity(), Isometry3::translation(0.8, 0.0, 0.0));
    let view = landmarks(seen(0..100, &motion(), 1000));
    let once = landmarks(seen(0..200, &rest, 0));
    assert!(register(&view, &once, Some(&motion())).is_none());
    let twice = landmarks([seen(0..100, &rest, 0), seen(0..100, &period, 2000)].concat());
    let other = register(&view, &twice, Some(&motion())).unwrap().motion;
    assert!(
        (other * period)
            .inv_mul(&motion())
            .translation
            .vector
            .norm()
            < 0.02
    );
}

#[test]
fn a_match_in_one_part_of_the_view_covers_little() {
    let rest = Isometry3::identity();
    let (keyframe, whole) = (landmarks(seen(0..200, &rest, 0)), seen(0..200, &rest, 1000));
    let mut part = whole.clone();
    for (index, (_, descriptor)) in part.iter_mut().enumerate().filter(|(_, l)| l.0.x > -0.1) {
        *descriptor = look(5000 + index, 0);
    }
    let [whole, part] = [whole, part]
        .map(landmarks)
        .map(|view| coverage(&view, &keyframe, &register(&view, &keyframe, None).unwrap()));
    assert!(whole == 1.0 && part < 0.6, "{whole} {part}");
}

#[test]
fn a_view_is_more_like_its_own_keyframe_than_like_any_other() {
    let of = |seeds, noise| landmarks(seen(seeds, &Isometry3::identity(), noise)).signature;
    let view = of(150..350, 9000);
    let others = (2..30).map(|place| view.likeness(&of(200 * place..200 * place + 200, 0)));
    assert!(view.likeness(&of(0..200, 0)) > 5 * others.max().unwrap());
}
