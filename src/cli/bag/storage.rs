//! One MCAP file, whole or cut short.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{BufRead, BufReader, Read, Seek};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use mcap::sans_io::{LinearReaderOptions, SummaryReadEvent, SummaryReader, SummaryReaderOptions};
use mcap::{McapError, McapResult, Message, Summary};

use super::{Kind, Topic};
use crate::cli::console;

/// No message is longer: the largest image fits. A damaged length allocates no more than this.
pub const MAX_RECORD_BYTES: usize = 1 << 30;

/// How zstd data starts. rosbag2 can compress whole files and single messages with it.
pub const ZSTD_MAGIC: [u8; 4] = [0x28, 0xB5, 0x2F, 0xFD];

/// One file of a bag.
#[derive(Clone)]
pub struct Part {
    path: PathBuf,
    /// The user has been told that it ends early.
    known_to_break_off: bool,
}

impl Part {
    /// Finds the topics, from the file's summary or else by reading it through.
    pub fn survey(path: &Path) -> Result<(Self, Vec<Topic>)> {
        let mut part = Self {
            path: path.to_owned(),
            known_to_break_off: false,
        };
        let topics = match read_summary(path)
            .ok()
            .flatten()
            .and_then(summarised_topics)
        {
            Some(topics) => topics,
            None => part
                .count_messages()
                .with_context(|| path.display().to_string())?,
        };
        Ok((part, topics))
    }

    /// The messages in the order of the file. Damage that was not reported yet ends them with an error.
    pub fn messages(self) -> impl Iterator<Item = Result<Message<'static>>> {
        let unexpected = move |message: &McapResult<_>| message.is_ok() || !self.known_to_break_off;
        let place = self.path.display().to_string();
        let messages: Box<dyn Iterator<Item = _>> = match read_messages(&self.path) {
            Ok(messages) => Box::new(messages),
            Err(error) => Box::new(std::iter::once(Err(error.into()))),
        };
        messages
            .filter(unexpected)
            .map(move |message| message.with_context(|| format!("the rest of {place}")))
    }

    fn count_messages(&mut self) -> Result<Vec<Topic>> {
        let mut counts = BTreeMap::new();
        for message in read_messages(&self.path)? {
            match message {
                Ok(Message { channel, .. }) => {
                    counts.entry(channel.id).or_insert((channel, 0)).1 += 1
                }
                Err(McapError::BadMagic) if counts.is_empty() => {
                    bail!("this is neither an MCAP bag nor a folder of frames")
                }
                Err(error) => {
                    let total: u64 = counts.values().map(|(_, count)| count).sum();
                    console::warn(format_args!(
                        "{}: the bag is truncated or damaged ({error}); using its first {}",
                        self.path.display(),
                        console::counted(total as usize, "message"),
                    ));
                    self.known_to_break_off = true;
                }
            }
        }
        Ok(counts
            .values()
            .filter_map(|(channel, count)| topic(channel, *count))
            .collect())
    }
}

fn topic(channel: &mcap::Channel, messages: u64) -> Option<Topic> {
    let kind = Kind::of(channel).filter(|_| messages > 0)?;
    Some(Topic {
        name: channel.topic.clone(),
        kind,
        messages,
    })
}

fn read_messages(path: &Path) -> std::io::Result<mcap::io::MessageReader<Box<dyn Read>>> {
    let mut file = BufReader::new(File::open(path)?);
    let source: Box<dyn Read> = if file.fill_buf()?.starts_with(&ZSTD_MAGIC) {
        Box::new(BufReader::new(zstd::Decoder::with_buffer(file)?))
    } else {
        Box::new(file)
    };
    let options = LinearReaderOptions::default()
        .with_validate_chunk_crcs(true)
        .with_record_length_limit(MAX_RECORD_BYTES);
    Ok(mcap::io::MessageReader::new_with_options(source, options))
}

fn read_summary(path: &Path) -> McapResult<Option<Summary>> {
    let mut file = File::open(path)?;
    let options = SummaryReaderOptions::default()
        .with_file_size(file.metadata()?.len())
        .with_record_length_limit(MAX_RECORD_BYTES);
    let mut reader = SummaryReader::new_with_options(options);
    while let Some(event) = reader.next_event() {
        match event? {
            SummaryReadEvent::SeekRequest(to) => reader.notify_seeked(file.seek(to)?),
            SummaryReadEvent::ReadRequest(wanted) => {
                let read = file.read(reader.insert(wanted))?;
                reader.notify_read(read);
            }
        }
    }
    Ok(reader.finish())
}

/// `None` unless the summary counts the messages of each channel; writers may leave that out.
fn summarised_topics(summary: Summary) -> Option<Vec<Topic>> {
    let counts = summary.stats?.channel_message_counts;
    let mut topics = Vec::new();
    for (id, &count) in &counts {
        topics.extend(topic(summary.channels.get(id)?, count));
    }
    (!counts.is_empty()).then_some(topics)
}
