//! Reads the other image under a plane's local map, two strips of pixels at a time.
//!
//! Within a short strip the map is close to a shift, so whole vectors are loaded and only the
//! weights differ from pixel to pixel.

use nalgebra::Vector2;

use super::epipolar::Local;
use super::signal::Raster;
use crate::simd::{Lanes, Shorts};

/// Pixels in a strip.
pub const STRIP: usize = 8;

/// Positions are whole numbers with this many bits after the point.
const BITS: u32 = 14;
pub const ONE: i32 = 1 << BITS;

/// A map that stretches or turns a strip by more than this share is read pixel by pixel.
const MOST_STRETCH: f32 = 0.2;

/// A stretch that moves the ends of two strips by a quarter of a pixel.
const SLIGHT: i32 = ONE / 30;

/// Each pixel's place in its strip.
const PLACES: [i16; 2 * STRIP] = [0, 1, 2, 3, 4, 5, 6, 7, 0, 1, 2, 3, 4, 5, 6, 7];

/// A strip with two more pixels at either end.
type Span = [i16; STRIP + 4];

/// A position, or a step between two.
type Fixed = Vector2<i32>;

/// Where a patch lies in the other image.
pub struct Map<'a> {
    pub local: &'a Local,
    /// It keeps whole rows.
    pub on_rows: bool,
}

/// What lies around `local.to` in `sheet`, unless it leaves that. Each vector has a strip from a
/// block of `ROWS` rows, and one from a second block that lies `apart` pixels from the first.
#[inline(always)]
pub fn read<L: Lanes, const ROWS: usize>(
    lanes: L,
    sheet: &Raster,
    Map { local, on_rows }: Map,
    apart: [usize; 2],
    rows: &mut [Shorts<L>; ROWS],
) -> Option<()> {
    let half = Vector2::new(STRIP - 1 + apart[0], ROWS - 1 + apart[1]).cast::<f32>() / 2.0;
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
    let corners = [
        corner,
        corner + step * apart[0] as i32 + down * apart[1] as i32,
    ];
    if (linear.m11 - 1.0).abs().max(linear.m21.abs()) >= MOST_STRETCH {
        for (y, row) in (0..).zip(rows) {
            let starts = [corners[0] + down * y, corners[1] + down * y];
            *row = match on_rows {
                true => stretched(lanes, sheet, starts, step.x)?,
                false => scattered(lanes, sheet, starts, step)?,
            };
        }
        return Some(());
    }

    // What the map adds to a shift, from one pixel to the next and up to the middle of a strip.
    let excess = Fixed::new(step.x - ONE, step.y);
    let to_middle = excess * (STRIP as i32 - 1) / 2;
    if on_rows && apart == [STRIP, 0] && excess.x.abs() < SLIGHT {
        return side_by_side(lanes, sheet, corner, [excess.x, down.x], rows);
    }
    // The pixel that a strip would begin at if it were shifted as its middle is, before rounding down.
    let lead = to_middle + Fixed::new(ONE / 2, if on_rows { ONE / 2 } else { 0 });
    let [mut first, mut second] = [corners[0] + lead, corners[1] + lead];
    let mut across = Fractions::new(lanes, [first.x, second.x], [excess.x, down.x], lead.x);
    if on_rows {
        let width = sheet.width;
        let block = |at: Fixed| {
            sheet
                .values
                .get((at.y >> BITS) as usize * width..)?
                .get(..ROWS * width)
        };
        let (blocks, mut x) = ([block(first)?, block(second)?], [first.x, second.x]);
        for (y, row) in rows.iter_mut().enumerate() {
            let span =
                |side: usize| span(blocks[side], y * width + (x[side] >> BITS) as u32 as usize);
            *row = along_row(lanes, [span(0)?, span(1)?], across.next());
            x = [x[0] + down.x, x[1] + down.x];
        }
        return Some(());
    }
    let span = |at: Fixed, below: usize| {
        let row = (at.y >> BITS) as u32 as usize + below;
        span(
            &sheet.values,
            row * sheet.width + (at.x >> BITS) as u32 as usize,
        )
    };
    let mut between = Fractions::new(lanes, [first.y, second.y], [excess.y, down.y], lead.y);
    for row in rows {
        let across = across.next();
        let upper = along_row(lanes, [span(first, 0)?, span(second, 0)?], across);
        let lower = along_row(lanes, [span(first, 1)?, span(second, 1)?], across);
        *row = upper + times(lower - upper, between.next());
        (first, second) = (first + down, second + down);
    }
    Some(())
}

/// The same for rows that are stretched so little that both strips are loaded as one.
#[inline(always)]
fn side_by_side<L: Lanes, const ROWS: usize>(
    lanes: L,
    sheet: &Raster,
    corner: Fixed,
    [excess, down]: [i32; 2],
    rows: &mut [Shorts<L>; ROWS],
) -> Option<()> {
    let (lead, width) = (excess * (2 * STRIP as i32 - 1) / 2 + ONE / 2, sheet.width);
    let (mut x, top) = (corner.x + lead, (corner.y + ONE / 2) >> BITS);
    let mut across = Fractions::new(lanes, [x; 2], [excess, down], lead);
    across.offsets = across.offsets
        + Shorts::of_halves(lanes, [0; STRIP], [excess as i16 * STRIP as i16; STRIP]);
    let block = sheet
        .values
        .get(top as usize * width..)?
        .get(..ROWS * width)?;
    for (y, row) in rows.iter_mut().enumerate() {
        let span: &[i16; 2 * STRIP + 4] = span(block, y * width + (x >> BITS) as u32 as usize)?;
        let from = |start: usize| Some(Shorts::new(lanes, *span[start..].first_chunk()?));
        *row = interpolated(
            lanes,
            [from(0)?, from(1)?, from(2)?, from(3)?, from(4)?],
            across.next(),
        );
        x += down;
    }
    Some(())
}

