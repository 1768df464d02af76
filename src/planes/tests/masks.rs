use image::GrayImage;

use super::*;
use crate::mask::{self, Cells, Painter};
use crate::vision::Superpixels;
use crate::vision::testing::{picture, texture};

/// Windows of the left image: left, top, right, bottom.
const SKY: [f64; 4] = [0.0, 0.0, 640.0, 100.0];
const WALL: [f64; 4] = [40.0, 130.0, 280.0, 470.0];
const OBSTACLE: [f64; 4] = [400.0, 200.0, 520.0, 340.0];

fn holds([left, top, right, bottom]: [f64; 4], x: f64, y: f64) -> bool {
    (left..right).contains(&x) && (top..bottom).contains(&y)
}

/// A textured wall under a blank sky, with an obstacle in front. `eye` is 0 on the left and 1 on
/// the right, where the exposure is lower.
fn view(eye: f64) -> GrayImage {
    picture(SIZE.0, SIZE.1, |x, y| {
        let level = if holds(OBSTACLE, x + 32.0 * eye, y) {
            100.0 + 70.0 * texture(x + 32.0 * eye, y, 1)
        } else if holds(SKY, x, y) {
            230.0
        } else {
            120.0 + 70.0 * texture(x + 20.0 * eye, y, 2)
        };
        level * (1.0 - 0.2 * eye) + 3.0 * hash(x as i32, y as i32, 3 + eye as u32)
    })
}

fn at_disparity(disparity: f64, window: [f64; 4]) -> Support {
    support(Matrix3::new_translation(&[-disparity, 0.0].into()), window)
}

/// The share of a window, less a margin of 8 pixels, that has `label`.
fn share(cells: &Cells, [left, top, right, bottom]: [f64; 4], label: u8) -> f64 {
    let inner = [left + 8.0, top + 8.0, right - 8.0, bottom - 8.0];
    let mask = Painter::new(SIZE, None).paint(cells);
    let pixels = || {
        mask.enumerate_pixels()
            .filter(|&(x, y, _)| holds(inner, x.into(), y.into()))
    };
    pixels().filter(|pixel| pixel.2[0] == label).count() as f64 / pixels().count() as f64
}

#[test]
fn sky_and_obstacles_stay_out_of_a_plane_with_or_without_calibration() {
    let (left, right) = (view(0.0), view(1.0));
    for rig in [Some(&rig()), None] {
        let cells = crate::planes::homography::by_appearance(
            [&left, &right],
            &[at_disparity(20.0, WALL)],
            rig,
        );
        assert!(share(&cells, WALL, 1) > 0.99);
        assert!(share(&cells, SKY, 0) > 0.99);
        assert!(share(&cells, OBSTACLE, 0) > 0.99);
    }
}

#[test]
fn each_plane_gets_its_own_pixels_and_a_false_one_gets_none() {
    let planes = [(20.0, WALL), (32.0, OBSTACLE), (45.0, WALL)].map(|(d, w)| at_disparity(d, w));
    let cells =
        crate::planes::homography::by_appearance([&view(0.0), &view(1.0)], &planes, Some(&rig()));
    assert!(share(&cells, WALL, 1) > 0.99 && share(&cells, OBSTACLE, 2) > 0.99);
    assert!(!cells.labels.contains(&3));
}

#[test]
fn tiny_images_and_wild_homographies_give_empty_masks() {
    let wild = [0.0, 1e300, f64::NAN].map(|value| support(Matrix3::repeat(value), WALL));
    for (width, height) in [(1, 1), (2, 900), (900, 2), (3, 3), (7, 5), (64, 48)] {
        let image = picture(width, height, |x, y| 120.0 + 70.0 * texture(x, y, 1));
        for rig in [Some(&rig()), None] {
            let cells = crate::planes::homography::by_appearance([&image, &image], &wild, rig);
            let mask = Painter::new((width, height), None).paint(&cells);
            assert_eq!(mask, GrayImage::new(width, height));
        }
    }
}

#[test]
fn motions_and_lone_matches_claim_only_their_surroundings() {
    let superpixels = Superpixels::compute(&view(0.0).into(), 150).unwrap();
    let motions = [at_disparity(20.0, WALL), at_disparity(32.0, OBSTACLE)];
    let matches = [motions[0].inliers.clone(), motions[1].inliers.clone()].concat();
    for cells in [
        mask::on_superpixels(SIZE, &superpixels, &motions),
        mask::around_matches(SIZE, &matches, &[[1; 100], [2; 100]].concat()),
    ] {
        assert!(share(&cells, WALL, 1) > 0.7 && share(&cells, OBSTACLE, 2) > 0.8);
        assert!(share(&cells, [0.0, 0.0, 640.0, 70.0], 0) > 0.99);
    }
}

#[test]
fn the_mask_of_a_raw_image_is_in_raw_pixels() {
    let camera = Camera::new(&distorted("plumb_bob", &[-0.28, 0.07]), SIZE, false).unwrap();
    let mut cells = Cells::new(80, 60, 8.0);
    cells.labels[..80 * 10].fill(1);
    let mask = Painter::new(SIZE, Some(&camera)).paint(&cells);
    for x in [30.0, 320.0, 610.0] {
        let labels = [77.0, 82.0].map(|y| {
            let [x, y] = camera
                .to_raw([x, y])
                .unwrap()
                .map(|value| value.round() as u32);
            mask.get_pixel(x, y)[0]
        });
        assert_eq!(labels, [1, 0], "at column {x}");
    }
}
