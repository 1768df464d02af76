//! MCAP storage, with messages of ROS 2 or of ROS 1.
//!
//! The `mcap` crate finds the records and unpacks the chunks. Their fields are read here, as it
//! allocates whatever length a damaged string claims.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{BufReader, Cursor, Read, Seek, SeekFrom};
use std::path::Path;
use std::rc::Rc;

use anyhow::{Context, Result, ensure};
use mcap::records::op;
use mcap::sans_io::{LinearReadEvent, LinearReader, LinearReaderOptions};

use super::record::{
    Channel, Channels, Chunk, Index, MAX_RECORD_BYTES, Record, Records, open_at, read_claimed,
    until_error,
};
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
    channels: Channels,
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
            let channel = Channel::new(&fields.text()?, message_type, &fields.text()?);
            (self.channels).extend(channel.map(|channel| (number(id), channel)));
        }
        Ok(())
    }
}

fn number(id: [u8; 2]) -> u32 {
    u16::from_le_bytes(id).into()
}

fn time(bytes: [u8; 8]) -> i64 {
    u64::from_le_bytes(bytes).try_into().unwrap_or(i64::MAX)
}

/// Reads straight through, so a file without its summary is as good as any.
pub fn records(file: impl Read + 'static, wanted: impl Fn(&Channel) -> bool + 'static) -> Records {
    let mut declared = Declared::default();
    messages(file, LinearReaderOptions::default(), move |opcode, data| {
        declared.note(opcode, data)?;
        let channel = channel_of(opcode, data, &declared.channels)?;
        Ok(channel.filter(|channel| wanted(channel)))
    })
}

/// The messages on `channels` in the chunk at `offset`.
pub fn chunk(path: &Path, offset: u64, channels: Rc<Channels>) -> Result<Records> {
    let mut file = open_at(path, offset)?;
    let header @ [opcode, length @ ..]: [u8; 9] = take(&mut file)?;
    ensure!(opcode == op::CHUNK, "no chunk is where the index says");
    let record = Cursor::new(header).chain(file.take(u64::from_le_bytes(length)));
    let options = LinearReaderOptions::default()
        .with_skip_start_magic(true)
        .with_skip_end_magic(true);
    Ok(messages(record, options, move |opcode, data| {
        channel_of(opcode, data, &channels)
    }))
}

/// The channel of a record, if it is a message on one of `channels`.
fn channel_of(opcode: u8, record: &[u8], channels: &Channels) -> Result<Option<Rc<Channel>>> {
    Ok(match opcode {
        op::MESSAGE => channels.get(&number(take(record)?)).cloned(),
        _ => None,
    })
}

/// `choose` sees each record's opcode and data, and gives the channel of the messages to return.
fn messages(
    mut file: impl Read + 'static,
    options: LinearReaderOptions,
    mut choose: impl FnMut(u8, &[u8]) -> Result<Option<Rc<Channel>>> + 'static,
) -> Records {
    let options = options
        .with_validate_chunk_crcs(true)
        .with_record_length_limit(MAX_RECORD_BYTES);
    let mut reader = LinearReader::new_with_options(options);
    until_error(move || {
        while let Some(event) = reader.next_event() {
            match event? {
                LinearReadEvent::ReadRequest(needed) => {
                    let read = file.read(reader.insert(needed.min(READ_BYTES)))?;
                    reader.notify_read(read);
                }
                LinearReadEvent::Record { opcode, mut data } => {
                    if let Some(channel) = choose(opcode, data)? {
                        let _channel_and_sequence = take::<6>(&mut data)?;
                        let (logged, _published) = (take(&mut data)?, take::<8>(&mut data)?);
                        return Ok(Some(Record {
                            channel,
                            arrival: time(logged),
                            data: data.to_vec(),
                        }));
                    }
                }
            }
        }
        Ok(None)
    })
}

/// The file's summary, which writers may leave out.
pub fn index(path: &Path) -> Result<Index> {
    let mut file = BufReader::new(File::open(path)?);
    file.seek(SeekFrom::End(-FOOTER_BYTES))?;
    let footer: [u8; FOOTER_BYTES as usize] = take(&mut file)?;
    let start = u64::from_le_bytes(take(&footer[..])?);
    ensure!(footer.ends_with(mcap::MAGIC) && start > 0);
    file.seek(SeekFrom::Start(start))?;
    let (mut declared, mut statistics, mut chunks) = (Declared::default(), Vec::new(), Vec::new());
    while let [opcode] = take(&mut file)?
        && opcode != op::FOOTER
    {
        let length = u64::from_le_bytes(take(&mut file)?);
        let record = read_claimed(&mut file, length.try_into()?)?;
        match opcode {
            op::STATISTICS => statistics = record,
            op::CHUNK_INDEX => chunks.push(indexed_chunk(&record)?),
            _ => declared.note(opcode, &record)?,
        }
    }
    let counts = Reader::packed(statistics.get(TOTALS_BYTES..).unwrap_or_default()).bytes()?;
    ensure!(!counts.is_empty() && !declared.channels.is_empty());
    let channels = declared.channels;
    let topic = |(id, count)| Some(channels.get(&id)?.with_count(count));
    Ok(Index {
        topics: by_channel(counts).filter_map(topic).collect(),
        channels,
        chunks,
    })
}

fn indexed_chunk(record: &[u8]) -> Result<Chunk> {
    let mut fields = Reader::packed(record);
    let (start, _end) = (fields.number()?, fields.number::<8>()?);
    let (offset, _length) = (fields.number()?, fields.number::<8>()?);
    Ok(Chunk {
        offset: u64::from_le_bytes(offset),
        start: time(start),
        channels: by_channel(fields.bytes()?).map(|(id, _)| id).collect(),
    })
}

/// The entries of a map from channels to numbers.
fn by_channel(map: &[u8]) -> impl Iterator<Item = (u32, u64)> {
    let entry =
        |&[low, high, value @ ..]: &[u8; 10]| (number([low, high]), u64::from_le_bytes(value));
    map.as_chunks().0.iter().map(entry)
}
