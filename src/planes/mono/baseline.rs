//! Makes a rig of one camera and its poses: the present frame, and an earlier one far enough away.

use std::sync::Arc;

use nalgebra::{Isometry3, UnitQuaternion};

use super::relative_pose::refined_motion;
use super::scale::{self, Scaled};
use crate::camera::Camera;
use crate::context::Context;
use crate::fit::Match;
use crate::frame::{Extracted, Keyframe, Keyframes, Matches, Reference};
use crate::surface::{Disparity, Epipolar};
use crate::timings::timed;
use crate::vision::Growth;
use crate::warning::Warning;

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

/// An earlier frame, with its depths if they were measured.
type Past = Keyframe<Option<Scaled>>;

/// Chooses keyframes by their poses.
#[derive(Default)]
pub struct BaselineSelector {
    /// The scene's, in metres.
    depth: Option<f64>,
}

/// What a frame with a pose is paired with.
pub enum Partner {
    /// An earlier frame, with what was measured of the present one.
    Apart(Reference, Scaled),
    /// None gives depth. It may come with something that the user should know.
    None(Option<Warning>),
}

/// Why two frames give no depth.
enum Failure {
    /// There are too few matches.
    Blank,
    /// The parallax is too small. The scene is about this many metres away, or further.
    TooFar(f64),
    /// The images do not bear out the poses.
    Contradicted,
}

impl BaselineSelector {
    /// Pairs `frame`, which has a pose, and keeps it for those to come.
    pub fn pair(
        &mut self,
        kept: &mut Keyframes<Option<Scaled>>,
        frame: &Arc<Extracted>,
        camera: &Camera,
        context: &mut Context,
    ) -> Partner {
        (kept.previous)
            .take_if(|past| past.frame.pose.is_none() || !past.frame.is_made_like(frame));
        if kept.previous.is_none() {
            kept.keep_newest(0);
        }
        let (mut partner, mut data) = (Partner::None(None), None);
        if let Some(earlier) = self.reference(kept, frame, camera) {
            match self.measure(&earlier, frame, camera, context) {
                Ok((matches, scaled)) => {
                    self.depth = scaled.field.median_depth().or(self.depth);
                    data = Some(scaled.clone());
                    let is_previous = kept.is_previous(&earlier.frame);
                    partner = Partner::Apart(
                        Reference {
                            frame: earlier.frame,
                            matches,
                            is_previous,
                        },
                        scaled,
                    );
                }
                Err(Failure::Blank) => {}
                Err(Failure::TooFar(depth)) => self.depth = Some(depth),
                Err(Failure::Contradicted) => {
                    // If the pose has jumped, it was after that frame.
                    kept.keep_after(&earlier.frame);
                    partner = Partner::None(Some(Warning::PosesContradicted));
                }
            }
        }
        self.keep(
            kept,
            Keyframe {
                frame: frame.clone(),
                data,
            },
            camera,
        );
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
    fn reference(
        &self,
        kept: &Keyframes<Option<Scaled>>,
        frame: &Extracted,
        camera: &Camera,
    ) -> Option<Past> {
        let previous = kept.previous.as_ref()?;
        let travel = |earlier: &Past| self.apart(frame, earlier, camera)[0];
        let earlier = std::iter::once(previous).chain(kept.newest_first());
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
    fn keep(&self, kept: &mut Keyframes<Option<Scaled>>, present: Past, camera: &Camera) {
        kept.age += 1;
        let has_left = |last: &Past| {
            (self.apart(&present.frame, last, camera).iter()).any(|&share| share > KEYS.0)
        };
        if kept.newest_first().next().is_none_or(has_left) {
            kept.push(present.clone());
        }
        kept.keep_newest(if kept.age > 2 * kept.span + 1 {
            1
        } else {
            KEYS.1
        });
        kept.previous = Some(present);
    }

    fn measure(
        &self,
        earlier: &Past,
        frame: &Extracted,
        camera: &Camera,
        context: &mut Context,
    ) -> Result<(Matches, Scaled), Failure> {
        let (views, timings) = ([&frame.left, &earlier.frame.left], &mut context.timings);
        let mut attempt = |growth| {
            let seeds = Matches::find(views, &frame.optics, growth, timings).rectified;
            let found = timed(&mut timings.refinement, || {
                self.geometry(earlier, frame, camera, &seeds)
            });
            found.map(|(geometry, sigmas)| (seeds, geometry, sigmas))
        };
        // A sharp camera's motion is settled by half of the matches.
        let (seeds, geometry, [sigma, tilt]) = match attempt(Growth::Half) {
            Ok(settled @ (.., [_, tilt])) if tilt < MOST_DOUBT / 3.0 => settled,
            _ => attempt(Growth::Full)?,
        };
        timed(&mut timings.disparity, || {
            let images = views.map(|view| &view.gray);
            let field = Arc::new(Disparity::grow(
                images,
                geometry,
                &seeds,
                context.config.surface_pixels,
            ));
            let matches =
                Matches::of_rectified(field.matches(context.config.max_keypoints), &frame.optics);
            Ok((matches, Scaled { field, sigma, tilt }))
        })
    }

    /// From `frame` to `earlier`, with the standard deviations of its scale and its tilt.
    fn geometry(
        &self,
        earlier: &Past,
        frame: &Extracted,
        camera: &Camera,
        seeds: &[Match],
    ) -> Result<(Epipolar, [f64; 2]), Failure> {
        let k = camera.intrinsics();
        let odometry =
            motion(frame, &earlier.frame, camera).filter(|_| seeds.len() >= FEWEST_SEEDS);
        let odometry = odometry.ok_or(Failure::Blank)?;
        let (motion, turn_sigma) =
            refined_motion(&odometry, seeds, &k, self.depth()).ok_or(Failure::Contradicted)?;
        let mut geometry = Epipolar::of_motion(k, &motion).ok_or(Failure::Contradicted)?;
        let parallax = geometry.median_parallax(seeds) / k.fx;
        if parallax < -LEAST_PARALLAX {
            return Err(Failure::Contradicted);
        }
        if !(parallax > LEAST_PARALLAX && turn_sigma < MOST_DOUBT * parallax) {
            // The scene is further away than was thought, or the camera is driving into it.
            // A jump in pose looks the same, so the guess grows by steps.
            let least = geometry.baseline / LEAST_PARALLAX / 2.0;
            return Err(Failure::TooFar(
                least.clamp(self.depth(), 2.0 * self.depth()),
            ));
        }
        let mended = motion.rotation.angle_to(&odometry.rotation) / parallax;
        let (factor, sigma) = scale::correction(&geometry, seeds, mended, earlier.data.as_ref())
            .ok_or(Failure::Contradicted)?;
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
