//! Which cells of a grid lie inside polygons.

use std::ops::Range;

/// The runs of cells whose middles are inside the rings that `edges` form, each as a range of
/// indices into a grid of `size` (columns, rows). Positions are in cells from the grid's corner.
pub fn runs(
    edges: impl Iterator<Item = [[f64; 2]; 2]>,
    [columns, rows]: [usize; 2],
) -> Vec<Range<usize>> {
    let first_after = |at: f64, count: usize| ((at - 0.5).ceil() as usize).min(count);
    let mut crossings = Vec::new();
    for [[x1, y1], [x2, y2]] in edges {
        for row in first_after(y1.min(y2), rows)..first_after(y1.max(y2), rows) {
            let x = x1 + (row as f64 + 0.5 - y1) / (y2 - y1) * (x2 - x1);
            crossings.push(row * columns + first_after(x, columns));
        }
    }
    crossings.sort_unstable();
    let pairs = crossings.as_chunks::<2>().0.iter();
    pairs.map(|&[from, to]| from..to).collect()
}
