//! One search for the camera's place among the submaps that are set aside.

use std::cmp::Reverse;

use nalgebra::Isometry3;

use super::keyframe::Keyframe;
use super::landmarks::Landmarks;
use super::registration::{Registration, register};
use super::verification::{Agreement, coverage};
use crate::world::map::atlas::Atlas;
use crate::world::map::fusion::PlacedFrame;
use crate::world::map::submap::Submap;

/// The most alike keyframes that are tried as the place, and those of a submap that are as its rivals.
const CANDIDATES: [usize; 2] = [3, 6];
/// The inliers and the [`coverage`] that a place needs if planes confirm it. Other stretches of one
/// street give up to a dozen inliers.
const CONFIRMED: (usize, f64) = (20, 0.75);
/// What it needs where no plane can tell.
const UNCONFIRMED: (usize, f64) = (50, 0.9);
/// What a rival needs to cast doubt on it.
const RIVAL: (usize, f64) = (12, 0.5);
/// Poses are of one place within this share of the landmarks' range, and this many radians.
const SAME_PLACE: f64 = 0.1;

/// What a search comes to.
pub enum Outcome {
    Unknown,
    /// The view fits more than one place.
    Ambiguous,
    /// The camera's pose in the submap with this index.
    Found {
        submap: usize,
        camera: Isometry3<f64>,
    },
}

/// How far apart two poses of the camera that sees `view` are: in radians, or as a share of its range.
pub fn distance(one: &Isometry3<f64>, other: &Isometry3<f64>, view: &Landmarks) -> f64 {
    let apart = one.inv_mul(other);
    (apart.translation.vector.norm() / view.range).max(apart.rotation.angle())
}

/// Whether they differ by no more than drift.
pub fn is_same_place(one: &Isometry3<f64>, other: &Isometry3<f64>, view: &Landmarks) -> bool {
    distance(one, other, view) < SAME_PLACE
}

/// Looks for the place of the frame that has these landmarks.
pub fn search(atlas: &Atlas, frame: &PlacedFrame, view: &Landmarks) -> Outcome {
    let ranked = most_alike(&atlas.aside, view);
    // After a blackout the robot is most likely where it was.
    let last = (atlas.aside.iter().enumerate().next_back()).and_then(|(index, submap)| {
        Some((index, submap.keyframes.iter().max_by_key(|k| k.last_near)?))
    });
    let mut candidates: Vec<_> = ranked.iter().copied().take(CANDIDATES[0]).collect();
    if let Some(last) = last
        && !(candidates.iter()).any(|(_, keyframe)| std::ptr::eq(*keyframe, last.1))
    {
        candidates.push(last);
    }
    let places = candidates.into_iter().filter_map(|(submap, keyframe)| {
        let found = register(view, &keyframe.landmarks, None)?;
        let camera = keyframe.pose * found.motion.inverse();
        let planes = Agreement::of(&atlas.aside[submap], frame, &camera);
        let needs = if planes.confirms() {
            CONFIRMED
        } else {
            UNCONFIRMED
        };
        let fits = !planes.contradicts() && reaches(needs, &found, view, keyframe);
        fits.then_some((found.inliers.len(), submap, keyframe, camera))
    });
    let Some((_, submap, keyframe, camera)) = places.max_by_key(|&(inliers, ..)| inliers) else {
        return Outcome::Unknown;
    };
    // A corridor that repeats shows it in other keyframes, in the depth of this one, or in what has
    // been mapped since the break.
    let others = (ranked.iter())
        .filter(|(of, other)| *of == submap && !std::ptr::eq(*other, keyframe))
        .map(|&(_, other)| other);
    let mut old = std::iter::once(keyframe).chain(others).take(CANDIDATES[1]);
    let is_ambiguous = old
        .any(|rival| fits_elsewhere(&atlas.aside[submap], rival, &camera, frame, view))
        || atlas.active.as_ref().is_some_and(|active| {
            let recent = most_alike(std::slice::from_ref(active), view);
            (recent.iter().take(CANDIDATES[1]))
                .any(|(_, rival)| fits_elsewhere(active, rival, &frame.camera, frame, view))
        });
    match is_ambiguous {
        true => Outcome::Ambiguous,
        false => Outcome::Found { submap, camera },
    }
}

/// All keyframes with the index of their submap, the most alike first.
fn most_alike<'a>(submaps: &'a [Submap], view: &Landmarks) -> Vec<(usize, &'a Keyframe)> {
    let mut all: Vec<_> = (submaps.iter().enumerate())
        .flat_map(|(index, submap)| submap.keyframes.iter().map(move |k| (index, k)))
        .collect();
    all.sort_by_cached_key(|(_, k)| Reverse(view.signature.likeness(&k.landmarks.signature)));
    all
}

/// Whether the view also fits a keyframe of `submap` from another place than `camera`.
fn fits_elsewhere(
    submap: &Submap,
    keyframe: &Keyframe,
    camera: &Isometry3<f64>,
    frame: &PlacedFrame,
    view: &Landmarks,
) -> bool {
    let expected = camera.inv_mul(&keyframe.pose);
    register(view, &keyframe.landmarks, Some(&expected)).is_some_and(|found| {
        let rival = keyframe.pose * found.motion.inverse();
        !is_same_place(camera, &rival, view)
            && reaches(RIVAL, &found, view, keyframe)
            && !Agreement::of(submap, frame, &rival).contradicts()
    })
}

/// Whether a registration has these inliers and this coverage.
fn reaches(least: (usize, f64), found: &Registration, view: &Landmarks, of: &Keyframe) -> bool {
    found.inliers.len() >= least.0 && coverage(view, &of.landmarks, found) >= least.1
}
