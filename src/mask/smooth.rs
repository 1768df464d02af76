//! From noisy evidence in each cell to coherent regions.
//!
//! A labelling earns the evidence of its cells and pays for each change of label between
//! neighbours, less across an edge in brightness. Dynamic programming solves that exactly along
//! each row, then along each column on the rows' results.

/// The price of a change of label along a row, in cells of full evidence...
const ROW_PRICE: f32 = 1.3;

/// ...and along a column, where the evidence has been summed along rows already.
const COLUMN_PRICE: f32 = 2.6;

/// The change of brightness, as a share of it, that counts as half an edge.
const EDGE: f32 = 0.15;

/// The share of the price that is left across the strongest edge.
const EDGE_PRICE: f32 = 0.3;

/// Grey levels added to a cell's brightness, so that noise in the dark is no edge.
const DARK: f32 = 10.0;

/// The label of each cell: 0 for none, else 1 + the index of a plane in `evidence`.
pub fn best_labels(evidence: &[Vec<f32>], brightness: &[f32], columns: usize) -> Vec<u8> {
    let rows = brightness.len() / columns;
    let none = vec![0.0; brightness.len()];
    let turned: Vec<_> = (std::iter::once(&none).chain(evidence))
        .map(|scores| transposed(scores, columns))
        .collect();
    let along_rows = down_columns(&turned, &transposed(brightness, columns), rows, ROW_PRICE);
    let upright: Vec<_> = along_rows
        .iter()
        .map(|scores| transposed(scores, rows))
        .collect();
    let totals = down_columns(&upright, brightness, columns, COLUMN_PRICE);
    let best = |cell: usize| {
        let better = |best: usize, label: usize| {
            if totals[label][cell] > totals[best][cell] {
                label
            } else {
                best
            }
        };
        (1..totals.len()).fold(0, better) as u8
    };
    (0..brightness.len()).map(best).collect()
}

fn transposed(grid: &[f32], columns: usize) -> Vec<f32> {
    let mut turned = Vec::with_capacity(grid.len());
    for column in 0..columns {
        turned.extend(grid.chunks_exact(columns).map(|row| row[column]));
    }
    turned
}

/// For each label and cell, the best total of the cell's column if the cell takes that label, less
/// a constant. All columns are worked on side by side.
fn down_columns(
    scores: &[Vec<f32>],
    brightness: &[f32],
    columns: usize,
    price: f32,
) -> Vec<Vec<f32>> {
    let switch = |(a, b): (&f32, &f32)| {
        let contrast = (a - b) / (EDGE * ((a + b) / 2.0 + DARK));
        price * (EDGE_PRICE + (1.0 - EDGE_PRICE) / (1.0 + contrast * contrast))
    };
    let prices: Vec<f32> = brightness
        .iter()
        .zip(&brightness[columns..])
        .map(switch)
        .collect();
    let rows = brightness.len() / columns;
    let row = |index: usize| index * columns..(index + 1) * columns;
    let mut totals = scores.to_vec();
    for downwards in [true, false] {
        let mut carried = vec![vec![0.0; columns]; scores.len()];
        for step in 1..rows {
            let (from, to) = if downwards {
                (step - 1, step)
            } else {
                (rows - step, rows - step - 1)
            };
            let mut best = vec![f32::MIN; columns];
            for (carried, scores) in carried.iter_mut().zip(scores) {
                for ((carried, best), score) in
                    carried.iter_mut().zip(&mut best).zip(&scores[row(from)])
                {
                    *carried += score;
                    *best = best.max(*carried);
                }
            }
            for (carried, totals) in carried.iter_mut().zip(&mut totals) {
                let limits = best.iter().zip(&prices[row(from.min(to))]);
                for ((carried, total), (best, price)) in
                    carried.iter_mut().zip(&mut totals[row(to)]).zip(limits)
                {
                    *carried = (*carried - best).max(-price);
                    *total += *carried;
                }
            }
        }
    }
    totals
}
