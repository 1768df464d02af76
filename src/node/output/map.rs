//! The map's two latched topics, and its file.

use std::path::Path;

use anyhow::{Result, ensure};
use nalgebra::Isometry3;
use r2r::Node;
use r2r::twoview_sdf::msg::PlaneMap;
use r2r::visualization_msgs::msg::MarkerArray;

use super::{markers, planes};
use crate::files::save_map;
use crate::node::ros::{LATCHED, Topic};
use crate::world::{Map, SharedMap};

/// The frame that a map is given in.
#[derive(Clone, PartialEq)]
pub struct MapFrame {
    pub name: String,
    /// Takes points there from the frame that the pipeline keeps the map in.
    pub from_kept: Isometry3<f64>,
}

#[derive(Clone)]
pub struct MapOutput {
    shared: SharedMap,
    planes: Topic<PlaneMap>,
    markers: Topic<MarkerArray>,
    /// `None` while no map is kept.
    frame: Option<MapFrame>,
    /// The revision that is latched, and its number of planes.
    latched: Option<(u64, usize)>,
}

impl MapOutput {
    pub fn new(node: &mut Node, shared: SharedMap) -> r2r::Result<Self> {
        Ok(Self {
            shared,
            planes: Topic::with_qos(node, "~/map", LATCHED)?,
            markers: Topic::with_qos(node, "~/map_markers", LATCHED)?,
            frame: None,
            latched: None,
        })
    }

    pub fn is_read(&mut self) -> bool {
        self.planes.look() || self.markers.look()
    }

    /// The number of planes that were last published, if a map is kept.
    pub fn size(&self) -> Option<usize> {
        self.latched.map(|(_, size)| size)
    }

    /// Says which frame the planes will be in from now on. Under a new name the map starts anew.
    pub fn keep_in(&mut self, frame: MapFrame) {
        if self
            .frame
            .as_ref()
            .is_some_and(|old| old.name != frame.name)
        {
            self.shared.clear();
            self.latched = None;
        }
        self.frame = Some(frame);
    }

    /// Publishes the map, if it has changed.
    pub fn refresh(&mut self) -> r2r::Result<()> {
        let revision = self.shared.revision();
        if let Some(frame) = &self.frame
            && self.latched.is_none_or(|(latched, _)| latched != revision)
        {
            let map = self.snapshot(frame);
            self.planes.publish(&planes::map(&frame.name, &map))?;
            self.markers.publish(&markers::of_map(&frame.name, &map))?;
            self.latched = Some((revision, map.planes.len()));
        }
        Ok(())
    }

    /// Returns what to tell the caller.
    pub fn clear(&mut self) -> Result<String> {
        self.shared.clear();
        self.refresh()?;
        Ok("the map is empty".into())
    }

    /// Returns what to tell the caller. A file is not replaced by a map that has nothing in it.
    pub fn save(&self, path: &Path) -> Result<String> {
        let Some(frame) = &self.frame else {
            anyhow::bail!(
                "there is no map: it takes frames, and 'fixed_frame' or a rig with 'find: both'"
            );
        };
        let map = self.snapshot(frame);
        ensure!(!map.planes.is_empty(), "the map is empty");
        save_map(path, &map)?;
        let (count, path) = (map.planes.len(), path.display());
        Ok(format!(
            "{count} planes in '{}' were written to {path}",
            frame.name
        ))
    }

    fn snapshot(&self, frame: &MapFrame) -> Map {
        let (mut map, shift) = (self.shared.snapshot(), frame.from_kept);
        map.up = shift * map.up;
        for segment in map.planes.iter_mut().map(|plane| &mut plane.segment) {
            (segment.pose, segment.normal) = (shift * segment.pose, shift * segment.normal);
            segment.distance -= segment.normal.dot(&shift.translation.vector);
        }
        map
    }
}
