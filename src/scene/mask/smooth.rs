//! From noisy evidence in each cell to coherent regions.
//!
//! A labelling earns the evidence of its cells and pays for each change of label between
//! neighbours, less across an edge in brightness. Dynamic programming solves that exactly along
//! each row, then along each column on the rows' results.

use super::evidence::tune;

/// The label of each cell: 0 for none, else 1 + the index of a plane in `evidence`.
pub fn best_labels(evidence: &[Vec<f32>], brightness: &[f32], columns: usize) -> Vec<u8> {
    let labels = evidence.len() + 1;
    let mut scores = vec![0.0; brightness.len() * labels];
    for (plane, values) in evidence.iter().enumerate() {
        for (cell, &value) in scores.chunks_exact_mut(labels).zip(values) {
            cell[plane + 1] = value;
        }
    }
    let rows = brightness.len() / columns;
    let (p, edge, floor, second) = (
        tune("P", 1.5),
        tune("EDGE", 0.15),
        tune("FLOOR", 0.3),
        tune("SECOND", 2.0),
    );
    let switch = |a: usize, b: usize| {
        let contrast =
            (brightness[a] - brightness[b]) / (edge * (brightness[a] + brightness[b] + 20.0) * 0.5);
        p * (floor + (1.0 - floor) / (1.0 + contrast * contrast))
    };
    let input = scores.clone();
    for row in 0..rows {
        let line = (0..columns).map(|column| row * columns + column);
        sweep(line.clone(), &input, &mut scores, labels, switch);
        sweep(line.rev(), &input, &mut scores, labels, switch);
    }
    let input = scores.clone();
    for column in 0..columns {
        let line = (0..rows).map(|row| row * columns + column);
        sweep(line.clone(), &input, &mut scores, labels, |a, b| {
            second * switch(a, b)
        });
        sweep(line.rev(), &input, &mut scores, labels, |a, b| {
            second * switch(a, b)
        });
    }
    scores
        .chunks_exact(labels)
        .map(|cell| {
            (0..labels).fold(0, |best, l| if cell[l] > cell[best] { l } else { best }) as u8
        })
        .collect()
}

fn sweep(
    line: impl Iterator<Item = usize> + Clone,
    input: &[f32],
    output: &mut [f32],
    labels: usize,
    switch: impl Fn(usize, usize) -> f32,
) {
    let mut carried = vec![0.0f32; labels];
    for (from, to) in line.clone().zip(line.skip(1)) {
        let mut best = f32::MIN;
        for (c, v) in carried.iter_mut().zip(&input[from * labels..]) {
            *c += v;
            best = best.max(*c);
        }
        let cost = switch(from, to);
        for (c, o) in carried.iter_mut().zip(&mut output[to * labels..]) {
            *c = (*c - best).max(-cost);
            *o += *c;
        }
    }
}
