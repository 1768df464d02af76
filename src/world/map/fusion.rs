//! Fuses a frame's segments into the planes of a submap.

use nalgebra::{Isometry3, Vector3};

use super::association::MAX_GAP;
use super::plane::{FusedPlane, Moment};
use super::sighting::{Sighting, view_of};
use super::submap::Submap;
use super::visibility::Visibility;
use crate::planes::PlaneSegment;
use crate::world::floor::SAME_LEVEL;
use crate::world::kind::Kind;
use crate::world::shape::{centre, solid_angle};

/// The most cells that one frame is checked against. The rest have their turn in the next.
const CELLS_A_FRAME: usize = 1 << 18;
/// Square metres of surface that a plane needs to be shown.
const MIN_AREA: f64 = 0.05;

/// A frame as the map takes it.
pub struct PlacedFrame<'a> {
    pub stamp: i64,
    /// The optical frame in the map's.
    pub camera: Isometry3<f64>,
    /// The segments that stand still, each with its kind.
    pub still: Vec<(&'a PlaneSegment, Kind)>,
    /// They are not mapped, but the space in front of them is free.
    pub moving: Vec<&'a PlaneSegment>,
    /// In the map's frame.
    pub up: Vector3<f64>,
    pub up_assumed: bool,
}

/// What all submaps count together.
#[derive(Clone, Copy, Debug, Default)]
pub struct Counters {
    pub now: Moment,
    pub last_key: u64,
    pub last_id: u32,
}

impl Counters {
    pub fn next_id(&mut self) -> u32 {
        self.last_id = self.last_id.wrapping_add(1).max(1);
        self.last_id
    }
}

/// What became of a frame.
#[derive(Debug, Default)]
pub struct Fused {
    /// The label of each segment whose plane has an id, and that id.
    pub ids: Vec<(u32, u32)>,
    /// Some plane may have changed.
    pub has_changed: bool,
}

impl Submap {
    /// Adds what a frame shows and removes what it sees through. Only planes near the view are
    /// looked at.
    pub fn add(&mut self, frame: &PlacedFrame, counters: &mut Counters) -> Fused {
        (self.stamp, self.up, self.up_assumed) = (frame.stamp, frame.up, frame.up_assumed);
        let place = |segment| Sighting::new(segment, &frame.camera);
        let mut still = frame.still.clone();
        still.sort_by(|a, b| solid_angle(b.0).total_cmp(&solid_angle(a.0)));
        let (mut sightings, kinds): (Vec<_>, Vec<_>) = (still.into_iter())
            .filter_map(|(segment, kind)| Some((place(segment)?, kind)))
            .unzip();
        sightings.extend(frame.moving.iter().filter_map(|&segment| place(segment)));
        let mut near = (self.planes).near(&view_of(&sightings, &frame.camera), MAX_GAP);
        let mut keys = Vec::new();
        for (sighting, kind) in sightings.iter().zip(kinds) {
            let apart: Vec<u64> = std::iter::zip(&sightings, &keys)
                .filter(|(other, _)| is_step_between(other.segment, sighting.segment))
                .map(|(_, &key)| key)
                .collect();
            let key = self.best_for(sighting, &near, &apart).unwrap_or_else(|| {
                counters.last_key += 1;
                near.push(counters.last_key);
                let plane = FusedPlane::new(counters.last_key, sighting, &frame.up, counters.now);
                self.planes.insert(plane);
                counters.last_key
            });
            self.planes.edit(key, |plane| {
                plane.add(sighting, kind, &frame.camera, counters.now);
                plane.apart.extend(apart);
            });
            keys.push(key);
        }
        let mut changed = self.erode(&sightings, &keys, &near, &frame.camera);
        changed.extend(&keys);
        changed.sort_unstable();
        changed.dedup();
        for &key in &changed {
            if self.planes.edit(key, FusedPlane::endures) == Some(false) {
                self.planes.remove(key);
            }
        }
        for index in 0..keys.len() {
            if let Some([kept, gone]) = self.merge(keys[index], &near) {
                (keys.iter_mut().filter(|key| **key == gone)).for_each(|key| *key = kept);
            }
        }
        let named = std::iter::zip(&sightings, keys)
            .filter_map(|(seen, key)| Some((seen.segment.label, self.name(key, counters)?)));
        Fused {
            ids: named.collect(),
            has_changed: !changed.is_empty(),
        }
    }

