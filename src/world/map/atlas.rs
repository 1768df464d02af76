//! Fuses each frame's segments into the map's planes.

use nalgebra::{Isometry3, Vector3};

use super::jump::{JumpWatch, Trust};
use super::sheet::{Moment, Sheet};
use super::sight::Sight;
use super::sighting::Sighting;
use super::snapshot::Map;
use crate::planes::PlaneSegment;
use crate::world::floor::SAME_LEVEL;
use crate::world::kind::Kind;
use crate::world::shape::{centre, solid_angle};

/// The most planes that are kept. Those that have been out of view for longest make room.
pub const MAX_PLANES: usize = 256;
/// The most cells that one frame is checked against. The rest have their turn in the next.
const CELLS_A_FRAME: usize = 1 << 18;
/// Square metres of surface that a plane needs to be shown.
const MIN_AREA: f64 = 0.05;
/// How many frames of late decide whether a plane is the floor.
const FLOOR_VOTES: i32 = 6;

/// A frame as the map takes it.
pub struct Glimpse<'a> {
    pub stamp: i64,
    /// The optical frame in the map's.
    pub camera: Isometry3<f64>,
    /// The map's frame is that of the rig's own odometry.
    pub own_odometry: bool,
    /// The segments that stand still, each with its kind.
    pub still: Vec<(&'a PlaneSegment, Kind)>,
    /// They are not mapped, but the space in front of them is free.
    pub moving: Vec<&'a PlaneSegment>,
    /// In the map's frame.
    pub up: Vector3<f64>,
    pub up_assumed: bool,
}

/// The map as it is being built.
#[derive(Debug, Default)]
pub struct Atlas {
    /// In the order of their keys.
    sheets: Vec<Sheet>,
    /// All but the planes of the map, as of the last frame.
    blank: Map,
    now: Moment,
    watch: JumpWatch,
    last_key: u64,
    last_id: u32,
    /// The key of the sheet that the last frame had no time left to check.
    turn: u64,
    revision: u64,
}

impl Atlas {
    /// Changes whenever the map may have.
    #[cfg(any(feature = "ros", test))]
    pub fn revision(&self) -> u64 {
        self.revision
    }

    /// Forgets all planes and poses, and returns whether any was shown. Ids are not reused.
    pub fn clear(&mut self) -> bool {
        (self.watch, self.revision) = (JumpWatch::default(), self.revision + 1);
        let sheets = std::mem::take(&mut self.sheets);
        sheets.iter().any(|sheet| sheet.id.is_some())
    }

    /// What a [`Map`] is drawn from.
    pub fn copy(&self) -> (Map, Vec<Sheet>) {
        let shown = self.sheets.iter().filter(|sheet| sheet.id.is_some());
        (self.blank.clone(), shown.cloned().collect())
    }

    /// Judges a frame's pose, before [`Self::add`].
    pub fn check(&mut self, stamp: i64, camera: &Isometry3<f64>, still: &[&PlaneSegment]) -> Trust {
        let sheets = &self.sheets;
        // Whether it lies on mapped surface, or `None` if it is not even in a mapped plane.
        let overlaps = |segment, camera: &Isometry3<f64>, slack| {
            let sighting = Sighting::new(segment, camera)?;
            let fits = sheets
                .iter()
                .filter_map(|sheet| sheet.fit(&sighting, slack));
            fits.map(|fit| fit.overlaps).max()
        };
        self.watch.check(stamp, camera, |guess, slack| {
            let vote = |segment| match overlaps(segment, camera, 0.0) {
                None if overlaps(segment, guess, slack) == Some(true) => solid_angle(segment),
                Some(true) if overlaps(segment, guess, 0.0).is_none() => -solid_angle(segment),
                _ => 0.0,
            };
            let view: f64 = still.iter().copied().map(solid_angle).sum();
            still.iter().copied().map(vote).sum::<f64>() / view.max(f64::EPSILON)
        })
    }

    /// Adds what a frame shows, and removes what it sees through.
    pub fn add(&mut self, glimpse: &Glimpse) {
        (self.now.frame, self.now.stamp) = (self.now.frame + 1, glimpse.stamp);
        self.blank = Map {
            stamp: glimpse.stamp,
            own_odometry: glimpse.own_odometry,
            up: glimpse.up,
            up_assumed: glimpse.up_assumed,
            planes: Vec::new(),
        };
        let place = |segment| Sighting::new(segment, &glimpse.camera);
        let mut still = glimpse.still.clone();
        still.sort_by(|a, b| solid_angle(b.0).total_cmp(&solid_angle(a.0)));
        let (mut sightings, mut keys) = (Vec::new(), Vec::new());
        for (sighting, kind) in (still.into_iter()).filter_map(|(s, kind)| Some((place(s)?, kind)))
        {
            keys.push(self.fuse(&sighting, kind, glimpse, (&sightings, &keys)));
            sightings.push(sighting);
        }
        sightings.extend(glimpse.moving.iter().filter_map(|&segment| place(segment)));
        let eroded = self.erode(&sightings, &keys, &glimpse.camera);
        let is_changed = |sheet: &Sheet| keys.contains(&sheet.key) || eroded.contains(&sheet.key);
        (self.sheets).retain_mut(|sheet| !is_changed(sheet) || sheet.endures());
        keys.iter().for_each(|&key| self.merge_into(key));
        self.name_and_prune();
        self.revision += u64::from(keys.len() + eroded.len() > 0);
    }

