//! The tree of coordinate frames that `/tf` and `/tf_static` describe, without ROS.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use nalgebra::Isometry3;
use transforms::Registry;
use transforms::errors::RegistryError;
use transforms::geometry::{Quaternion, Transform, Vector3};
use transforms::time::{Stamp, Timestamp};

use super::pose::{pose_from, seconds};

/// How long a timed link is remembered, as in tf2.
const HISTORY: Duration = Duration::from_secs(10);
/// Seconds. Messages overtake each other by less, and a live link lags an image by less. So a
/// sample that is further behind may be of a new start, and a link that is has stopped.
const MAX_LAG: f64 = 1.0;
/// The most late samples in a row that are kept for a new start: a second of them at 1 kHz.
const MAX_LATE: usize = 1000;
/// A humanoid has some 200 links. This bounds what a publisher of ever new names can cost.
const MAX_LINKS: usize = 4096;

/// One message of TF: where `child` is in `parent`.
#[derive(Clone, Copy, Debug)]
pub struct Link<'a> {
    pub parent: &'a str,
    pub child: &'a str,
    /// In nanoseconds, or `None` if it holds at all times.
    pub stamp: Option<i64>,
    /// In metres.
    pub translation: [f64; 3],
    /// A quaternion: x, y, z, w.
    pub rotation: [f64; 4],
}

/// Why a link was refused or a pose is not known.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum TfError {
    #[error("TF has no frame '{0}'")]
    Missing(String),
    #[error("'{0}' and '{1}' are in different TF trees")]
    OtherTree(String, String),
    #[error("the transform {link} has not arrived yet: its newest is {lag:.3} s before the image")]
    NotYet { link: String, lag: f64 },
    #[error("the transform {link} is stale: its newest is {lag:.1} s before the image")]
    Stale { link: String, lag: f64 },
    #[error("the transform {link} begins {lead:.3} s after the image")]
    TooLate { link: String, lead: f64 },
    #[error("the transform {link} is unusable: {reason}")]
    Unusable { link: String, reason: String },
}

impl TfError {
    /// Whether a message that is on its way may put it right, so that a brief wait is worthwhile.
    #[cfg(any(feature = "ros", test))]
    pub fn may_arrive(&self) -> bool {
        matches!(self, Self::NotYet { .. })
    }
}

/// Looks poses up as tf2 does: along chains, between stamps, and never beyond them.
#[derive(Debug)]
pub struct TfTree {
    registry: Registry,
    /// By child.
    links: BTreeMap<String, History>,
}

/// What is known of a link beside its samples.
#[derive(Debug, Default)]
struct History {
    parent: String,
    /// `None` if it is static.
    newest: Option<i64>,
    /// The samples since the last one that was on time. If time has jumped back, they are its past.
    late: VecDeque<(i64, Transform)>,
    /// The images' time has jumped back, and this link's has yet to.
    awaits_jump: bool,
}

impl Default for TfTree {
    fn default() -> Self {
        Self {
            registry: Registry::with_max_age(HISTORY),
            links: BTreeMap::new(),
        }
    }
}

impl TfTree {
    /// Adds a message, or refuses it and changes nothing. As in tf2, a late sample takes its place
    /// in the history and one that is older than that is ignored. A link forgets its past when it
    /// changes its parent, changes between static and timed, or goes on from before its history.
    pub fn insert(&mut self, link: &Link) -> Result<(), TfError> {
        let (parent, child) = (plain(link.parent), plain(link.child));
        let unusable = |reason: &dyn ToString| TfError::Unusable {
            link: link_name(parent, child),
            reason: reason.to_string(),
        };
        if parent.is_empty() || child.is_empty() || parent == child {
            return Err(unusable(&"it needs two different frame names"));
        }
        let pose = pose_from(link.translation, link.rotation).map_err(|cause| unusable(&cause))?;
        let (at, turn) = (pose.translation, pose.rotation);
        let transform = Transform::new(
            parent,
            child,
            Vector3::new(at.x, at.y, at.z),
            Quaternion::from_wxyz(turn.w, turn.i, turn.j, turn.k),
            link.stamp.map(timestamp).map_or(Stamp::Static, Stamp::At),
        );
        let transform = transform.map_err(|cause| unusable(&cause))?;

        let is_timed = link.stamp.is_some();
        let known = self.links.get(child);
        if known.is_none_or(|known| known.parent != parent || known.newest.is_some() != is_timed) {
            if self.ancestry(parent).any(|frame| frame == child) {
                return Err(unusable(&"it would close a cycle"));
            } else if known.is_none() && self.links.len() >= MAX_LINKS {
                return Err(unusable(&format!("TF has {MAX_LINKS} links already")));
            }
            self.registry.remove_frame(child);
            self.links.remove(child);
        }
        let history = self.links.entry(child.into()).or_insert_with(|| History {
            parent: parent.into(),
            ..History::default()
        });
        let added = history.add(link.stamp, transform, &mut self.registry);
        added.map_err(|cause| unusable(&cause))
    }

