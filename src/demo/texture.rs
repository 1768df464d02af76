//! A picture that gives its mean colour over any rectangle, so that it never aliases.

use nalgebra::Vector3;

/// Texels a metre: about one a pixel on the nearest surfaces.
const DENSITY: f64 = 170.0;

/// Red, green and blue from 0 to 255.
pub type Colour = Vector3<f64>;

/// A summed-area table: each entry is the sum of the texels before it in both directions.
pub struct Texture {
    columns: usize,
    rows: usize,
    sums: Vec<[u32; 3]>,
}

impl Texture {
    /// Paints a rectangle of the given size in metres.
    pub fn new(size: [f64; 2], paint: impl Fn([f64; 2]) -> Colour) -> Self {
        let [columns, rows] = size.map(|side| (side * DENSITY).ceil() as usize);
        let stride = columns + 1;
        let mut sums = vec![[0; 3]; stride * (rows + 1)];
        let centre = |texel: usize| (texel as f64 + 0.5) / DENSITY;
        for (row, line) in sums.chunks_mut(stride).skip(1).enumerate() {
            for column in 0..columns {
                let colour = paint([centre(column), centre(row)]);
                line[column + 1] = [0, 1, 2].map(|c| line[column][c] + u32::from(colour[c] as u8));
            }
        }
        for at in stride..sums.len() {
            sums[at] = [0, 1, 2].map(|c| sums[at][c] + sums[at - stride][c]);
        }
        Self {
            columns,
            rows,
            sums,
        }
    }

    /// The mean colour within `reach` of a point, both in metres.
    pub fn mean(&self, at: [f64; 2], reach: [f64; 2]) -> Colour {
        let span = |axis: usize, texels: usize| {
            let half = (reach[axis] * DENSITY).max(0.5);
            let centre = (at[axis] * DENSITY).clamp(0.0, texels as f64);
            ((centre - half).max(0.0), (centre + half).min(texels as f64))
        };
        let ((u0, u1), (v0, v1)) = (span(0, self.columns), span(1, self.rows));
        let sum =
            self.sum_to(u1, v1) - self.sum_to(u0, v1) - self.sum_to(u1, v0) + self.sum_to(u0, v0);
        sum / ((u1 - u0) * (v1 - v0))
    }

    /// The integral up to a point, in texels. It is bilinear between entries.
    fn sum_to(&self, u: f64, v: f64) -> Colour {
        let column = (u as usize).min(self.columns - 1);
        let row = (v as usize).min(self.rows - 1);
        let entry = |at: usize| Colour::from(self.sums[at].map(f64::from));
        let on_row = |row: usize| {
            let at = row * (self.columns + 1) + column;
            entry(at).lerp(&entry(at + 1), u - column as f64)
        };
        on_row(row).lerp(&on_row(row + 1), v - row as f64)
    }
}
