//! Bags of ROS 2 and ROS 1, read without ROS and without holding more than a message or a chunk.

mod frames;
mod kinds;
mod mcap;
mod messages;
mod metadata;
mod part;
mod placer;
mod record;
mod ros1;
mod sqlite;
#[cfg(test)]
mod tests;
mod topics;
mod transforms;
mod wire;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use anyhow::Result;

pub use frames::{BagFrames, first_image, keep_step};
pub use kinds::{Kind, Topic, Warn};
use part::Part;
use record::Records;
pub use topics::{choose_cameras, is_rectified};

/// The files of a bag and what is in them.
pub struct Bag {
    parts: Rc<[Part]>,
    /// In the order of their names.
    pub topics: Vec<Topic>,
    warn: Warn,
}

impl Bag {
    /// Opens a file, or a folder of the files that a recording was split into.
    /// Returns `None` for a folder that holds no bag.
    pub fn open(path: &Path, warn: Warn) -> Result<Option<Self>> {
        let (mut parts, mut topics) = (Vec::new(), BTreeMap::<String, Topic>::new());
        let files = metadata::files(path, warn)?;
        for (index, file) in files.iter().enumerate() {
            let (part, found) = match Part::survey(file, warn) {
                Ok(surveyed) => surveyed,
                // A recorder that loses power leaves its last file unusable, and the others whole.
                Err(error) if index > 0 => {
                    warn(format!("{error:#}; leaving this file out"));
                    continue;
                }
                Err(error) => return Err(error),
            };
            parts.push(part);
            for topic in found.into_iter().filter(|topic| topic.messages > 0) {
                let known = topics.entry(topic.name.clone());
                known
                    .and_modify(|known| {
                        known.messages = known.messages.saturating_add(topic.messages)
                    })
                    .or_insert(topic);
            }
        }
        let topics = topics.into_values().collect();
        Ok((!parts.is_empty()).then(|| Self {
            parts: parts.into(),
            topics,
            warn,
        }))
    }

    /// Whether TF was recorded.
    pub fn has_transforms(&self) -> bool {
        self.topics
            .iter()
            .any(|topic| topic.kind == Kind::Transforms)
    }

    /// The files that make it.
    pub fn files(&self) -> impl Iterator<Item = PathBuf> {
        let own = self.parts.iter().map(|part| part.path.clone());
        own.flat_map(|path| [path.with_file_name(metadata::NAME), path])
    }

    /// One pass over the messages of some topics, in the order of the files.
    fn records<'a>(&self, topics: impl IntoIterator<Item = &'a Topic>) -> Records {
        let names: Rc<[String]> = topics.into_iter().map(|topic| topic.name.clone()).collect();
        let parts = self.parts.clone();
        let count = if names.is_empty() { 0 } else { parts.len() };
        Box::new((0..count).flat_map(move |index| parts[index].records(names.clone())))
    }
}
