//! A small rig's views of textured planes, whose true disparity is known.

use image::GrayImage;
use nalgebra::Vector2;

use super::{Disparity, Epipolar, Slant};
use crate::fit::Intrinsics;
use crate::vision::testing::{hash, picture, texture};

pub const SIZE: (u32, u32) = (384, 288);

/// A focal length of 400 pixels and a baseline of 6 cm.
pub fn geometry() -> Epipolar {
    let intrinsics = Intrinsics {
        fx: 400.0,
        fy: 400.0,
        cx: 191.5,
        cy: 143.5,
    };
    Epipolar::side_by_side(intrinsics, 0.06, 0.0)
}

/// The plane with this disparity in the middle of the image, and these slopes.
pub fn plane(disparity: f32, slope: [f32; 2]) -> Slant {
    Slant::through(Vector2::new(191.5, 143.5), disparity, slope.into())
}

/// A part of a plane: where `covers` holds for a pixel of the left image.
pub struct Piece {
    pub plane: Slant,
    pub covers: fn(f64, f64) -> bool,
    /// Its mean grey level, and how far its texture departs from that.
    pub grey: [f64; 2],
}

impl Piece {
    /// With good texture, all over the image.
    pub fn whole(plane: Slant) -> Self {
        Self {
            plane,
            covers: |_, _| true,
            grey: [128.0, 60.0],
        }
    }
}

/// The left and the right image of the nearest piece at each pixel, with up to `noise` grey levels.
pub fn views(pieces: &[Piece], noise: f64) -> [GrayImage; 2] {
    [0, 1].map(|side: u32| {
        picture(SIZE.0, SIZE.1, |x, y| {
            let hit = |(piece, seed): (&Piece, u32)| {
                let (slope, shift) = (piece.plane.slope.cast::<f64>(), f64::from(side));
                let left = (x + shift * (slope.y * y + f64::from(piece.plane.offset)))
                    / (1.0 - shift * slope.x);
                let grey = piece.grey[0] + piece.grey[1] * texture(left, y, 100 * seed);
                (piece.covers)(left, y)
                    .then_some((piece.plane.at(Vector2::new(left, y).cast()), grey))
            };
            let nearest = pieces
                .iter()
                .zip(0..)
                .filter_map(hit)
                .max_by(|a, b| a.0.total_cmp(&b.0));
            nearest.map_or(128.0, |hit| hit.1)
                + noise * (2.0 * hash(x as i32, y as i32, side + 7) - 1.0)
        })
    })
}

/// The surface of two images, with no seeds.
pub fn measure([left, right]: &[GrayImage; 2]) -> Disparity {
    Disparity::grow([left, right], geometry(), &[], usize::MAX)
}
