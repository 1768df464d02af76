//! Aligns a plane on the images as a whole, and finds where they show it.

use nalgebra::Vector2;

use super::patch::{Patch, SMOOTH_ERRORS, Spot, fit};
use super::search::Rest;
use crate::grid::Grid;
use crate::surface::{Gradients, Slant, ZERO};

/// The values that are compared at once, across and down.
const BLOCK: [usize; 2] = [16, 4];
/// The correlation of a block and its neighbours from which they show the plane. That of noise has
/// a standard deviation of about 0.07.
const SHOWN: f32 = 0.22;
/// A central difference spans two values, and noise in it shortens each step further.
const STEP: f32 = 2.6;

/// Sums over a block of the left image `a` and the warped right one `b`, less their means. Shading
/// gives an even gradient, which would match anywhere.
#[derive(Clone, Copy, Default)]
struct Sums {
    aa: i32,
    ab: i32,
    bb: i32,
    /// Of the central difference of `a`: with itself, and with `b`.
    gg: i32,
    gb: i32,
}

impl Sums {
    fn correlation(all: impl Iterator<Item = Self>) -> f32 {
        let add = |[aa, ab, bb]: [f32; 3], s: Self| {
            [aa + s.aa as f32, ab + s.ab as f32, bb + s.bb as f32]
        };
        let [aa, ab, bb] = all.fold([1.0, 0.0, 1.0], add);
        ab / (aa * bb).sqrt()
    }

    /// The block with this corner, or `None` if either image lacks some of it.
    fn of(images: &Gradients, shift: &Slant, [x, top]: [usize; 2]) -> Option<Self> {
        let (mut sums, mut totals) = (Self::default(), [0; 2]);
        let signed = |value: u8| i32::from(value) - i32::from(ZERO);
        for y in top..top + BLOCK[1] {
            let own = images
                .left
                .get(y * images.width + x..)?
                .first_chunk::<{ BLOCK[0] + 2 }>()?;
            let mut seen = [0; BLOCK[0]];
            if images.warp([x + 1, y], shift, &mut seen).len() < BLOCK[0] {
                return None;
            }
            for i in 0..BLOCK[0] {
                let (a, b) = (signed(own[i + 1]), signed(seen[i]));
                let g = signed(own[i + 2]) - signed(own[i]);
                (sums.aa, sums.ab, sums.bb) = (sums.aa + a * a, sums.ab + a * b, sums.bb + b * b);
                totals = [totals[0] + a, totals[1] + b];
                (sums.gg, sums.gb) = (sums.gg + g * g, sums.gb + g * (b - a));
            }
        }
        let ([a, b], count) = (totals, (BLOCK[0] * BLOCK[1]) as i32);
        Some(Self {
            aa: sums.aa - a * a / count,
            ab: sums.ab - a * b / count,
            bb: sums.bb - b * b / count,
            ..sums
        })
    }
}

/// The correlation of the two images over the blocks around these pixels, each under its own plane.
pub fn correlation(
    images: &Gradients,
    plane: &dyn Fn(Vector2<f32>) -> Option<Slant>,
    pixels: &[Vector2<f32>],
) -> f32 {
    /// So many blocks give the correlation to about 0.02.
    const ENOUGH: usize = 128;
    let last = [
        images.width.saturating_sub(BLOCK[0] + 2),
        images.height - BLOCK[1],
    ];
    let sums = pixels
        .iter()
        .step_by(pixels.len().div_ceil(ENOUGH).max(1))
        .filter_map(|pixel| {
            let corner =
                |i: usize| ((pixel[i] / images.pitch[i]) as usize).saturating_sub(BLOCK[i] / 2);
            Sums::of(
                images,
                &images.shift_of(&plane(*pixel)?),
                [0, 1].map(|i| corner(i).min(last[i])),
            )
        });
    Sums::correlation(sums)
}

/// The blocks of a part of the view, compared under one plane.
pub struct Blocks<'a> {
    images: &'a Gradients,
    plane: Slant,
    grid: Grid,
    /// The first block's corner, in values, and the blocks from one that is compared to the next.
    from: [usize; 2],
    stride: usize,
    /// `None` where the plane is not clearly in front of what was measured.
    sums: Vec<Option<Sums>>,
}

