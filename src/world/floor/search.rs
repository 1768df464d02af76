//! Searches for a floor in what the measured surface leaves unexplained.

use std::cell::OnceCell;

use nalgebra::Vector2;

use super::align::Blocks;
use super::hough::Peak;
use super::patch::{Patch, Spot};
use super::{align, hough};
use crate::surface::{Disparity, Gradients, Reduced, Sample, Slant};

/// Values by which a plane must be nearer than what was measured, to be told apart from that.
const APART: f32 = 4.0;
/// The share of the view that a plane from the images must fill...
const LEAST_SHARE: f32 = 0.04;
/// ...and the values of disparity that it must span, so that it is no cut through something upright.
const LEAST_SPAN: f32 = 3.0;
/// The correlation from which a plane shows. A floor in front of its reflection reaches at most 0.5.
const SHOWS: f32 = 0.2;
/// The correlation that a floor has over all of the view where nothing stands in front of it.
const OVERALL: f32 = 0.25;
/// The blocks that a step of alignment compares.
const MOST_BLOCKS: usize = 300;
/// Alignment ends after so many steps, or once no block moves by more than so many values.
const MOST_STEPS: usize = 10;
const SETTLED: f32 = 0.04;
/// The corners of any image.
const WHOLE: [Vector2<f32>; 2] = [Vector2::new(0.0, 0.0), Vector2::new(f32::MAX, f32::MAX)];
/// The least correlation that such a plane adds to the images themselves.
const FAINTEST: f32 = 0.045;

/// Indices of the narrowed images.
const HALF: usize = 0;
const QUARTER: usize = 1;
const EIGHTH: usize = 2;

/// The images less what the surface explains.
pub struct Rest<'a> {
    pub images: Gradients,
    surface: &'a Disparity,
}

impl Rest<'_> {
    /// The least disparity that is clearly in front of what was measured at a pixel.
    #[inline(always)]
    pub fn least_disparity(&self, pixel: Vector2<f32>) -> f32 {
        least_disparity(self.surface, self.images.pitch.x, pixel)
    }
}

/// A rig's images for one frame. Each form is made when it is first needed.
pub struct Images<'a> {
    surface: &'a Disparity,
    reduced: Reduced,
    /// At a half, a quarter and an eighth of the width.
    narrowed: [OnceCell<Reduced>; 3],
    rests: [OnceCell<Rest<'a>>; 3],
}

impl<'a> Images<'a> {
    pub fn new(reduced: Reduced, surface: &'a Disparity) -> Self {
        Self {
            surface,
            reduced,
            narrowed: Default::default(),
            rests: Default::default(),
        }
    }

    pub fn gradients(&self) -> Gradients {
        self.reduced.gradients()
    }

    /// At a quarter of the width.
    pub fn quarter(&self) -> Gradients {
        self.narrowed(QUARTER).gradients()
    }

    fn narrowed(&self, level: usize) -> &Reduced {
        let wider = || {
            level
                .checked_sub(1)
                .map_or(&self.reduced, |level| self.narrowed(level))
        };
        self.narrowed[level].get_or_init(|| wider().narrower())
    }

    /// The full-size pixels between two columns of [`Self::gradients`].
    pub fn pitch(&self) -> f32 {
        self.reduced.pitch.x
    }

