//! The picture of a result: the image with tinted, outlined masks and its keypoints.

use image::{DynamicImage, GrayImage, Rgb, RgbImage};

use crate::grid::{Grid, for_each_difference};
use crate::simd::vectorised;

/// How much of a masked pixel is its structure's colour, out of 256.
const TINT: u16 = 90;
/// A keypoint's radius, as a share of the side of a square of the image's area.
const DOT_RADIUS: f64 = 0.0025;
/// Outliers, which should not draw the eye.
const OUTLIER: [u8; 3] = [150, 150, 150];

/// Draws `mask` and the labelled `keypoints` over `image`. Label `i + 1` has `colours[i]`.
pub fn overlay(
    image: &DynamicImage,
    mask: &GrayImage,
    keypoints: impl Iterator<Item = ([f64; 2], u32)>,
    colours: &[[u8; 3]],
) -> RgbImage {
    let colour_of = |label: u32| colours.get((label as usize).checked_sub(1)?).copied();
    let mut picture = match image {
        DynamicImage::ImageLuma8(gray) => spread(gray),
        other => other.to_rgb8(),
    };
    vectorised(
        #[inline(always)]
        || tint(&mut picture, mask, colour_of),
    );
    let radius = dot_radius(mask.dimensions());
    // Outliers go underneath, and the rest in an order that the input's cannot change.
    let mut keypoints: Vec<_> = keypoints
        .map(|(point, label)| (label, point.map(|value| value.round() as i32)))
        .collect();
    keypoints.sort_unstable();
    let [speck, dot] = [radius * 0.7, radius].map(disc);
    for (label, centre) in keypoints {
        if let Some(colour) = colour_of(label) {
            stamp(&mut picture, centre, &dot, colour);
        } else {
            stamp(&mut picture, centre, &speck, OUTLIER);
        }
    }
    picture
}

/// Grey as RGB, several times faster than the general conversion.
fn spread(gray: &GrayImage) -> RgbImage {
    let mut picture = RgbImage::new(gray.width(), gray.height());
    vectorised(
        #[inline(always)]
        || {
            for (pixel, &value) in picture.as_chunks_mut().0.iter_mut().zip(gray.iter()) {
                *pixel = [value; 3];
            }
        },
    );
    picture
}

/// Blends each masked pixel with its colour, and gives those on a mask's edge the pure colour.
#[inline(always)]
fn tint(picture: &mut RgbImage, mask: &GrayImage, colour_of: impl Fn(u32) -> Option<[u8; 3]>) {
    let grid = Grid {
        columns: mask.width() as usize,
        rows: mask.height() as usize,
    };
    let (labels, pixels) = (&mask.as_raw()[..grid.len()], picture.as_chunks_mut::<3>().0);
    grid.for_each_run(
        labels,
        #[inline(always)]
        |span| {
            let (run, pixels) = (&labels[span.clone()], &mut pixels[span.clone()]);
            let Some(colour) = colour_of(run[0].into()) else {
                return;
            };
            blend(pixels, colour);
            let above = span.start.checked_sub(grid.columns);
            for start in above.into_iter().chain([span.start + grid.columns]) {
                let beside = labels.get(start..).unwrap_or_default();
                for_each_difference(run, beside, |x| pixels[x] = colour);
            }
            (pixels[0], pixels[run.len() - 1]) = (colour, colour);
        },
    );
}

/// Mixes [`TINT`] of `colour` into each pixel.
#[inline(always)]
fn blend(pixels: &mut [[u8; 3]], colour: [u8; 3]) {
    /// The pixels that fill whole vectors.
    const GROUP: usize = 16;
    let added = [colour.map(|channel| u16::from(channel) * TINT); GROUP];
    let mix = |pixels: &mut [[u8; 3]]| {
        for (value, added) in pixels
            .as_flattened_mut()
            .iter_mut()
            .zip(added.as_flattened())
        {
            *value = ((u16::from(*value) * (256 - TINT) + added) >> 8) as u8;
        }
    };
    let (groups, rest) = pixels.as_chunks_mut::<GROUP>();
    for group in groups {
        mix(group);
    }
    mix(rest);
}

/// In pixels, for an image of this size.
pub fn dot_radius((width, height): (u32, u32)) -> f64 {
    (DOT_RADIUS * (f64::from(width) * f64::from(height)).sqrt()).max(1.0)
}

/// The offsets of the pixels within `radius` of a centre.
pub fn disc(radius: f64) -> Vec<[i32; 2]> {
    let offsets = -(radius as i32)..=radius as i32;
    (offsets.clone())
        .flat_map(|y| offsets.clone().map(move |x| [x, y]))
        .filter(|[x, y]| f64::from(x * x + y * y) <= radius * radius)
        .collect()
}

pub fn stamp(picture: &mut RgbImage, [x, y]: [i32; 2], shape: &[[i32; 2]], colour: [u8; 3]) {
    for &[dx, dy] in shape {
        // A negative coordinate wraps to one beyond any image.
        let (x, y) = (x.saturating_add(dx) as u32, y.saturating_add(dy) as u32);
        if let Some(pixel) = picture.get_pixel_mut_checked(x, y) {
            *pixel = Rgb(colour);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::vision::testing::picture;

    #[test]
    fn the_overlay_colours_by_label_and_leaves_the_rest_alone() {
        let image = DynamicImage::from(picture(40, 20, |_, _| 100.0));
        let mask = picture(40, 20, |x, _| f64::from(x < 20.0));
        let keypoints = [([30.0, 10.0], 2), ([-1.0, f64::INFINITY], 1)];
        let [red, blue] = [[240, 50, 50], [40, 130, 255]];
        let drawn = overlay(&image, &mask, keypoints.into_iter(), &[red, blue]);
        let at = |x| drawn.get_pixel(x, 10).0;
        assert_eq!([at(19), at(23), at(30)], [red, [100; 3], blue]);
        assert!(at(10)[0] > 100 && at(10)[0] < red[0] && at(10)[1] < 100);
    }
}