impl<'a> Blocks<'a> {
    /// Blocks within `corners` are left out evenly so that about `most` remain.
    pub fn new(rest: &'a Rest, plane: &Slant, corners: [Vector2<f32>; 2], most: usize) -> Self {
        let (images, shift) = (&rest.images, rest.images.shift_of(plane));
        let last = Vector2::new(images.width - 2, images.height).cast::<f32>();
        let [mut from, to] = corners.map(|corner| corner.component_div(&images.pitch).inf(&last));
        // Rows that are wholly above the horizon have no floor.
        let horizon =
            |x: f32| (images.at_infinity - shift.offset - shift.slope.x * x) / shift.slope.y;
        if shift.slope.y > 0.0 {
            from.y = from.y.max(horizon(from.x).min(horizon(to.x)));
        }
        let [columns, rows] = [0, 1].map(|i| (to[i] - from[i].max(0.0)) as usize / BLOCK[i]);
        let stride = (columns * rows).div_ceil(most).isqrt().max(1);
        let mut blocks = Self {
            images,
            plane: *plane,
            grid: Grid {
                columns: columns / stride,
                rows: rows / stride,
            },
            from: [from.x as usize, from.y as usize],
            stride,
            sums: Vec::new(),
        };
        let compared = |cell: usize| {
            let centre = blocks.centre(cell);
            let is_in_front = plane.at(centre) > rest.least_disparity(centre);
            is_in_front.then(|| Sums::of(images, &shift, blocks.corner(cell)))?
        };
        blocks.sums = (0..blocks.grid.len()).map(compared).collect();
        blocks
    }

    /// The correlation of all blocks that were compared.
    pub fn overall(&self) -> f32 {
        Sums::correlation(self.sums.iter().flatten().copied())
    }

    /// For any pixel, the correlation of the blocks around it, if its own was compared.
    pub fn correlations(self) -> impl Fn(Vector2<f32>) -> Option<f32> {
        let around = |cell: usize| self.sums[cell].map(|_| self.around(cell, 2));
        let all: Vec<_> = (0..self.grid.len()).map(around).collect();
        move |pixel| {
            let value = |i: usize| {
                ((pixel[i] / self.images.pitch[i]) as usize).saturating_sub(self.from[i])
            };
            let place = [0, 1].map(|i| value(i) / (self.stride * BLOCK[i]));
            all.first().and_then(|_| all[self.grid.cell(place)])
        }
    }

    /// One Gauss-Newton step on the blocks that show the plane: the moved plane, and those blocks.
    pub fn step(&self) -> Option<Patch> {
        let spot = |cell: usize| {
            let sums = self.sums[cell].filter(|sums| sums.gg > 0)?;
            let (at, around) = (self.centre(cell), self.around(cell, 1));
            // Only the share of the texture that correlates pulls, so a faint plane takes longer steps.
            let moved = STEP * sums.gb as f32 / sums.gg as f32 / around.max(0.5);
            (around > SHOWN && Sums::correlation([sums].into_iter()) > around / 4.0).then(|| Spot {
                at,
                disparity: self.plane.at(at) + moved * self.images.pitch.x,
                weight: sums.gg as f32 / (sums.aa + sums.bb + 1) as f32 * around * around,
            })
        };
        let spots: Vec<Spot> = (0..self.grid.len()).filter_map(spot).collect();
        Some(Patch {
            plane: fit(spots.iter())?,
            // These spots are so noisy that smooth errors hardly count.
            independent: SMOOTH_ERRORS.max(spots.len() as f64 / 4.0),
            spots,
            spot_area: (self.stride.pow(2) * BLOCK[0] * BLOCK[1]) as f32
                * self.images.pitch.product(),
        })
    }

    fn around(&self, cell: usize, reach: usize) -> f32 {
        Sums::correlation(
            self.grid
                .around(cell, reach)
                .filter_map(|other| self.sums[other]),
        )
    }

    fn corner(&self, cell: usize) -> [usize; 2] {
        let place = self.grid.place(cell);
        [0, 1].map(|i| self.from[i] + place[i] * self.stride * BLOCK[i])
    }

    fn centre(&self, cell: usize) -> Vector2<f32> {
        let middle = Vector2::new(BLOCK[0] + 1, BLOCK[1] - 1).cast::<f32>() / 2.0;
        self.images
            .to_pixel(Vector2::from(self.corner(cell)).cast() + middle)
    }
}