    /// Adds a sighting to the sheet that it suits best, or to a new one, and returns the sheet's
    /// key. `earlier` are the sightings of this frame so far, with their keys.
    fn fuse(
        &mut self,
        sighting: &Sighting,
        kind: Kind,
        glimpse: &Glimpse,
        earlier: (&[Sighting], &[u64]),
    ) -> u64 {
        let apart: Vec<u64> = std::iter::zip(earlier.0, earlier.1)
            .filter(|(other, _)| is_step_between(other.segment, sighting.segment))
            .map(|(_, &key)| key)
            .collect();
        let fits = self.sheets.iter().enumerate().filter_map(|(index, sheet)| {
            let fit = sheet.fit(sighting, 0.0)?;
            (!apart.contains(&sheet.key)).then_some((index, fit))
        });
        let best = fits.min_by(|(_, a), (_, b)| {
            (b.overlaps.cmp(&a.overlaps)).then(a.mismatch.total_cmp(&b.mismatch))
        });
        let index = best.map_or(self.sheets.len(), |(index, _)| index);
        if best.is_none() {
            self.last_key += 1;
            (self.sheets).push(Sheet::new(self.last_key, sighting, &glimpse.up));
        }
        let sheet = &mut self.sheets[index];
        sheet.add(sighting, &glimpse.camera, self.now);
        sheet.apart.extend(apart);
        let vote = if kind == Kind::Floor { 2 } else { -1 };
        sheet.floor_votes = (sheet.floor_votes + vote).clamp(-1, FLOOR_VOTES);
        sheet.key
    }

    /// Returns the keys of the sheets that have lost evidence.
    fn erode(&mut self, sightings: &[Sighting], keys: &[u64], camera: &Isometry3<f64>) -> Vec<u64> {
        let Some(sight) = Sight::new(sightings) else {
            return Vec::new();
        };
        let waiting = self.sheets.partition_point(|sheet| sheet.key < self.turn);
        let (later, first) = self.sheets.split_at_mut(waiting);
        let (mut cells, mut eroded) = (0, Vec::new());
        for sheet in first.iter_mut().chain(later) {
            let corners = sheet.corners();
            if !sight.may_show(&corners.map(|corner| camera.inverse_transform_point(&corner))) {
                continue;
            }
            cells += sheet.grid.size().iter().product::<usize>();
            if cells > CELLS_A_FRAME {
                self.turn = sheet.key;
                break;
            }
            eroded.extend(sheet.erode(&sight, camera, keys).then_some(sheet.key));
        }
        eroded
    }

    /// Joins a sheet with another that has turned out to be the same surface, if there is one.
    fn merge_into(&mut self, key: u64) {
        let Ok(one) = self.sheets.binary_search_by_key(&key, |sheet| sheet.key) else {
            return;
        };
        let mut pairs = (0..self.sheets.len()).map(|other| [one.min(other), one.max(other)]);
        let is_one = |&[a, b]: &[usize; 2]| a != b && self.sheets[a].is_one_with(&self.sheets[b]);
        if let Some([older, newer]) = pairs.find(is_one) {
            let newer = self.sheets.remove(newer);
            self.sheets[older].absorb(newer);
        }
    }

    /// Gives ids to sheets that have grown enough, and drops those that are too many.
    fn name_and_prune(&mut self) {
        let now = self.now;
        while self.sheets.len() > MAX_PLANES {
            let worth = |sheet: &Sheet| {
                (
                    sheet.id.is_some() || sheet.last_seen == now,
                    sheet.last_seen,
                )
            };
            let least = (0..self.sheets.len()).min_by_key(|&index| worth(&self.sheets[index]));
            self.sheets.remove(least.unwrap_or_default());
        }
        let keys: Vec<u64> = self.sheets.iter().map(|sheet| sheet.key).collect();
        for sheet in self.sheets.iter_mut().filter(|s| s.last_seen == now) {
            sheet.apart.retain(|key| keys.binary_search(key).is_ok());
            sheet.apart.sort_unstable();
            sheet.apart.dedup();
            if sheet.id.is_none() && sheet.grid.area() >= MIN_AREA {
                self.last_id = self.last_id.wrapping_add(1).max(1);
                sheet.id = Some(self.last_id);
            }
        }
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
