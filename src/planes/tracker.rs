//! Ids that stay with a structure from frame to frame.
//!
//! Structures are paired with those of earlier frames by where their matches lie and, on a rig,
//! by where their planes lie. The tracker only reads a frame's result, so it cannot change it.

use pathfinding::prelude::{Matrix, kuhn_munkres};

use super::Plane;
use crate::fit::Support;

/// A footprint has this many bins along each side of the image.
const BINS: usize = 16;
/// A structure that is missing for more results than this gets a new id when it returns.
const MAX_MISSED: u32 = 5;
/// What each missed result leaves of a track's claim.
const FADING: f64 = 0.8;
/// The most that a normal turns between frames, in radians (20 degrees), besides its own noise.
const MAX_TURN: f64 = 0.35;
/// The most that a plane moves along its normal between frames, as a share of its range.
const MAX_SHIFT: f64 = 0.25;
/// How many standard deviations of a normal count as its noise.
const NOISE_SIGMAS: f64 = 3.0;
/// The overlap credited to planes that agree in space, since their matches may come and go.
const COPLANAR_OVERLAP: f64 = 0.1;
/// Pairs that are less alike than this, from 0 to 1, are different structures.
const MIN_LIKENESS: f64 = 0.03;
/// Likeness is assigned in whole steps, this many to 1.
const RESOLUTION: f64 = 1e6;

/// What the tracker compares of a structure.
#[derive(Clone, Debug)]
pub struct Sighting {
    /// In the shown image, then in the other.
    footprints: [Footprint; 2],
    plane: Option<Plane>,
    background: bool,
}

/// Which images of this result and the last show the same moment, or the nearest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Link {
    /// The shown images are the nearest.
    Shown,
    /// The last shown image has become the other one.
    Advanced,
}

/// Gives out ids, from 1.
#[derive(Debug, Default)]
pub struct Tracker {
    tracks: Vec<Track>,
    last_id: u32,
}

#[derive(Debug)]
struct Track {
    id: u32,
    last: Sighting,
    missed: u32,
}

/// The number of a structure's matches in each bin of the image.
#[derive(Clone, Debug)]
struct Footprint(Vec<f64>);

impl Tracker {
    /// The id of each of a frame's structures.
    pub fn update(&mut self, sightings: Vec<Sighting>, link: Link) -> Vec<u32> {
        let partners = self.partners(&sightings, link);
        self.tracks.iter_mut().for_each(|track| track.missed += 1);
        let ids = std::iter::zip(sightings, partners)
            .map(|(sighting, partner)| self.record(sighting, partner))
            .collect();
        self.tracks.retain(|track| track.missed <= MAX_MISSED);
        ids
    }

    /// Ends all tracks. Their ids are not given out again.
    pub fn forget(&mut self) {
        self.tracks.clear();
    }

    /// The track, if any, that each sighting continues, such that their total likeness is greatest.
    fn partners(&self, sightings: &[Sighting], link: Link) -> Vec<Option<usize>> {
        if sightings.is_empty() {
            return Vec::new();
        }
        // The columns after the tracks stand for new ids.
        let columns = self.tracks.len() + sightings.len();
        let weights = Matrix::from_fn(sightings.len(), columns, |(row, column)| {
            let likeness = self.tracks.get(column).map_or(MIN_LIKENESS, |track| {
                sightings[row].likeness(&track.last, link) * FADING.powf(track.missed.into())
            });
            (likeness * RESOLUTION) as i64
        });
        let (_, chosen) = kuhn_munkres(&weights);
        let track = |column: usize| (column < self.tracks.len()).then_some(column);
        chosen.into_iter().map(track).collect()
    }

    fn record(&mut self, last: Sighting, partner: Option<usize>) -> u32 {
        if let Some(track) = partner.map(|index| &mut self.tracks[index]) {
            (track.last, track.missed) = (last, 0);
            return track.id;
        }
        let id = self.last_id.checked_add(1).unwrap_or(1);
        self.tracks.push(Track {
            id,
            last,
            missed: 0,
        });
        self.last_id = id;
        id
    }
}

impl Sighting {
    /// A structure in images of `size`, with its plane if that is known.
    pub fn new(
        support: &Support,
        plane: Option<Plane>,
        background: bool,
        size: (u32, u32),
    ) -> Self {
        let matches = support.inliers.iter();
        Self {
            footprints: [
                Footprint::new(matches.clone().map(|m| [m.x1, m.y1]), size),
                Footprint::new(matches.map(|m| [m.x2, m.y2]), size),
            ],
            plane: plane.filter(|plane| plane.metric),
            background,
        }
    }

    /// From 0 to 1: how much this looks like `earlier` a moment later.
    fn likeness(&self, earlier: &Self, link: Link) -> f64 {
        let now = usize::from(link == Link::Advanced);
        let overlap = || self.footprints[now].overlap(&earlier.footprints[0]);
        match (&self.plane, &earlier.plane) {
            (Some(a), Some(b)) => match agreement(a, b) {
                0.0 => 0.0,
                share => share * (COPLANAR_OVERLAP + (1.0 - COPLANAR_OVERLAP) * overlap()),
            },
            _ if self.background && earlier.background => (1.0 + overlap()) / 2.0,
            _ => overlap(),
        }
    }
}

/// 1 for equal planes, falling to 0 where a camera's motion no longer explains the difference.
fn agreement(a: &Plane, b: &Plane) -> f64 {
    let noise = NOISE_SIGMAS * a.normal_sigma().hypot(b.normal_sigma());
    let turn = a.normal().angle(&b.normal()) / (MAX_TURN + noise);
    let gap = |plane: &Plane, of: &Plane| {
        (plane.normal().dot(&of.centre) + plane.distance()).abs() / of.centre.norm()
    };
    let shift = (gap(a, b) + gap(b, a)) / 2.0 / MAX_SHIFT;
    (1.0 - turn.hypot(shift)).max(0.0)
}

impl Footprint {
    /// Each point is shared among the four nearest bins, so that a small move changes little.
    fn new(points: impl Iterator<Item = [f64; 2]>, (width, height): (u32, u32)) -> Self {
        let nearest = |value: f64, length: u32| {
            let position = (value / f64::from(length)).clamp(0.0, 1.0) * (BINS - 1) as f64;
            let bin = (position as usize).min(BINS - 2);
            let beyond = position - bin as f64;
            [(bin, 1.0 - beyond), (bin + 1, beyond)]
        };
        let mut bins = vec![0.0; BINS * BINS];
        for [x, y] in points {
            for (row, down) in nearest(y, height) {
                for (column, across) in nearest(x, width) {
                    bins[row * BINS + column] += down * across;
                }
            }
        }
        Self(bins)
    }

    /// The share of both structures' matches that have a counterpart in their bin (Dice's index).
    fn overlap(&self, other: &Self) -> f64 {
        let pairs = || std::iter::zip(&self.0, &other.0);
        let shared: f64 = pairs().map(|(a, b)| a.min(*b)).sum();
        2.0 * shared / pairs().map(|(a, b)| a + b).sum::<f64>().max(1.0)
    }
}