    /// The images' time has jumped back, as when a bag loops. Each link forgets what came before
    /// its own jump, now or when that comes.
    pub fn time_jumped(&mut self) {
        for history in self.links.values_mut() {
            history.awaits_jump = true;
            // These samples have been accepted once already.
            let _ = history.begin_anew(&mut self.registry);
        }
    }

    /// Where `frame` is in `fixed` at `stamp`, in nanoseconds. As in tf2, time 0 is the latest,
    /// unless the links have samples of that very time.
    pub fn lookup(&self, fixed: &str, frame: &str, stamp: i64) -> Result<Isometry3<f64>, TfError> {
        let (fixed, frame) = (plain(fixed), plain(frame));
        let unusable = |reason: &dyn ToString| TfError::Unusable {
            link: link_name(fixed, frame),
            reason: reason.to_string(),
        };
        let mut found = self.registry.get_transform(fixed, frame, timestamp(stamp));
        if stamp == 0
            && found.is_err()
            && let Ok(Stamp::At(latest)) = self.registry.latest_common_time(fixed, frame)
        {
            found = self.registry.get_transform(fixed, frame, latest);
        }
        let transform = found.map_err(|error| match error {
            RegistryError::UnknownFrame(name) => TfError::Missing(name),
            _ if self.ancestry(fixed).last() != self.ancestry(frame).last() => {
                TfError::OtherTree(fixed.into(), frame.into())
            }
            RegistryError::NotFoundAt {
                frame: child,
                covered: Some((first, last)),
                ..
            } => self.out_of_range(&child, [first, last], stamp),
            other => unusable(&other),
        })?;
        let (at, turn) = (transform.translation(), transform.rotation());
        pose_from([at.x, at.y, at.z], [turn.x, turn.y, turn.z, turn.w])
            .map_err(|cause| unusable(&cause))
    }

    /// The frames whose parent is `frame`.
    pub fn children<'a>(&'a self, frame: &'a str) -> impl Iterator<Item = &'a str> {
        let own = (self.links.iter()).filter(move |(_, link)| link.parent == plain(frame));
        own.map(|(child, _)| child.as_str())
    }

    fn parent(&self, child: &str) -> Option<&str> {
        self.links.get(child).map(|link| link.parent.as_str())
    }

    /// A frame, its parent, and so on. Cycles are refused, so it ends.
    fn ancestry<'a>(&'a self, frame: &'a str) -> impl Iterator<Item = &'a str> {
        std::iter::successors(Some(frame), |child| self.parent(child))
    }

    fn out_of_range(&self, child: &str, covered: [Timestamp; 2], stamp: i64) -> TfError {
        let link = link_name(self.parent(child).unwrap_or_default(), child);
        let [first, last] = covered.map(|end| end.as_nanos() as i64);
        let (lead, lag) = (seconds(stamp, first), seconds(last, stamp));
        if lead > 0.0 {
            TfError::TooLate { link, lead }
        } else if lag > MAX_LAG {
            TfError::Stale { link, lag }
        } else {
            TfError::NotYet { link, lag }
        }
    }
}

impl History {
    fn add(
        &mut self,
        stamp: Option<i64>,
        sample: Transform,
        registry: &mut Registry,
    ) -> Result<(), RegistryError> {
        let both = stamp.zip(self.newest);
        let Some((stamp, newest)) = both.filter(|&(at, newest)| seconds(at, newest) > MAX_LAG)
        else {
            self.late.clear();
            self.newest = self.newest.max(stamp);
            return registry.add_transform(sample);
        };
        let is_expired = |at: i64| seconds(at, newest) > HISTORY.as_secs_f64();
        let follows_expired =
            (self.late.back()).is_some_and(|&(at, _)| is_expired(at) && at < stamp);
        if self.late.len() == MAX_LATE {
            self.late.pop_front();
        }
        self.late.push_back((stamp, sample.clone()));
        if self.awaits_jump || (follows_expired && is_expired(stamp)) {
            self.begin_anew(registry)
        } else if is_expired(stamp) {
            Ok(())
        } else {
            registry.add_transform(sample)
        }
    }

    /// Makes the late samples, if there are any, all that the link has.
    fn begin_anew(&mut self, registry: &mut Registry) -> Result<(), RegistryError> {
        let Some((_, sample)) = self.late.front() else {
            return Ok(());
        };
        registry.remove_frame(sample.child());
        self.newest = self.late.iter().map(|&(stamp, _)| stamp).max();
        self.awaits_jump = false;
        registry.add_transforms(self.late.drain(..).map(|(_, sample)| sample))
    }
}

/// ROS 1 wrote frame names with a slash in front.
fn plain(frame: &str) -> &str {
    frame.strip_prefix('/').unwrap_or(frame)
}

fn link_name(parent: &str, child: &str) -> String {
    format!("'{parent}' -> '{child}'")
}

/// ROS has no time before zero.
fn timestamp(stamp: i64) -> Timestamp {
    Timestamp::from_nanos(stamp.max(0).unsigned_abs())
}
