//! Matches as the fitter holds them: distinct, in a canonical order, and in its own unit.

use nalgebra::Matrix3;

use super::types::Match;
use crate::simd::vectorised;

/// The diagonal of the area that the matches cover, in the fitter's unit of length. One unit is
/// thus one pixel of a 640x480 image, and rescaling the images changes nothing.
pub const DIAGONAL: f64 = 800.0;

/// Pixels. A coordinate beyond this belongs to no image.
const LARGEST_COORDINATE: f64 = 1e7;

/// Matches as a structure of arrays, sorted by `x1`.
#[derive(Clone, Debug, Default)]
pub struct Points {
    columns: [Vec<f32>; 4],
}

impl Points {
    pub fn len(&self) -> usize {
        self.columns[0].len()
    }

    /// `[x1, y1, x2, y2]` of one match.
    #[inline(always)]
    pub fn get(&self, index: u32) -> [f32; 4] {
        let ([x1, y1, x2, y2], i) = (&self.columns, index as usize);
        [x1[i], y1[i], x2[i], y2[i]]
    }

    /// All matches in order.
    #[inline(always)]
    pub fn iter(&self) -> impl ExactSizeIterator<Item = [f32; 4]> + '_ {
        let [x1, y1, x2, y2] = &self.columns;
        x1.iter()
            .zip(y1)
            .zip(x2)
            .zip(y2)
            .map(|(((&a, &b), &c), &d)| [a, b, c, d])
    }

    /// Applies a branch-free `kernel` to every match, on vector instructions.
    #[inline(always)]
    pub fn map(&self, kernel: impl Fn([f32; 4]) -> f32) -> Vec<f32> {
        let mut values = vec![0.0; self.len()];
        self.update(
            &mut values,
            #[inline(always)]
            |_, point| kernel(point),
        );
        values
    }

    /// Like [`Self::map`], in place: `kernel` also takes the match's present value.
    #[inline(always)]
    pub fn update(&self, values: &mut [f32], kernel: impl Fn(f32, [f32; 4]) -> f32) {
        let [x1, y1, x2, y2] = &self.columns;
        vectorised(
            #[inline(always)]
            move || {
                let n = values.len();
                let (x1, y1, x2, y2) = (&x1[..n], &y1[..n], &x2[..n], &y2[..n]);
                for i in 0..n {
                    values[i] = kernel(values[i], [x1[i], y1[i], x2[i], y2[i]]);
                }
            },
        );
    }

    pub fn subset(&self, indices: &[u32]) -> Self {
        indices.iter().map(|&index| self.get(index)).collect()
    }
}

impl FromIterator<[f32; 4]> for Points {
    fn from_iter<I: IntoIterator<Item = [f32; 4]>>(points: I) -> Self {
        let (x1, y1, x2, y2) = points
            .into_iter()
            .map(|[a, b, c, d]| (a, b, c, d))
            .collect();
        Self {
            columns: [x1, y1, x2, y2],
        }
    }
}

/// At most `most` of `items`, evenly spaced.
pub fn spaced<T: Copy>(items: &[T], most: usize) -> impl ExactSizeIterator<Item = T> + Clone {
    let count = items.len().min(most);
    let stride = ((items.len() as u64) << 32) / count.max(1) as u64;
    (0..count).map(move |step| items[((step as u64 * stride) >> 32) as usize])
}

/// The map from pixels to the fitter's coordinates, which both images share.
#[derive(Clone, Copy, Debug)]
pub struct Frame {
    centre: [f64; 2],
    /// Units in a pixel.
    pub pixel: f64,
    /// The area that the matches cover in one image, in square units.
    pub area: f32,
}

impl Frame {
    /// `None` if the matches cover no area in either image.
    fn around(points: &[[f64; 4]]) -> Option<Self> {
        // The outer hundredth is left out, and from 12 matches on at least one, so that a wild row
        // cannot set the unit.
        let [x1, y1, x2, y2] = std::array::from_fn(|axis| {
            let mut values: Vec<f64> = spaced(points, 1000).map(|point| point[axis]).collect();
            let (margin, last) = ((values.len() + 88) / 100, values.len() - 1);
            [margin, last - margin]
                .map(|rank| *values.select_nth_unstable_by(rank, f64::total_cmp).1)
        });
        let [w1, h1, w2, h2] = [x1, y1, x2, y2].map(|[low, high]| high - low);
        let pixel = 2.0 * DIAGONAL / (w1.hypot(h1) + w2.hypot(h2));
        let area = ((w1 * h1 * w2 * h2).sqrt() * pixel * pixel) as f32;
        let centre = [(x1, x2), (y1, y2)].map(|(a, b)| (a[0] + a[1] + b[0] + b[1]) / 4.0);
        (area.is_finite() && area >= 1.0).then_some(Self {
            centre,
            pixel,
            area,
        })
    }

    /// The matrix that takes a homogeneous pixel to the fitter's coordinates.
    pub fn to_units(self) -> Matrix3<f64> {
        let (s, [x, y]) = (self.pixel, self.centre);
        Matrix3::new(s, 0.0, -s * x, 0.0, s, -s * y, 0.0, 0.0, 1.0)
    }

    /// The inverse of [`Self::to_units`].
    pub fn to_pixels(self) -> Matrix3<f64> {
        let (s, [x, y]) = (1.0 / self.pixel, self.centre);
        Matrix3::new(s, 0.0, x, 0.0, s, y, 0.0, 0.0, 1.0)
    }
}

/// The distinct, usable matches of the input, and the way back to its rows.
#[derive(Clone)]
pub struct Distinct {
    pub frame: Frame,
    pub points: Points,
    /// For each point, the best-scored of the rows that hold it.
    pub row_of_point: Vec<usize>,
    /// For each row, its point; `None` if the row is not usable.
    pub point_of_row: Vec<Option<u32>>,
}

impl Distinct {
    /// `None` if the usable matches cover no area.
    pub fn new(matches: &[Match]) -> Option<Self> {
        // Adding zero turns -0 into 0, which `total_cmp` would otherwise tell apart.
        let coordinates = |m: &Match| [m.x1, m.y1, m.x2, m.y2].map(|value| value + 0.0);
        let mut rows: Vec<(usize, [f64; 4])> = (matches.iter().map(coordinates).enumerate())
            .filter(|(_, point)| point.iter().all(|value| value.abs() < LARGEST_COORDINATE))
            .collect();
        rows.sort_unstable_by(|(i, a), (j, b)| {
            let mut orders = a.iter().zip(b).map(|(a, b)| a.total_cmp(b));
            let by_score = || matches[*j].score.total_cmp(&matches[*i].score);
            orders.find(|order| order.is_ne()).unwrap_or_else(by_score)
        });

        let mut point_of_row = vec![None; matches.len()];
        let (mut row_of_point, mut pixels) = (Vec::new(), Vec::new());
        for (row, point) in rows {
            if pixels.last() != Some(&point) {
                pixels.push(point);
                row_of_point.push(row);
            }
            point_of_row[row] = Some(pixels.len() as u32 - 1);
        }
        if pixels.is_empty() {
            return None;
        }
        let frame = Frame::around(&pixels)?;
        let to_units = |point: &[f64; 4]| {
            std::array::from_fn(|axis| {
                ((point[axis] - frame.centre[axis % 2]) * frame.pixel) as f32
            })
        };
        Some(Self {
            frame,
            points: pixels.iter().map(to_units).collect(),
            row_of_point,
            point_of_row,
        })
    }
}
