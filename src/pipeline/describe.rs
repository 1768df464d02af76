//! Everything after the fit: ids, masks, plane segments and the overlay.

use std::borrow::Cow;

use image::{DynamicImage, GenericImageView, GrayImage, RgbImage};

use super::{Config, Wants};
use crate::fit::{Find, Match, Segmentation};
use crate::scene::mask::{self, Cells, Painter};
use crate::scene::{
    self, Bounds, Camera, Link, Plane, PlaneSegment, Rig, Sighting, Support, Tracker,
};
use crate::vision::Superpixels;

/// A fitted pair of views.
pub struct Fitted<'a> {
    pub find: Find,
    /// `None` if only matches were given.
    pub images: Option<Images<'a>>,
    /// In rectified pixels, as they were fitted.
    pub matches: &'a [Match],
    pub segmentation: &'a Segmentation,
    /// The left or only camera, if its calibration is usable.
    pub camera: Option<&'a Camera>,
    /// Without it, `camera` is taken to have moved between the views.
    pub rig: Option<Rig>,
    pub pairing: Pairing,
    /// Where the surface itself was measured, that stands in for what the matches say of it.
    pub measured: Option<&'a Measured>,
}

/// The flat surfaces among a fit's structures.
pub struct Measured {
    /// For each structure, its plane if it is one.
    pub planes: Vec<Option<Plane>>,
    /// Where those are.
    pub flat: Cells,
    /// The same, with the other structures.
    pub masked: Cells,
    /// Between the views, in metres.
    pub baseline: f64,
}

/// The pixels behind a fit.
pub struct Images<'a> {
    /// The shown image, as it was given.
    pub given: &'a DynamicImage,
    /// Images 1 and 2, rectified.
    pub gray: [&'a GrayImage; 2],
    /// Of the shown image, rectified.
    pub superpixels: &'a Superpixels,
}

/// How the views relate, which decides the image that is shown: the one with masks and planes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pairing {
    /// A stereo frame or a lone pair. Image 1 is shown.
    Single,
    /// Two frames of a stream. Image 2 is shown.
    Consecutive {
        /// Image 1 was image 2 of the last result.
        follows_last: bool,
    },
}

/// What was wanted of a fit.
#[derive(Debug, Default)]
pub struct Description {
    /// One for each structure.
    pub ids: Vec<u32>,
    pub planes: Vec<PlaneSegment>,
    pub mask: Option<GrayImage>,
    pub overlay: Option<RgbImage>,
}

/// Describes the fits of one stream, in order.
#[derive(Debug, Default)]
pub struct Describer {
    tracker: Tracker,
    /// What the tracks are of, and the size of their images.
    tracked: Option<(Find, (u32, u32))>,
    painter: Option<Painter>,
}

impl Describer {
    /// Ids do not depend on `wants`, and nothing else is computed unless it is wanted.
    pub fn describe(&mut self, fitted: &Fitted, config: &Config, wants: Wants) -> Description {
        let shown = Shown::new(fitted, fitted.find);
        let planes = shown.planes(wants.planes);
        let mut description = Description {
            ids: self.track(&shown, &planes),
            ..Description::default()
        };
        let pictured = (fitted.images.as_ref()).filter(|_| wants.mask || wants.overlay);
        let bounded = wants.planes && planes.iter().any(Option::is_some);
        if pictured.is_none() && !bounded {
            return description;
        }
        let cells = fitted.measured.map_or_else(
            || Cow::Owned(shown.cells()),
            |measured| Cow::Borrowed(&measured.masked),
        );
        if bounded {
            let flat = fitted.measured.map_or(&*cells, |measured| &measured.flat);
            description.planes = shown.segments(&planes, flat, &description.ids, config);
        }
        if let Some(images) = pictured {
            let mask = self.painter(shown.size, fitted.camera).paint(&cells);
            description.overlay = (wants.overlay).then(|| {
                let tinted = fitted
                    .measured
                    .map(|measured| only_planes(&mask, &measured.planes));
                scene::overlay(
                    images.given,
                    tinted.as_ref().unwrap_or(&mask),
                    shown.keypoints(),
                    &description.ids,
                )
            });
            description.mask = wants.mask.then_some(mask);
        }
        description
    }

    /// Ends all tracks. Later structures get ids that have not been used.
    pub fn reset(&mut self) {
        self.tracker.forget();
    }

    fn track(&mut self, shown: &Shown, planes: &[Option<Plane>]) -> Vec<u32> {
        let tracked = Some((shown.find, shown.size));
        if std::mem::replace(&mut self.tracked, tracked) != tracked {
            self.reset();
        }
        let structures = &shown.fitted.segmentation.structures;
        let sightings = (shown.supports.iter().zip(planes).zip(structures))
            .map(|((support, &plane), structure)| {
                Sighting::new(support, plane, structure.background, shown.size)
            })
            .collect();
        let link = match shown.fitted.pairing {
            Pairing::Consecutive { follows_last: true } => Link::Advanced,
            _ => Link::Shown,
        };
        self.tracker.update(sightings, link)
    }

