//! MCAP storage, with messages of ROS 2 or of ROS 1.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{BufReader, Read, Seek, SeekFrom};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use mcap::records::{self, op};
use mcap::sans_io::{LinearReaderOptions, MessageReadEvent, MessageReader};

use super::Topic;
use super::part::{Channel, MAX_RECORD_BYTES, Record, Records, read_claimed, until_error};
use super::wire::take;

/// The most that is read at once, so that a damaged length allocates no more than the file holds.
const READ_BYTES: usize = 1 << 20;

/// From the footer's first field, the place of the summary, to the end of the file.
const FOOTER_BYTES: i64 = 28;

pub fn records(
    mut file: impl Read + 'static,
    wanted: impl Fn(&Channel) -> bool + 'static,
) -> Records {
    let options = LinearReaderOptions::default()
        .with_validate_chunk_crcs(true)
        .with_record_length_limit(MAX_RECORD_BYTES);
    let mut reader = MessageReader::new_with_options(options);
    let mut channels = BTreeMap::new();
    until_error(move || {
        while let Some(event) = reader.next_event() {
            let message = match event? {
                MessageReadEvent::Message(message) => message,
                MessageReadEvent::ReadRequest(needed) => {
                    let read = file.read(reader.insert(needed.min(READ_BYTES)))?;
                    reader.notify_read(read);
                    continue;
                }
            };
            let stored = &message.channel;
            let channel = channels.entry(stored.id).or_insert_with(|| {
                Channel::new(
                    &stored.topic,
                    &stored.schema.as_ref()?.name,
                    &stored.message_encoding,
                )
                .filter(|channel| wanted(channel))
            });
            if let Some(channel) = channel.clone() {
                let arrival = i64::try_from(message.log_time).unwrap_or(i64::MAX);
                return Ok(Some(Record {
                    channel,
                    arrival,
                    data: message.data.into_owned(),
                }));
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
    ensure!(footer.ends_with(mcap::MAGIC));
    let start = u64::from_le_bytes(take(&footer[..])?);
    ensure!(start > 0);
    file.seek(SeekFrom::Start(start))?;
    let (mut types, mut channels, mut counts) = (BTreeMap::new(), BTreeMap::new(), BTreeMap::new());
    while let [opcode] = take(&mut file)?
        && opcode != op::FOOTER
    {
        let body = u64::from_le_bytes(take(&mut file)?);
        let body = read_claimed(&mut file, body.try_into()?)?;
        match mcap::parse_record(opcode, &body)? {
            records::Record::Schema { header, .. } => drop(types.insert(header.id, header.name)),
            records::Record::Channel(channel) => drop(channels.insert(channel.id, channel)),
            records::Record::Statistics(all) => counts = all.channel_message_counts,
            _ => {}
        }
    }
    ensure!(!counts.is_empty());
    let mut topics = Vec::new();
    for (id, count) in counts {
        let stored = channels.get(&id).context("no channel")?;
        if stored.schema_id != 0 {
            let message_type = types.get(&stored.schema_id).context("no schema")?;
            let channel = Channel::new(&stored.topic, message_type, &stored.message_encoding);
            topics.extend(channel.map(|channel| channel.with_count(count)));
        }
    }
    Ok(topics)
}