/// Along one axis and row by row, how far each pixel lies beyond the one that is loaded for it.
struct Fractions<L: Lanes> {
    /// The low bits of the positions that the two strips are loaded by, and their step to the next row.
    positions: Shorts<L>,
    down: Shorts<L>,
    /// From that position to each pixel's own, less its place in the strip.
    offsets: Shorts<L>,
    fraction: Shorts<L>,
}

impl<L: Lanes> Fractions<L> {
    #[inline(always)]
    fn new(lanes: L, [first, second]: [i32; 2], [excess, down]: [i32; 2], lead: i32) -> Self {
        Self {
            positions: Shorts::of_halves(lanes, [first as i16; STRIP], [second as i16; STRIP]),
            down: Shorts::splat(lanes, down as i16),
            offsets: Shorts::new(lanes, PLACES) * Shorts::splat(lanes, excess as i16)
                - Shorts::splat(lanes, lead as i16),
            fraction: Shorts::splat(lanes, (ONE - 1) as i16),
        }
    }

    #[inline(always)]
    fn next(&mut self) -> Shorts<L> {
        let fractions = self.positions.masked(self.fraction) + self.offsets;
        self.positions = self.positions + self.down;
        fractions
    }
}

/// `value` times a `share` that has [`BITS`] bits after the point.
#[inline(always)]
pub fn times<L: Lanes>(value: Shorts<L>, share: Shorts<L>) -> Shorts<L> {
    let twice = value + value;
    (twice + twice).mul_high(share)
}

#[inline(always)]
fn along_row<L: Lanes>(lanes: L, spans: [&Span; 2], t: Shorts<L>) -> Shorts<L> {
    let (before, left, here) = (
        from(lanes, spans, 0),
        from(lanes, spans, 1),
        from(lanes, spans, 2),
    );
    interpolated(
        lanes,
        [
            before,
            left,
            here,
            from(lanes, spans, 3),
            from(lanes, spans, 4),
        ],
        t,
    )
}

/// Interpolates each pixel by a parabola about its nearest. The slope is from four neighbours: that
/// from two is too gentle, and would pull every disparity towards a whole number.
#[inline(always)]
fn interpolated<L: Lanes>(
    lanes: L,
    [before, left, here, right, after]: [Shorts<L>; 5],
    t: Shorts<L>,
) -> Shorts<L> {
    let (across, sixth) = (right - left, Shorts::splat(lanes, (ONE / 6 * 4) as i16));
    let slope = across + (across + across - (after - before)).mul_high(sixth);
    here + times(slope + times(right + left - (here + here), t), t.halved())
}

/// Around the strip that begins at `index`.
#[inline(always)]
fn span<const N: usize>(values: &[i16], index: usize) -> Option<&[i16; N]> {
    let start = index.wrapping_sub(2);
    let last = values.len().checked_sub(N)?;
    if start > last {
        return None;
    }
    values[start..].first_chunk()
}

/// A strip of each span.
#[inline(always)]
fn from<L: Lanes>(lanes: L, spans: [&Span; 2], start: usize) -> Shorts<L> {
    let [mut low, mut high] = [[0; STRIP]; 2];
    low.copy_from_slice(&spans[0][start..][..STRIP]);
    high.copy_from_slice(&spans[1][start..][..STRIP]);
    Shorts::of_halves(lanes, low, high)
}

/// Two strips, each within one row, read pixel by pixel.
#[inline(always)]
fn stretched<L: Lanes>(
    lanes: L,
    sheet: &Raster,
    starts: [Fixed; 2],
    step: i32,
) -> Option<Shorts<L>> {
    let mut pairs = [[[0; STRIP]; 2]; 2];
    for (start, [left, right]) in starts.into_iter().zip(&mut pairs) {
        let row = sheet
            .values
            .get(((start.y + ONE / 2) >> BITS) as usize * sheet.width..)?;
        for i in 0..STRIP {
            let x = ((start.x + step * i as i32) >> BITS) as u32 as usize;
            (right[i], left[i]) = (*row.get(x + 1)?, row[x]);
        }
    }
    let [first, second] = pairs;
    let (left, right) = (
        Shorts::of_halves(lanes, first[0], second[0]),
        Shorts::of_halves(lanes, first[1], second[1]),
    );
    let places = Shorts::of_halves(
        lanes,
        [starts[0].x as i16; STRIP],
        [starts[1].x as i16; STRIP],
    ) + Shorts::new(lanes, PLACES) * Shorts::splat(lanes, step as i16);
    Some(
        left + times(
            right - left,
            places.masked(Shorts::splat(lanes, (ONE - 1) as i16)),
        ),
    )
}

/// The same under any map.
#[inline(always)]
fn scattered<L: Lanes>(
    lanes: L,
    sheet: &Raster,
    starts: [Fixed; 2],
    step: Fixed,
) -> Option<Shorts<L>> {
    let [mut a, mut b, mut c, mut d, mut across, mut down] = [[0; 2 * STRIP]; 6];
    for i in 0..2 * STRIP {
        let at = starts[i / STRIP] + step * (i % STRIP) as i32;
        let (x, y) = (at.x, at.y.max(0));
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
    let [a, b, c, d, across, down] = [a, b, c, d, across, down].map(|all| Shorts::new(lanes, all));
    let (upper, lower) = (a + times(b - a, across), c + times(d - c, across));
    Some(upper + times(lower - upper, down))
}
