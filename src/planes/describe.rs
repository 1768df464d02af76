//! Everything after the fit of planes: their ids, their cells and their segments.

use image::GenericImageView;

use super::homography::by_appearance;
use super::stage::Planes;
use super::{Bounds, Link, Plane, PlaneSegment, Sighting, Tracker, segments};
use crate::camera::Camera;
use crate::config::Config;
use crate::context::Context;
use crate::fit::{Match, Segmentation, Support};
use crate::frame::{Structures, ViewPair};
use crate::mask::{Cells, around_matches};
use crate::timings::timed;

/// The flat surfaces among a fit's structures.
pub struct Measured {
    /// For each structure, its plane if it is one.
    pub planes: Vec<Option<Plane>>,
    /// Where the structures are.
    pub masked: Cells,
    /// Between the views, in metres.
    pub baseline: f64,
}

/// Describes the fits of one stream, in order.
#[derive(Debug, Default)]
pub struct Describer {
    tracker: Tracker,
    /// Of the images that the tracks are in.
    size: (u32, u32),
}

impl Describer {
    /// Where the surface itself was `measured`, that stands in for what the matches say of it. Ids
    /// do not depend on what is wanted, and nothing else is computed unless it is wanted.
    pub fn describe(
        &mut self,
        pair: &ViewPair,
        segmentation: Segmentation,
        measured: Option<Measured>,
        context: &mut Context,
    ) -> Planes {
        let (config, wants) = (context.config, context.wants);
        timed(&mut context.timings.description, || {
            let fitted = Fitted::new(pair, &segmentation);
            let planes = (measured.as_ref()).map_or_else(
                || fitted.planes(wants.planes),
                |measured| measured.planes.clone(),
            );
            let ids = self.track(&fitted, &planes);
            let bounded = wants.planes && planes.iter().any(Option::is_some);
            let is_measured = measured.is_some();
            let (cells, baseline) = match measured {
                Some(measured) => (Some(measured.masked), Some(measured.baseline)),
                None => {
                    let is_needed = bounded || (wants.pictures() && pair.has_pixels());
                    (
                        is_needed.then(|| fitted.cells()),
                        pair.optics.rig.map(|rig| rig.baseline()),
                    )
                }
            };
            let segments = (cells.as_ref().filter(|_| bounded))
                .map(|cells| fitted.segments(&planes, cells, baseline, &ids, config));
            let not_flat = (1..)
                .zip(&planes)
                .filter(|(_, plane)| is_measured && plane.is_none());
            Planes {
                segments: segments.unwrap_or_default(),
                not_flat: not_flat.map(|(label, _)| label).collect(),
                structures: Structures {
                    ids,
                    cells,
                    ..pair.structures(segmentation)
                },
            }
        })
    }

    /// Ends all tracks. Later structures get ids that have not been used.
    pub fn reset(&mut self) {
        self.tracker.forget();
    }

    fn track(&mut self, fitted: &Fitted, planes: &[Option<Plane>]) -> Vec<u32> {
        if std::mem::replace(&mut self.size, fitted.size) != fitted.size {
            self.reset();
        }
        let sightings = (fitted.supports.iter().zip(planes))
            .map(|(support, &plane)| Sighting::new(support, plane, false, fitted.size))
            .collect();
        let link = if fitted.pair.follows_last {
            Link::Advanced
        } else {
            Link::Shown
        };
        self.tracker.update(sightings, link)
    }
}

/// A pair of views with its structures.
struct Fitted<'a> {
    pair: &'a ViewPair<'a>,
    segmentation: &'a Segmentation,
    size: (u32, u32),
    supports: Vec<Support>,
}

impl<'a> Fitted<'a> {
    fn new(pair: &'a ViewPair, segmentation: &'a Segmentation) -> Self {
        let size = (pair.has_pixels().then(|| pair.views[0].given.dimensions()))
            .or(pair.optics.camera().map(Camera::size))
            .filter(|&(width, height)| width > 0 && height > 0)
            .unwrap_or_else(|| extent_of(&pair.matches.rectified));
        Self {
            pair,
            segmentation,
            size,
            supports: pair.supports(segmentation),
        }
    }

    /// Each structure's plane in space, where it has one. Tracking needs those of a rig, so only
    /// one camera's depend on being `wanted`.
    fn planes(&self, wanted: bool) -> Vec<Option<Plane>> {
        let plane = |support: &Support| {
            let intrinsics = self.pair.optics.camera()?.intrinsics();
            match &self.pair.optics.rig {
                Some(rig) => Plane::on_rig(support, &intrinsics, rig),
                None if wanted => {
                    Plane::from_motion(support, &self.pair.matches.rectified, &intrinsics)
                }
                None => None,
            }
        };
        self.supports.iter().map(plane).collect()
    }

    fn cells(&self) -> Cells {
        let pair = self.pair;
        if !pair.has_pixels() {
            return around_matches(
                self.size,
                &pair.matches.rectified,
                &self.segmentation.labels,
            );
        }
        let gray = pair.views.map(|view| &view.gray);
        by_appearance(gray, &self.supports, pair.optics.rig.as_ref())
    }

    fn segments(
        &self,
        planes: &[Option<Plane>],
        cells: &Cells,
        baseline: Option<f64>,
        ids: &[u32],
        config: &Config,
    ) -> Vec<PlaneSegment> {
        let Some(camera) = self.pair.optics.camera() else {
            return Vec::new();
        };
        let bounds = match baseline {
            Some(baseline) => Bounds::new(camera, baseline, config.max_range, config.min_area),
            // The unit of length is the camera's travel, so bounds in metres mean nothing.
            None => Bounds::new(camera, 1.0, f64::INFINITY, 0.0),
        };
        let mut segments = segments(planes, cells, camera, bounds);
        for segment in &mut segments {
            let index = segment.label as usize - 1;
            (segment.id, segment.inliers) = (ids[index], self.supports[index].inliers.len());
            segment.confidence = self.segmentation.structures[index].confidence;
        }
        segments
    }
}

/// The size of the least image that holds the first point of every match.
fn extent_of(matches: &[Match]) -> (u32, u32) {
    let beyond = |value: f64| (value + 2.0) as u32;
    matches.iter().fold((1, 1), |(width, height), m| {
        (width.max(beyond(m.x1)), height.max(beyond(m.y1)))
    })
}
