//! Which of the map's markers have to be sent.

use std::collections::BTreeMap;

use nalgebra::Isometry3;
use r2r::visualization_msgs::msg::{Marker, MarkerArray};

use crate::node::output::markers;
use crate::node::ros::convert::header;
use crate::world::{Kind, Map, MapPlane};

/// About the most bytes of a message. A large map goes out in several, which bounds the memory that
/// it takes here and in DDS.
const MESSAGE_BYTES: usize = 4 << 20;
/// Each update also repeats about this many bytes of unchanged planes, in turn. That mends the
/// picture of a subscriber that has been reset or has missed messages.
const REPEATED_BYTES: usize = 32 << 10;

/// What a plane was drawn from. No change to its outline leaves its centroid and area as they were.
type Look = (Isometry3<f64>, f64, Kind);

/// What subscribers have been sent. The default is nothing, not even the marker that wipes.
#[derive(Default)]
pub struct MarkerChanges {
    frame_id: Option<String>,
    /// By id, with the namespaces of its markers.
    drawn: BTreeMap<u32, (Look, Vec<String>)>,
    /// The id of the last plane that was repeated.
    repeated: u32,
    is_up_to_date: bool,
}

impl MarkerChanges {
    /// The map has changed.
    pub fn note_update(&mut self) {
        self.is_up_to_date = false;
    }

    /// `None` once subscribers have all of `map`, with its frame called `frame_id`.
    pub fn next_message(&mut self, map: &Map, frame_id: &str) -> Option<MarkerArray> {
        let is_same_frame = self.frame_id.as_deref() == Some(frame_id);
        if std::mem::replace(&mut self.is_up_to_date, true) && is_same_frame {
            return None;
        }
        let mut message = self.deletions(map, frame_id);
        let (unchanged, changed): (Vec<_>, Vec<_>) = map.planes.iter().partition(|plane| {
            (self.drawn.get(&plane.segment.id)).is_some_and(|(drawn, _)| *drawn == look(plane))
        });
        let count = self.draw(
            frame_id,
            changed.iter().copied(),
            MESSAGE_BYTES,
            &mut message,
        );
        self.is_up_to_date = count == changed.len();
        let (last, next) =
            unchanged.split_at(unchanged.partition_point(|p| p.segment.id <= self.repeated));
        let mut in_turn = next.iter().chain(last).copied();
        let count = self.draw(frame_id, in_turn.clone(), REPEATED_BYTES, &mut message);
        self.repeated = in_turn
            .nth(count.saturating_sub(1))
            .map_or(0, |plane| plane.segment.id);
        (!message.is_empty()).then_some(MarkerArray { markers: message })
    }

    /// The markers that delete what `map` no longer has.
    fn deletions(&mut self, map: &Map, frame_id: &str) -> Vec<Marker> {
        let is_gone = |id: &u32| {
            map.planes
                .binary_search_by_key(id, |p| p.segment.id)
                .is_err()
        };
        let gone: Vec<u32> = self.drawn.keys().copied().filter(is_gone).collect();
        let is_other_frame = self.frame_id.replace(frame_id.into()) != self.frame_id;
        if is_other_frame || 2 * gone.len() > self.drawn.len() {
            self.drawn.clear();
            return vec![Marker {
                action: Marker::DELETEALL as i32,
                ..deletion(frame_id, String::new(), 0)
            }];
        }
        let gone = (gone.into_iter()).filter_map(|id| Some((id, self.drawn.remove(&id)?.1)));
        gone.flat_map(|(id, all)| all.into_iter().map(move |ns| deletion(frame_id, ns, id)))
            .collect()
    }

    /// Adds planes to `message` until they take `bytes`, and returns how many.
    fn draw<'a>(
        &mut self,
        frame_id: &str,
        planes: impl Iterator<Item = &'a MapPlane>,
        bytes: usize,
        message: &mut Vec<Marker>,
    ) -> usize {
        let (mut taken, mut count) = (0, 0);
        for plane in planes {
            if taken >= bytes {
                break;
            }
            let (id, markers) = (plane.segment.id, markers_of(frame_id, plane));
            let now: Vec<_> = markers.iter().map(|marker| marker.ns.clone()).collect();
            let before = self.drawn.insert(id, (look(plane), now.clone()));
            let lapsed =
                (before.into_iter().flat_map(|(_, all)| all)).filter(|ns| !now.contains(ns));
            message.extend(lapsed.map(|ns| deletion(frame_id, ns, id)));
            let size = |marker: &Marker| {
                size_of::<Marker>()
                    + size_of_val(&marker.points[..])
                    + size_of_val(&marker.colors[..])
            };
            taken += markers.iter().map(size).sum::<usize>();
            message.extend(markers);
            count += 1;
        }
        count
    }
}

/// RViz keeps points in single precision, so they are given from the plane's centre.
fn markers_of(frame_id: &str, plane: &MapPlane) -> Vec<Marker> {
    let mut centred = plane.clone();
    let centre = std::mem::take(&mut centred.segment.pose.translation).vector;
    let mut markers = markers::of_map_plane(frame_id, &centred);
    for at in markers.iter_mut().map(|marker| &mut marker.pose.position) {
        (at.x, at.y, at.z) = (at.x + centre.x, at.y + centre.y, at.z + centre.z);
    }
    markers
}

fn deletion(frame_id: &str, ns: String, id: u32) -> Marker {
    Marker {
        header: header(0, frame_id),
        ns,
        id: id as i32,
        action: Marker::DELETE as i32,
        ..Marker::default()
    }
}

fn look(plane: &MapPlane) -> Look {
    (plane.segment.pose, plane.segment.area, plane.kind)
}
