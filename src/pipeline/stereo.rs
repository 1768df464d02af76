//! The stage that relates a frame's two images: seeds, the rig's drift, and growth.

use nalgebra::Matrix3;

use super::Error;
use super::error::system;
use super::optics::Optics;
use super::timings::timed;
use super::view::View;
use super::work::{Matches, Work};
use crate::fit::{Find, Match};
use crate::scene::{Drift, transfer};
use crate::surface::{Epipolar, Field};
use crate::vision;

/// What a frame's right image adds to its left one.
#[derive(Debug)]
pub(super) struct Stereo {
    /// From the left image to the right one. The rectified ones are free of the drift.
    pub matches: Matches,
    pub drift: Option<Drift>,
    /// Of the left image, where planes are sought in the images of a calibrated rig.
    pub field: Option<Field>,
}

/// Matches a left and a right view, and takes the drift out of the right one's grey levels. That is
/// the `assumed` drift if the images do not show theirs.
pub(super) fn match_across_rig(
    (left, right): (&View, &mut View),
    optics: &Optics,
    given: Option<&[Match]>,
    assumed: Option<Drift>,
    work: &mut Work,
) -> Result<Stereo, Error> {
    let given = given.map(|given| work.adopt_matches(given, optics));
    let Some((rig, camera)) = optics.rig.zip(optics.camera()) else {
        return Ok(Stereo {
            matches: given.unwrap_or_else(|| work.find_matches([left, right], optics)),
            drift: None,
            field: None,
        });
    };
    let seeds = match &given {
        Some(given) => given.rectified.clone(),
        None => work.find_matches([left, right], optics).rectified,
    };
    let stereo = timed(&mut work.timings.refinement, || {
        let drift = Drift::measure(&seeds, &camera.intrinsics(), &rig, camera.size()).or(assumed);
        let drifted = drift.and_then(|drift| drift.homography);
        if let Some(drifted) = &drifted {
            right.gray = vision::realigned(&right.gray, drifted);
        }
        let seeds = moved(&seeds, drifted.and_then(|drifted| drifted.try_inverse()));
        let geometry = Epipolar::of_rig(camera.intrinsics(), &rig);
        let grow = || {
            Field::grow(
                [&left.gray, &right.gray],
                geometry,
                &seeds,
                work.config.surface_pixels,
            )
        };
        let field = (left.has_pixels() && work.config.finds(Find::Planes)).then(grow);
        let matches = match (given, &field) {
            (Some(given), _) => Matches {
                rectified: seeds,
                ..given
            },
            (None, field) => {
                let grown = field
                    .as_ref()
                    .map(|field| field.matches(work.config.max_keypoints));
                let both = grown
                    .unwrap_or(seeds)
                    .into_iter()
                    .filter_map(|m| Some((optics.to_given(&moved_one(&m, drifted))?, m)));
                let (given, rectified) = both.unzip();
                Matches { given, rectified }
            }
        };
        Stereo {
            matches,
            drift,
            field,
        }
    });
    let is_realigned = stereo.drift.is_some_and(|drift| drift.homography.is_some());
    if is_realigned && work.config.finds(Find::Motions) {
        timed(&mut work.timings.rectification, || {
            right.features.halve_anew(&right.gray)
        })
        .map_err(system)?;
    }
    Ok(stereo)
}

fn moved(matches: &[Match], homography: Option<Matrix3<f64>>) -> Vec<Match> {
    matches.iter().map(|m| moved_one(m, homography)).collect()
}

/// The match with its second point moved by `homography`.
fn moved_one(m: &Match, homography: Option<Matrix3<f64>>) -> Match {
    let [x2, y2] = homography.map_or([m.x2, m.y2], |h| transfer(&h, [m.x2, m.y2]));
    Match { x2, y2, ..*m }
}
