//! One file of a bag in any storage, whole or cut short.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use anyhow::{Context, Result, bail, ensure};

use super::sqlite::Database;
use super::wire::Wire;
use super::{Kind, Topic, Warn, mcap, ros1, sqlite};

/// No message or chunk is longer: the largest image fits, in 8-bit colour with alpha.
pub const MAX_RECORD_BYTES: usize = 256 << 20;

/// How zstd data starts. rosbag2 can compress whole files and single messages with it.
pub const ZSTD_MAGIC: [u8; 4] = [0x28, 0xB5, 0x2F, 0xFD];

/// A topic as one file has it.
#[derive(Debug)]
pub struct Channel {
    pub topic: String,
    pub kind: Kind,
    pub wire: Wire,
}

impl Channel {
    /// `None` unless its messages are of a type and in a serialisation that are read.
    pub fn new(topic: &str, message_type: &str, serialisation: &str) -> Option<Rc<Self>> {
        Some(Rc::new(Self {
            topic: topic.to_owned(),
            kind: Kind::named(message_type)?,
            wire: Wire::named(serialisation)?,
        }))
    }

    pub fn with_count(&self, messages: u64) -> Topic {
        Topic {
            name: self.topic.clone(),
            kind: self.kind,
            messages,
        }
    }
}

/// One message as it is stored.
pub struct Record {
    pub channel: Rc<Channel>,
    /// When it was recorded, in nanoseconds.
    pub arrival: i64,
    pub data: Vec<u8>,
}

/// Messages in the order of the files. An error stands for the rest of a file.
pub type Records = Box<dyn Iterator<Item = Result<Record>>>;

/// The records that `next` gives, up to its first error.
pub fn until_error(mut next: impl FnMut() -> Result<Option<Record>> + 'static) -> Records {
    let mut failed = false;
    Box::new(std::iter::from_fn(move || {
        let record = (!failed).then(&mut next)?.transpose()?;
        failed = record.is_err();
        Some(record)
    }))
}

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

/// Whether the whole file is compressed.
pub fn is_packed(path: &Path) -> io::Result<bool> {
    Ok(BufReader::new(File::open(path)?)
        .fill_buf()?
        .starts_with(&ZSTD_MAGIC))
}

/// A file's bytes, unpacked if it is compressed whole.
pub fn content(path: &Path) -> io::Result<Box<dyn BufRead>> {
    let file = BufReader::new(File::open(path)?);
    Ok(match is_packed(path)? {
        true => Box::new(BufReader::new(zstd::Decoder::with_buffer(file)?)),
        false => Box::new(file),
    })
}

/// The `length` bytes that come next. Memory follows what is there, not what a file claims.
pub fn read_claimed(source: impl Read, length: usize) -> Result<Vec<u8>> {
    check_length(length)?;
    let mut bytes = Vec::new();
    source.take(length as u64).read_to_end(&mut bytes)?;
    ensure!(bytes.len() == length, "it ends within a record");
    Ok(bytes)
}

/// Refuses a record beyond the limit.
pub fn check_length(length: usize) -> Result<()> {
    ensure!(
        length <= MAX_RECORD_BYTES,
        "a record is over the limit of {} MiB",
        MAX_RECORD_BYTES >> 20
    );
    Ok(())
}
