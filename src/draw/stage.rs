//! The stage that paints a frame's masks and overlays.

use std::borrow::Cow;

use image::{GenericImageView, GrayImage, RgbImage};

use super::captions::{self, Caption};
use super::overlay::overlay;
use super::{Legend, colours, obstacles};
use crate::context::Context;
use crate::frame::{Extracted, Structures};
use crate::mask::Painter;
use crate::motion::Motions;
use crate::planes::Planes;
use crate::timings::timed;
use crate::world::{Obstacles, Surroundings};

/// Those that are wanted, in the pixels of the image as given.
#[derive(Debug, Default)]
pub struct Pictures {
    pub mask: Option<GrayImage>,
    pub overlay: Option<RgbImage>,
}

/// What later stages have found out about a frame's planes, as far as they have run.
#[derive(Clone, Copy, Default)]
pub struct Annotations<'a> {
    pub surroundings: Option<&'a Surroundings>,
    pub obstacles: Option<&'a Obstacles>,
    pub map_ids: Option<&'a [(u32, u32)]>,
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
        notes: Annotations,
        context: &mut Context,
    ) -> Pictures {
        let (ids, map_ids) = (&planes.structures.ids, notes.map_ids);
        let kind_of = |label| notes.surroundings?.kind_of(label);
        let legend = Legend { ids, map_ids };
        let text = |label: u32, id: u32| match planes.segments.iter().find(|s| s.label == label) {
            Some(segment) => legend.caption(segment, kind_of(label)),
            None if map_ids.is_some() => String::new(),
            None => id.to_string(),
        };
        let captions = captions_of(ids, legend.colours(), text);
        self.draw(
            frame,
            &planes.structures,
            &planes.not_flat,
            &captions,
            notes,
            context,
        )
    }

    pub fn motions(
        &mut self,
        frame: &Extracted,
        motions: &Motions,
        context: &mut Context,
    ) -> Pictures {
        let Structures {
            ids, segmentation, ..
        } = &motions.structures;
        let text = |label: u32, id: u32| match segmentation.structures.get(label as usize - 1) {
            Some(structure) if structure.background => format!("{id} static"),
            _ => format!("{id} moving"),
        };
        let captions = captions_of(ids, colours(ids), text);
        self.draw(
            frame,
            &motions.structures,
            &[],
            &captions,
            Annotations::default(),
            context,
        )
    }

    fn draw(
        &mut self,
        frame: &Extracted,
        structures: &Structures,
        untinted: &[u32],
        captions: &[Caption],
        notes: Annotations,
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
                let colours: Vec<_> = captions.iter().map(|caption| caption.colour).collect();
                let tinted = without(&mask, untinted);
                let mut picture = overlay(image, &tinted, keypoints, &colours);
                if let Some((camera, obstacles)) = camera.zip(notes.obstacles) {
                    let footing = notes.surroundings.and_then(|around| around.footing);
                    obstacles::mark(
                        &mut picture,
                        camera,
                        obstacles,
                        footing.map(|floor| floor.height),
                    );
                }
                captions::write(&mut picture, &tinted, captions);
                picture
            });
            Pictures {
                mask: wants.mask.then_some(mask),
                overlay,
            }
        })
    }
}

/// One for each structure. `text` is given its label and its id.
fn captions_of(
    ids: &[u32],
    colours: Vec<[u8; 3]>,
    text: impl Fn(u32, u32) -> String,
) -> Vec<Caption> {
    let all = (1..=u8::MAX).zip(ids).zip(colours);
    all.map(|((label, &id), colour)| Caption {
        label,
        text: text(label.into(), id),
        colour,
    })
    .collect()
}

/// `mask` with these labels cleared.
fn without<'a>(mask: &'a GrayImage, labels: &[u32]) -> Cow<'a, GrayImage> {
    if labels.is_empty() {
        return Cow::Borrowed(mask);
    }
    let kept: [u8; 256] = std::array::from_fn(|label| match labels.contains(&(label as u32)) {
        true => 0,
        false => label as u8,
    });
    let mut mask = mask.clone();
    (mask.iter_mut()).for_each(|label| *label = kept[usize::from(*label)]);
    Cow::Owned(mask)
}
