//! Makes a rig of one camera and its poses: the present frame, and an earlier one far enough away.

use std::collections::VecDeque;
use std::sync::Arc;

use nalgebra::{Isometry3, UnitQuaternion};

use super::Extracted;
use super::reference::Choice;
use super::scale::{self, Scaled};
use super::timings::timed;
use super::work::{Matches, Work};
use crate::fit::Match;
use crate::scene::{Camera, refined_motion, reversed};
use crate::surface::{Epipolar, Field};
use crate::vision::Growth;

/// The travel that is aimed at, as a share of the scene's depth.
const TRAVEL: f64 = 0.06;

/// Radians. With less parallax there are no planes.
const LEAST_PARALLAX: f64 = 0.012;

/// Metres: the scene's depth until it has been measured, and the least and most that it is taken as.
const DEPTHS: [f64; 3] = [2.5, 0.05, 100.0];

/// Frames are kept this share of the wanted travel apart, and there are this many.
const KEYS: (f64, usize) = (0.5, 4);

/// As a share of the travel wanted in a room, or in a smaller scene. With less since the last frame,
/// the camera stands or turns on the spot.
const STANDING: f64 = 0.003;

/// A frame whose view has turned by more than this share of its width shares too little.
const MOST_TURN: f64 = 0.4;

/// With fewer matches the view is blank, which says nothing against the poses.
const FEWEST_SEEDS: usize = 20;

/// A turn that is not known passes for parallax, and so scales the whole scene. This is the most
/// that it may be in doubt, as a share of the parallax.
const MOST_DOUBT: f64 = 0.06;

const DISAGREE: &str = "the images do not bear out the camera's poses, so there are no planes in \
                        metres; check the calibration, the stamps, and that the poses are of the \
                        optical frame";

/// The earlier frames with poses.
#[derive(Default)]
pub(super) struct Baselines {
    previous: Option<Past>,
    /// The newest last.
    keys: VecDeque<Past>,
    /// The frames since the newest key, and those that it took to come.
    ages: [usize; 2],
    depth: Option<f64>,
}

#[derive(Clone)]
struct Past {
    frame: Arc<Extracted>,
    measured: Option<Scaled>,
}

/// What a frame with a pose is paired with.
pub(super) enum Partner {
    /// An earlier frame, with what was measured of the present one.
    Apart(Choice, Scaled),
    /// None gives depth. It may come with something that the user should know.
    None(Option<&'static str>),
}

impl Baselines {
    /// Pairs `frame`, which has a pose, and keeps it for those to come.
    pub fn pair(&mut self, frame: &Arc<Extracted>, camera: &Camera, work: &mut Work) -> Partner {
        let suits = |past: &Past| {
            Arc::ptr_eq(&past.frame.optics, &frame.optics) && past.frame.recipe() == frame.recipe()
        };
        let previous = self.previous.take().filter(suits);
        let reference = previous
            .as_ref()
            .and_then(|previous| self.reference(frame, camera, previous));
        let partner = reference.as_ref().map_or(Partner::None(None), |earlier| {
            let is_previous = previous
                .as_ref()
                .is_some_and(|previous| Arc::ptr_eq(&previous.frame, &earlier.frame));
            self.measure(earlier, frame, camera, is_previous, work)
        });
        match (&previous, &reference, &partner) {
            (None, ..) => self.keys.clear(),
            // If the pose has jumped, it was after that frame.
            (_, Some(earlier), Partner::None(Some(_))) => {
                let index = self
                    .keys
                    .iter()
                    .position(|key| Arc::ptr_eq(&key.frame, &earlier.frame));
                self.keys
                    .drain(..index.map_or(self.keys.len(), |index| index + 1));
            }
            _ => {}
        }
        let present = Past {
            frame: frame.clone(),
            measured: match &partner {
                Partner::Apart(_, measured) => Some(measured.clone()),
                Partner::None(_) => None,
            },
        };
        self.keep(&present, camera);
        self.previous = Some(present);
        partner
    }

    fn depth(&self) -> f64 {
        self.depth.unwrap_or(DEPTHS[0]).clamp(DEPTHS[1], DEPTHS[2])
    }

    /// How far `earlier` is from `frame`, as shares of the wanted travel and of the most turn.
    fn apart(&self, frame: &Extracted, earlier: &Past, camera: &Camera) -> [f64; 2] {
        let view = 2.0 * (f64::from(camera.size().0) / 2.0).atan2(camera.intrinsics().fx);
        motion(frame, &earlier.frame, camera).map_or([f64::INFINITY; 2], |motion| {
            let travel = motion.translation.vector.norm() / (TRAVEL * self.depth());
            [travel, motion.rotation.angle() / (MOST_TURN * view)]
        })
    }

