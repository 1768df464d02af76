//! Tells an image whose rows or columns wrap around, as when a transfer has lost some bytes.
//!
//! Its two opposite borders then fit together as neighbours do, and the true borders meet in one
//! sharp seam inside it. A scene may have either by accident, but hardly both. Where a rig sends its
//! two images as one, each begins where the other ends.

use super::thumbnail::Channel;

/// The pixels of a row or column that are compared.
const SAMPLES: usize = 96;
/// Lines that differ this many times as much as neighbours do are not neighbours.
const APART: f64 = 2.5;
/// A shift by less than one in this many of the rows is a drift, which is measured and taken out.
const DRIFT_PART: usize = 20;
/// Grey levels. A border that varies less along its length fits any other.
const LEAST_VARIATION: f64 = 3.0;

/// Whether the image wraps around in either direction, from its own end or that of its `partner`.
pub fn wraps(image: Channel, partner: Option<Channel>) -> bool {
    let mut ends = std::iter::once(image).chain(partner.filter(|other| other.size == image.size));
    ends.any(|end| [0, 1].into_iter().any(|axis| wraps_along(image, end, axis)))
}

fn wraps_along(image: Channel, end: Channel, axis: usize) -> bool {
    let (count, length) = (image.size[axis], image.size[1 - axis]);
    if count < 8 || length == 0 {
        return false;
    }
    let line = |image: Channel, index: usize| -> [f64; SAMPLES] {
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
    let [first, second] = [0, 1].map(|index| line(image, index));
    let [next_to_last, last] = [count - 2, count - 1].map(|index| line(end, index));
    let across = difference(&first, &last);
    let beside = difference(&first, &second).max(difference(&next_to_last, &last));
    let mean = first.iter().sum::<f64>() / SAMPLES as f64;
    let variation = difference(&first, &[mean; SAMPLES]);
    if across > APART * beside || variation < across.max(LEAST_VARIATION) {
        return false;
    }
    let mut before = first;
    let step =
        |index: usize| difference(&std::mem::replace(&mut before, line(image, index)), &before);
    let steps: Vec<f64> = (1..count).map(step).collect();
    let is_seam = |three: &&[f64]| three[1] > APART * three[0].max(three[2]).max(across);
    let margin = axis * count / DRIFT_PART;
    let inside = &steps[margin..steps.len() - margin];
    inside.windows(3).filter(is_seam).count() == 1
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::vision::testing::{picture, texture};
    use image::imageops::flip_horizontal;

    #[test]
    fn a_rolled_image_wraps_but_a_sharp_edge_or_a_checkerboard_does_not() {
        let judged = |level: &dyn Fn(f64, f64) -> f64| {
            let image = picture(200, 120, |x, y| 120.0 + 80.0 * level(x, y));
            let both = [&image, &flip_horizontal(&image)]
                .map(|image| wraps(Channel::of_gray(image), None));
            assert_eq!(both[0], both[1]);
            both[0]
        };
        assert!(judged(&|x, y| texture((x + 70.0) % 200.0, y, 1)));
        assert!(!judged(&|x, y| texture(x, y, u32::from(x < 70.0))));
        assert!(!judged(&|x, y| f64::from(
            ((x + 10.0) % 40.0 < 20.0) == (y % 40.0 < 20.0)
        )));
    }
}
