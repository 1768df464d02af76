//! The tree of coordinate frames that `/tf` and `/tf_static` describe, without ROS.

use std::collections::BTreeMap;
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
/// link that steps further back has been restarted, and one that is further behind has stopped.
const MAX_LAG: f64 = 1.0;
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
    /// By child, the link's parent and newest stamp.
    newest: BTreeMap<String, (String, Option<i64>)>,
}

impl Default for TfTree {
    fn default() -> Self {
        Self {
            registry: Registry::with_max_age(HISTORY),
            newest: BTreeMap::new(),
        }
    }
}

impl TfTree {
    /// Adds a message. A link forgets its past when it changes its parent, changes between static
    /// and timed, or jumps back in time as a looping bag does.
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

        let continued = (self.newest.get(child))
            .filter(|(known, newest)| known == parent && follows(*newest, link.stamp))
            .map(|&(_, newest)| newest);
        if continued.is_none() {
            self.registry.remove_frame(child);
            self.newest.remove(child);
            if self.newest.len() >= MAX_LINKS {
                return Err(unusable(&format!("TF has {MAX_LINKS} links already")));
            }
        }
        (self.registry.add_transform(transform)).map_err(|cause| unusable(&cause))?;
        let newest = link.stamp.max(continued.flatten());
        self.newest.insert(child.into(), (parent.into(), newest));
        Ok(())
    }

    /// Where `frame` is in `fixed` at `stamp`, in nanoseconds.
    pub fn lookup(&self, fixed: &str, frame: &str, stamp: i64) -> Result<Isometry3<f64>, TfError> {
        let (fixed, frame) = (plain(fixed), plain(frame));
        let unusable = |reason: &dyn ToString| TfError::Unusable {
            link: link_name(fixed, frame),
            reason: reason.to_string(),
        };
        let found = self.registry.get_transform(fixed, frame, timestamp(stamp));
        let transform = found.map_err(|error| match error {
            RegistryError::UnknownFrame(name) => TfError::Missing(name),
            _ if self.root(fixed) != self.root(frame) => {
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

    fn parent(&self, child: &str) -> Option<&str> {
        self.newest.get(child).map(|(parent, _)| parent.as_str())
    }

    /// The registry refuses circles, so every chain ends.
    fn root<'a>(&'a self, frame: &'a str) -> Option<&'a str> {
        std::iter::successors(Some(frame), |child| self.parent(child)).last()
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

/// Whether a message with `stamp` carries on a link whose newest has the stamp `newest`.
fn follows(newest: Option<i64>, stamp: Option<i64>) -> bool {
    match (newest, stamp) {
        (Some(newest), Some(stamp)) => seconds(stamp, newest) <= MAX_LAG,
        _ => newest == stamp,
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
