//! What a frame or a pair comes to.

use image::{GrayImage, RgbImage};
use nalgebra::{Isometry3, Matrix3};

use crate::camera::{Drift, Rectification};
use crate::context::Context;
use crate::draw::{Legend, MapIds, Pictures, colour};
use crate::fit::{Find, Match, Segmentation, reversed};
use crate::frame::{CalibrationState, Extracted, Structures};
use crate::motion::{Motions, Movement, Object};
use crate::planes::{PlaneSegment, Planes};
use crate::timings::Timings;
use crate::warning::Warning;
use crate::world::{Floor, Kind, Obstacles, Surroundings};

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
    /// If wanted, what stands in a calibrated rig's way.
    pub obstacles: Option<Obstacles>,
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
    /// Of a result whose planes went into a map: which of its planes they are.
    pub(crate) map_ids: Option<MapIds>,
    /// How far a rig's images were out of line, if that could be measured.
    pub(crate) drift: Option<Drift>,
    /// From the pixels of images 1 and 2 as given to those that matrices act on, if they differ.
    pub(crate) rectification: Option<[Rectification; 2]>,
    /// What the user should be warned of, a sentence each.
    pub notes: Vec<String>,
    /// The same, by kind.
    pub(crate) warnings: Vec<Warning>,
    /// What calibration was used, or why none.
    pub calibration: CalibrationState,
    /// The number of keypoints in each image; 0 where the matches were given.
    pub keypoints: [usize; 2],
    /// Wall time by stage.
    pub timings: Timings,
}

/// What the stages made of one frame.
pub(super) struct Results {
    pub planes: Option<(Pictures, Planes)>,
    pub motions: Option<(Pictures, Motions)>,
    pub world: World,
}

/// What a frame's planes are to the robot.
#[derive(Default)]
pub(super) struct World {
    pub surroundings: Surroundings,
    pub obstacles: Option<Obstacles>,
    pub map_ids: Option<MapIds>,
}

impl Output {
    /// The planes with their motions, or whichever of the two there is.
    pub(super) fn new(frame: &Extracted, results: Results, context: Context) -> Option<Self> {
        let motions = results.motions.map(|(pictures, motions)| Self {
            movement: motions.movement,
            ..Self::of_structures(frame, Find::Motions, motions.structures, pictures)
        });
        let main = match results.planes {
            Some((pictures, planes)) => Self {
                planes: planes.segments,
                motions: motions.map(Box::new),
                surroundings: results.world.surroundings,
                map_ids: results.world.map_ids,
                obstacles: results.world.obstacles,
                ..Self::of_structures(frame, Find::Planes, planes.structures, pictures)
            },
            None => motions?,
        };
        Some(Self {
            drift: frame.drift(),
            notes: context.warnings.iter().map(Warning::to_string).collect(),
            warnings: context.warnings,
            timings: context.timings,
            ..main
        })
    }

    fn of_structures(
        frame: &Extracted,
        find: Find,
        mut found: Structures,
        pictures: Pictures,
    ) -> Self {
        // Within the stages the present frame comes first. To users, the earlier one is image 1.
        if found.earlier_stamp.is_some() {
            found.matches.iter_mut().for_each(|m| *m = reversed(m));
            found.keypoints.reverse();
            for structure in &mut found.segmentation.structures {
                structure.matrix = backwards(&structure.matrix, find);
            }
        }
        let rectification = match find {
            Find::Planes => frame.optics.rectification(),
            Find::Motions => frame.left_optics.rectification(),
        };
        Self {
            rectification,
            stamp: frame.stamp,
            earlier_stamp: found.earlier_stamp,
            pose: frame.pose,
            find,
            matches: found.matches,
            segmentation: found.segmentation,
            ids: found.ids,
            mask: pictures.mask,
            overlay: pictures.overlay,
            calibration: frame.optics.state.clone(),
            keypoints: found.keypoints,
            ..Self::default()
        }
    }

    /// One of the [`matches`](Self::matches) in the pixels that the structures' matrices act on.
    /// `None` if it lies beyond the rectified view.
    pub fn rectified(&self, given: &Match) -> Option<Match> {
        let Some([first, second]) = &self.rectification else {
            return Some(*given);
        };
        let ([x1, y1], [x2, y2]) = (
            first.apply([given.x1, given.y1])?,
            second.apply([given.x2, given.y2])?,
        );
        Some(Match {
            x1,
            y1,
            x2,
            y2,
            ..*given
        })
    }

    /// Adds what was noticed of the frame before it reached the stages.
    pub(crate) fn warn(&mut self, warning: Warning) {
        self.notes.push(warning.to_string());
        self.warnings.push(warning);
    }

    /// The floor, if planes are wanted and it is in view.
    pub fn floor(&self) -> Option<Floor> {
        self.surroundings.floor
    }

    /// Whether one of the [`planes`](Self::planes) is the floor, a wall and so on. `None` if it is
    /// not in metres.
    pub fn kind_of(&self, plane: &PlaneSegment) -> Option<Kind> {
        self.surroundings.kind_of(plane.label)
    }

    /// The moving objects, where motions are found in a rig's stream.
    pub fn objects(&self) -> &[Object] {
        self.of_motions()
            .map_or(&[], |motions| &motions.movement.objects)
    }

    /// Where motions are found in a rig's stream: the left camera in the frame that it had when the
    /// stream began. `None` while it has lost track, after which it goes on from where it was.
    pub fn odometry(&self) -> Option<Isometry3<f64>> {
        let odometry = self.of_motions()?.movement.odometry.as_ref()?;
        odometry.lost.is_none().then_some(odometry.pose)
    }

    pub(crate) fn legend(&self) -> Legend<'_> {
        Legend {
            ids: &self.ids,
            map_ids: self.map_ids.as_deref(),
        }
    }

    /// The colour of the structure with this id, in overlays, markers, clouds and meshes alike.
    pub(crate) fn colour(&self, id: u32) -> [u8; 3] {
        let own = std::iter::zip(&self.ids, self.legend().colours()).find(|(own, _)| **own == id);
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

/// A structure's matrix with the images exchanged. Its norm and its sign keep their rules.
fn backwards(matrix: &Matrix3<f64>, find: Find) -> Matrix3<f64> {
    match find {
        Find::Planes => matrix.try_inverse().unwrap_or(*matrix).normalize(),
        Find::Motions => matrix.transpose(),
    }
}
