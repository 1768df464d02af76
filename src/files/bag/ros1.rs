//! The bag format of ROS 1, version 2.0: records of named fields and data, mostly within chunks.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read, Seek, SeekFrom};
use std::path::Path;
use std::rc::Rc;

use anyhow::{Context, Result, bail, ensure};

use super::record::{
    Channel, Channels, Chunk, Index, Record, Records, check_length, open_at, read_claimed,
    until_error,
};
use super::wire::take;

pub const MAGIC: &[u8] = b"#ROSBAG V2.0\n";

const MESSAGE: u8 = 2;
const BAG_HEADER: u8 = 3;
const CHUNK: u8 = 5;
const CHUNK_INFO: u8 = 6;
const CONNECTION: u8 = 7;

/// A record's header or a connection's data: `name=value`, each after its length.
struct Fields(Vec<u8>);

impl Fields {
    fn get(&self, name: &str) -> Result<&[u8]> {
        let mut rest = &self.0[..];
        while let Ok(length) = length(&mut rest) {
            let field = rest
                .split_off(..length)
                .context("a field is longer than its record")?;
            if let Some([b'=', value @ ..]) = field.strip_prefix(name.as_bytes()) {
                return Ok(value);
            }
        }
        bail!("a record lacks its {name}")
    }

    fn bytes<const N: usize>(&self, name: &str) -> Result<[u8; N]> {
        let value = self.get(name)?.try_into();
        value.with_context(|| format!("a record's {name} is malformed"))
    }

    fn number(&self, name: &str) -> Result<u32> {
        self.bytes(name).map(u32::from_le_bytes)
    }

    /// In nanoseconds.
    fn time(&self, name: &str) -> Result<i64> {
        let time = u64::from_le_bytes(self.bytes(name)?);
        Ok((time & 0xFFFF_FFFF) as i64 * 1_000_000_000 + (time >> 32) as i64)
    }

    fn text(&self, name: &str) -> Result<&str> {
        Ok(str::from_utf8(self.get(name)?)?)
    }
}

fn length(source: impl Read) -> Result<usize> {
    Ok(u32::from_le_bytes(take(source).context("it ends within a record")?) as usize)
}

/// The start of a record. Its data comes next.
struct Header {
    fields: Fields,
    op: u8,
    length: usize,
}

impl Header {
    /// `None` at the end of `source`.
    fn read(source: &mut dyn BufRead) -> Result<Option<Self>> {
        if source.fill_buf()?.is_empty() {
            return Ok(None);
        }
        let own = length(&mut *source)?;
        let fields = Fields(read_claimed(&mut *source, own)?);
        let [op] = fields.bytes("op")?;
        Ok(Some(Self {
            fields,
            op,
            length: length(source)?,
        }))
    }

    fn data(&self, source: impl Read) -> Result<Vec<u8>> {
        read_claimed(source, self.length)
    }

    fn skip(&self, source: impl Read) -> Result<()> {
        let skipped = io::copy(&mut source.take(self.length as u64), &mut io::sink())?;
        ensure!(skipped == self.length as u64, "it ends within a record");
        Ok(())
    }

    /// Of a message: its record, if it is on one of `channels`.
    fn message(&self, source: impl Read, channels: &Channels) -> Result<Option<Record>> {
        let Some(channel) = channels.get(&self.fields.number("conn")?) else {
            return self.skip(source).map(|()| None);
        };
        Ok(Some(Record {
            channel: channel.clone(),
            arrival: self.fields.time("time")?,
            data: self.data(source)?,
        }))
    }

    /// Of a connection: its number, and its channel if that is of a type that is read.
    fn channel(&self, source: impl Read) -> Result<(u32, Option<Rc<Channel>>)> {
        let data = Fields(self.data(source)?);
        let channel = Channel::new(self.fields.text("topic")?, data.text("type")?, "ros1");
        Ok((self.fields.number("conn")?, channel))
    }