    /// The newest frame that is far enough away, or else the furthest.
    fn reference(&self, frame: &Extracted, camera: &Camera, previous: &Past) -> Option<Past> {
        let travel = |earlier: &Past| self.apart(frame, earlier, camera)[0];
        let earlier = std::iter::once(previous).chain(self.keys.iter().rev());
        let mut candidates = earlier.filter(|earlier| self.apart(frame, earlier, camera)[1] < 1.0);
        let furthest = (candidates.clone()).max_by(|a, b| travel(a).total_cmp(&travel(b)));
        let chosen = candidates
            .find(|earlier| travel(earlier) >= 1.0)
            .or(furthest)?;
        // Well below the least parallax, so that a wrong guess of the scene's depth gets put right.
        let is_worth_a_try = travel(chosen) * TRAVEL > LEAST_PARALLAX / 4.0;
        let moves = travel(previous) * (self.depth() / DEPTHS[0]).max(1.0) > STANDING;
        (moves && is_worth_a_try).then(|| chosen.clone())
    }

    /// Makes a frame a key if it is far enough from the last. If that takes more than twice as long
    /// as before, the camera has all but stopped, and older keys would only repeat old planes.
    fn keep(&mut self, present: &Past, camera: &Camera) {
        self.ages[0] += 1;
        let has_left = |last: &Past| {
            self.apart(&present.frame, last, camera)
                .iter()
                .any(|&share| share > KEYS.0)
        };
        if self.keys.back().is_none_or(has_left) {
            self.keys.push_back(present.clone());
            self.ages = [0, self.ages[0]];
        }
        let kept = if self.ages[0] > 2 * self.ages[1] + 1 {
            1
        } else {
            KEYS.1
        };
        self.keys.drain(..self.keys.len().saturating_sub(kept));
    }

    fn measure(
        &mut self,
        earlier: &Past,
        frame: &Extracted,
        camera: &Camera,
        is_previous: bool,
        work: &mut Work,
    ) -> Partner {
        let views = [&frame.left, &earlier.frame.left];
        let depth = self.depth;
        let mut attempt = |growth| {
            let seeds = work.grow_matches(views, &frame.optics, growth).rectified;
            self.depth = depth;
            let found = timed(&mut work.timings.refinement, || {
                self.geometry(earlier, frame, camera, &seeds)
            });
            (seeds, found)
        };
        // A sharp camera's motion is settled by half of the matches.
        let (seeds, found) = match attempt(Growth::Half) {
            settled @ (_, Ok((_, [_, tilt]))) if tilt < MOST_DOUBT / 3.0 => settled,
            _ => attempt(Growth::Full),
        };
        timed(&mut work.timings.refinement, || {
            let (geometry, [sigma, tilt]) = match found {
                Ok(found) => found,
                Err(note) => return Partner::None(note),
            };
            let field = Field::grow(
                views.map(|view| &view.gray),
                geometry,
                &seeds,
                work.config.surface_pixels,
            );
            self.depth = field.median_depth().or(self.depth);
            let matches = field.matches(work.config.max_keypoints);
            let choice = Choice {
                earlier: earlier.frame.clone(),
                matches: Matches::of_rectified(matches.iter().map(reversed), &frame.optics),
                is_previous,
            };
            let field = Arc::new(field);
            Partner::Apart(choice, Scaled { field, sigma, tilt })
        })
    }

    /// From `frame` to `earlier`, with the standard deviations of its scale and its tilt.
    fn geometry(
        &mut self,
        earlier: &Past,
        frame: &Extracted,
        camera: &Camera,
        seeds: &[Match],
    ) -> Result<(Epipolar, [f64; 2]), Option<&'static str>> {
        let k = camera.intrinsics();
        let odometry =
            motion(frame, &earlier.frame, camera).filter(|_| seeds.len() >= FEWEST_SEEDS);
        let odometry = odometry.ok_or(None)?;
        let (motion, turn_sigma) =
            refined_motion(&odometry, seeds, &k, self.depth()).ok_or(DISAGREE)?;
        let mut geometry = Epipolar::of_motion(k, &motion).ok_or(DISAGREE)?;
        let parallax = geometry.median_parallax(seeds) / k.fx;
        if parallax < -LEAST_PARALLAX {
            return Err(Some(DISAGREE));
        }
        if !(parallax > LEAST_PARALLAX && turn_sigma < MOST_DOUBT * parallax) {
            // The scene is further away than was thought, or the camera is driving into it.
            // A jump in pose looks the same, so the guess grows by steps.
            let least = geometry.baseline / LEAST_PARALLAX / 2.0;
            self.depth = Some(least.clamp(self.depth(), 2.0 * self.depth()));
            return Err(None);
        }
        let mended = motion.rotation.angle_to(&odometry.rotation) / parallax;
        let (factor, sigma) =
            scale::correction(&geometry, seeds, mended, earlier.measured.as_ref())
                .ok_or(DISAGREE)?;
        geometry.baseline *= factor;
        Ok((
            geometry,
            [sigma.hypot(turn_sigma / parallax), turn_sigma / parallax],
        ))
    }
}

/// Takes points from the rectified camera of `frame` to that of `earlier`.
fn motion(frame: &Extracted, earlier: &Extracted, camera: &Camera) -> Option<Isometry3<f64>> {
    let to_optical = UnitQuaternion::from(camera.to_optical());
    let motion = (earlier.pose? * to_optical).inv_mul(&(frame.pose? * to_optical));
    motion.to_matrix().sum().is_finite().then_some(motion)
}
