//! Notices when somebody else gives a parent to the frame whose odometry the node broadcasts.
//! tf2 accepts both and jumps between them, without a word.

use std::collections::{BTreeMap, VecDeque};
use std::time::{Duration, Instant};

use crate::warning::Warning;
use crate::world::Link;

/// A sender that has been silent for this long has stopped.
const SILENCE: Duration = Duration::from_secs(3);

/// The most own links that may be on their way, and the most static links that are remembered.
const MAX_EXPECTED: usize = 256;
const MAX_STATIC: usize = 4096;

#[derive(Default)]
pub struct TfSenders {
    child: String,
    /// The parents and stamps of the links that the node may still hear from itself.
    expected: VecDeque<(String, Option<i64>)>,
    /// By child. They are sent once, and may come before the child's name is known.
    static_parents: BTreeMap<String, String>,
    /// The parent in the last timed link that was not the node's own.
    timed_parent: Option<(String, Instant)>,
}

impl TfSenders {
    /// The node is about to broadcast this link. Returns what is wrong with that.
    pub fn expect(&mut self, parent: &str, child: &str, stamp: i64) -> Option<Warning> {
        let (parent, child) = (plain(parent), plain(child));
        if self.child != child {
            (self.child, self.timed_parent) = (child.to_owned(), None);
        }
        if self.expected.len() == MAX_EXPECTED {
            self.expected.pop_front();
        }
        self.expected.push_back((parent.to_owned(), Some(stamp)));
        let timed = self.timed_parent.as_ref();
        let timed = timed.filter(|(_, heard)| heard.elapsed() < SILENCE);
        let other = (self.static_parents.get(child)).or(timed.map(|(other, _)| other))?;
        let (other, child) = (other.clone(), child.to_owned());
        Some(match other == parent {
            true => Warning::TfSentTwice { other, child },
            false => Warning::TfSecondParent { other, child },
        })
    }

    pub fn hear(&mut self, link: &Link) {
        let (parent, child) = (plain(link.parent), plain(link.child));
        if link.stamp.is_none() && self.static_parents.len() < MAX_STATIC {
            self.static_parents.insert(child.into(), parent.into());
        } else if child == self.child {
            let is_own = |own: &(String, _)| own.0 == parent && own.1 == link.stamp;
            match self.expected.iter().position(is_own) {
                Some(index) => drop(self.expected.remove(index)),
                None => self.timed_parent = Some((parent.into(), Instant::now())),
            }
        }
    }
}

fn plain(frame: &str) -> &str {
    frame.trim_start_matches('/')
}

#[cfg(test)]
mod tests {
    use super::*;

    fn link(parent: &'static str, stamp: Option<i64>) -> Link<'static> {
        Link {
            parent,
            child: "base",
            stamp,
            translation: [0.0; 3],
            rotation: [0.0, 0.0, 0.0, 1.0],
        }
    }

    #[test]
    fn the_nodes_own_link_is_no_conflict_but_a_second_one_with_its_stamp_is() {
        let mut senders = TfSenders::default();
        assert_eq!(senders.expect("odom", "base", 1), None);
        senders.hear(&link("odom", Some(1)));
        assert_eq!(senders.expect("odom", "base", 2), None);
        senders.hear(&link("odom", Some(1)));
        let warning = senders.expect("odom", "base", 3);
        assert!(matches!(warning, Some(Warning::TfSentTwice { .. })));
    }

    #[test]
    fn a_mount_that_was_latched_before_the_first_frame_is_a_second_parent() {
        let mut senders = TfSenders::default();
        senders.hear(&link("/plate", None));
        let warning = senders.expect("odom", "base", 1);
        assert!(matches!(warning, Some(Warning::TfSecondParent { other, .. }) if other == "plate"));
        assert_eq!(senders.expect("odom", "plate", 2), None);
    }
}
