//! Bags of ROS 2 and ROS 1, read without ROS and without holding more than a few chunks.

mod exposures;
mod frames;
mod kinds;
mod mcap;
mod messages;
mod metadata;
mod order;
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

pub use exposures::{first_image, keep_step};
pub use frames::BagFrames;
pub use kinds::{Kind, Topic, Warn};
use part::Part;
use record::Records;
pub use topics::{camera_name, choose_cameras, depth_topic, is_rectified};

/// The files of a bag and what is in them.
pub struct Bag {
    parts: Vec<Rc<Part>>,
    /// In the order of their names.
    pub topics: Vec<Topic>,
    /// None of its files is missing, unusable or cut short.
    pub is_whole: bool,
    warn: Warn,
}

impl Bag {
    /// Opens a file, or a folder of the files that a recording was split into.
    /// Returns `None` for a folder that holds no bag.
    pub fn open(path: &Path, warn: Warn) -> Result<Option<Self>> {
        let (mut parts, mut topics) = (Vec::new(), BTreeMap::<String, Topic>::new());
        let mut is_whole = true;
        for (index, file) in metadata::files(path, warn)?.iter().enumerate() {
            let part = match Part::survey(file, warn) {
                Ok(part) => part,
                // A recorder that loses power leaves its last file unusable, and the others whole.
                Err(error) if index > 0 || (path != file && !file.exists()) => {
                    warn(match file.exists() {
                        true => format!("{error:#}; leaving this file out"),
                        false => format!("{} is missing from the bag", file.display()),
                    });
                    is_whole = false;
                    continue;
                }
                Err(error) => return Err(error),
            };
            is_whole &= part.is_whole;
            for topic in part.index.topics.iter().filter(|topic| topic.messages > 0) {
                let known = topics.entry(topic.name.clone());
                known
                    .and_modify(|known| {
                        known.messages = known.messages.saturating_add(topic.messages)
                    })
                    .or_insert_with(|| topic.clone());
            }
            parts.push(Rc::new(part));
        }
        let topics = topics.into_values().collect();
        Ok((!parts.is_empty()).then(|| Self {
            parts,
            topics,
            is_whole,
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

    /// One pass over the messages of some topics, by time. As their players do, it merges the
    /// files of ROS 1, and takes those of ROS 2 one after the other.
    fn records<'a>(&self, topics: impl IntoIterator<Item = &'a Topic>) -> Records {
        let names: Rc<[String]> = topics.into_iter().map(|topic| topic.name.clone()).collect();
        if names.is_empty() {
            return Box::new(std::iter::empty());
        }
        let stretches = (self.parts.clone().into_iter()).map(move |part| part.stretches(&names));
        match self.parts.iter().all(|part| part.is_of_ros1()) {
            true => order::by_time(stretches.flatten().collect()),
            false => Box::new(stretches.flat_map(order::by_time)),
        }
    }
}
