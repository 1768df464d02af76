//! Makes a rig of one camera and its poses: the present frame, and an earlier one far enough away.

use std::collections::VecDeque;
use std::sync::Arc;

use nalgebra::{Isometry3, UnitQuaternion};

use super::Extracted;
use super::reference::Choice;
use super::timings::timed;
use super::work::{Matches, Work};
use crate::scene::{refined_motion, reversed};
use crate::surface::{Epipolar, Field};

/// The parallax that is aimed at, and the least that planes are measured with, in radians.
const PARALLAX: [f64; 2] = [0.045, 0.012];

/// The parallax that a metre of travel is taken to give until some has been measured: a room's.
const FIRST_GUESS: f64 = 0.4;

/// Frames are kept this share of the wanted travel apart, and there are this many.
const KEYS: (f64, usize) = (0.5, 4);

/// Metres. With less travel since the last frame, the camera stands or turns on the spot.
const STANDING: f64 = 0.0005;

/// A frame whose view has turned by more than this share of its width shares too little.
const MOST_TURN: f64 = 0.4;

/// The standard deviation of odometry's distance, as a share of it.
pub(super) const SCALE_SIGMA: f64 = 0.02;

/// The earlier frames with poses.
#[derive(Default)]
pub(super) struct Baselines {
    previous: Option<Arc<Extracted>>,
    /// The newest last.
    keys: VecDeque<Arc<Extracted>>,
    /// The frames since the newest key, and those that it took to come.
    ages: [usize; 2],
    parallax_a_metre: Option<f64>,
}

/// What a frame with a pose is paired with.
pub(super) enum Partner {
    /// Nothing, as it is the first.
    None,
    /// An earlier frame, with the field of the present one.
    Apart(Choice, Box<Field>),
    /// The previous frame, which gives no depth, and what the user should know of that.
    Near(Choice, Option<&'static str>),
}

impl Baselines {
    /// Pairs `frame`, which has a pose and a camera, and keeps it for those to come.
    pub fn pair(
        &mut self,
        frame: &Arc<Extracted>,
        earlier: Option<Arc<Extracted>>,
        work: &mut Work,
    ) -> Partner {
        let suits = |previous: &Arc<Extracted>| {
            Arc::ptr_eq(&previous.optics, &frame.optics) && previous.recipe() == frame.recipe()
        };
        let Some(previous) = self.previous.replace(frame.clone()).filter(suits) else {
            self.start_over(frame);
            return earlier.map_or(Partner::None, |earlier| {
                Partner::Near(Choice::new(&earlier, frame, true, work), None)
            });
        };
        let reference = self.reference(frame, &previous);
        let measured = reference.map(|reference| {
            self.measure(&reference, frame, Arc::ptr_eq(&reference, &previous), work)
        });
        self.keep(frame);
        match measured {
            Some(Ok(Some(partner))) => partner,
            Some(Err(note)) => {
                self.start_over(frame);
                Partner::Near(Choice::new(&previous, frame, true, work), Some(note))
            }
            _ => Partner::Near(Choice::new(&previous, frame, true, work), None),
        }
    }

    fn start_over(&mut self, frame: &Arc<Extracted>) {
        (self.keys, self.ages) = (VecDeque::from([frame.clone()]), [0; 2]);
    }

    /// The travel that gives this parallax, as far as is known.
    fn travel_for(&self, parallax: f64) -> f64 {
        parallax / self.parallax_a_metre.unwrap_or(FIRST_GUESS)
    }

    /// The newest frame that is far enough away, or else the furthest.
    fn reference(&self, frame: &Extracted, previous: &Arc<Extracted>) -> Option<Arc<Extracted>> {
        let camera = frame.optics.camera()?;
        let most_turn =
            MOST_TURN * 2.0 * (f64::from(camera.size().0) / 2.0).atan2(camera.intrinsics().fx);
        let apart = |earlier: &Extracted| Some(motion(frame, earlier)?.translation.vector.norm());
        let shares_view = |earlier: &&Arc<Extracted>| {
            motion(frame, earlier).is_some_and(|motion| motion.rotation.angle() < most_turn)
        };
        let mut candidates = std::iter::once(previous)
            .chain(self.keys.iter().rev())
            .filter(shares_view);
        let furthest = candidates
            .clone()
            .max_by_key(|earlier| apart(earlier).map(f64::to_bits));
        let chosen = candidates
            .find(|earlier| apart(earlier) >= Some(self.travel_for(PARALLAX[0])))
            .or(furthest)?;
        // Half of the least, so that a wrong guess of the scene's depth gets put right.
        (apart(previous)? > STANDING && apart(chosen)? > self.travel_for(PARALLAX[1]) / 2.0)
            .then(|| chosen.clone())
    }

