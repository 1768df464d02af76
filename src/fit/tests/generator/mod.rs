//! Seeded scenes that are hard in the ways that real pairs are: many small structures beside large
//! ones, keypoints in clumps, noise that is unequal and heavy-tailed, surfaces that are not quite
//! flat, a lens that is not quite a pinhole, and wrong matches that cluster.

mod motions;
mod planes;
mod stage;

use super::source::Source;
use crate::fit::{Find, FitOptions, Geometry, Intrinsics, Match};
use planes::Flaw;
use stage::Stage;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// One to three planes across a wide baseline.
    FewPlanes,
    /// Six to twelve planes across a wide baseline, most of them small.
    ManyPlanes,
    /// One to three walls with recessed windows, whose matches are precise enough to show them.
    Recesses,
    /// One to three walls that bow like the cover of a book.
    Bowed,
    /// Two or three walls. On part of one, the matches are all one window off.
    Repetition,
    /// Three to eight planes before a rectified rig, among clutter.
    RigPlanes,
    /// One to four things that were moved about on a table.
    Objects,
    /// A street from a driving car, with up to three other cars.
    Driving,
    /// The same with the camera's intrinsics known.
    CalibratedDriving,
}

/// Matches with their true labels, of which 0 is an outlier.
pub struct Scene {
    pub matches: Vec<Match>,
    pub truth: Vec<u32>,
    pub options: FitOptions,
}

pub fn scene(kind: Kind, seed: u64) -> Scene {
    let (size, focal) = match kind {
        Kind::Driving | Kind::CalibratedDriving => ([1242.0, 375.0], 720.0),
        _ => ([640.0, 480.0], 650.0),
    };
    let camera = Intrinsics {
        fx: focal,
        fy: focal,
        cx: size[0] / 2.0,
        cy: size[1] / 2.0,
    };
    let (find, geometry) = match kind {
        Kind::RigPlanes => {
            let disparity_at_infinity = 0.0;
            let rig = Geometry::Rig {
                disparity_at_infinity,
            };
            (Find::Planes, rig)
        }
        Kind::Objects | Kind::Driving => (Find::Motions, Geometry::Unknown),
        Kind::CalibratedDriving => (Find::Motions, Geometry::Moving(camera)),
        _ => (Find::Planes, Geometry::Unknown),
    };
    let mut stage = Stage {
        source: Source::new(seed, 1.0),
        camera,
        barrel: 0.0,
        matches: Vec::new(),
        truth: Vec::new(),
    };
    match kind {
        Kind::FewPlanes => stage.buildings(1, 3, Flaw::None),
        Kind::ManyPlanes => stage.buildings(6, 12, Flaw::None),
        Kind::Recesses => stage.buildings(1, 3, Flaw::Recesses),
        Kind::Bowed => stage.buildings(1, 3, Flaw::Bow),
        Kind::Repetition => stage.buildings(2, 3, Flaw::Repetition),
        Kind::RigPlanes => stage.room(),
        Kind::Objects => stage.table(),
        Kind::Driving | Kind::CalibratedDriving => stage.street(),
    }
    Scene {
        matches: stage.matches,
        truth: stage.truth,
        options: FitOptions {
            find,
            geometry,
            ..FitOptions::default()
        },
    }
}
