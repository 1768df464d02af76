//! The planes of a submap, found by key or by where they are.

use std::sync::Arc;

use nalgebra::{Point3, Vector3};

use super::plane::{FusedPlane, Moment};

/// A box along the axes of the map's frame.
#[derive(Clone, Copy, Debug)]
pub struct BoundingBox {
    low: Vector3<f64>,
    high: Vector3<f64>,
}

impl BoundingBox {
    pub fn around(points: impl IntoIterator<Item = Point3<f64>>) -> Self {
        let nothing = Self {
            low: Vector3::repeat(f64::INFINITY),
            high: Vector3::repeat(f64::NEG_INFINITY),
        };
        points.into_iter().fold(nothing, |all, point| Self {
            low: all.low.inf(&point.coords),
            high: all.high.sup(&point.coords),
        })
    }

    /// Two opposite corners.
    pub fn ends(&self) -> [Point3<f64>; 2] {
        [self.low.into(), self.high.into()]
    }

    /// Whether the two are no more than `gap` apart along every axis.
    pub fn is_within(&self, gap: f64, other: &Self) -> bool {
        (0..3).all(|i| (self.low[i] - other.high[i]).max(other.low[i] - self.high[i]) <= gap)
    }
}

/// A plane, beside a copy of what searches ask of it. A search through all entries then reads one
/// short run of memory, and takes microseconds at the map's limit.
#[derive(Clone, Debug)]
pub struct Entry {
    pub key: u64,
    pub is_named: bool,
    pub last_seen: Moment,
    bounds: BoundingBox,
    /// Snapshots share it until it changes.
    pub plane: Arc<FusedPlane>,
}

impl Entry {
    fn new(plane: Arc<FusedPlane>) -> Self {
        Self {
            key: plane.key,
            is_named: plane.id.is_some(),
            last_seen: plane.last_seen,
            bounds: plane.bounds(),
            plane,
        }
    }

    fn edit<T>(&mut self, change: impl FnOnce(&mut FusedPlane) -> T) -> T {
        let result = change(Arc::make_mut(&mut self.plane));
        *self = Self::new(self.plane.clone());
        result
    }
}

/// Planes in the order of their keys.
#[derive(Clone, Debug, Default)]
pub struct PlaneIndex(Vec<Entry>);

impl PlaneIndex {
    pub fn entries(&self) -> &[Entry] {
        &self.0
    }

    /// The number of planes that have an id.
    pub fn named(&self) -> usize {
        self.0.iter().filter(|entry| entry.is_named).count()
    }

    /// The keys of the planes within `gap` of `bounds`, in order.
    pub fn near(&self, bounds: &BoundingBox, gap: f64) -> Vec<u64> {
        let near = self.0.iter().filter(|e| e.bounds.is_within(gap, bounds));
        near.map(|entry| entry.key).collect()
    }

    /// Those of `keys` that are still there, and within `gap` of `bounds`.
    pub fn among<'a>(
        &'a self,
        keys: &'a [u64],
        bounds: BoundingBox,
        gap: f64,
    ) -> impl Iterator<Item = &'a FusedPlane> {
        let entries = keys.iter().filter_map(|&key| self.0.get(self.find(key)?));
        (entries.filter(move |entry| entry.bounds.is_within(gap, &bounds))).map(|e| &*e.plane)
    }

    pub fn get(&self, key: u64) -> Option<&FusedPlane> {
        Some(&self.0[self.find(key)?].plane)
    }

    /// `change` must leave the key as it is.
    pub fn edit<T>(&mut self, key: u64, change: impl FnOnce(&mut FusedPlane) -> T) -> Option<T> {
        let index = self.find(key)?;
        Some(self.0[index].edit(change))
    }

    /// `change` must keep the keys in their order.
    pub fn edit_all(&mut self, mut change: impl FnMut(&mut FusedPlane)) {
        self.0.iter_mut().for_each(|entry| entry.edit(&mut change));
    }

    pub fn insert(&mut self, plane: FusedPlane) {
        let index = self.0.partition_point(|entry| entry.key < plane.key);
        self.0.insert(index, Entry::new(Arc::new(plane)));
    }

    pub fn remove(&mut self, key: u64) -> Option<Arc<FusedPlane>> {
        Some(self.0.remove(self.find(key)?).plane)
    }

    pub fn append(&mut self, mut other: Self) {
        self.0.append(&mut other.0);
        self.0.sort_by_key(|entry| entry.key);
    }

    fn find(&self, key: u64) -> Option<usize> {
        self.0.binary_search_by_key(&key, |entry| entry.key).ok()
    }
}
