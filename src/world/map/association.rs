//! Whether a sighting, or another plane, is the same surface as a plane of the map.

use std::cmp::Ordering;

use nalgebra::Point3;

use super::estimate::Estimate;
use super::plane::{FusedPlane, bounds_in, flat};
use super::sighting::Sighting;

/// The chi-square with three degrees of freedom that one pair of sightings in 300 exceeds.
pub const GATE: f64 = 14.0;
/// Radians between normals beyond which planes differ, however uncertain they are: 12 degrees.
const MAX_ANGLE: f64 = 0.21;
/// Metres. Pieces of a plane that are further apart than this are surfaces of their own.
pub const MAX_GAP: f64 = 3.0;
/// Two surfaces cannot be seen in one place, so those that overlap are one if they are within this
/// share of the range of each other, or within this many standard deviations.
const OVERLAP_SLACK: f64 = 0.02;
const OVERLAP_SIGMAS: f64 = 3.0;

/// How a surface relates to a plane that it may be part of.
#[derive(Clone, Copy, Debug)]
pub struct Fit {
    pub mismatch: f64,
    /// Most of one lies on the other.
    pub overlaps: bool,
}

impl Fit {
    /// The better one first.
    pub fn order(&self, other: &Self) -> Ordering {
        (other.overlaps.cmp(&self.overlaps)).then(self.mismatch.total_cmp(&other.mismatch))
    }
}

impl FusedPlane {
    /// `None` if the sighting is of another surface, even if it is misplaced by `slack` metres.
    pub fn fit(&self, sighting: &Sighting, slack: f64) -> Option<Fit> {
        let slack = slack + OVERLAP_SLACK * sighting.range;
        let bounds = || bounds_in(&self.anchor, sighting.edges().map(|[from, _]| from));
        (self.compare(&sighting.estimate, &sighting.samples, slack))
            .filter(|_| self.occupancy.can_cover(bounds()))
    }

    /// `None` unless the two have turned out to be one surface.
    pub fn fit_of_plane(&self, other: &Self) -> Option<Fit> {
        let is_apart = self.apart.contains(&other.key) || other.apart.contains(&self.key);
        if is_apart || !self.is_parallel_to(&other.estimate) {
            return None;
        }
        let (large, small) = if self.area < other.area {
            (other, self)
        } else {
            (self, other)
        };
        let (estimate, slack) = (
            small.one_view(),
            OVERLAP_SLACK * self.range.min(other.range),
        );
        // Most pairs are told apart without a look at their cells.
        let reach = slack.max(OVERLAP_SIGMAS * estimate.sigma_at(&estimate.centre));
        let heights = small.corners().map(|at| large.estimate.height_of(&at));
        let is_clear = |side: f64| heights.iter().all(|height| side * height > reach);
        if (is_clear(1.0) || is_clear(-1.0)) && large.one_view().mismatch(&estimate) >= GATE {
            return None;
        }
        let both = || bounds_in(&self.anchor, other.corners().into_iter());
        (large.compare(&estimate, &small.samples(), slack))
            .filter(|_| self.occupancy.can_cover(both()))
    }

    fn is_parallel_to(&self, other: &Estimate) -> bool {
        self.estimate.normal.dot(&other.normal) > MAX_ANGLE.cos()
    }

    fn compare(&self, other: &Estimate, samples: &[Point3<f64>], slack: f64) -> Option<Fit> {
        if !self.is_parallel_to(other) {
            return None;
        }
        let [low, high] = self.occupancy.bounds();
        let (mut is_near, mut shared, mut offset) = (false, 0, 0.0);
        for sample in samples {
            let at = flat(&self.anchor, sample);
            is_near |= (0..2).all(|i| (low[i] - at[i]).max(at[i] - high[i]) < MAX_GAP);
            if self.occupancy.evidence_at(at) > 0 {
                (shared, offset) = (shared + 1, offset + self.estimate.height_of(sample).abs());
            }
        }
        let slack = slack.max(OVERLAP_SIGMAS * other.sigma_at(&other.centre));
        let overlaps = 2 * shared > samples.len() && offset < slack * shared as f64;
        let mismatch = is_near.then(|| self.one_view().mismatch(other))?;
        // Across a gap, uncertain normals would excuse any step. So one piece must point at the other.
        let step = (self.estimate.height_of(&other.centre).abs())
            .min(other.height_of(&self.estimate.centre).abs());
        let goes_on = mismatch < GATE && (shared > 0 || step < slack);
        (overlaps || goes_on).then_some(Fit { mismatch, overlaps })
    }
}
