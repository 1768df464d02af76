//! Reads the other image under a plane's local map, a strip of pixels at a time.
//!
//! Within a short strip the map is close to a shift, so whole vectors are loaded and only the
//! weights differ from pixel to pixel.

use nalgebra::Vector2;

use super::epipolar::Local;
use super::signal::Sheet;

/// Pixels in a strip.
pub const STRIP: usize = 8;

pub type Strip = [i16; STRIP];

/// Positions are whole numbers with this many bits after the point.
const BITS: u32 = 14;
pub const ONE: i32 = 1 << BITS;

/// A map that stretches or turns a strip by more than this share is read pixel by pixel.
const MOST_STRETCH: f32 = 0.2;

/// A position, or a step between two.
type Fixed = Vector2<i32>;

/// Fills `strips`, which are `ACROSS` wide, with what lies around `local.to` in `sheet`. Fails if
/// they leave it. With `on_rows`, the map keeps whole rows.
#[inline(always)]
pub fn read<const ACROSS: usize>(
    sheet: &Sheet,
    local: &Local,
    on_rows: bool,
    strips: &mut [[Strip; ACROSS]],
) -> Option<()> {
    let half = Vector2::new((ACROSS * STRIP - 1) as f32, (strips.len() - 1) as f32) / 2.0;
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
    // What the map adds to a shift at each pixel of a strip, beyond what it adds at the middle.
    let ramp = |slope: i32| -> Strip {
        std::array::from_fn(|i| (slope * (2 * i as i32 + 1 - STRIP as i32) / 2) as i16)
    };
    let (stretch, rise) = (ramp(step.x - ONE), ramp(step.y));
    let to_middle = Fixed::new(step.x - ONE, step.y) * (STRIP as i32 - 1) / 2;
    let start = |x: usize, y: usize| corner + down * y as i32 + step * (x * STRIP) as i32;
    if (linear.m11 - 1.0).abs().max(linear.m21.abs()) >= MOST_STRETCH {
        fill(
            strips,
            #[inline(always)]
            |x, y| scattered(sheet, start(x, y), step),
        )
    } else if on_rows {
        let top = ((corner.y + ONE / 2) >> BITS) as usize;
        fill(
            strips,
            #[inline(always)]
            |x, y| along_row(sheet, start(x, y).x + to_middle.x, top + y, &stretch),
        )
    } else {
        fill(
            strips,
            #[inline(always)]
            |x, y| between_rows(sheet, start(x, y) + to_middle, &stretch, &rise),
        )
    }
}

#[inline(always)]
fn fill<const ACROSS: usize>(
    strips: &mut [[Strip; ACROSS]],
    read: impl Fn(usize, usize) -> Option<Strip>,
) -> Option<()> {
    for (y, row) in strips.iter_mut().enumerate() {
        for (x, strip) in row.iter_mut().enumerate() {
            *strip = read(x, y)?;
        }
    }
    Some(())
}

/// `value` times a `share` that has [`BITS`] bits after the point.
#[inline(always)]
pub fn times(value: i16, share: i16) -> i16 {
    ((i32::from(value << (16 - BITS)) * i32::from(share)) >> 16) as i16
}

/// Interpolates each pixel by a parabola about its nearest in row `y`. The slope is from four
/// neighbours: that from two is too gentle, and would pull every disparity towards a whole number.
#[inline(always)]
fn along_row(sheet: &Sheet, x: i32, y: usize, stretch: &Strip) -> Option<Strip> {
    const SIXTH: i16 = (ONE / 6) as i16;
    let whole = (x + ONE / 2) >> BITS;
    let rest = (x - (whole << BITS)) as i16;
    let start = (y * sheet.width).wrapping_add_signed(whole as isize - 2);
    let span: &[i16; STRIP + 4] = sheet.values.get(start..)?.first_chunk()?;
    let mut strip = [0; STRIP];
    for i in 0..STRIP {
        let (left, here, right, t) = (span[i + 1], span[i + 2], span[i + 3], rest + stretch[i]);
        let slope = (right - left) + times(2 * (right - left) - (span[i + 4] - span[i]), SIXTH);
        strip[i] = here + times(slope + times(right + left - 2 * here, t), t >> 1);
    }
    Some(strip)
}

#[inline(always)]
fn between_rows(sheet: &Sheet, at: Fixed, stretch: &Strip, rise: &Strip) -> Option<Strip> {
    let (y, rest) = ((at.y >> BITS).max(0) as usize, (at.y & (ONE - 1)) as i16);
    let (mut upper, lower) = (
        along_row(sheet, at.x, y, stretch)?,
        along_row(sheet, at.x, y + 1, stretch)?,
    );
    for i in 0..STRIP {
        upper[i] += times(lower[i] - upper[i], rest + rise[i]);
    }
    Some(upper)
}

#[inline(always)]
fn scattered(sheet: &Sheet, start: Fixed, step: Fixed) -> Option<Strip> {
    let ([mut a, mut b, mut c, mut d], [mut across, mut down]) = ([[0; STRIP]; 4], [[0; STRIP]; 2]);
    for i in 0..STRIP {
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
    for i in 0..STRIP {
        let (upper, lower) = (
            a[i] + times(b[i] - a[i], across[i]),
            c[i] + times(d[i] - c[i], across[i]),
        );
        a[i] = upper + times(lower - upper, down[i]);
    }
    Some(a)
}
