//! The places where patches are cut: a corners over the image, ranked by texture.

use std::collections::VecDeque;

use image::GrayImage;
use pulp::{Arch, Simd, WithSimd};

use super::klt::Pixel;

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
pub struct CornerGrid {
    pub columns: usize,
    pub rows: usize,
}

/// The arguments of [`CornerGrid::textures`], on their way to the widest vectors that there are.
struct Texturing<'a>(&'a CornerGrid, &'a GrayImage);

impl WithSimd for Texturing<'_> {
    type Output = Vec<f32>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> Vec<f32> {
        self.0.textures(self.1)
    }
}

impl CornerGrid {
    pub fn over(image: &GrayImage) -> Self {
        Self::spanning(Pixel::new(image.width().into(), image.height().into()))
    }

    /// The corners over an image of this size.
    pub fn spanning(size: Pixel) -> Self {
        Self {
            columns: size.x as usize / PITCH + 1,
            rows: size.y as usize / PITCH + 1,
        }
    }

    pub fn count(&self) -> usize {
        self.columns * self.rows
    }

    pub fn position(&self, site: usize) -> Pixel {
        let place = |index: usize| (index * PITCH) as f64 - 0.5;
        Pixel::new(place(site % self.columns), place(site / self.columns))
    }

    pub fn nearest(&self, at: Pixel) -> usize {
        let index = |at: f64, count: usize| (((at + 2.5) / PITCH as f64) as usize).min(count - 1);
        index(at.y, self.rows) * self.columns + index(at.x, self.columns)
    }

    /// The sites up to `reach` from `site` in both directions, itself included.
    pub fn around(&self, site: usize, reach: usize) -> impl Iterator<Item = usize> + use<> {
        let columns = self.columns;
        let span = move |at: usize, count: usize| at.max(reach) - reach..count.min(at + reach + 1);
        let across = span(site % columns, columns);
        span(site / columns, self.rows)
            .flat_map(move |row| across.clone().map(move |column| row * columns + column))
    }

    /// For each site, the nearest of the numbered `points` within `reach` steps.
    pub fn territories(
        &self,
        points: impl Iterator<Item = (usize, Pixel)>,
        reach: u8,
    ) -> Vec<Option<u32>> {
        let mut owners = vec![None; self.count()];
        let mut queue = VecDeque::new();
        for (index, at) in points {
            let site = self.nearest(at);
            if owners[site].is_none() {
                owners[site] = Some(index as u32);
                queue.push_back((site as u32, (site % self.columns) as u16, 0));
            }
        }
        while let Some((site, column, steps)) = queue.pop_front().filter(|next| next.2 < reach) {
            let (site, column) = (site as usize, usize::from(column));
            for (next, column) in [
                (site.wrapping_sub(1), column.wrapping_sub(1)),
                (site + 1, column + 1),
                (site.wrapping_sub(self.columns), column),
                (site + self.columns, column),
            ] {
                if column < self.columns && owners.get(next) == Some(&None) {
                    owners[next] = owners[site];
                    queue.push_back((next as u32, column as u16, steps + 1));
                }
            }
        }
        owners
    }

    /// The rank of each site of `image`.
    pub fn ranks(&self, image: &GrayImage) -> Vec<Rank> {
        let textures = Arch::new().dispatch(Texturing(self, image));
        let rank = |&texture: &f32| match texture > LEAST_TEXTURE {
            true => Rank::Finest,
            false => Rank::Blank,
        };
        let mut ranks: Vec<_> = textures.iter().map(rank).collect();
        let fine = 2 - usize::from(image.width() * image.height() < SMALL_IMAGE);
        for (rank, side) in [(Rank::Fine, fine), (Rank::Coarse, 2 * fine)] {
            for top in (0..self.rows).step_by(side) {
                for left in (0..self.columns).step_by(side) {
                    let mut best = top * self.columns + left;
                    for row in top..self.rows.min(top + side) {
                        for column in left..self.columns.min(left + side) {
                            if textures[row * self.columns + column] > textures[best] {
                                best = row * self.columns + column;
                            }
                        }
                    }
                    if ranks[best] != Rank::Blank {
                        ranks[best] = rank;
                    }
                }
            }
        }
        ranks
    }

    /// The smaller eigenvalue of the gradients' mean products around each site (Shi and Tomasi).
    #[inline(always)]
    fn textures(&self, image: &GrayImage) -> Vec<f32> {
        let (width, bytes) = (image.width() as usize, image.as_raw());
        let mut textures = vec![0.0; self.count()];
        let mut above = vec![[0; 3]; self.columns];
        for row in 1..self.rows.saturating_sub(2) * usize::from(self.columns > 4) {
            let [mut xx, mut xy, mut yy] = [(); 3].map(|()| vec![0; width]);
            for y in row * PITCH..(row + 1) * PITCH {
                let line = |start: usize| &bytes[start..][..width];
                let (left, right) = (line(y * width - 1), line(y * width + 1));
                let (up, down) = (line((y - 1) * width), line((y + 1) * width));
                for x in 0..width {
                    let dx = i32::from(right[x]) - i32::from(left[x]);
                    let dy = i32::from(down[x]) - i32::from(up[x]);
                    xx[x] += dx * dx;
                    xy[x] += dx * dy;
                    yy[x] += dy * dy;
                }
            }
            for column in 2..self.columns - 2 {
                let span = (column - 1) * PITCH..(column + 1) * PITCH;
                let sum = |products: &[i32]| products[span.clone()].iter().sum::<i32>();
                let below = [sum(&xx), sum(&xy), sum(&yy)];
                let upper = std::mem::replace(&mut above[column], below);
                let mean = |i: usize| (upper[i] + below[i]) as f32 / (16 * PITCH * PITCH) as f32;
                let (half, mixed) = ((mean(0) - mean(2)) / 2.0, mean(1));
                textures[row * self.columns + column] =
                    mean(0) - half - (half * half + mixed * mixed).sqrt();
            }
        }
        let rim = self.count().min(2 * self.columns);
        textures[..rim].fill(0.0);
        textures
    }
}
