//! MCAP storage, with messages of ROS 2 or of ROS 1.
//!
//! The `mcap` crate finds the records and unpacks the chunks. Their fields are read here, as it
//! allocates whatever length a damaged string claims.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{BufReader, Read, Seek, SeekFrom};
use std::path::Path;
use std::rc::Rc;

use anyhow::{Context, Result, ensure};
use mcap::records::op;
use mcap::sans_io::{LinearReadEvent, LinearReader, LinearReaderOptions};

use super::Topic;
use super::record::{Channel, MAX_RECORD_BYTES, Record, Records, read_claimed, until_error};
use super::wire::{Reader, take};

/// The most that is read at once, so that a damaged length allocates no more than the file holds.
const READ_BYTES: usize = 1 << 20;

/// From the footer's first field, the place of the summary, to the end of the file.
const FOOTER_BYTES: i64 = 28;

/// Totals and times that come before the statistics of each channel.
const TOTALS_BYTES: usize = 42;

/// What the records so far have declared, by their ids.
#[derive(Default)]
struct Declared {
    types: BTreeMap<[u8; 2], String>,
    /// `None` for one whose messages are not read.
    channels: BTreeMap<[u8; 2], Option<Rc<Channel>>>,
}

impl Declared {
    fn note(&mut self, opcode: u8, record: &[u8]) -> Result<()> {
        let mut fields = Reader::packed(record);
        if opcode == op::SCHEMA {
            self.types.insert(fields.number()?, fields.text()?.into());
        } else if opcode == op::CHANNEL {
            let (id, schema) = (fields.number()?, fields.number()?);
            let message_type = match schema {
                [0, 0] => "",
                _ => self.types.get(&schema).context("a channel has no schema")?,
            };
            self.channels.insert(
                id,
                Channel::new(&fields.text()?, message_type, &fields.text()?),
            );
        }
        Ok(())
    }

    fn channel(&self, id: [u8; 2]) -> Result<Option<&Rc<Channel>>> {
        Ok(self
            .channels
            .get(&id)
            .context("a message has no channel")?
            .as_ref())
    }
}

pub fn records(
    mut file: impl Read + 'static,
    wanted: impl Fn(&Channel) -> bool + 'static,
) -> Records {
    let options = LinearReaderOptions::default()
        .with_validate_chunk_crcs(true)
        .with_record_length_limit(MAX_RECORD_BYTES);
    let (mut reader, mut declared) = (LinearReader::new_with_options(options), Declared::default());
    until_error(move || {
        while let Some(event) = reader.next_event() {
            match event? {
                LinearReadEvent::ReadRequest(needed) => {
                    let read = file.read(reader.insert(needed.min(READ_BYTES)))?;
                    reader.notify_read(read);
                }
                LinearReadEvent::Record {
                    opcode: op::MESSAGE,
                    mut data,
                } => {
                    let (id, _sequence) = (take(&mut data)?, take::<4>(&mut data)?);
                    let (logged, _published) = (take(&mut data)?, take::<8>(&mut data)?);
                    if let Some(channel) = declared.channel(id)?.filter(|channel| wanted(channel)) {
                        return Ok(Some(Record {
                            channel: channel.clone(),
                            arrival: u64::from_le_bytes(logged).try_into().unwrap_or(i64::MAX),
                            data: data.to_vec(),
                        }));
                    }
                }
                LinearReadEvent::Record { opcode, data } => declared.note(opcode, data)?,
            }
        }
        Ok(None)
    })
}

/// The topics by the file's summary, which writers may leave out. Its index of chunks grows with
/// the length of the bag, and is passed over.
pub fn topics(path: &Path) -> Result<Vec<Topic>> {
    let mut file = BufReader::new(File::open(path)?);
    file.seek(SeekFrom::End(-FOOTER_BYTES))?;
    let footer: [u8; FOOTER_BYTES as usize] = take(&mut file)?;
    let start = u64::from_le_bytes(take(&footer[..])?);
    ensure!(footer.ends_with(mcap::MAGIC) && start > 0);
    file.seek(SeekFrom::Start(start))?;
    let (mut declared, mut statistics) = (Declared::default(), Vec::new());
    while let [opcode] = take(&mut file)?
        && opcode != op::FOOTER
    {
        let length = u64::from_le_bytes(take(&mut file)?);
        let record = read_claimed(&mut file, length.try_into()?)?;
        declared.note(opcode, &record)?;
        if opcode == op::STATISTICS {
            statistics = record;
        }
    }
    let counts = Reader::packed(statistics.get(TOTALS_BYTES..).unwrap_or_default()).bytes()?;
    ensure!(!counts.is_empty());
    let mut topics = Vec::new();
    for &[low, high, count @ ..] in counts.as_chunks::<10>().0 {
        let channel = declared.channel([low, high])?;
        topics.extend(channel.map(|channel| channel.with_count(u64::from_le_bytes(count))));
    }
    Ok(topics)
}
