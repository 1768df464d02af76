//! The cells that an image is measured in.

mod padded;

use std::ops::Range;

pub use padded::{LANES, Padded};

/// Cells row by row, from the top left corner.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Grid {
    pub columns: usize,
    pub rows: usize,
}

impl Grid {
    pub fn len(&self) -> usize {
        self.columns * self.rows
    }

    /// A cell's column and row.
    #[inline(always)]
    pub fn place(&self, cell: usize) -> [usize; 2] {
        // Dividing small numbers is faster.
        let row = (cell as u32 / self.columns as u32) as usize;
        [cell - row * self.columns, row]
    }

    /// The cell at a column and row, or the nearest one. The grid must not be empty.
    #[inline(always)]
    pub fn cell(&self, [column, row]: [usize; 2]) -> usize {
        row.min(self.rows - 1) * self.columns + column.min(self.columns - 1)
    }

    /// The cells that share a side with `cell`.
    #[inline(always)]
    pub fn beside(&self, cell: usize) -> impl Iterator<Item = usize> + use<> {
        let [column, row] = self.place(cell);
        let sides = [
            (column > 0, cell.wrapping_sub(1)),
            (column + 1 < self.columns, cell + 1),
            (row > 0, cell.wrapping_sub(self.columns)),
            (row + 1 < self.rows, cell + self.columns),
        ];
        sides
            .into_iter()
            .filter_map(|(exists, cell)| exists.then_some(cell))
    }

    /// The same, where `cell` stands in for those beyond the border.
    #[inline(always)]
    pub fn sides(&self, cell: usize) -> [usize; 4] {
        let [column, row] = self.place(cell);
        [
            cell - usize::from(column > 0),
            cell + usize::from(column + 1 < self.columns),
            cell - self.columns * usize::from(row > 0),
            cell + self.columns * usize::from(row + 1 < self.rows),
        ]
    }

    /// Calls `visit` once for every two cells that share a side and differ in their label.
    #[inline(always)]
    pub fn for_each_border(&self, labels: &[u8], mut visit: impl FnMut(usize, usize)) {
        for (step, is_down) in [(1, false), (self.columns, true)] {
            let later = labels.get(step..).unwrap_or_default();
            for_each_difference(labels, later, |cell| {
                if is_down || self.place(cell)[0] + 1 < self.columns {
                    visit(cell, cell + step);
                }
            });
        }
    }

    /// For each cell, whether it is one of `cells`.
    pub fn marked(&self, cells: &[usize]) -> Vec<bool> {
        let mut marks = vec![false; self.len()];
        cells.iter().for_each(|&cell| marks[cell] = true);
        marks
    }

    /// The cells whose label is not 0, in parts of one label that hang together by their sides.
    /// Parts and their cells are in reading order.
    pub fn parts(&self, labels: &[u8]) -> Vec<Vec<usize>> {
        // Runs along the rows, each with an earlier run of its part, or else with itself.
        let (mut runs, mut links) = (Vec::<Range<usize>>::new(), Vec::new());
        let root = |links: &mut [usize], mut run: usize| {
            while links[run] != run {
                links[run] = links[links[run]];
                run = links[run];
            }
            run
        };
        let mut above = 0;
        self.for_each_run(labels, |run| {
            let own = runs.len();
            links.push(own);
            while above < own && runs[above].end + self.columns <= run.start {
                above += 1;
            }
            for other in (above..own).take_while(|&i| runs[i].start + self.columns < run.end) {
                if labels[runs[other].start] == labels[run.start] {
                    let (a, b) = (root(&mut links, other), root(&mut links, own));
                    links[a.max(b)] = a.min(b);
                }
            }
            runs.push(run);
        });
        let (mut parts, mut part_of) = (Vec::<Vec<usize>>::new(), vec![0; runs.len()]);
        for (index, run) in runs.into_iter().enumerate() {
            let first = root(&mut links, index);
            if first == index {
                part_of[index] = parts.len();
                parts.push(Vec::new());
            }
            parts[part_of[first]].extend(run);
        }
        parts
    }

    /// Calls `visit` for each run of cells in a row that share a label other than 0, in reading order.
    #[inline(always)]
    pub fn for_each_run(&self, labels: &[u8], mut visit: impl FnMut(Range<usize>)) {
        for (index, row) in labels.chunks(self.columns.max(1)).enumerate() {
            let (first, mut start) = (index * self.columns, 0);
            let mut end_at = |last: usize| {
                if row[last] != 0 {
                    visit(first + start..first + last + 1);
                }
                start = last + 1;
            };
            for_each_difference(row, &row[1..], &mut end_at);
            end_at(row.len() - 1);
        }
    }

    /// The cells up to `reach` from `cell` in both directions, itself included.
    #[inline(always)]
    pub fn around(&self, cell: usize, reach: usize) -> impl Iterator<Item = usize> + use<> {
        let ([column, row], columns) = (self.place(cell), self.columns);
        let span =
            move |at: usize, count: usize| at.saturating_sub(reach)..(at + reach + 1).min(count);
        span(row, self.rows)
            .flat_map(move |row| span(column, columns).map(move |column| row * columns + column))
    }
}

/// Calls `visit` with each index within both at which they differ. Most do not, so
/// eight are compared at a time.
#[inline(always)]
pub fn for_each_difference(a: &[u8], b: &[u8], mut visit: impl FnMut(usize)) {
    let length = a.len().min(b.len());
    let (words, others) = (
        a[..length].as_chunks::<8>().0,
        b[..length].as_chunks::<8>().0,
    );
    for (index, (&word, &other)) in words.iter().zip(others).enumerate() {
        let mut bits = u64::from_le_bytes(word) ^ u64::from_le_bytes(other);
        while bits != 0 {
            let byte = bits.trailing_zeros() / 8;
            visit(8 * index + byte as usize);
            bits &= !(0xff << (8 * byte));
        }
    }
    (8 * words.len()..length)
        .filter(|&i| a[i] != b[i])
        .for_each(visit);
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn parts_and_borders_are_those_of_cell_by_cell_comparison(
            columns in 1_usize..21,
            mut labels in prop::collection::vec(0_u8..3, 21..200),
        ) {
            let grid = Grid { columns, rows: labels.len() / columns };
            labels.truncate(grid.len());
            // Each cell takes the least index that reaches it over its own label.
            let mut firsts = Vec::from_iter(0..grid.len());
            for cell in (0..grid.len()).cycle().take(grid.len().pow(2)) {
                let alike = grid.beside(cell).filter(|&other| labels[other] == labels[cell]);
                firsts[cell] = alike.map(|other| firsts[other]).fold(firsts[cell], usize::min);
            }
            let starts = (0..grid.len()).filter(|&cell| firsts[cell] == cell && labels[cell] != 0);
            let part = |start| Vec::from_iter((0..grid.len()).filter(|&cell| firsts[cell] == start));
            prop_assert_eq!(grid.parts(&labels), Vec::from_iter(starts.map(part)));

            let mut borders = Vec::new();
            grid.for_each_border(&labels, |a, b| borders.push((a, b)));
            borders.sort_unstable();
            let pairs = (0..grid.len()).flat_map(|a| grid.beside(a).map(move |b| (a, b)));
            let differing = pairs.filter(|&(a, b)| a < b && labels[a] != labels[b]);
            prop_assert_eq!(borders, Vec::from_iter(differing));
        }
    }
}
