//! A line of text on each region of a mask.

use image::{GrayImage, RgbImage};
use noto_sans_mono_bitmap::{FontWeight, RasterHeight, get_raster, get_raster_width};

/// Pixels between the places that are tried for a caption.
const STEP: usize = 8;

/// Text is white on the region's colour, of which this much is left, out of 256.
const SHADE: u32 = 70;

/// What to write on the region with this label.
pub struct Caption {
    pub label: u8,
    pub text: String,
    pub colour: [u8; 3],
}

/// The left and the top edge of a caption, then the right and the bottom one, in pixels.
type Rectangle = [u32; 4];

/// Writes each caption where its region is thickest. The thickest regions come first, and a
/// caption that would cover another is left out.
pub fn write(picture: &mut RgbImage, mask: &GrayImage, captions: &[Caption]) {
    let size = match picture.height().min(picture.width()) {
        0..400 => RasterHeight::Size16,
        400..700 => RasterHeight::Size20,
        _ => RasterHeight::Size32,
    };
    let (middles, mut taken) = (middles(mask), Vec::<Rectangle>::new());
    let mut placed: Vec<_> = (captions.iter())
        .filter(|caption| !caption.text.is_empty())
        .filter_map(|caption| Some((middles[usize::from(caption.label)]?, caption)))
        .collect();
    placed.sort_by_key(|((depth, _), _)| std::cmp::Reverse(*depth));
    for ((_, middle), caption) in placed {
        let overlap =
            |a: &Rectangle, b: &Rectangle| (0..2).all(|i| a[i] < b[i + 2] && b[i] < a[i + 2]);
        if let Some(own) = rectangle(picture, middle, &caption.text, size)
            && !taken.iter().any(|other| overlap(&own, other))
        {
            print(picture, own, caption, size);
            taken.push(own);
        }
    }
}

/// For each label, the pixel that is furthest from other labels and from the image's edge, after
/// that distance in steps. `None` for a region that is nowhere two steps deep.
fn middles(mask: &GrayImage) -> [Option<(u32, [u32; 2])>; 256] {
    let [columns, rows] = [mask.width(), mask.height()].map(|pixels| pixels as usize / STEP);
    let pixel =
        |index: usize| [index % columns, index / columns].map(|i| (i * STEP + STEP / 2) as u32);
    let labels: Vec<u8> = (0..columns * rows)
        .map(|index| mask[pixel(index).into()].0[0])
        .collect();
    let mut depths = vec![1; labels.len()];
    let is_inner = |index: &usize| (1..columns - 1).contains(&(index % columns));
    let inner = (columns..labels.len().saturating_sub(columns)).filter(is_inner);
    let beside = |depths: &[u32], index: usize, others: [usize; 2]| {
        let own = others.map(|other| depths[other] * u32::from(labels[other] == labels[index]));
        1 + own[0].min(own[1])
    };
    for index in inner.clone() {
        depths[index] = beside(&depths, index, [index - 1, index - columns]);
    }
    for index in inner.rev() {
        depths[index] = depths[index].min(beside(&depths, index, [index + 1, index + columns]));
    }
    let mut middles = [None; 256];
    for (index, (&label, &depth)) in labels.iter().zip(&depths).enumerate() {
        let best = &mut middles[usize::from(label)];
        if depth > best.map_or(1, |(depth, _)| depth) {
            *best = Some((depth, pixel(index)));
        }
    }
    middles
}

fn letter_width(size: RasterHeight) -> u32 {
    get_raster_width(FontWeight::Bold, size) as u32
}

/// Around `middle`, with half a letter to spare at each end, and moved into the picture if it fits.
fn rectangle(
    picture: &RgbImage,
    [x, y]: [u32; 2],
    text: &str,
    size: RasterHeight,
) -> Option<Rectangle> {
    let (width, height) = (
        (text.len() as u32 + 1) * letter_width(size),
        size.val() as u32,
    );
    let left = (x.saturating_sub(width / 2)).min(picture.width().checked_sub(width)?);
    let top = (y.saturating_sub(height / 2)).min(picture.height().checked_sub(height)?);
    Some([left, top, left + width, top + height])
}

fn print(
    picture: &mut RgbImage,
    [left, top, right, bottom]: Rectangle,
    caption: &Caption,
    size: RasterHeight,
) {
    let ground = caption.colour.map(|value| u32::from(value) * SHADE / 256);
    let mut put = |x: u32, y: u32, ink: u8| {
        if let Some(pixel) = picture.get_pixel_mut_checked(x, y) {
            pixel.0 = ground.map(|value| (value + (255 - value) * u32::from(ink) / 255) as u8);
        }
    };
    (top..bottom).for_each(|y| (left..right).for_each(|x| put(x, y, 0)));
    let starts = (left + letter_width(size) / 2..).step_by(letter_width(size) as usize);
    let glyphs = (caption.text.chars()).filter_map(|c| get_raster(c, FontWeight::Bold, size));
    for (glyph, start) in glyphs.zip(starts) {
        for (row, y) in glyph.rows().zip(top..) {
            (row.iter().zip(start..)).for_each(|(&ink, x)| put(x, y, ink));
        }
    }
}

#[cfg(test)]
mod tests {
    use image::Luma;

    use super::*;

    /// The white pixels after captions for labels 1 to 3.
    fn inked(mask: &GrayImage) -> Vec<(u32, u32)> {
        let captions = [1, 2, 3].map(|label| Caption {
            label,
            text: format!("{label} wall"),
            colour: [0, 0, 200],
        });
        let mut picture = RgbImage::new(mask.width(), mask.height());
        write(&mut picture, mask, &captions);
        let white = picture.enumerate_pixels().filter(|(.., p)| p.0[0] > 200);
        white.map(|(x, y, _)| (x, y)).collect()
    }

    #[test]
    fn a_caption_lies_on_its_region_and_not_in_its_hole() {
        let is_hole = |x: u32, y: u32| (120..280).contains(&x) && (40..200).contains(&y);
        let mask = GrayImage::from_fn(320, 240, |x, y| Luma([u8::from(!is_hole(x, y))]));
        let ink = inked(&mask);
        assert!(ink.len() > 30 && ink.iter().all(|&(x, y)| !is_hole(x, y)));
    }

    #[test]
    fn captions_do_not_overprint_and_need_room() {
        let stripes = |count| GrayImage::from_fn(96, 48, |x, _| Luma([(1 + x * count / 96) as u8]));
        let width = |ink: Vec<(u32, u32)>| {
            let columns = || ink.iter().map(|(x, _)| *x);
            columns().max().unwrap() - columns().min().unwrap()
        };
        assert!(width(inked(&stripes(3))) <= width(inked(&stripes(1))) + 2);
        for (columns, rows) in [(0, 0), (7, 300), (9, 300), (30, 30)] {
            assert!(inked(&GrayImage::from_pixel(columns, rows, Luma([1]))).is_empty());
        }
    }
}
