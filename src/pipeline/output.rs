//! What a frame or a pair comes to.

use image::{GrayImage, RgbImage};
use nalgebra::Isometry3;

use super::{CalibrationState, Timings};
use crate::fit::{Find, Match, Segmentation};
use crate::motion::Movement;
use crate::scene::{Drift, PlaneSegment, colour, colours};
use crate::world::Surroundings;

/// The result for one pair of images. Image 1 is the left or the earlier one. Of two frames of a
/// stream, the planes, mask and overlay belong to the later.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Output {
    /// In a stream, the stamp of the newest frame, in nanoseconds.
    pub stamp: i64,
    /// In a stream of consecutive frames, the stamp of image 1.
    pub earlier_stamp: Option<i64>,
    /// The pose that the newest frame came with.
    pub(crate) pose: Option<Isometry3<f64>>,
    /// What the structures are.
    pub find: Find,
    /// The matches, in the pixels of the images as given.
    pub matches: Vec<Match>,
    /// Their labels, and the structures. With calibration, matrices act on rectified pixels.
    pub segmentation: Segmentation,
    /// For each structure, the name that it keeps from frame to frame.
    pub ids: Vec<u32>,
    /// The plane segments, if wanted and if the calibration allows.
    pub planes: Vec<PlaneSegment>,
    /// If wanted, a structure's label for each pixel of image 1 as given, 0 for none.
    pub mask: Option<GrayImage>,
    /// If wanted, image 1 with the result drawn on it.
    pub overlay: Option<RgbImage>,
    /// With [`also_motions`](crate::Config::also_motions), the motions that go with these planes.
    pub motions: Option<Box<Output>>,
    /// Of a result that holds motions: what they are in metres.
    pub(crate) movement: Movement,
    /// Of a result that holds planes: the floor, and the kind of each plane.
    pub(crate) surroundings: Surroundings,
    /// How far a rig's images were out of line, if that could be measured.
    pub(crate) drift: Option<Drift>,
    /// What the user should be warned of, a sentence each.
    pub notes: Vec<String>,
    /// What calibration was used, or why none.
    pub calibration: CalibrationState,
    /// The number of keypoints in each image; 0 where the matches were given.
    pub keypoints: [usize; 2],
    /// Wall time by stage.
    pub timings: Timings,
}

impl Output {
    /// Where motions are found in a rig's stream: the left camera in the frame that it had when the
    /// stream began. `None` while it has lost track, after which it goes on from where it was.
    pub fn odometry(&self) -> Option<Isometry3<f64>> {
        let odometry = self.of_motions()?.movement.odometry.as_ref()?;
        odometry.lost.is_none().then_some(odometry.pose)
    }

    /// The colour of the structure with this id, in overlays, markers, clouds and meshes alike.
    pub(crate) fn colour(&self, id: u32) -> [u8; 3] {
        let own = std::iter::zip(&self.ids, colours(&self.ids)).find(|(own, _)| **own == id);
        own.map_or_else(|| colour(id), |(_, colour)| colour)
    }

    /// The part of this result that holds motions, if any does.
    pub(crate) fn of_motions(&self) -> Option<&Self> {
        match self.find {
            Find::Motions => Some(self),
            Find::Planes => self.motions.as_deref(),
        }
    }
}
