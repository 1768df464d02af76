//! One file of a bag in any storage, whole or cut short.

use std::collections::BTreeMap;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use anyhow::{Context, Result, bail};

use super::record::{Channel, Record, Records, content};
use super::sqlite::Database;
use super::{Topic, Warn, mcap, ros1, sqlite};

enum Storage {
    Mcap,
    Ros1,
    Sqlite(Database),
}

pub struct Part {
    pub path: PathBuf,
    storage: Storage,
    /// The user has been told that it ends early.
    known_to_break_off: bool,
}

impl Part {
    /// Finds the topics, from the file's index or else by reading it through.
    pub fn survey(path: &Path, warn: Warn) -> Result<(Self, Vec<Topic>)> {
        let storage = Storage::of(path).with_context(|| path.display().to_string())?;
        let indexed = match &storage {
            Storage::Mcap => mcap::topics(path),
            Storage::Ros1 => ros1::topics(path),
            Storage::Sqlite(database) => database.topics(),
        };
        let mut part = Self {
            path: path.to_owned(),
            storage,
            known_to_break_off: false,
        };
        let topics = indexed.unwrap_or_else(|_| part.count_messages(warn));
        Ok((part, topics))
    }

    /// The messages of some topics. Damage that was not reported yet ends them with an error.
    pub fn records(&self, topics: Rc<[String]>) -> Records {
        let (place, known) = (self.path.display().to_string(), self.known_to_break_off);
        let records = self.read(move |channel| topics.contains(&channel.topic));
        let unexpected = records.filter(move |record| record.is_ok() || !known);
        Box::new(
            unexpected.map(move |record| record.with_context(|| format!("the rest of {place}"))),
        )
    }

    fn read(&self, wanted: impl Fn(&Channel) -> bool + 'static) -> Records {
        let records = match &self.storage {
            Storage::Mcap => content(&self.path).map(|file| mcap::records(file, wanted)),
            Storage::Ros1 => content(&self.path).map(|file| ros1::records(file, wanted)),
            Storage::Sqlite(database) => Ok(database.records(wanted)),
        };
        records.unwrap_or_else(|error| Box::new(std::iter::once(Err(error.into()))))
    }

    fn count_messages(&mut self, warn: Warn) -> Vec<Topic> {
        let mut topics = BTreeMap::<String, Topic>::new();
        for record in self.read(|_| true) {
            match record {
                Ok(Record { channel, .. }) => {
                    let topic = topics.entry(channel.topic.clone());
                    topic.or_insert_with(|| channel.with_count(0)).messages += 1;
                }
                Err(error) => {
                    let total: u64 = topics.values().map(|topic| topic.messages).sum();
                    warn(format!(
                        "{}: the bag is truncated or damaged ({error:#}); messages of use before that: {total}",
                        self.path.display(),
                    ));
                    self.known_to_break_off = true;
                }
            }
        }
        topics.into_values().collect()
    }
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
