//! The places where patches are cut: a grid over the image, ranked by texture.

use std::hint::select_unpredictable;

use image::GrayImage;

use super::klt::Pixel;
use crate::grid::{Grid, Padded};
use crate::simd::{Lanes, Shorts, Sums, vectorised, with_lanes};

/// Pixels between sites.
const PITCH: usize = 4;
/// Squared grey levels a pixel. A site needs this much gradient in its weakest direction.
const LEAST_TEXTURE: f32 = 0.6;
/// An image of fewer pixels is sampled twice as densely, as all that moves in it is small.
const SMALL_IMAGE: u32 = 160_000;

/// How early a site is used. Each rank has about four times the sites of the one before.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rank {
    /// The best corner of its block, tried everywhere.
    Coarse,
    /// Tried around whatever moves.
    Fine,
    /// Tried around small objects that move.
    Finest,
    /// Too plain to be found again.
    Blank,
}

/// Sites, row by row. Site (1, 1) is the middle of the image's first 8 by 8 pixels.
#[derive(Clone, Copy, Debug)]
pub struct CornerGrid(Grid);

impl std::ops::Deref for CornerGrid {
    type Target = Grid;

    fn deref(&self) -> &Grid {
        &self.0
    }
}

impl CornerGrid {
    pub fn over(image: &GrayImage) -> Self {
        Self::spanning(Pixel::new(image.width().into(), image.height().into()))
    }

    /// The grid over an image of this size.
    pub fn spanning(size: Pixel) -> Self {
        Self(Grid {
            columns: size.x as usize / PITCH + 1,
            rows: size.y as usize / PITCH + 1,
        })
    }

    pub fn position(&self, site: usize) -> Pixel {
        self.place(site)
            .map(|index| (index * PITCH) as f64 - 0.5)
            .into()
    }

    pub fn nearest(&self, at: Pixel) -> usize {
        self.cell([at.x, at.y].map(|at| ((at + 2.5) / PITCH as f64) as usize))
    }

    /// For each site, the nearest of the numbered `points` within `reach` steps: of equals the lowest.
    pub fn territories(
        &self,
        points: impl Iterator<Item = (usize, Pixel)>,
        reach: u8,
    ) -> Vec<Option<u32>> {
        const FREE: u32 = u32::MAX;
        let layout = Padded::new(self.0, 1);
        let [mut owners, mut next] = [FREE; 2].map(|free| layout.table(free));
        for (index, at) in points {
            let owner = &mut owners[layout.index(self.place(self.nearest(at)))];
            *owner = (index as u32).min(*owner);
        }
        let (count, stride) = (self.columns, layout.stride);
        vectorised(
            #[inline(always)]
            || {
                for _ in 0..reach {
                    for row in 0..self.rows {
                        let first = layout.index([0, row]);
                        let line = |start: usize| &owners[start..][..count];
                        let (left, own, right) = (line(first - 1), line(first), line(first + 1));
                        let (above, below) = (line(first - stride), line(first + stride));
                        let next = &mut next[first..][..count];
                        for x in 0..count {
                            let beside = left[x].min(right[x]).min(above[x].min(below[x]));
                            next[x] = select_unpredictable(own[x] == FREE, beside, own[x]);
                        }
                    }
                    if owners == next {
                        break;
                    }
                    std::mem::swap(&mut owners, &mut next);
                }
            },
        );
        let mut territories = Vec::with_capacity(self.len());
        for row in 0..self.rows {
            let line = owners[layout.row(row)].iter();
            territories.extend(line.map(|&owner| (owner != FREE).then_some(owner)));
        }
        territories
    }

    /// The rank of each site of `image`.
    pub fn ranks(&self, image: &GrayImage) -> Vec<Rank> {
        let textures = with_lanes!(|lanes| self.textures(lanes, image));
        let rank = |&texture: &f32| match texture > LEAST_TEXTURE {
            true => Rank::Finest,
            false => Rank::Blank,
        };
        let mut ranks: Vec<_> = textures.iter().map(rank).collect();
        let fine = 2 - usize::from(image.width() * image.height() < SMALL_IMAGE);
        for (rank, side) in [(Rank::Fine, fine), (Rank::Coarse, 2 * fine)] {
            for top in (0..self.rows).step_by(side) {
                for left in (0..self.columns).step_by(side) {
                    let (mut best, mut most) = (top * self.columns + left, f32::MIN);
                    for row in top..self.rows.min(top + side) {
                        let start = row * self.columns + left;
                        let line = &textures[start..][..side.min(self.columns - left)];
                        for (site, &texture) in (start..).zip(line) {
                            best = select_unpredictable(texture > most, site, best);
                            most = select_unpredictable(texture > most, texture, most);
                        }
                    }
                    ranks[best] = select_unpredictable(most > LEAST_TEXTURE, rank, ranks[best]);
                }
            }
        }
        ranks
    }

