//! The whole pipeline on the built-in scene, against its truth.

mod motions;
mod rig;
mod travel;
mod world;

use std::collections::BTreeMap;

use image::{DynamicImage, GrayImage};
use nalgebra::{Rotation3, Vector3};

use super::*;
use crate::config::*;
use crate::demo::truth::{Surface, Truth};
use crate::demo::{self, ROUND};
use crate::fit::Find;
use crate::frame::{CalibrationState, Extractor, Frame};
use crate::vision::testing::{picture, texture};

const EVERYTHING: Wants = Wants {
    mask: true,
    overlay: true,
    planes: true,
    obstacles: true,
    map: false,
};

/// A plane is large if both cameras see it in this share of their images...
const LARGE: f64 = 0.07;

/// ...and from this share on, like the wall glimpsed through the doorway, may err twice as much.
const SMALL: f64 = 0.05;

fn play(frames: impl Iterator<Item = Frame>, config: &Config, wants: Wants) -> Vec<Output> {
    let (extractor, mut pipeline) = (Extractor::default(), Pipeline::default());
    let step = |frame| {
        pipeline
            .process(extractor.extract(frame, config).unwrap(), wants)
            .unwrap()
    };
    frames.filter_map(step).collect()
}

fn of_images(
    images: [DynamicImage; 2],
    find: Find,
    calibrations: Vec<crate::Calibration>,
) -> Output {
    let pair = Pair {
        images: Some(images),
        calibrations,
        ..Pair::default()
    };
    segment_pair(
        pair,
        &Config {
            find,
            ..Config::default()
        },
        EVERYTHING,
    )
    .unwrap()
}

/// What a camera with the matrix `k` sees after `turn`, if it saw `image` before.
fn turned(image: &GrayImage, k: &[f64; 9], turn: Rotation3<f64>) -> GrayImage {
    let k = nalgebra::Matrix3::from_row_slice(k);
    let homography = k * turn * k.try_inverse().unwrap();
    picture(image.width(), image.height(), |x, y| {
        let [x, y] = crate::camera::transfer(&homography, [x, y]);
        let pixel = image::imageops::interpolate_bilinear(image, x as f32, y as f32);
        pixel.map_or(0.0, |pixel| pixel[0].into())
    })
}

/// The label that most matches on the chosen surfaces carry, and their share.
fn usual_label(output: &Output, truth: &Truth, chosen: impl Fn(Surface) -> bool) -> (u32, f64) {
    let mut counts = BTreeMap::<u32, usize>::new();
    for (m, &label) in output.matches.iter().zip(&output.segmentation.labels) {
        *counts.entry(label).or_default() += usize::from(chosen(truth.surface_at(m.x1, m.y1)));
    }
    let (&label, &count) = counts.iter().max_by_key(|entry| entry.1).unwrap();
    (label, count as f64 / counts.values().sum::<usize>() as f64)
}

