//! Logging to the console and to `/rosout`, with throttling.

use std::collections::BTreeMap;
use std::ffi::CString;
use std::panic::Location;
use std::time::{Duration, Instant, SystemTime};

use r2r::rcl_interfaces::msg::Log;
use r2r::{Clock, LogSeverity, Node, Publisher, QosProfile};

/// A throttled message is repeated no sooner than this.
const THROTTLE: Duration = Duration::from_secs(15);

/// Messages quote fields of the input, which can be of any length.
const MAX_CHARACTERS: usize = 1000;

/// As `rcl_qos_profile_rosout_default`.
const ROSOUT_QOS: QosProfile = QosProfile::default()
    .keep_last(1000)
    .transient_local()
    .lifespan(Duration::from_secs(10));

/// Numbered as in rcutils and `rcl_interfaces/Log`.
#[derive(Clone, Copy)]
pub enum Level {
    Info = 20,
    Warn = 30,
    Error = 40,
}

pub struct Logger {
    name: CString,
    rosout: Option<Publisher<Log>>,
    last_said: BTreeMap<String, Instant>,
}

impl Logger {
    pub fn new(node: &mut Node) -> anyhow::Result<Self> {
        // Before Jazzy, rcl gives every node a `/rosout` publisher by itself.
        let rcl_publishes = matches!(r2r::ROS_DISTRO, "foxy" | "galactic" | "humble" | "iron");
        // SAFETY: this reads a flag that was set when the node's context was made.
        let enabled = unsafe { r2r_rcl::rcl_logging_rosout_enabled() };
        Ok(Self {
            name: CString::new(node.logger())?,
            rosout: (enabled && !rcl_publishes)
                .then(|| node.create_publisher("/rosout", ROSOUT_QOS))
                .transpose()?,
            last_said: BTreeMap::new(),
        })
    }

    #[track_caller]
    pub fn log(&self, level: Level, text: &str) {
        // SAFETY: the name is a C string that outlives the call.
        if !unsafe {
            r2r_rcl::rcutils_logging_logger_is_enabled_for(self.name.as_ptr(), level as _)
        } {
            return;
        }
        let printable = |c: char| if c.is_control() { ' ' } else { c };
        let text: String = text.chars().take(MAX_CHARACTERS).map(printable).collect();
        let (name, caller) = (self.name.to_string_lossy(), Location::caller());
        let severity = match level {
            Level::Info => LogSeverity::Info,
            Level::Warn => LogSeverity::Warn,
            Level::Error => LogSeverity::Error,
        };
        r2r::log(&text, &name, caller.file(), caller.line(), severity);
        if let Some(rosout) = &self.rosout {
            let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
            // The console has the message, and there is nowhere else to report a failure.
            let _ = rosout.publish(&Log {
                stamp: Clock::to_builtin_time(&now),
                level: level as u8,
                name: name.into_owned(),
                msg: text,
                file: caller.file().to_owned(),
                function: String::new(),
                line: caller.line(),
            });
        }
    }

    /// Logs unless something of this `kind` was logged lately. Returns whether it did.
    #[track_caller]
    pub fn throttled(&mut self, kind: &str, level: Level, text: &str) -> bool {
        let last = self.last_said.get(kind);
        let due = last.is_none_or(|last| last.elapsed() >= THROTTLE);
        if due {
            self.last_said.retain(|_, last| last.elapsed() < THROTTLE);
            self.last_said.insert(kind.to_owned(), Instant::now());
            self.log(level, text);
        }
        due
    }
}
