//! The parameter `map_file`: loaded at the start, and saved now and then and at the end.

use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, SystemTime};

use anyhow::Result;

use crate::files::{MapFile, read_map, save_map};
use crate::node::ros::{Level, Logger};
use crate::parameters::Settings;
use crate::warning::Warning;
use crate::world::SharedMap;

/// The least time between two saves.
const PERIOD: Duration = Duration::from_secs(10);
/// A larger map is saved less often, so as to write no more bytes a second than this. Robots keep
/// their files on flash memory, which wears.
const BYTES_A_SECOND: u64 = 200_000;
/// The longest that the node's exit waits for the last save.
const PATIENCE: Duration = Duration::from_secs(10);

/// The way to the thread that keeps the file. Dropping it saves the map once more.
pub struct MapFileKeeper {
    stop: Sender<()>,
    /// Lines for the log. It closes when the thread ends.
    news: Receiver<String>,
    /// Why the file is not being saved.
    trouble: Arc<Mutex<Option<String>>>,
}

struct Keeping {
    path: PathBuf,
    map: SharedMap,
    /// The revision that the file holds.
    revision: u64,
    /// The file as it was last read or written.
    known: Option<(u64, SystemTime)>,
    trouble: Arc<Mutex<Option<String>>>,
}

impl MapFileKeeper {
    /// `None` if the parameter is empty.
    pub fn start(map: &SharedMap, settings: &Settings) -> Result<Option<Self>> {
        if settings.map_file.is_empty() {
            return Ok(None);
        }
        let ((stop, stopped), (tell, news)) = (mpsc::channel(), mpsc::channel());
        let trouble = Arc::<Mutex<_>>::default();
        let mut keeping = Keeping {
            path: settings.map_file.clone().into(),
            map: map.clone(),
            revision: map.status().revision,
            known: None,
            trouble: trouble.clone(),
        };
        let fixed_frame = settings.pose_frame().map(String::from);
        let run = move || {
            if let Err(error) = keeping.run(fixed_frame.as_deref(), &stopped, &tell) {
                keeping.say(Some(format!("{error:#}; the file is left as it is")));
            }
        };
        std::thread::Builder::new()
            .name("sdf map_file".into())
            .spawn(run)?;
        Ok(Some(Self {
            stop,
            news,
            trouble,
        }))
    }

    /// Logs the news, and returns the trouble that stands.
    pub fn report(&self, logger: &Logger) -> Option<Warning> {
        (self.news.try_iter()).for_each(|line| logger.log(Level::Info, &line));
        self.trouble().map(Warning::MapFileUnsaved)
    }

    fn trouble(&self) -> Option<String> {
        (self.trouble.lock().unwrap_or_else(PoisonError::into_inner)).clone()
    }
}

impl Drop for MapFileKeeper {
    fn drop(&mut self) {
        // The thread has ended already if the file was refused.
        let _ = self.stop.send(());
        let end = std::iter::repeat_with(|| self.news.recv_timeout(PATIENCE)).find_map(Result::err);
        let is_late = end == Some(RecvTimeoutError::Timeout);
        if let Some(cause) = self
            .trouble()
            .or(is_late.then(|| "writing takes too long".into()))
        {
            eprintln!("{}", Warning::MapFileUnsaved(cause));
        }
    }
}

impl Keeping {
    /// Fails, and so never writes again, once the file turns out to be one that cannot be loaded.
    fn run(
        &mut self,
        fixed_frame: Option<&str>,
        stopped: &Receiver<()>,
        tell: &Sender<String>,
    ) -> Result<()> {
        self.known = fingerprint(&self.path);
        if self.path.try_exists()? {
            // The executor outlives this thread.
            let _ = tell.send(super::load(&self.map, &self.path, fixed_frame)?);
        }
        self.say(MapFile::create(&self.path).err().map(|e| e.to_string()));
        loop {
            let bytes = self.known.map_or(0, |(bytes, _)| bytes);
            let period = PERIOD.max(Duration::from_secs(bytes / BYTES_A_SECOND));
            let is_last = stopped.recv_timeout(period) != Err(RecvTimeoutError::Timeout);
            self.save()?;
            if is_last {
                return Ok(());
            }
        }
    }

    fn save(&mut self) -> Result<()> {
        let (revision, found) = (self.map.status().revision, fingerprint(&self.path));
        if revision == self.revision {
            return Ok(());
        } else if found.is_some() && found != self.known {
            read_map(&self.path)?;
        }
        let saved = self.map.saved();
        // A map that was cleared replaces its file, but a map that never was makes none.
        if saved.planes() > 0 || found.is_some() {
            let outcome = save_map(&self.path, &saved);
            if outcome.is_ok() {
                (self.revision, self.known) = (revision, fingerprint(&self.path));
            }
            self.say(outcome.err().map(|error| error.to_string()));
        }
        Ok(())
    }

    fn say(&self, trouble: Option<String>) {
        *self.trouble.lock().unwrap_or_else(PoisonError::into_inner) = trouble;
    }
}

/// A file's length and time, which tell whether something else has written it.
fn fingerprint(path: &Path) -> Option<(u64, SystemTime)> {
    let metadata = path.metadata().ok()?;
    Some((metadata.len(), metadata.modified().ok()?))
}
