//! ROS 2 bags in MCAP storage, read without ROS.

mod frames;
mod messages;
mod storage;
mod topics;

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Result, bail};

use crate::files::sorted_files;
pub use frames::BagFrames;
use storage::Part;
pub use topics::{choose_cameras, is_rectified};

/// The message types that are read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Image,
    CompressedImage,
    CameraInfo,
}

impl Kind {
    fn of(channel: &mcap::Channel) -> Option<Self> {
        let schema = channel
            .schema
            .as_ref()
            .filter(|_| channel.message_encoding == "cdr")?;
        match schema
            .name
            .replace("::", "/")
            .replace("/msg/", "/")
            .as_str()
        {
            "sensor_msgs/Image" => Some(Self::Image),
            "sensor_msgs/CompressedImage" => Some(Self::CompressedImage),
            "sensor_msgs/CameraInfo" => Some(Self::CameraInfo),
            _ => None,
        }
    }
}

/// A topic of one of those types that has messages.
#[derive(Clone, Debug)]
pub struct Topic {
    pub name: String,
    pub kind: Kind,
    pub messages: u64,
}

/// The files of a bag and what is in them.
pub struct Bag {
    parts: Vec<Part>,
    /// In the order of their names.
    pub topics: Vec<Topic>,
}

impl Bag {
    /// Opens a file, or a folder of the files that a recording was split into.
    /// Returns `None` for a folder that holds no bag.
    pub fn open(path: &Path) -> Result<Option<Self>> {
        let files = if path.is_dir() {
            sorted_files(path, |file| {
                has_extension(file, "mcap") || has_extension(file, "db3")
            })?
        } else {
            vec![path.to_owned()]
        };
        if files.iter().any(|file| has_extension(file, "db3")) {
            bail!(
                "{}: this bag is in SQLite storage: convert it to MCAP with `ros2 bag convert`",
                path.display()
            );
        }
        let (mut parts, mut topics) = (Vec::new(), BTreeMap::<String, Topic>::new());
        for file in &files {
            let (part, found) = Part::survey(file)?;
            parts.push(part);
            for topic in found {
                let known = topics.entry(topic.name.clone());
                known
                    .and_modify(|known| known.messages += topic.messages)
                    .or_insert(topic);
            }
        }
        let topics = topics.into_values().collect();
        Ok((!parts.is_empty()).then_some(Self { parts, topics }))
    }
}

/// rosbag2 appends `.zstd` to the name of a file that it compresses whole.
fn has_extension(file: &Path, extension: &str) -> bool {
    let name = file.to_string_lossy().to_lowercase();
    name.trim_end_matches(".zstd")
        .ends_with(&format!(".{extension}"))
}
