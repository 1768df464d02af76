//! The stage that paints a frame's masks and overlays.

use image::{GenericImageView, GrayImage, RgbImage};

use super::overlay::overlay;
use crate::context::Context;
use crate::frame::{Extracted, Structures};
use crate::mask::Painter;
use crate::motion::Motions;
use crate::planes::Planes;
use crate::timings::timed;

/// Those that are wanted, in the pixels of the image as given.
#[derive(Debug, Default)]
pub struct Pictures {
    pub mask: Option<GrayImage>,
    pub overlay: Option<RgbImage>,
}

/// Keeps the map from cells to pixels while it applies.
#[derive(Debug, Default)]
pub struct DrawingStage {
    painter: Option<Painter>,
}

impl DrawingStage {
    /// Structures that were measured and found not to be flat are in the mask, but are not tinted.
    pub fn planes(
        &mut self,
        frame: &Extracted,
        planes: &Planes,
        context: &mut Context,
    ) -> Pictures {
        self.draw(frame, &planes.structures, &planes.not_flat, context)
    }

    pub fn motions(
        &mut self,
        frame: &Extracted,
        motions: &Motions,
        context: &mut Context,
    ) -> Pictures {
        self.draw(frame, &motions.structures, &[], context)
    }

    fn draw(
        &mut self,
        frame: &Extracted,
        structures: &Structures,
        untinted: &[u32],
        context: &mut Context,
    ) -> Pictures {
        let (wants, image) = (context.wants, &frame.left.given);
        let is_wanted = wants.pictures() && frame.left.has_pixels();
        let Some(cells) = structures.cells.as_ref().filter(|_| is_wanted) else {
            return Pictures::default();
        };
        timed(&mut context.timings.description, || {
            let (size, camera) = (image.dimensions(), frame.optics.camera());
            self.painter.take_if(|old| !old.suits(size, camera));
            let painter = (self.painter).get_or_insert_with(|| Painter::new(size, camera));
            let mask = painter.paint(cells);
            let overlay = wants.overlay.then(|| {
                let points = structures.matches.iter().map(|m| [m.x1, m.y1]);
                let keypoints = points.zip(structures.segmentation.labels.iter().copied());
                let keypoints = keypoints.filter(|([x, y], _)| (x + y).is_finite());
                overlay(image, &without(&mask, untinted), keypoints, &structures.ids)
            });
            Pictures {
                mask: wants.mask.then_some(mask),
                overlay,
            }
        })
    }
}

/// `mask` with these labels cleared.
fn without(mask: &GrayImage, labels: &[u32]) -> GrayImage {
    let kept: [u8; 256] = std::array::from_fn(|label| match labels.contains(&(label as u32)) {
        true => 0,
        false => label as u8,
    });
    let mut mask = mask.clone();
    (mask.iter_mut()).for_each(|label| *label = kept[usize::from(*label)]);
    mask
}