#[test]
fn large_planes_are_within_a_degree_and_a_percent_and_keep_their_ids() {
    let mut ids = BTreeMap::new();
    let mut faults = Vec::new();
    let outputs = play(
        (0..ROUND).map(demo::frame),
        &Config::default(),
        Wants {
            planes: true,
            ..Wants::default()
        },
    );
    for (index, output) in outputs.iter().enumerate() {
        let truth = Truth::new(index);
        for surface in Surface::ALL {
            let share = truth.stereo_share(surface);
            if share < SMALL {
                ids.remove(&surface);
                continue;
            }
            let (label, _) = usual_label(output, &truth, |other| other == surface);
            let Some(found) = output.planes.iter().find(|plane| plane.label == label) else {
                faults.push(format!("{index} {surface:?}: missing"));
                continue;
            };
            let plane = truth.plane(surface);
            let degrees = found.normal.angle(&plane.normal).to_degrees();
            let percent = 100.0 * (found.distance / plane.distance - 1.0).abs();
            let id = ids.insert(surface, found.id).unwrap_or(found.id);
            let limit = if share < LARGE { 2.0 } else { 1.0 };
            if degrees.max(percent) > limit || id != found.id {
                faults.push(format!(
                    "{index} {surface:?}: {degrees:.2} degrees, {percent:.2} %, id {id} to {}",
                    found.id
                ));
            }
        }
    }
    assert_eq!(outputs.len(), ROUND);
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn masks_keep_to_their_surface_and_leave_the_doorway_open() {
    let (truth, output) = (
        Truth::new(0),
        &play([demo::frame(0)].into_iter(), &Config::default(), EVERYTHING)[0],
    );
    let mask = output.mask.as_ref().unwrap();
    for surface in [Surface::Floor, Surface::BackWall] {
        let (label, _) = usual_label(output, &truth, |other| other == surface);
        let labelled = mask
            .enumerate_pixels()
            .filter(|pixel| u32::from(pixel.2[0]) == label);
        let seen: Vec<_> = labelled
            .map(|(x, y, _)| truth.surface_at(x.into(), y.into()))
            .collect();
        let share =
            |of| seen.iter().filter(|&&other| other == of).count() as f64 / mask.len() as f64;
        assert!(share(surface) > 0.8 * truth.share(surface), "{surface:?}");
        assert!(
            share(surface) > 0.9 * seen.len() as f64 / mask.len() as f64,
            "{surface:?}"
        );
        assert!(
            share(Surface::FarWall) < 0.1 * truth.share(Surface::FarWall),
            "{surface:?}"
        );
    }
}

#[test]
fn the_box_is_a_motion_of_its_own_and_the_room_is_the_background() {
    let config = Config {
        find: Find::Motions,
        min_parallax: 0.0,
        ..Config::default()
    };
    let outputs = play(
        (0..ROUND).step_by(2).map(demo::frame),
        &config,
        Wants::default(),
    );
    let mut separated = 0;
    for (index, output) in (0..).step_by(2).zip(&outputs) {
        let (truth, structures) = (Truth::new(index), &output.segmentation.structures);
        let (room, share) = usual_label(output, &truth, |surface| !surface.moves());
        assert!(
            share > 0.9 && structures[room as usize - 1].background,
            "frame {index}"
        );
        assert_eq!(
            output.ids[room as usize - 1],
            outputs[0].ids[0],
            "frame {index}"
        );
        let (moving, share) = usual_label(output, &truth, Surface::moves);
        separated +=
            usize::from(structures.len() == 2 && ![0, room].contains(&moving) && share > 0.8);
    }
    // Twice a round the box moves along the room's epipolar lines, and two views cannot tell.
    assert!(
        separated * 10 >= outputs.len() * 8,
        "{separated} of {}",
        outputs.len()
    );
}

#[test]
fn blank_and_unrelated_images_give_no_structure() {
    let pattern = |seed| {
        DynamicImage::from(picture(752, 480, move |x, y| {
            128.0 + 90.0 * texture(x, y, seed)
        }))
    };
    let blank = DynamicImage::from(picture(752, 480, |_, _| 70.0));
    let room = demo::frame(0).left;
    for find in [Find::Planes, Find::Motions] {
        for images in [
            [blank.clone(), blank.clone()],
            [pattern(1), pattern(100)],
            [room.clone(), pattern(1)],
        ] {
            assert_eq!(
                of_images(images, find, Vec::new()).segmentation.structures,
                []
            );
        }
    }
}

#[test]
fn a_stopped_or_turning_camera_gives_one_degenerate_structure_and_no_plane() {
    let frame = demo::frame(0);
    let (calibration, image) = (frame.left_calibration.unwrap(), frame.left.to_luma8());
    for angle in [0.0, 0.06] {
        let turned = turned(
            &image,
            &calibration.k,
            Rotation3::new(Vector3::new(0.3, 1.0, 0.2) * angle),
        );
        for find in [Find::Planes, Find::Motions] {
            for calibrations in [Vec::new(), vec![calibration.clone()]] {
                let output = of_images(
                    [image.clone().into(), turned.clone().into()],
                    find,
                    calibrations,
                );
                let flags: Vec<_> = output
                    .segmentation
                    .structures
                    .iter()
                    .map(|s| s.degenerate)
                    .collect();
                assert_eq!(
                    (flags, output.planes),
                    (vec![true], vec![]),
                    "{find:?}, {angle}"
                );
            }
        }
    }
}

#[test]
fn a_slow_camera_keeps_a_baseline_until_it_stops() {
    let gaps = |min_parallax, moving: usize, frames: usize| {
        let config = Config {
            input: Input::Mono,
            min_parallax,
            ..Config::default()
        };
        let frame = |index: usize| Frame {
            stamp: index as i64,
            ..demo::frame(index.min(moving))
        };
        let outputs = play((0..=frames).map(frame), &config, Wants::default());
        let gap = |output: &Output| output.stamp - output.earlier_stamp.unwrap();
        let stopped = outputs[frames - 1].segmentation.structures[0].degenerate;
        (outputs.iter().map(gap).collect::<Vec<_>>(), stopped)
    };
    assert_eq!(gaps(0.0, 3, 4), (vec![1; 4], true));
    let (held, _) = gaps(4.0, 12, 12);
    assert!(
        held[0] == 1 && held[1..].iter().all(|gap| (2..8).contains(gap)),
        "{held:?}"
    );
    assert_eq!(gaps(0.5, 2, 3), (vec![1; 3], true));
}

#[test]
fn ids_are_not_reused_after_a_reset() {
    let (extractor, mut pipeline) = (Extractor::default(), Pipeline::default());
    let [before, after] = [(); 2].map(|()| {
        pipeline.reset();
        let frame = extractor
            .extract(demo::frame(0), &Config::default())
            .unwrap();
        pipeline
            .process(frame, Wants::default())
            .unwrap()
            .unwrap()
            .ids
    });
    assert!(after.iter().min() > before.iter().max());
}

#[test]
fn a_frames_labels_depend_neither_on_what_is_wanted_nor_on_frames_before_a_reset() {
    let frames = || (0..3).map(demo::frame);
    let everything = play(frames(), &Config::default(), EVERYTHING);
    let nothing = play(frames(), &Config::default(), Wants::default());
    assert_eq!(everything[2].segmentation, nothing[2].segmentation);

    let mut stream = crate::Stream::new(Config::default());
    stream.push(demo::frame(1), EVERYTHING).unwrap();
    stream.reset();
    let afresh = stream.push(demo::frame(2), EVERYTHING).unwrap().unwrap();
    let alone = play(frames().skip(2), &Config::default(), Wants::default());
    assert_eq!(afresh.segmentation, alone[0].segmentation);
    assert!(alone[0].mask.is_none() && alone[0].overlay.is_none() && alone[0].planes.is_empty());
}
