//! A bag's TF, played along with its images.

use std::collections::BTreeSet;
use std::iter::Peekable;

use anyhow::Result;
use nalgebra::Isometry3;

use super::messages::{Serialised, Transform};
use super::record::{Record, Records};
use super::{Bag, Kind, Topic};
use crate::sync::Timing;
use crate::world::{Link, TfError, TfTree};

/// A transform that was recorded up to this many nanoseconds after an image still serves it.
const PATIENCE: i64 = 2_000_000_000;

const STATIC: &str = "tf_static";

pub struct Transforms {
    /// As far as it has been played.
    pub tree: TfTree,
    pending: Peekable<Records>,
    /// The first message or link that could not be used, which may be why a lookup fails.
    pub fault: Option<String>,
}

impl Transforms {
    /// `None` if the bag has no TF. Static transforms hold from the start, however late they came.
    pub fn new(bag: &Bag, camera: &Topic) -> Option<Self> {
        let [moving, fixed] = ["tf", STATIC].map(|name| topic_for(camera, name, &bag.topics));
        moving.or(fixed)?;
        let mut transforms = Self {
            tree: TfTree::default(),
            pending: bag
                .records([moving, fixed].into_iter().flatten())
                .peekable(),
            fault: None,
        };
        let mut children = BTreeSet::new();
        for record in bag
            .records(fixed)
            .take(fixed.map_or(0, |topic| topic.messages as usize))
        {
            transforms.add(record, |transform| children.insert(transform.child.clone()));
        }
        Some(transforms)
    }

    /// The pose of `child` in `parent` when an image was taken. Images come in the order recorded.
    pub fn lookup(
        &mut self,
        parent: &str,
        child: &str,
        image: Timing,
    ) -> Result<Isometry3<f64>, TfError> {
        while self.advance(image.arrival) {}
        loop {
            match self.tree.lookup(parent, child, image.stamp) {
                Err(_) if self.advance(image.arrival.saturating_add(PATIENCE)) => {}
                found => return found,
            }
        }
    }

    /// The stamps have jumped back at this image.
    pub fn time_jumped(&mut self, image: Timing) {
        while self.advance(image.arrival) {}
        self.tree.time_jumped();
    }

    /// Takes in the next message, if there is one that was recorded by `time`.
    fn advance(&mut self, time: i64) -> bool {
        let is_due =
            |record: &Result<Record>| !record.as_ref().is_ok_and(|next| next.arrival > time);
        let record = self.pending.next_if(is_due);
        record.map(|record| self.add(record, |_| true)).is_some()
    }

    fn add(&mut self, record: Result<Record>, mut wanted: impl FnMut(&Transform) -> bool) {
        let added = record.and_then(|record| {
            let moves = !record.channel.topic.ends_with(STATIC);
            let transforms = Serialised::new(record)?.transforms()?;
            let inserted =
                transforms
                    .iter()
                    .filter(|transform| wanted(transform))
                    .map(|transform| {
                        self.tree.insert(&Link {
                            parent: &transform.parent,
                            child: &transform.child,
                            stamp: moves.then_some(transform.stamp),
                            translation: transform.translation,
                            rotation: transform.rotation,
                        })
                    });
            // One bad link does not cost the others of its message.
            Ok(inserted
                .collect::<Vec<_>>()
                .into_iter()
                .collect::<Result<(), _>>()?)
        });
        if let Err(error) = added {
            self.fault.get_or_insert_with(|| format!("{error:#}"));
        }
    }
}

/// Robots that share a network each have TF in their own namespace: take that nearest the camera.
fn topic_for<'a>(camera: &Topic, name: &str, topics: &'a [Topic]) -> Option<&'a Topic> {
    let nearness = |topic: &'a Topic| {
        let namespace = topic.name.strip_suffix(name)?.trim_start_matches('/');
        let is_tf =
            topic.kind == Kind::Transforms && (namespace.is_empty() || namespace.ends_with('/'));
        let holds_camera = camera.name.trim_start_matches('/').starts_with(namespace);
        is_tf.then_some(((holds_camera, namespace.len()), topic))
    };
    let nearest = topics
        .iter()
        .filter_map(nearness)
        .max_by_key(|(nearness, _)| *nearness);
    nearest.map(|(_, topic)| topic)
}