    /// The smaller eigenvalue of the gradients' mean products around each site (Shi and Tomasi).
    #[inline(always)]
    fn textures<L: Lanes>(&self, lanes: L, image: &GrayImage) -> Vec<f32> {
        /// The pixels in a vector.
        const SPAN: usize = 16;
        let (width, bytes) = (image.width() as usize, image.as_raw());
        let mut textures = vec![0.0; self.len()];
        // The sums of the three products in each block of `PITCH` pixels each way, in this row and the one before.
        let blocks = width / PITCH;
        let vectors = width.div_ceil(SPAN);
        let [mut below, mut above] =
            [(); 2].map(|()| [(); 3].map(|()| vec![0; vectors * SPAN / PITCH]));
        // The row of blocks with a line above and below, and a margin at either end.
        let mut lines = [(); PITCH + 2].map(|()| vec![0; vectors * SPAN + 2]);
        for row in 1..self.rows.saturating_sub(2) * usize::from(self.columns > 4) {
            for (line, y) in lines.iter_mut().zip(row * PITCH - 1..) {
                let pixels = line[1..].iter_mut().zip(&bytes[y * width..][..width]);
                pixels.for_each(|(value, &byte)| *value = i16::from(byte));
            }
            std::mem::swap(&mut above, &mut below);
            for x in (0..width).step_by(SPAN) {
                let at = |y: usize, x: usize| {
                    Shorts::new(
                        lanes,
                        lines[y][x..].first_chunk().copied().unwrap_or_default(),
                    )
                };
                let mut sums = [Sums::zero(lanes); 3];
                for y in 1..=PITCH {
                    let (dx, dy) = (at(y, x + 2) - at(y, x), at(y + 1, x + 1) - at(y - 1, x + 1));
                    sums = [
                        sums[0] + dx.dot(dx),
                        sums[1] + dx.dot(dy),
                        sums[2] + dy.dot(dy),
                    ];
                }
                for (blocks, pairs) in below.iter_mut().zip(sums) {
                    let (blocks, pairs) =
                        (&mut blocks[x / PITCH..][..SPAN / PITCH], pairs.to_array());
                    (0..SPAN / PITCH).for_each(|i| blocks[i] = pairs[2 * i] + pairs[2 * i + 1]);
                }
            }
            let out = &mut textures[row * self.columns..][..blocks];
            let [above, below] =
                [&above, &below].map(|all| all.each_ref().map(|sums| &sums[..blocks]));
            for column in 2..blocks - 1 {
                let pair = |sums: &[i32]| sums[column - 1] + sums[column];
                let mean = |i: usize| {
                    (pair(above[i]) + pair(below[i])) as f32 / (16 * PITCH * PITCH) as f32
                };
                let (half, mixed) = ((mean(0) - mean(2)) / 2.0, mean(1));
                out[column] = mean(0) - half - (half * half + mixed * mixed).sqrt();
            }
        }
        let rim = self.len().min(2 * self.columns);
        textures[..rim].fill(0.0);
        textures
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::vision::testing::picture;

    #[test]
    fn only_the_corners_of_a_square_are_ranked() {
        let inside = |at: f64| (32.0..72.0).contains(&at);
        let image = picture(104, 104, |x, y| {
            50.0 + 100.0 * f64::from(inside(x) && inside(y))
        });
        let grid = CornerGrid::over(&image);
        let ranks = grid.ranks(&image);
        let from_corner = |at: f64| (at - 31.5).abs().min((at - 71.5).abs());
        for site in (0..grid.len()).filter(|&site| ranks[site] != Rank::Blank) {
            assert!(grid.position(site).map(from_corner).max() <= 4.0);
        }
        assert_eq!(
            ranks[grid.nearest(Pixel::repeat(31.5))].min(ranks[grid.nearest(Pixel::repeat(35.5))]),
            Rank::Coarse
        );
    }

    #[test]
    fn a_site_belongs_to_the_nearest_point_within_reach() {
        let grid = CornerGrid::spanning(Pixel::new(100.0, 20.0));
        let points = [8.0, 40.0].map(|x| Pixel::new(x, 8.0));
        let owners = grid.territories(points.into_iter().enumerate(), 5);
        let owner = |x| owners[grid.nearest(Pixel::new(x, 8.0))];
        assert_eq!(
            [20.0, 28.0, 60.0, 64.0].map(owner),
            [Some(0), Some(1), Some(1), None]
        );
    }
}
