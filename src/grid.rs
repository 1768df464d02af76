//! The cells that an image is measured in.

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

    /// Calls `visit` once for every two cells that share a side.
    #[inline(always)]
    pub fn for_each_pair(&self, mut visit: impl FnMut(usize, usize)) {
        for start in (0..self.rows).map(|row| row * self.columns) {
            (start + 1..start + self.columns).for_each(|cell| visit(cell - 1, cell));
        }
        (self.columns..self.len()).for_each(|cell| visit(cell - self.columns, cell));
    }

    /// For each cell, whether it is one of `cells`.
    pub fn marked(&self, cells: &[usize]) -> Vec<bool> {
        let mut marks = vec![false; self.len()];
        cells.iter().for_each(|&cell| marks[cell] = true);
        marks
    }

    /// The cells whose mark is not the default, in parts of one mark that hang together by their sides.
    pub fn parts<T: Copy + Default + PartialEq>(&self, mut marks: Vec<T>) -> Vec<Vec<usize>> {
        let mut parts = Vec::new();
        for start in 0..marks.len() {
            let mark = std::mem::take(&mut marks[start]);
            if mark == T::default() {
                continue;
            }
            let (mut part, mut next) = (vec![start], 0);
            while let Some(&cell) = part.get(next) {
                self.beside(cell).for_each(|other| {
                    if marks[other] == mark {
                        marks[other] = T::default();
                        part.push(other);
                    }
                });
                next += 1;
            }
            parts.push(part);
        }
        parts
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
