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
/// The blocks that a step of alignment compares.
const MOST_BLOCKS: usize = 300;
/// Alignment ends after so many steps, or once no block moves by more than so many values.
const MOST_STEPS: usize = 10;
const SETTLED: f32 = 0.04;
/// The corners of any image.
const WHOLE: [Vector2<f32>; 2] = [Vector2::new(0.0, 0.0), Vector2::new(f32::MAX, f32::MAX)];
/// The least correlation that such a plane adds to the images themselves.
const FAINTEST: f32 = 0.06;

/// The images less what the surface explains.
pub struct Rest<'a> {
    pub images: Gradients,
    surface: &'a Disparity,
}

impl Rest<'_> {
    /// The least disparity that is clearly in front of what was measured at a pixel.
    #[inline(always)]
    pub fn least_disparity(&self, pixel: Vector2<f32>) -> f32 {
        let measured = sample_at(self.surface, pixel);
        measured.map_or(0.0, |sample| sample.disparity + APART * self.images.pitch.x)
    }
}

/// A rig's images for one frame. Each form is made when it is first needed.
pub struct Images<'a> {
    surface: &'a Disparity,
    reduced: Reduced,
    narrowed: OnceCell<Reduced>,
    /// At a half and at a quarter of the width.
    rests: [OnceCell<Rest<'a>>; 2],
}

impl<'a> Images<'a> {
    pub fn new(reduced: Reduced, surface: &'a Disparity) -> Self {
        Self {
            surface,
            reduced,
            narrowed: OnceCell::new(),
            rests: Default::default(),
        }
    }

    pub fn gradients(&self) -> Gradients {
        self.reduced.gradients()
    }

    /// At a quarter of the width.
    pub fn quarter(&self) -> Gradients {
        self.half().narrower().gradients()
    }

    fn half(&self) -> &Reduced {
        self.narrowed.get_or_init(|| self.reduced.narrower())
    }

    /// The full-size pixels between two columns of [`Self::gradients`].
    pub fn pitch(&self) -> f32 {
        self.reduced.pitch.x
    }

    fn rest(&self, is_quarter: bool) -> &Rest<'a> {
        self.rests[usize::from(is_quarter)].get_or_init(|| {
            let half = self.half();
            let quarter = is_quarter.then(|| half.narrower());
            Rest {
                images: quarter.as_ref().unwrap_or(half).unexplained(self.surface),
                surface: self.surface,
            }
        })
    }

    /// Whether `plane` shows in front of what was measured at these pixels, which makes that a
    /// reflection.
    pub fn mirrors(&self, plane: &Slant, pixels: &[Vector2<f32>]) -> bool {
        /// The blocks that make the correlation's standard deviation a third of [`SHOWS`].
        const FEWEST: usize = 8;
        pixels.len() >= FEWEST && {
            let rest = self.rest(false);
            let apart = pixels
                .iter()
                .filter(|&&at| plane.at(at) > rest.least_disparity(at));
            let apart: Vec<_> = apart.copied().collect();
            apart.len() >= FEWEST
                && align::correlation(&rest.images, &|_| Some(*plane), &apart) > SHOWS
        }
    }

    /// For any pixel, whether `plane` shows there in front of what was measured, if that can be told.
    pub fn shows(&self, plane: &Slant) -> impl Fn(Vector2<f32>) -> Option<bool> {
        let around = Blocks::new(self.rest(false), plane, WHOLE, usize::MAX).correlations();
        move |pixel| around(pixel).map(|correlation| correlation > SHOWS / 2.0)
    }

    /// The best correlated plane that only the images show, of those `is_plausible` allows.
    pub fn search(&self, is_plausible: &dyn Fn(&Slant) -> bool) -> Option<Patch> {
        let mut peaks = hough::peaks(self.rest(true), is_plausible).into_iter();
        peaks.find_map(|peak| self.aligned(&peak, is_plausible))
    }

    /// From its window to the whole view, and from a quarter of the width to a half if it shows
    /// there too. A steep plane does not, as it is sheared within each row.
    fn aligned(&self, peak: &Peak, is_plausible: &dyn Fn(&Slant) -> bool) -> Option<Patch> {
        let images = &self.rest(true).images;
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
        let start = Blocks::new(self.rest(true), &peak.plane, peak.corners, MOST_BLOCKS).step()?;
        let coarse = settled(self.rest(true), start.plane)?;
        let fine = settled(self.rest(false), coarse.plane);
        let patch = fine
            .filter(|fine| 2.0 * fine.pixels() > coarse.pixels())
            .unwrap_or(coarse);
        self.is_real(&patch).then_some(patch)
    }

    /// Taking one image from the other leaves echoes, and tiles repeat, as far behind what was
    /// measured as in front of it. A real plane makes the images correlate better in front.
    fn is_real(&self, patch: &Patch) -> bool {
        let (images, plane) = (self.quarter(), patch.plane);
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

/// What was measured in the cell of a pixel.
#[inline(always)]
fn sample_at(surface: &Disparity, pixel: Vector2<f32>) -> Option<&Sample> {
    let place = [pixel.x, pixel.y].map(|at| (at / surface.side()) as usize);
    surface.samples()[surface.grid().cell(place)].as_ref()
}
