//! The map's two latched topics. A thread of their own fills them, so a large map holds no frame up.

mod changes;

use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use anyhow::Result;
use r2r::twoview_sdf::msg::PlaneMap;
use r2r::visualization_msgs::msg::MarkerArray;
use r2r::{Node, QosProfile};

use super::planes;
use super::view::View;
use crate::node::ros::{LATCHED, Topic};
use crate::world::{Map, MapStatus, SharedMap};
use changes::MarkerChanges;

/// Between updates of the map.
const PERIOD: Duration = Duration::from_secs(1);
/// Between looks for new subscribers, and between the messages of a large drawing.
const TICK: Duration = Duration::from_millis(200);
/// Markers are sent as changes, so a subscriber that is slow for a moment must not miss a message.
const MARKERS: QosProfile = LATCHED.keep_last(4);

type Call = Box<dyn FnOnce(&mut Publishing) + Send>;

/// The map as it was last published.
#[derive(Clone, Default)]
pub struct Published {
    pub status: MapStatus,
    /// The number of planes on `~/map`, if a map is kept.
    pub planes: Option<usize>,
}

/// The way to the thread, which ends with the last of its clones.
#[derive(Clone)]
pub struct MapOutput {
    planes: Topic<PlaneMap>,
    markers: Topic<MarkerArray>,
    published: Arc<Mutex<Published>>,
    calls: Sender<Call>,
}

struct Publishing {
    shared: SharedMap,
    planes: Topic<PlaneMap>,
    markers: Topic<MarkerArray>,
    published: Arc<Mutex<Published>>,
    /// What is on `~/map`, and its revision.
    latched: Option<(Map, u64)>,
    last_update: Instant,
    changes: MarkerChanges,
    /// Of the markers, at the last look.
    readers: usize,
    view: View,
}

impl MapOutput {
    pub fn new(node: &mut Node, shared: SharedMap, view: View) -> Result<Self> {
        let (calls, called) = mpsc::channel::<Call>();
        let output = Self {
            planes: Topic::with_qos(node, "~/map", LATCHED)?,
            markers: Topic::with_qos(node, "~/map_markers", MARKERS)?,
            published: Arc::default(),
            calls,
        };
        let mut publishing = Publishing {
            shared,
            planes: output.planes.clone(),
            markers: output.markers.clone(),
            published: output.published.clone(),
            latched: None,
            last_update: Instant::now(),
            changes: MarkerChanges::default(),
            readers: 0,
            view,
        };
        let run = move || {
            loop {
                match called.recv_timeout(TICK) {
                    Ok(call) => call(&mut publishing),
                    Err(RecvTimeoutError::Timeout) => publishing.tick(),
                    Err(RecvTimeoutError::Disconnected) => break,
                }
            }
        };
        std::thread::Builder::new()
            .name("sdf map".into())
            .spawn(run)?;
        Ok(output)
    }

    pub fn is_read(&mut self) -> bool {
        self.planes.look() || self.markers.look()
    }

    pub fn published(&self) -> Published {
        let published = self.published.lock();
        published.unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// Makes a brief `change`, publishes the map, and then calls `done`.
    pub fn update(
        &self,
        change: impl FnOnce(&SharedMap) + Send + 'static,
        done: impl FnOnce() + Send + 'static,
    ) {
        // The thread lasts as long as this end.
        let _ = self.calls.send(Box::new(|publishing| {
            change(&publishing.shared);
            publishing.update();
            publishing.draw();
            done();
        }));
    }
}

impl Publishing {
    fn tick(&mut self) {
        if self.last_update.elapsed() >= PERIOD {
            self.update();
        }
        self.draw();
    }

    /// Publishes the map if it has changed. If that fails, it is tried again a period later.
    fn update(&mut self) {
        self.last_update = Instant::now();
        let status = self.shared.status();
        let is_new = (self.latched.as_ref()).is_none_or(|(_, old)| *old != status.revision);
        if is_new && status.frame_id.is_some() {
            let map = self.shared.snapshot();
            if (self.planes.publish(&planes::map(&map.frame_id, &map))).is_ok() {
                self.changes.note_update();
                self.latched = Some((map, status.revision));
            }
        }
        let planes = self.latched.as_ref().map(|(map, _)| map.planes.len());
        *self
            .published
            .lock()
            .unwrap_or_else(PoisonError::into_inner) = Published { status, planes };
    }

    /// Sends the markers that subscribers lack. A new subscriber lacks them all.
    fn draw(&mut self) {
        let readers = self.markers.readers();
        if readers > std::mem::replace(&mut self.readers, readers) {
            self.changes = MarkerChanges::default();
        }
        if let Some((map, _)) = self.latched.as_ref().filter(|_| readers > 0)
            && let Some(message) = self.changes.next_message(map, self.view.frame_of(map))
            && self.markers.publish(&message).is_err()
        {
            self.changes = MarkerChanges::default();
        }
    }
}