    fn rest(&self, level: usize) -> &Rest<'a> {
        self.rests[level].get_or_init(|| Rest {
            images: self.narrowed(level).unexplained(self.surface),
            surface: self.surface,
        })
    }

    /// Whether `plane` shows in front of what was measured at these pixels, which makes that a
    /// reflection.
    pub fn mirrors(&self, plane: &Slant, pixels: &[Vector2<f32>]) -> bool {
        /// The blocks that make the correlation's standard deviation a third of [`SHOWS`].
        const FEWEST: usize = 8;
        let is_apart = |at: &Vector2<f32>| {
            plane.at(*at) > least_disparity(self.surface, 2.0 * self.pitch(), *at)
        };
        let apart: Vec<_> = pixels.iter().copied().filter(is_apart).collect();
        apart.len() >= FEWEST
            && align::correlation(&self.rest(HALF).images, &|_| Some(*plane), &apart) > SHOWS
    }

    /// For any pixel, whether `plane` shows there in front of what was measured, if that can be told.
    pub fn shows(&self, plane: &Slant) -> impl Fn(Vector2<f32>) -> Option<bool> {
        let around = Blocks::new(self.rest(HALF), plane, WHOLE, usize::MAX).correlations();
        move |pixel| around(pixel).map(|correlation| correlation > SHOWS / 2.0)
    }

    /// A plane that only the images show, of those `is_plausible` allows. A floor that is too near
    /// for a quarter of the width has left most of the lower view unmeasured.
    pub fn search(&self, is_plausible: &dyn Fn(&Slant) -> bool) -> Option<Patch> {
        let lower = &self.surface.samples()[self.surface.grid().len() / 2..];
        let is_unmeasured = 2 * lower.iter().flatten().count() < lower.len();
        let levels = [QUARTER, EIGHTH]
            .into_iter()
            .take(1 + usize::from(is_unmeasured));
        let found = levels.filter_map(|level| {
            let mut peaks = hough::peaks(self.rest(level), is_plausible).into_iter();
            peaks.find_map(|peak| self.aligned(level, &peak, is_plausible))
        });
        found.max_by(|a, b| a.pixels().total_cmp(&b.pixels()))
    }

    /// From its window to the whole view, and on to twice the width if it shows there too. A steep
    /// plane may not, as it is sheared within each row.
    fn aligned(
        &self,
        level: usize,
        peak: &Peak,
        is_plausible: &dyn Fn(&Slant) -> bool,
    ) -> Option<Patch> {
        let images = &self.rest(level).images;
        let size = Vector2::new(images.width, images.height)
            .cast()
            .component_mul(&images.pitch);
        let is_sound = |patch: &Patch| {
            patch.pixels() > LEAST_SHARE * size.product()
                && patch.span() > LEAST_SPAN * images.pitch.x
                && is_plausible(&patch.plane)
        };
        let settled = |rest: &Rest, mut plane: Slant| {
            let mut steps = 0;
            loop {
                let patch = Blocks::new(rest, &plane, WHOLE, MOST_BLOCKS)
                    .step()
                    .filter(is_sound)?;
                let moves = |spot: &Spot| (patch.plane.at(spot.at) - plane.at(spot.at)).abs();
                steps += 1;
                if steps == MOST_STEPS
                    || patch
                        .spots
                        .iter()
                        .all(|spot| moves(spot) < SETTLED * rest.images.pitch.x)
                {
                    return Some(patch);
                }
                plane = patch.plane;
            }
        };
        let start = Blocks::new(self.rest(level), &peak.plane, peak.corners, MOST_BLOCKS).step()?;
        let coarse = settled(self.rest(level), start.plane)?;
        // Streaks such as a wood's grain can be lined up by chance, but not all over the plane.
        let overall = Blocks::new(self.rest(level), &coarse.plane, WHOLE, MOST_BLOCKS).overall();
        if overall < OVERALL || !self.is_real(level, &coarse) {
            return None;
        }
        let fine = settled(self.rest(level - 1), coarse.plane);
        Some(
            fine.filter(|fine| 2.0 * fine.pixels() > coarse.pixels())
                .unwrap_or(coarse),
        )
    }

    /// Taking one image from the other leaves echoes, and tiles repeat, as far behind what was
    /// measured as in front of it. A real plane makes the images correlate better in front.
    fn is_real(&self, level: usize, patch: &Patch) -> bool {
        let (images, plane) = (self.narrowed(level).gradients(), patch.plane);
        let behind = |pixel| {
            let measured = sample_at(self.surface, pixel)?.plane();
            Some(Slant {
                slope: 2.0 * measured.slope - plane.slope,
                offset: 2.0 * measured.offset - plane.offset,
            })
        };
        let pixels: Vec<_> = patch.spots.iter().map(|spot| spot.at).collect();
        let in_front = align::correlation(&images, &|_| Some(plane), &pixels);
        in_front > -FAINTEST && in_front - align::correlation(&images, &behind, &pixels) > FAINTEST
    }
}

/// [`Rest::least_disparity`] for images whose columns are `pitch` pixels apart.
#[inline(always)]
fn least_disparity(surface: &Disparity, pitch: f32, pixel: Vector2<f32>) -> f32 {
    sample_at(surface, pixel).map_or(0.0, |sample| sample.disparity + APART * pitch)
}

/// What was measured in the cell of a pixel.
#[inline(always)]
fn sample_at(surface: &Disparity, pixel: Vector2<f32>) -> Option<&Sample> {
    let place = [pixel.x, pixel.y].map(|at| (at / surface.side()) as usize);
    surface.samples()[surface.grid().cell(place)].as_ref()
}