    /// Makes `frame` a key if it is far enough from the last. If that takes more than twice as long
    /// as before, the camera has all but stopped, and older keys would only repeat old planes.
    fn keep(&mut self, frame: &Arc<Extracted>) {
        self.ages[0] += 1;
        let camera = frame.optics.camera();
        let from_last = self.keys.back().and_then(|last| motion(frame, last));
        let has_left = |motion: Isometry3<f64>| {
            let turned = camera.is_some_and(|camera| {
                motion.rotation.angle() * camera.intrinsics().fx
                    > KEYS.0 * MOST_TURN * f64::from(camera.size().0)
            });
            turned || motion.translation.vector.norm() > KEYS.0 * self.travel_for(PARALLAX[0])
        };
        if from_last.is_none_or(has_left) {
            self.keys.push_back(frame.clone());
            self.ages = [0, self.ages[0]];
        }
        let kept = if self.ages[0] > 2 * self.ages[1] + 1 {
            1
        } else {
            KEYS.1
        };
        self.keys.drain(..self.keys.len().saturating_sub(kept));
    }

    /// `None` if the images show too little parallax.
    fn measure(
        &mut self,
        earlier: &Arc<Extracted>,
        frame: &Extracted,
        is_previous: bool,
        work: &mut Work,
    ) -> Result<Option<Partner>, &'static str> {
        const DISAGREE: &str = "the images do not bear out the camera's poses, so there are no planes in metres; \
                                check that the poses are of the optical frame, and their stamps";
        let (Some(camera), Some(odometry)) = (frame.optics.camera(), motion(frame, earlier)) else {
            return Ok(None);
        };
        let (k, views) = (camera.intrinsics(), [&frame.left, &earlier.left]);
        let seeds = work.find_matches(views, &frame.optics).rectified;
        timed(&mut work.timings.refinement, || {
            if seeds.len() < FEWEST_SEEDS {
                return Ok(None);
            }
            let motion = refined_motion(&odometry, &seeds, &k).ok_or(DISAGREE)?;
            let geometry = Epipolar::of_motion(k, &motion).ok_or(DISAGREE)?;
            let parallax = geometry.median_parallax(&seeds) / k.fx;
            if parallax < -PARALLAX[1] {
                return Err(DISAGREE);
            }
            let measured =
                (parallax / geometry.baseline).clamp(FIRST_GUESS / 50.0, FIRST_GUESS * 50.0);
            self.parallax_a_metre = Some(measured).filter(|measured| measured.is_finite());
            if parallax.is_nan() || parallax < PARALLAX[1] {
                return Ok(None);
            }
            let field = Field::grow(
                views.map(|view| &view.gray),
                geometry,
                &seeds,
                work.config.surface_pixels,
            );
            let matches = field.matches(work.config.max_keypoints);
            let choice = Choice {
                earlier: earlier.clone(),
                matches: Matches::of_rectified(matches.iter().map(reversed), &frame.optics),
                is_previous,
            };
            Ok(Some(Partner::Apart(choice, Box::new(field))))
        })
    }
}

/// With fewer matches the view is blank, which says nothing against the poses.
const FEWEST_SEEDS: usize = 20;

/// Takes points from the rectified camera of `frame` to that of `earlier`.
fn motion(frame: &Extracted, earlier: &Extracted) -> Option<Isometry3<f64>> {
    let to_optical = UnitQuaternion::from(frame.optics.camera()?.to_optical());
    let motion = (earlier.pose? * to_optical).inv_mul(&(frame.pose? * to_optical));
    motion.to_matrix().sum().is_finite().then_some(motion)
}