    /// Joins a plane with all that are the same surface, as after two submaps have been joined.
    pub fn settle(&mut self, mut key: u64) {
        let Some(plane) = self.planes.get(key) else {
            return;
        };
        let near = self.planes.near(&plane.bounds(), MAX_GAP);
        while let Some([merged, _]) = self.merge(key, &near) {
            key = merged;
        }
    }

    /// The key of the plane that a sighting suits best, of those that are `near` and not `apart`.
    fn best_for(&self, sighting: &Sighting, near: &[u64], apart: &[u64]) -> Option<u64> {
        let planes = (self.planes).among(near, sighting.bounds, MAX_GAP);
        let fits = (planes.filter(|plane| !apart.contains(&plane.key)))
            .filter_map(|plane| Some((plane.key, plane.fit(sighting, 0.0)?)));
        Some(fits.min_by(|a, b| a.1.order(&b.1))?.0)
    }

    /// Returns the keys of the planes that have lost evidence. `keys` are those of the sightings.
    fn erode(
        &mut self,
        sightings: &[Sighting],
        keys: &[u64],
        near: &[u64],
        camera: &Isometry3<f64>,
    ) -> Vec<u64> {
        let Some(visibility) = Visibility::new(sightings, 0.0) else {
            return Vec::new();
        };
        let (later, first) = near.split_at(near.partition_point(|&key| key < self.turn));
        let (mut cells, mut eroded) = (0, Vec::new());
        for &key in first.iter().chain(later) {
            let plane = self.planes.get(key);
            let Some(plane) = plane.filter(|plane| plane.may_be_in(&visibility, camera)) else {
                continue;
            };
            cells += plane.occupancy.len();
            if cells > CELLS_A_FRAME {
                self.turn = key;
                break;
            }
            let erode = |plane: &mut FusedPlane| plane.erode(&visibility, camera, keys);
            if self.planes.edit(key, erode) == Some(true) {
                eroded.push(key);
            }
        }
        eroded
    }

    /// Joins a plane with one of `near` that has turned out to be the same surface, if there is
    /// one, and returns the key that is kept and the one that is gone.
    fn merge(&mut self, key: u64, near: &[u64]) -> Option<[u64; 2]> {
        let plane = self.planes.get(key)?;
        let others = self.planes.among(near, plane.bounds(), MAX_GAP);
        let fits = others.filter(|other| other.key != key).filter_map(|other| {
            let [older, newer] = if key < other.key {
                [plane, other]
            } else {
                [other, plane]
            };
            Some(([older.key, newer.key], older.fit_of_plane(newer)?))
        });
        let ([older, newer], _) = fits.min_by(|a, b| a.1.order(&b.1))?;
        let newer = self.planes.remove(newer)?;
        self.planes.edit(older, |plane| plane.absorb(&newer));
        Some([older, newer.key])
    }

    /// Gives a plane its id once it has grown enough, and forgets planes that it was apart from
    /// and that are gone.
    fn name(&mut self, key: u64, counters: &mut Counters) -> Option<u32> {
        let mut apart = self.planes.get(key)?.apart.clone();
        apart.sort_unstable();
        apart.dedup();
        apart.retain(|&other| self.planes.get(other).is_some());
        self.planes.edit(key, |plane| {
            plane.apart = apart;
            if plane.id.is_none() && plane.area >= MIN_AREA {
                plane.id = Some(counters.next_id());
            }
            plane.id
        })?
    }

    /// Whether a sighting lies on mapped surface, if it may be misplaced by `slack` metres. `None`
    /// if it is not even in a mapped plane.
    pub fn holds(&self, sighting: &Sighting, slack: f64) -> Option<bool> {
        let near = self.planes.near(&sighting.bounds, MAX_GAP + slack);
        let planes = near.iter().filter_map(|&key| self.planes.get(key));
        let fits = planes.filter_map(|plane| plane.fit(sighting, slack));
        fits.map(|fit| fit.overlaps).max()
    }
}

/// Whether two segments of one frame face the same way but are clearly not in one plane. Errors of
/// pose and scale are the same for both, so this sees smaller steps than comparing frames can.
fn is_step_between(one: &PlaneSegment, other: &PlaneSegment) -> bool {
    let offset = centre(one) - centre(other);
    let is_off = |from: &PlaneSegment| {
        from.normal.dot(&offset).abs() > SAME_LEVEL + 2.0 * from.normal_sigma * offset.norm()
    };
    one.normal.dot(&other.normal) > std::f64::consts::FRAC_1_SQRT_2
        && (is_off(one) || is_off(other))
}