    fn painter(&mut self, size: (u32, u32), camera: Option<&Camera>) -> &Painter {
        self.painter.take_if(|old| !old.suits(size, camera));
        (self.painter).get_or_insert_with(|| Painter::new(size, camera))
    }
}

/// A fit, turned so that the shown image comes first.
struct Shown<'a> {
    fitted: &'a Fitted<'a>,
    find: Find,
    size: (u32, u32),
    matches: Vec<Match>,
    supports: Vec<Support>,
}

impl<'a> Shown<'a> {
    fn new(fitted: &'a Fitted, find: Find) -> Self {
        let reverse = fitted.pairing != Pairing::Single;
        let turned = |m: &Match| if reverse { scene::reversed(m) } else { *m };
        let matches: Vec<_> = fitted.matches.iter().map(turned).collect();
        let Segmentation { labels, structures } = fitted.segmentation;
        let supports = (structures.iter())
            .map(|structure| Support::new(structure, &matches, labels, reverse))
            .collect();
        let size = (fitted.images.as_ref())
            .map(|images| images.given.dimensions())
            .or(fitted.camera.map(Camera::size))
            .filter(|&(width, height)| width > 0 && height > 0)
            .unwrap_or_else(|| extent_of(&matches));
        Self {
            fitted,
            find,
            size,
            matches,
            supports,
        }
    }

    /// Each structure's plane in space, where it has one. Tracking needs those of a rig, so only
    /// one camera's depend on being `wanted`.
    fn planes(&self, wanted: bool) -> Vec<Option<Plane>> {
        if let Some(measured) = self.fitted.measured {
            return measured.planes.clone();
        }
        let plane = |support: &Support| {
            let camera = self.fitted.camera.filter(|_| self.find == Find::Planes)?;
            match &self.fitted.rig {
                Some(rig) => Plane::on_rig(support, &camera.intrinsics(), rig),
                None if wanted => Plane::from_motion(support, &self.matches, &camera.intrinsics()),
                None => None,
            }
        };
        self.supports.iter().map(plane).collect()
    }

    fn cells(&self) -> Cells {
        let Some(images) = &self.fitted.images else {
            return mask::around_matches(
                self.size,
                &self.matches,
                &self.fitted.segmentation.labels,
            );
        };
        if self.find == Find::Motions {
            return mask::on_superpixels(self.size, images.superpixels, &self.supports);
        }
        let mut gray = images.gray;
        if self.fitted.pairing != Pairing::Single {
            gray.reverse();
        }
        mask::by_appearance(gray, &self.supports, self.fitted.rig.as_ref())
    }

    fn segments(
        &self,
        planes: &[Option<Plane>],
        cells: &Cells,
        ids: &[u32],
        config: &Config,
    ) -> Vec<PlaneSegment> {
        let Some(camera) = self.fitted.camera else {
            return Vec::new();
        };
        let bounds = match (self.fitted.measured.map(|measured| measured.baseline))
            .or(self.fitted.rig.map(|rig| rig.baseline()))
        {
            Some(baseline) => Bounds::new(camera, baseline, config.max_range, config.min_area),
            // The unit of length is the camera's travel, so bounds in metres mean nothing.
            None => Bounds::new(camera, 1.0, f64::INFINITY, 0.0),
        };
        let mut segments = scene::segments(planes, cells, camera, bounds);
        for segment in &mut segments {
            let index = segment.label as usize - 1;
            (segment.id, segment.inliers) = (ids[index], self.supports[index].inliers.len());
            segment.confidence = self.fitted.segmentation.structures[index].confidence;
        }
        segments
    }

    /// Each match in the shown image as it was given, with its label.
    fn keypoints(&self) -> impl Iterator<Item = ([f64; 2], u32)> {
        let camera = self.fitted.camera;
        std::iter::zip(&self.matches, &self.fitted.segmentation.labels).filter_map(
            move |(m, &label)| {
                let point = [m.x1, m.y1];
                Some((
                    camera.map_or(Some(point), |camera| camera.to_raw(point))?,
                    label,
                ))
            },
        )
    }
}

/// `mask` without the structures that have no plane.
fn only_planes(mask: &GrayImage, planes: &[Option<Plane>]) -> GrayImage {
    let mut kept = [0; 256];
    (planes.iter().zip(1..=u8::MAX))
        .for_each(|(plane, label)| kept[usize::from(label)] = plane.map_or(0, |_| label));
    let mut mask = mask.clone();
    (mask.iter_mut()).for_each(|label| *label = kept[usize::from(*label)]);
    mask
}

/// The size of the least image that holds the first point of every match.
fn extent_of(matches: &[Match]) -> (u32, u32) {
    let beyond = |value: f64| (value + 2.0) as u32;
    matches.iter().fold((1, 1), |(width, height), m| {
        (width.max(beyond(m.x1)), height.max(beyond(m.y1)))
    })
}
