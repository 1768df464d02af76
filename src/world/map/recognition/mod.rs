//! Finds the camera's place in a submap that was set aside.
//!
//! A [`signature`] ranks the [`keyframe`]s by their likeness to the view, [`registration`] gives the
//! camera's pose against the best of them, and [`verification`] asks the planes. The [`search`]
//! takes a pose only if no other place fits too.

mod keyframe;
mod landmarks;
mod registration;
mod search;
mod signature;
#[cfg(test)]
mod tests;
mod verification;

use nalgebra::Isometry3;

use super::atlas::Atlas;
use super::fusion::PlacedFrame;
use super::submap::Anchoring;
pub use keyframe::Keyframe;
pub use landmarks::Landmarks;
use search::{Outcome, distance, is_same_place};
use verification::{Agreement, POSE_SLACK};

/// Right after a break the old place is likely in view, so this many frames are all tried.
const EAGER_FRAMES: u32 = 10;
/// From then on, one frame in this many is.
const SEARCH_PERIOD: u32 = 4;
/// Once a view has fitted two places, it takes this many searches in a row that fit one alone.
const CONFIRMATIONS: u32 = 3;
/// That holds for this many searches, by when the robot has left what repeats.
const WARY_SEARCHES: u32 = 25;

/// Makes keyframes, and joins submaps when it recognises them.
#[derive(Debug, Default)]
pub struct Recogniser {
    /// Since the search began.
    frames: u32,
    /// The searches that are left in which one fit is not enough.
    wary: u32,
    /// What the last searches agreed on, and how many of them.
    streak: Option<(Isometry3<f64>, u32)>,
    /// Frames to wait after one that was too bare to be a keyframe.
    pause: u32,
}

impl Atlas {
    /// Whether a submap is set aside that has keyframes to be recognised by.
    pub fn is_searching(&self) -> bool {
        self.aside.iter().any(|submap| !submap.keyframes.is_empty())
    }

    /// Makes the last frame of the active submap a keyframe, unless it is one or the submap is empty.
    pub fn add_last_keyframe(
        &mut self,
        stamp: i64,
        camera: Isometry3<f64>,
        describe: impl FnOnce() -> Option<Landmarks>,
    ) {
        let is_of_use = self.active.as_ref().is_some_and(|active| {
            active.planes.named() > 0 && active.keyframes.last().is_none_or(|k| k.pose != camera)
        });
        if let Some(landmarks) = is_of_use.then(describe).flatten() {
            self.add_keyframe(Keyframe::new(stamp, camera, landmarks));
            self.prune();
        }
    }

    fn add_keyframe(&mut self, mut keyframe: Keyframe) {
        keyframe.last_near = self.counters.now.frame;
        if let Some(active) = &mut self.active {
            active.keyframes.push(keyframe);
        }
    }
}

impl Recogniser {
    /// For the frames after a break.
    pub fn restarted(&self) -> Self {
        Self {
            wary: self.wary,
            ..Self::default()
        }
    }

    /// Takes a frame before it is added to the map, so that a place that is recognised at once gets
    /// no planes of its own.
    pub fn look(
        &mut self,
        atlas: &mut Atlas,
        frame: &PlacedFrame,
        describe: impl FnOnce() -> Option<Landmarks>,
    ) {
        // The latest, and the others in turn.
        let doubted = atlas.aside_in_present_frame(Anchoring::InDoubt);
        let in_turn = doubted.get(atlas.counters.now.frame as usize % doubted.len().max(1));
        let mut doubted = doubted
            .last()
            .into_iter()
            .chain(in_turn.filter(|_| doubted.len() > 1));
        let is_borne_out =
            |&&index: &&usize| Agreement::of(&atlas.aside[index], frame, &frame.camera).is_whole();
        if let Some(&index) = doubted.find(is_borne_out) {
            atlas.join(index, &Isometry3::identity());
        }
        let is_turn = self.frames < EAGER_FRAMES || self.frames.is_multiple_of(SEARCH_PERIOD);
        let seeks = is_turn && atlas.is_searching();
        self.frames = match atlas.is_searching() {
            true => self.frames.wrapping_add(1),
            false => 0,
        };
        self.pause = self.pause.saturating_sub(1);
        if !(is_new_view(atlas, &frame.camera) && self.pause == 0 || seeks) {
            return;
        }
        let Some(landmarks) = describe() else {
            self.pause = SEARCH_PERIOD;
            return;
        };
        if seeks {
            self.seek(atlas, frame, &landmarks);
        }
        if is_new_view(atlas, &frame.camera) {
            atlas.add_keyframe(Keyframe::new(frame.stamp, frame.camera, landmarks));
        }
    }

    fn seek(&mut self, atlas: &mut Atlas, frame: &PlacedFrame, landmarks: &Landmarks) {
        let streak = self.streak.take();
        self.wary = self.wary.saturating_sub(1);
        match search::search(atlas, frame, landmarks) {
            Outcome::Unknown => {}
            Outcome::Ambiguous => self.wary = WARY_SEARCHES,
            Outcome::Found { submap, camera } => {
                let motion = frame.camera * camera.inverse();
                let agrees = |(last, _): &(Isometry3<f64>, u32)| {
                    is_same_place(&last.inv_mul(&frame.camera), &camera, landmarks)
                };
                let count = 1 + streak.filter(agrees).map_or(0, |(_, count)| count);
                // Given poses are more exact than landmarks, if these bear them out.
                let holds = (atlas.aside_in_present_frame(Anchoring::InDoubt)).contains(&submap)
                    && distance(&frame.camera, &camera, landmarks) < POSE_SLACK;
                if holds {
                    atlas.join(submap, &Isometry3::identity());
                } else if self.wary == 0 || count >= CONFIRMATIONS {
                    atlas.join(submap, &motion);
                } else {
                    self.streak = Some((motion, count));
                }
            }
        }
    }
}

/// Whether no keyframe of the active submap shows what `camera` does. One that does counts as used.
fn is_new_view(atlas: &mut Atlas, camera: &Isometry3<f64>) -> bool {
    let keyframes = atlas.active.iter_mut().flat_map(|a| &mut a.keyframes);
    let near = keyframes.rev().find(|keyframe| keyframe.is_near(camera));
    near.map(|keyframe| keyframe.last_near = atlas.counters.now.frame)
        .is_none()
}
