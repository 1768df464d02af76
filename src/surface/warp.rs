//! Reads the other image under a plane's local map, a strip of pixels at a time.
//!
//! Within a short strip the map is close to a shift, so whole vectors are loaded and only the
//! weights differ from pixel to pixel.

use nalgebra::Vector2;

use super::epipolar::Local;
use super::signal::Raster;

/// Pixels in a strip.
pub const STRIP: usize = 8;

/// Positions are whole numbers with this many bits after the point.
const BITS: u32 = 14;
pub const ONE: i32 = 1 << BITS;

/// A map that stretches or turns a strip by more than this share is read pixel by pixel.
const MOST_STRETCH: f32 = 0.2;

/// A position, or a step between two.
type Fixed = Vector2<i32>;

/// Fills `rows`, which are one or two strips wide, with what lies around `local.to` in `sheet`. Fails
/// if they leave it. With `on_rows`, the map keeps whole rows.
#[inline(always)]
pub fn read<const N: usize>(
    sheet: &Raster,
    local: &Local,
    on_rows: bool,
    rows: &mut [[i16; N]],
) -> Option<()> {
    let half = Vector2::new((N - 1) as f32, (rows.len() - 1) as f32) / 2.0;
    let reach = local.linear.abs() * half;
    let (low, high) = (local.to - reach, local.to + reach);
    let margin = if on_rows { 0.0 } else { 1.0 };
    let (right, bottom) = (
        sheet.width as f32 - 4.5,
        sheet.height as f32 - 1.0 - 2.0 * margin,
    );
    if !(low.x > 3.5 && low.y >= margin - 0.01 && high.x < right && high.y <= bottom + 0.01) {
        return None;
    }
    let fixed = |x: f32, y: f32| Fixed::new((x * ONE as f32) as i32, (y * ONE as f32) as i32);
    let (corner, linear) = (local.to - local.linear * half, &local.linear);
    let (corner, step, down) = (
        fixed(corner.x, corner.y),
        fixed(linear.m11, linear.m21),
        fixed(linear.m12, linear.m22),
    );
    let start = |y: usize| corner + down * y as i32;
    if (linear.m11 - 1.0).abs().max(linear.m21.abs()) >= MOST_STRETCH {
        for (y, row) in rows.iter_mut().enumerate() {
            *row = scattered(sheet, start(y), step)?;
        }
        return Some(());
    }
    // What the map adds to a shift, from one pixel to the next and at each pixel of a row.
    let excess = Fixed::new(step.x - ONE, step.y);
    let (mut stretch, mut rise) = ([0; N], [0; N]);
    for i in 0..N {
        stretch[i] = (excess.x as i16).wrapping_mul(i as i16);
        rise[i] = (excess.y as i16).wrapping_mul(i as i16);
    }
    // If it knew how these were made, the compiler would make them again for every row.
    let (stretch, rise) = std::hint::black_box((stretch, rise));
    let middles = [STRIP - 1, 2 * N - STRIP - 1].map(|twice| excess * twice as i32 / 2);
    let top = (corner.y + ONE / 2) >> BITS;
    for (y, row) in rows.iter_mut().enumerate() {
        let start = start(y);
        // The pixel that a row would begin at, if it were shifted as the middle of a strip is.
        let anchor = |middle: Fixed| {
            let at = start + middle;
            let y = if on_rows {
                top + y as i32
            } else {
                (at.y >> BITS).max(0)
            };
            Fixed::new((at.x + ONE / 2) >> BITS, y)
        };
        let (first, last) = (anchor(middles[0]), anchor(middles[1]));
        *row = shifted(sheet, first, start, on_rows, [&stretch, &rise])?;
        if last != first {
            let other = shifted(sheet, last, start, on_rows, [&stretch, &rise])?;
            row[N - STRIP..].copy_from_slice(&other[N - STRIP..]);
        }
    }
    Some(())
}

/// `value` times a `share` that has [`BITS`] bits after the point.
#[inline(always)]
pub fn times(value: i16, share: i16) -> i16 {
    ((i32::from(value << (16 - BITS)) * i32::from(share)) >> 16) as i16
}

/// The row that begins at `start`, from the pixels that begin at `anchor`. It holds good where those
/// are about the nearest.
#[inline(always)]
fn shifted<const N: usize>(
    sheet: &Raster,
    anchor: Fixed,
    start: Fixed,
    on_rows: bool,
    [stretch, rise]: [&[i16; N]; 2],
) -> Option<[i16; N]> {
    let rest = start - anchor * ONE;
    let index = (anchor.y as usize * sheet.width).wrapping_add_signed(anchor.x as isize);
    let mut upper = along_row(sheet, index, rest.x as i16, stretch)?;
    if !on_rows {
        let lower = along_row(sheet, index + sheet.width, rest.x as i16, stretch)?;
        for i in 0..N {
            let share = (rest.y as i16).wrapping_add(rise[i]);
            upper[i] = upper[i].wrapping_add(times(lower[i].wrapping_sub(upper[i]), share));
        }
    }
    Some(upper)
}

/// Interpolates each pixel by a parabola about its nearest. The slope is from four neighbours: that
/// from two is too gentle, and would pull every disparity towards a whole number.
#[inline(always)]
fn along_row<const N: usize>(
    sheet: &Raster,
    index: usize,
    rest: i16,
    stretch: &[i16; N],
) -> Option<[i16; N]> {
    const SIXTH: i16 = (ONE / 6) as i16;
    let span = sheet.values.get(index.wrapping_sub(2)..)?.get(..N + 4)?;
    let from = |start: usize| span[start..].first_chunk::<N>().copied();
    let (before, left, here, right, after) = (from(0)?, from(1)?, from(2)?, from(3)?, from(4)?);
    let mut row = [0; N];
    for i in 0..N {
        let (t, across) = (rest.wrapping_add(stretch[i]), right[i] - left[i]);
        let slope = across + times(2 * across - (after[i] - before[i]), SIXTH);
        row[i] = here[i] + times(slope + times(right[i] + left[i] - 2 * here[i], t), t >> 1);
    }
    Some(row)
}

#[inline(always)]
fn scattered<const N: usize>(sheet: &Raster, start: Fixed, step: Fixed) -> Option<[i16; N]> {
    let ([mut a, mut b, mut c, mut d], [mut across, mut down]) = ([[0; N]; 4], [[0; N]; 2]);
    for i in 0..N {
        let (x, y) = (
            start.x + step.x * i as i32,
            (start.y + step.y * i as i32).max(0),
        );
        let index = (y >> BITS) as usize * sheet.width + (x >> BITS) as usize;
        // The last row has none below it, and needs none.
        let below = sheet
            .values
            .get(index + sheet.width..)
            .and_then(<[i16]>::first_chunk);
        [a[i], b[i]] = *sheet.values.get(index..)?.first_chunk()?;
        [c[i], d[i]] = below.copied().unwrap_or_default();
        (across[i], down[i]) = ((x & (ONE - 1)) as i16, (y & (ONE - 1)) as i16);
    }
    for i in 0..N {
        let (upper, lower) = (
            a[i] + times(b[i] - a[i], across[i]),
            c[i] + times(d[i] - c[i], across[i]),
        );
        a[i] = upper + times(lower - upper, down[i]);
    }
    Some(a)
}
