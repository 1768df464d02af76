//! One file of a bag in any storage, whole or cut short.

use std::collections::BTreeMap;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use anyhow::{Context, Result, bail};

use super::order::Stretch;
use super::record::{Channel, Channels, Chunk, Index, Record, Records, content};
use super::sqlite::Database;
use super::{Topic, Warn, mcap, ros1, sqlite};

enum Storage {
    Mcap,
    Ros1,
    Sqlite(Database),
}

pub struct Part {
    pub path: PathBuf,
    pub index: Index,
    /// It does not end early. If it does, the user has been told.
    pub is_whole: bool,
    storage: Storage,
    /// When its first message was recorded, if it had to be read through.
    start: Option<i64>,
}

impl Part {
    /// Finds the topics, from the file's index or else by reading it through.
    pub fn survey(path: &Path, warn: Warn) -> Result<Self> {
        let storage = Storage::of(path).with_context(|| path.display().to_string())?;
        let indexed = match &storage {
            Storage::Mcap => mcap::index(path),
            Storage::Ros1 => ros1::index(path),
            Storage::Sqlite(database) => database.topics().map(|topics| Index {
                topics,
                ..Index::default()
            }),
        };
        let mut part = Self {
            path: path.to_owned(),
            index: Index::default(),
            is_whole: true,
            storage,
            start: None,
        };
        match indexed {
            Ok(index) => part.index = index,
            Err(_) => part.count_messages(warn),
        }
        Ok(part)
    }

    pub fn is_of_ros1(&self) -> bool {
        matches!(self.storage, Storage::Ros1)
    }

    /// Where the messages of some topics are. Damage that was not reported yet gives an error.
    pub fn stretches(self: &Rc<Self>, topics: &Rc<[String]>) -> Vec<Stretch> {
        if self.index.chunks.is_empty() {
            let (part, topics) = (self.clone(), topics.clone());
            return vec![Stretch {
                start: self.start.unwrap_or(i64::MIN),
                is_chunk: false,
                read: Box::new(move || part.all(topics.clone())),
            }];
        }
        let mut channels = self.index.channels.clone();
        channels.retain(|_, channel| topics.contains(&channel.topic));
        let channels = Rc::new(channels);
        let is_of_use = |chunk: &&Chunk| {
            chunk.channels.is_empty() || chunk.channels.iter().any(|id| channels.contains_key(id))
        };
        let stretch = |&Chunk { offset, start, .. }: &Chunk| {
            let (part, channels) = (self.clone(), channels.clone());
            Stretch {
                start,
                is_chunk: true,
                read: Box::new(move || part.chunk(offset, channels.clone())),
            }
        };
        let chunks = self.index.chunks.iter();
        chunks.filter(is_of_use).map(stretch).collect()
    }

    fn chunk(&self, offset: u64, channels: Rc<Channels>) -> Records {
        let records = match self.storage {
            Storage::Ros1 => ros1::chunk(&self.path, offset, channels),
            _ => mcap::chunk(&self.path, offset, channels),
        };
        self.naming("a chunk", or_error(records))
    }

    fn all(&self, topics: Rc<[String]>) -> Records {
        let is_whole = self.is_whole;
        let records = self.read(move |channel| topics.contains(&channel.topic), is_whole);
        let unexpected = records.filter(move |record| record.is_ok() || is_whole);
        self.naming("the rest", Box::new(unexpected))
    }

    /// Has errors say what is lost of which file.
    fn naming(&self, loss: &str, records: Records) -> Records {
        let place = format!("{loss} of {}", self.path.display());
        Box::new(records.map(move |record| record.with_context(|| place.clone())))
    }

    fn read(&self, wanted: impl Fn(&Channel) -> bool + 'static, is_whole: bool) -> Records {
        let file = || content(&self.path).map_err(anyhow::Error::from);
        or_error(match &self.storage {
            Storage::Mcap => file().map(|file| mcap::records(file, wanted)),
            Storage::Ros1 => file().map(|file| ros1::records(file, wanted)),
            Storage::Sqlite(database) => Ok(database.records(wanted, is_whole)),
        })
    }

    fn count_messages(&mut self, warn: Warn) {
        let mut topics = BTreeMap::<String, Topic>::new();
        for record in self.read(|_| true, false) {
            match record {
                Ok(Record {
                    channel, arrival, ..
                }) => {
                    self.start.get_or_insert(arrival);
                    let topic = topics.entry(channel.topic.clone());
                    topic.or_insert_with(|| channel.with_count(0)).messages += 1;
                }
                Err(error) => {
                    let total: u64 = topics.values().map(|topic| topic.messages).sum();
                    warn(format!(
                        "{}: the bag is truncated or damaged ({error:#}); messages of use before that: {total}",
                        self.path.display(),
                    ));
                    self.is_whole = false;
                }
            }
        }
        self.index.topics = topics.into_values().collect();
    }
}

fn or_error(records: Result<Records>) -> Records {
    records.unwrap_or_else(|error| Box::new(std::iter::once(Err(error))))
}

impl Storage {
    /// Goes by the content, whatever the file's name ends in.
    fn of(path: &Path) -> Result<Self> {
        let mut start = Vec::new();
        content(path)?
            .take(sqlite::MAGIC.len() as u64)
            .read_to_end(&mut start)?;
        if start.starts_with(::mcap::MAGIC) {
            Ok(Self::Mcap)
        } else if start.starts_with(ros1::MAGIC) {
            Ok(Self::Ros1)
        } else if start.starts_with(sqlite::MAGIC) {
            Database::open(path).map(Self::Sqlite)
        } else {
            bail!("this is neither a bag (MCAP, SQLite or ROS 1) nor a folder of frames")
        }
    }
}
