//! Searches for a floor in what the measured surface leaves unexplained.

use std::cell::OnceCell;

use nalgebra::Vector2;

use super::align::Blocks;
use super::patch::Patch;
use super::{align, hough};
use crate::surface::{Disparity, Gradients, Reduced, Slant};

/// Values by which a plane must be nearer than what was measured, to be told apart from that.
const APART: f32 = 4.0;
/// The share of the view that a plane from the images must fill...
const LEAST_SHARE: f32 = 0.04;
/// ...and the values of disparity that it must span, so that it is no cut through something upright.
const LEAST_SPAN: f32 = 4.0;
/// The correlation from which a plane shows. A floor in front of its reflection reaches at most 0.5.
const SHOWS: f32 = 0.2;
/// The blocks that a step of alignment compares.
const MOST_BLOCKS: usize = 300;
/// The least correlation of the images themselves under such a plane.
const FAINTEST: f32 = 0.04;

/// The images less what the surface explains.
pub struct Rest<'a> {
    pub images: Gradients,
    surface: &'a Disparity,
}

impl Rest<'_> {
    /// The least disparity that is clearly in front of what was measured at a pixel.
    #[inline(always)]
    pub fn least_disparity(&self, pixel: Vector2<f32>) -> f32 {
        let place = [pixel.x, pixel.y].map(|at| (at / self.surface.side()) as usize);
        let measured = &self.surface.samples()[self.surface.grid().cell(place)];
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

    /// The full-size pixels between two columns of [`Self::gradients`].
    pub fn pitch(&self) -> f32 {
        self.reduced.pitch.x
    }

    fn rest(&self, is_quarter: bool) -> &Rest<'a> {
        self.rests[usize::from(is_quarter)].get_or_init(|| {
            let half = self.narrowed.get_or_init(|| self.reduced.narrower());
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
            apart.len() >= FEWEST && align::correlation(&rest.images, plane, &apart) > SHOWS
        }
    }

    /// For any pixel, whether `plane` shows there in front of what was measured, if that can be told.
    pub fn shows(&self, plane: &Slant) -> impl Fn(Vector2<f32>) -> Option<bool> {
        let whole = [Vector2::zeros(), Vector2::repeat(f32::MAX)];
        let around = Blocks::new(self.rest(false), plane, whole, usize::MAX).correlations();
        move |pixel| around(pixel).map(|correlation| correlation > SHOWS / 2.0)
    }

    /// The best correlated plane that only the images show, of those `is_plausible` allows.
    pub fn search(&self, is_plausible: &dyn Fn(&Slant) -> bool) -> Option<Patch> {
        let mut peaks = hough::peaks(self.rest(true), is_plausible).into_iter();
        peaks.find_map(|peak| self.aligned(peak.plane, peak.corners, is_plausible))
    }

    /// From its window to the whole view, and from a quarter of the width to a half.
    fn aligned(
        &self,
        mut plane: Slant,
        window: [Vector2<f32>; 2],
        is_plausible: &dyn Fn(&Slant) -> bool,
    ) -> Option<Patch> {
        let images = &self.rest(true).images;
        let size = Vector2::new(images.width, images.height)
            .cast()
            .component_mul(&images.pitch);
        let (whole, mut found) = ([Vector2::zeros(), size], None);
        let steps = [
            (true, window),
            (true, whole),
            (true, whole),
            (false, whole),
            (false, whole),
        ];
        for (is_quarter, corners) in steps {
            let rest = self.rest(is_quarter);
            let patch = found.insert(Blocks::new(rest, &plane, corners, MOST_BLOCKS).step()?);
            let is_large = patch.pixels() > LEAST_SHARE * size.product()
                && patch.span() > LEAST_SPAN * rest.images.pitch.x;
            plane = Some(patch.plane)
                .filter(|plane| is_plausible(plane) && (is_large || corners == window))?;
        }
        // Taking one image from the other leaves echoes, which the images themselves do not show.
        let pixels: Vec<_> = found.as_ref()?.spots.iter().map(|spot| spot.at).collect();
        let whole = self.narrowed.get()?.narrower().gradients();
        found.filter(|_| align::correlation(&whole, &plane, &pixels) > FAINTEST)
    }
}
