//! The submap that frames go into, and those that have been set aside.

use nalgebra::Isometry3;

use super::fusion::{Counters, PlacedFrame};
use super::limits::Dropped;
use super::plane::Moment;
use super::submap::{Anchoring, MapFrame, Submap};

/// All that has been mapped.
#[derive(Debug, Default)]
pub struct Atlas {
    /// The submap in the present frame. `None` until there is such a frame.
    pub active: Option<Submap>,
    /// Those that have yet to be placed in that frame, the latest last.
    pub aside: Vec<Submap>,
    pub counters: Counters,
    /// What the limits have cost so far.
    pub dropped: Dropped,
    /// Maps that are being loaded. Until they are settled, their planes may count twice.
    pub loading: usize,
    /// How often a submap has been taken back.
    pub joins: u64,
    /// Changes whenever the map may have.
    pub revision: u64,
}

impl Atlas {
    /// The active submap first.
    pub fn submaps(&self) -> impl Iterator<Item = &Submap> {
        self.active.iter().chain(&self.aside)
    }

    /// Forgets all planes and keyframes. Ids are not reused.
    #[cfg(any(feature = "ros", test))]
    pub fn clear(&mut self) {
        self.active = (self.active.take()).map(|active| Submap::new(active.frame));
        self.aside.clear();
        self.revision += 1;
    }

    /// Sets the active submap aside and begins an empty one. Returns whether it had any plane.
    pub fn set_aside(&mut self, anchoring: Anchoring) -> bool {
        let Some(active) = &mut self.active else {
            return false;
        };
        let mut old = std::mem::replace(active, Submap::new(active.frame.clone()));
        old.anchoring = if old.frame.own_odometry {
            Anchoring::Lost
        } else {
            anchoring
        };
        let has_planes = old.planes.named() > 0;
        self.aside.extend(has_planes.then_some(old));
        self.revision += 1;
        has_planes
    }

    /// Makes `frame` the present one, and takes back the submaps that lie in it. Returns whether
    /// planes in another frame had to be set aside.
    pub fn enter(&mut self, frame: &MapFrame) -> bool {
        let is_other = self
            .active
            .as_ref()
            .is_some_and(|Submap { frame: old, .. }| {
                !(old.is_same_fixed(frame) || (old.own_odometry && frame.own_odometry))
            });
        let has_set_aside = is_other && self.set_aside(Anchoring::Holds);
        match &mut self.active {
            // Poses that name no frame leave a loaded map its name.
            Some(active)
                if active.frame == *frame || (!is_other && frame.name == MapFrame::UNNAMED) => {}
            Some(active) => (active.frame, self.revision) = (frame.clone(), self.revision + 1),
            None => self.active = Some(Submap::new(frame.clone())),
        }
        while let Some(index) = self.aside_in_present_frame(Anchoring::Holds).pop() {
            self.join(index, &Isometry3::identity());
        }
        has_set_aside
    }

    /// The indices of the submaps with this anchoring that name the present frame.
    pub fn aside_in_present_frame(&self, anchoring: Anchoring) -> Vec<usize> {
        let present = self.active.as_ref().map(|active| &active.frame);
        let names_it = |&index: &usize| {
            let submap = &self.aside[index];
            submap.anchoring == anchoring && present.is_some_and(|f| f.is_same_fixed(&submap.frame))
        };
        (0..self.aside.len()).filter(names_it).collect()
    }

    /// Takes back the submap at `index`, whose points `motion` takes to the present frame. Of two
    /// planes that are one, the older id stays.
    pub fn join(&mut self, index: usize, motion: &Isometry3<f64>) {
        if let Some(active) = &mut self.active {
            for key in active.absorb(self.aside.remove(index), motion) {
                active.settle(key);
            }
            (self.joins, self.revision) = (self.joins + 1, self.revision + 1);
        }
    }

    /// Adds a frame to the active submap. Returns labels of its segments with the ids of their planes.
    pub fn add(&mut self, frame: &PlacedFrame) -> Vec<(u32, u32)> {
        self.counters.now = Moment {
            frame: self.counters.now.frame + 1,
            stamp: frame.stamp,
        };
        let fused = (self.active.as_mut()).map(|active| active.add(frame, &mut self.counters));
        let fused = fused.unwrap_or_default();
        self.revision += u64::from(fused.has_changed);
        fused.ids
    }
}
