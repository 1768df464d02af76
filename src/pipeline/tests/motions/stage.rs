//! A small scene of textured cards, for what the built-in room does not show.

use image::GrayImage;
use nalgebra::{Isometry3, Point3, Vector3};

use crate::camera::Calibration;
use crate::frame::Frame;
use crate::vision::testing::{hash, picture, texture};

pub const SIZE: (u32, u32) = (512, 352);
const FOCAL: f64 = 400.0;
pub const BASELINE: f64 = 0.12;
const CENTRE: [f64; 2] = [255.5, 175.5];
/// Nanoseconds between frames.
pub const TICK: i64 = 100_000_000;

/// An upright card that faces the first camera. Lengths are in metres.
#[derive(Clone, Copy)]
pub struct Card {
    pub centre: [f64; 3],
    pub size: [f64; 2],
    /// For each frame.
    pub step: [f64; 3],
}

/// Cards before a wall 5 m away, over a floor 1 m down.
#[derive(Clone, Default)]
pub struct Stage {
    pub cards: Vec<Card>,
    /// The camera's motion for each frame.
    pub step: Isometry3<f64>,
    pub no_floor: bool,
    /// Metres to the wall, if it is nearer or further.
    pub wall: Option<f64>,
    /// Dots that travel with the left camera, over a faint texture.
    pub projector: bool,
    /// The textures' contrast is 0.
    pub blank: bool,
    /// The cards are dark and have no texture.
    pub bare_cards: bool,
    /// The wall has tiles of this side, in metres.
    pub tiles: Option<f64>,
    /// Chooses the textures.
    pub seed: u32,
}

pub fn calibration(offset: f64) -> Calibration {
    let [cx, cy] = CENTRE;
    Calibration {
        width: SIZE.0,
        height: SIZE.1,
        p: [
            FOCAL,
            0.0,
            cx,
            -FOCAL * offset,
            0.0,
            FOCAL,
            cy,
            0.0,
            0.0,
            0.0,
            1.0,
            0.0,
        ],
        ..Calibration::default()
    }
}

impl Stage {
    pub fn pose(&self, index: usize) -> Isometry3<f64> {
        (0..index).fold(Isometry3::identity(), |pose, _| pose * self.step)
    }

    pub fn frame(&self, index: usize) -> Frame {
        Frame {
            stamp: index as i64 * TICK,
            left: self.image(index, 0.0).into(),
            right: Some(self.image(index, BASELINE).into()),
            left_calibration: Some(calibration(0.0)),
            right_calibration: Some(calibration(BASELINE)),
            ..Frame::default()
        }
    }

    /// The image of a camera this far to the right of the left one.
    pub fn image(&self, index: usize, offset: f64) -> GrayImage {
        let left = self.pose(index);
        self.exposed(index, offset, |_| left)
    }

    /// The same if the left camera has this pose while a row is exposed.
    pub fn exposed(
        &self,
        index: usize,
        offset: f64,
        pose: impl Fn(f64) -> Isometry3<f64>,
    ) -> GrayImage {
        let lefts: Vec<_> = (0..SIZE.1).map(|row| pose(row.into())).collect();
        let contrast = f64::from(!self.blank) * if self.projector { 25.0 } else { 90.0 };
        picture(SIZE.0, SIZE.1, |x, y| {
            let left = lefts[y as usize];
            let pose = left * Isometry3::translation(offset, 0.0, 0.0);
            let (surface, point, [u, v]) = self.hit(index, &pose, x, y);
            let paint = match self.tiles.filter(|_| surface == 0) {
                Some(side) => {
                    let wave = |at: f64| (std::f64::consts::TAU * at / side).sin();
                    wave(point.x) * wave(point.y)
                }
                None if self.bare_cards && surface > 1 => -1.0,
                None => texture(u, v, self.seed + 100 * surface as u32),
            };
            let light = self.projector.then(|| dot(left.inverse() * point));
            110.0 + contrast * paint + 90.0 * light.unwrap_or(0.0)
        })
    }

    /// The intersection over union of a card's pixels in the left image and those with `label`.
    pub fn overlap(&self, index: usize, card: usize, mask: &GrayImage, label: u32) -> f64 {
        let (pose, mut both, mut either) = (self.pose(index), 0, 0);
        for (x, y, pixel) in mask.enumerate_pixels() {
            let truth = self.hit(index, &pose, x.into(), y.into()).0 == card + 2;
            both += u32::from(truth && u32::from(pixel[0]) == label);
            either += u32::from(truth || u32::from(pixel[0]) == label);
        }
        f64::from(both) / f64::from(either)
    }

    /// The surface under a pixel (the wall, the floor, then the cards), the point, and its texel.
    fn hit(
        &self,
        index: usize,
        pose: &Isometry3<f64>,
        x: f64,
        y: f64,
    ) -> (usize, Point3<f64>, [f64; 2]) {
        let eye = pose * Point3::origin();
        let ray = pose * Vector3::new((x - CENTRE[0]) / FOCAL, (y - CENTRE[1]) / FOCAL, 1.0);
        let at = |axis: usize, value: f64| eye + ray * ((value - eye[axis]) / ray[axis]);
        let (wall, floor) = (at(2, self.wall.unwrap_or(5.0)), at(1, 1.0));
        let mut best = (0, wall, [wall.x * 70.0, wall.y * 70.0]);
        if !self.no_floor && wall.y > 1.0 {
            best = (1, floor, [floor.x * 90.0, floor.z * 35.0]);
        }
        for (number, card) in self.cards.iter().enumerate() {
            let centre = Point3::from(card.centre) + Vector3::from(card.step) * index as f64;
            let (point, texels) = (at(2, centre.z), 350.0 / card.centre[2]);
            let [u, v] = [point.x - centre.x, point.y - centre.y];
            if point.z < best.1.z && 2.0 * u.abs() < card.size[0] && 2.0 * v.abs() < card.size[1] {
                best = (number + 2, point, [u * texels, v * texels]);
            }
        }
        best
    }
}

/// The frame with new grey levels, given the camera (0 is the left one), the pixel and its level.
pub fn retouched(frame: &Frame, level: impl Fn(usize, u32, u32, f64) -> f64) -> Frame {
    let anew = |eye: usize, image: &image::DynamicImage| {
        let mut image = image.to_luma8();
        for (x, y, pixel) in image.enumerate_pixels_mut() {
            pixel[0] = (level(eye, x, y, pixel[0].into()) + 0.5) as u8;
        }
        image.into()
    };
    Frame {
        left: anew(0, &frame.left),
        right: frame.right.as_ref().map(|right| anew(1, right)),
        ..frame.clone()
    }
}

/// From 0 to 1: the light of a projector beside the left camera, at a point of that camera's frame.
fn dot(point: Point3<f64>) -> f64 {
    const PITCH: f64 = 12.0;
    let at = [point.x - 0.03, point.y].map(|length| length / point.z * FOCAL / PITCH);
    let [i, j] = at.map(|at| at.floor() as i32);
    let offset = |axis: usize| at[axis].rem_euclid(1.0) - 0.25 - 0.5 * hash(i, j, axis as u32);
    (-(offset(0).powi(2) + offset(1).powi(2)) * PITCH * PITCH / 3.0).exp()
}
