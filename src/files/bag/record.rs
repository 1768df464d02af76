//! What all kinds of storage have in common: stored messages, and bytes read within limits.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::Path;
use std::rc::Rc;

use anyhow::{Result, ensure};

use super::wire::Wire;
use super::{Kind, Topic};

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

/// Where an index says that some messages are stored together.
pub struct Chunk {
    /// The place of its record in the file.
    pub offset: u64,
    /// When its earliest message was recorded, in nanoseconds.
    pub start: i64,
    /// The numbers of its channels. Empty if the index does not say.
    pub channels: Box<[u32]>,
}

/// The channels whose messages are read, by their numbers in a file.
pub type Channels = BTreeMap<u32, Rc<Channel>>;

/// What a file says of itself, so that it need not be read through.
#[derive(Default)]
pub struct Index {
    pub topics: Vec<Topic>,
    pub channels: Channels,
    /// Empty if its messages can only be read from the first to the last.
    pub chunks: Vec<Chunk>,
}

/// A file from `offset` on.
pub fn open_at(path: &Path, offset: u64) -> io::Result<BufReader<File>> {
    let mut file = File::open(path)?;
    file.seek(SeekFrom::Start(offset))?;
    Ok(BufReader::new(file))
}

/// Messages, one after the other. An error stands for the rest of a chunk or of a file.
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