    /// Of a chunk: its records, as far as the file has them.
    fn unpack(&self, source: impl Read) -> Result<Box<dyn BufRead>> {
        let size = self.fields.number("size")?;
        check_length(self.length.max(size as usize))?;
        let mut stored = Vec::new();
        source.take(self.length as u64).read_to_end(&mut stored)?;
        let stored = Cursor::new(stored);
        let unpacked: Box<dyn Read> = match self.fields.text("compression")? {
            "none" => Box::new(stored),
            "bz2" => Box::new(bzip2::bufread::BzDecoder::new(stored)),
            "lz4" => Box::new(lz4::Decoder::new(stored)?),
            other => bail!("the compression '{other:.20}' is unknown"),
        };
        // One byte more than it should have makes the decoder go on to its checksum.
        Ok(Box::new(BufReader::new(unpacked.take(u64::from(size) + 1))))
    }
}

/// Reads straight through, so a bag without its index is as good as any.
pub fn records(mut file: Box<dyn BufRead>, wanted: impl Fn(&Channel) -> bool + 'static) -> Records {
    let mut channels = BTreeMap::new();
    let mut chunk: Option<Box<dyn BufRead>> = None;
    // Unknown at the start. After it, whether the index is still to come.
    let mut unfinished = None;
    until_error(move || {
        if unfinished.is_none() {
            read_claimed(&mut file, MAGIC.len())?;
            unfinished = Some(true);
        }
        loop {
            let in_chunk = chunk.is_some();
            let source = chunk.as_mut().unwrap_or(&mut file);
            let Some(header) = Header::read(source)? else {
                if chunk.take().is_some() {
                    continue;
                }
                ensure!(unfinished == Some(false), "it ends before its index");
                return Ok(None);
            };
            match header.op {
                MESSAGE => {
                    if let Some(record) = header.message(source, &channels)? {
                        return Ok(Some(record));
                    }
                }
                CONNECTION => {
                    let (number, channel) = header.channel(source)?;
                    channels.extend(
                        channel
                            .filter(|channel| wanted(channel))
                            .map(|channel| (number, channel)),
                    );
                }
                CHUNK if !in_chunk => chunk = Some(header.unpack(source)?),
                op => {
                    unfinished = unfinished.map(|so_far| so_far && op != CHUNK_INFO);
                    header.skip(source)?;
                }
            }
        }
    })
}

/// The messages on `channels` in the chunk at `offset`.
pub fn chunk(path: &Path, offset: u64, channels: Rc<Channels>) -> Result<Records> {
    let mut file = open_at(path, offset)?;
    let header = Header::read(&mut file)?.filter(|header| header.op == CHUNK);
    let header = header.context("no chunk is where the index says")?;
    let mut source = header.unpack(file)?;
    Ok(until_error(move || {
        while let Some(header) = Header::read(&mut source)? {
            if header.op != MESSAGE {
                header.skip(&mut source)?;
            } else if let Some(record) = header.message(&mut source, &channels)? {
                return Ok(Some(record));
            }
        }
        Ok(None)
    }))
}

/// The index at the end of the file.
pub fn index(path: &Path) -> Result<Index> {
    let mut file = BufReader::new(File::open(path)?);
    ensure!(read_claimed(&mut file, MAGIC.len())? == MAGIC);
    let first = Header::read(&mut file)?.filter(|header| header.op == BAG_HEADER);
    let Header { fields, .. } = first.context("no header")?;
    let start = u64::from_le_bytes(fields.bytes("index_pos")?);
    ensure!(start > 0);
    file.seek(SeekFrom::Start(start))?;
    let (mut index, mut counts) = (Index::default(), BTreeMap::<u32, u64>::new());
    for _ in 0..u64::from(fields.number("conn_count")?) + u64::from(fields.number("chunk_count")?) {
        let header = Header::read(&mut file)?.context("no index")?;
        if header.op == CONNECTION {
            let (number, channel) = header.channel(&mut file)?;
            (index.channels).extend(channel.map(|channel| (number, channel)));
            continue;
        }
        ensure!(header.op == CHUNK_INFO);
        let data = header.data(&mut file)?;
        let pairs = data.as_chunks().0.iter().copied().map(u64::from_le_bytes);
        for pair in pairs.clone() {
            *counts.entry(pair as u32).or_default() += pair >> 32;
        }
        index.chunks.push(Chunk {
            offset: u64::from_le_bytes(header.fields.bytes("chunk_pos")?),
            start: header.fields.time("start_time")?,
            channels: pairs.map(|pair| pair as u32).collect(),
        });
    }
    let topic = |(number, count)| Some(index.channels.get(&number)?.with_count(count));
    index.topics = counts.into_iter().filter_map(topic).collect();
    Ok(index)
}
