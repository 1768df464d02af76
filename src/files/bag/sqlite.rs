//! The SQLite storage of rosbag2.

use std::collections::{BTreeMap, VecDeque};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::rc::Rc;

use anyhow::{Context, Result, ensure};
use rusqlite::config::DbConfig;
use rusqlite::{Connection, OpenFlags};

use super::Topic;
use super::record::{Channel, Record, Records, check_length, content, is_packed, until_error};

pub const MAGIC: &[u8] = b"SQLite format 3\0";

/// Messages that are listed at once. A database without an index of times is scanned for each batch.
const BATCH: usize = 4096;

/// One database, which is only ever read.
pub struct Database {
    channels: BTreeMap<i64, Rc<Channel>>,
    source: Source,
    /// It is shorter than its header says.
    cut: bool,
}

enum Source {
    /// Opened for each pass, so that a bag of many files holds few of them open.
    File(Box<Path>),
    /// A copy in the folder for temporary files, which has no name there.
    Unpacked(Rc<Connection>),
}

impl Database {
    pub fn open(path: &Path) -> Result<Self> {
        let source = match is_packed(path)? {
            true => Source::Unpacked(unpack(path)?.into()),
            false => Source::File(path.into()),
        };
        let connection = source.connect()?;
        let cut = channels(&connection).is_err();
        let channels =
            channels(&*lenient(connection)?).context("this is no database of rosbag2")?;
        Ok(Self {
            channels,
            source,
            cut,
        })
    }

    /// Counts the messages without reading them, which is only sound if the file is whole.
    pub fn topics(&self) -> Result<Vec<Topic>> {
        ensure!(!self.cut);
        let counted = self
            .channels
            .iter()
            .map(|(&id, channel)| (id, channel.with_count(0)));
        let mut topics: BTreeMap<_, _> = counted.collect();
        let connection = self.source.connect()?;
        for id in connection
            .prepare("SELECT topic_id FROM messages")?
            .query_map([], |row| row.get(0))?
        {
            topics.entry(id?).and_modify(|topic| topic.messages += 1);
        }
        Ok(topics.into_values().collect())
    }

    /// By time if the file is whole. Its index cannot be trusted if it is not, so they are then
    /// in the order in which they were written.
    pub fn records(&self, wanted: impl Fn(&Channel) -> bool, is_whole: bool) -> Records {
        let mut channels = self.channels.clone();
        channels.retain(|_, channel| wanted(channel));
        let ids: Vec<_> = channels.keys().map(i64::to_string).collect();
        let (key, batch) = if is_whole {
            ("timestamp", BATCH)
        } else {
            ("rowid", 1)
        };
        let query = format!(
            "SELECT {key}, rowid, topic_id, timestamp, length(data) FROM messages \
             WHERE {key} >= ?1 AND ({key} > ?1 OR rowid > ?2) AND +topic_id IN ({}) \
             ORDER BY {key}, rowid LIMIT {batch}",
            ids.join(",")
        );
        let (connection, cut) = match self.source.connect().and_then(lenient) {
            Ok(connection) => (connection, self.cut),
            Err(error) => return Box::new(std::iter::once(Err(error))),
        };
        let (mut last, mut listed) = ([i64::MIN; 2], VecDeque::new());
        until_error(move || {
            if listed.is_empty() {
                let mut statement = connection.prepare(&query)?;
                let rows = statement.query_map(last, |row| row.try_into())?;
                listed = rows.collect::<Result<_, _>>()?;
            }
            let next: Option<(i64, i64, i64, i64, u32)> = listed.pop_front();
            let Some((key, row, topic, arrival, length)) = next else {
                ensure!(!cut, "it is shorter than its header says");
                return Ok(None);
            };
            ensure!([key, row] > last, "its messages are out of order");
            last = [key, row];
            check_length(length as usize)?;
            let data = connection.query_row(
                "SELECT data FROM messages WHERE rowid = ?",
                [row],
                |row| row.get(0),
            )?;
            let channel = channels
                .get(&topic)
                .context("a message has no topic")?
                .clone();
            Ok(Some(Record {
                channel,
                arrival,
                data,
            }))
        })
    }
}

impl Source {
    fn connect(&self) -> Result<Rc<Connection>> {
        match self {
            Self::File(path) => connect(path).map(Rc::new),
            Self::Unpacked(connection) => Ok(connection.clone()),
        }
    }
}

/// Opens a database so that nothing is written beside it, and its folder may be read-only.
fn connect(path: &Path) -> Result<Connection> {
    let bytes = path.as_os_str().as_bytes().iter();
    let escaped: String = bytes.map(|byte| format!("%{byte:02X}")).collect();
    let open = |option: &str| {
        let flags = OpenFlags::SQLITE_OPEN_READ_ONLY
            | OpenFlags::SQLITE_OPEN_URI
            | OpenFlags::SQLITE_OPEN_NO_MUTEX;
        Connection::open_with_flags(format!("file:{escaped}?{option}"), flags)
    };
    let has_beside = |ending: &str| {
        let mut name = path.as_os_str().to_owned();
        name.push(ending);
        Path::new(&name).metadata().is_ok_and(|file| file.len() > 0)
    };
    if !has_beside("-wal") {
        return Ok(open("immutable=1")?);
    } else if has_beside("-shm") {
        // The recorder may still be writing, and shares the index of its log in this file.
        return Ok(open("readonly_shm=1")?);
    }
    // A log holds the last messages. A reader that has the file to itself indexes it in memory.
    let connection = open("vfs=unix-none")?;
    connection.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true)?;
    connection.execute_batch("PRAGMA locking_mode = EXCLUSIVE")?;
    Ok(connection)
}

/// With this setting SQLite reads what there is of a file that is cut short.
fn lenient(connection: Rc<Connection>) -> Result<Rc<Connection>> {
    connection.execute_batch("PRAGMA writable_schema = ON")?;
    Ok(connection)
}

/// SQLite needs a file to seek in.
fn unpack(path: &Path) -> Result<Connection> {
    let mut copy = tempfile::NamedTempFile::new().context("it cannot be unpacked")?;
    match io::copy(&mut content(path)?, &mut copy) {
        Err(error) if error.kind() != io::ErrorKind::UnexpectedEof => {
            let folder = std::env::temp_dir();
            Err(error).with_context(|| {
                format!("it cannot be unpacked into {} (TMPDIR)", folder.display())
            })
        }
        _ => connect(copy.path()),
    }
}

fn channels(connection: &Connection) -> Result<BTreeMap<i64, Rc<Channel>>> {
    let mut statement =
        connection.prepare("SELECT id, name, type, serialization_format FROM topics")?;
    let mut channels = BTreeMap::new();
    for row in statement.query_map([], |row| row.try_into())? {
        let (id, name, message_type, serialisation): (i64, String, String, String) = row?;
        channels.extend(
            Channel::new(&name, &message_type, &serialisation).map(|channel| (id, channel)),
        );
    }
    Ok(channels)
}
