//! Tells an image whose rows or columns wrap around, as when a transfer has lost some bytes.
//!
//! Its two opposite borders then fit together as neighbours do, and the true borders meet in one
//! sharp seam inside it. A scene may have either by accident, but hardly both.

use super::thumbnail::Channel;

/// The pixels of a row or column that are compared.
const SAMPLES: usize = 96;
/// Lines that differ this many times as much as neighbours do are not neighbours.
const APART: f64 = 2.5;
/// Grey levels. A border that varies less along its length fits any other.
const LEAST_VARIATION: f64 = 3.0;

/// Whether the image wraps around in either direction.
pub fn wraps(image: Channel) -> bool {
    [0, 1].into_iter().any(|axis| wraps_along(image, axis))
}

fn wraps_along(image: Channel, axis: usize) -> bool {
    let (count, length) = (image.size[axis], image.size[1 - axis]);
    if count < 8 || length == 0 {
        return false;
    }
    let line = |index: usize| -> [f64; SAMPLES] {
        std::array::from_fn(|i| {
            let mut pixel = [i * length / SAMPLES; 2];
            pixel[axis] = index;
            image.at(pixel).into()
        })
    };
    let difference = |a: &[f64; SAMPLES], b: &[f64; SAMPLES]| {
        std::iter::zip(a, b)
            .map(|(a, b)| (a - b).abs())
            .sum::<f64>()
            / SAMPLES as f64
    };
    let [first, second, next_to_last, last] = [0, 1, count - 2, count - 1].map(line);
    let across = difference(&first, &last);
    let beside = difference(&first, &second).max(difference(&next_to_last, &last));
    let mean = first.iter().sum::<f64>() / SAMPLES as f64;
    let variation = difference(&first, &[mean; SAMPLES]);
    if across > APART * beside || variation < across.max(LEAST_VARIATION) {
        return false;
    }
    let mut before = first;
    let step = |index: usize| difference(&std::mem::replace(&mut before, line(index)), &before);
    let steps: Vec<f64> = (1..count).map(step).collect();
    let is_seam = |three: &&[f64]| three[1] > APART * three[0].max(three[2]).max(across);
    steps.windows(3).filter(is_seam).count() == 1
}
