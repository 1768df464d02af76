//! Messages in the order of their times, as ROS plays them, however a file stores them.
//!
//! A bag that was filtered or merged holds its chunks in any order, and they may overlap. Each
//! chunk is opened when the time of its first message comes, and the open ones are merged.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};
use std::iter::Peekable;

use anyhow::Result;

use super::record::{Record, Records};

/// Bytes of chunks that are kept while others have their turn. Beyond this they are read again.
const MAX_HELD_BYTES: usize = 32 << 20;

/// A chunk, or a whole file that has no index of chunks.
pub struct Stretch {
    /// No message in it was recorded earlier, in nanoseconds.
    pub start: i64,
    /// A chunk fits in memory and is sorted there. Any other stretch is taken as it comes.
    pub is_chunk: bool,
    /// Reads it from its beginning.
    pub read: Box<dyn Fn() -> Records>,
}

/// The messages of all `stretches` by time. Those of the same time keep their order.
pub fn by_time(stretches: Vec<Stretch>) -> Records {
    Box::new(Merge::new(stretches, MAX_HELD_BYTES))
}

struct Open {
    rest: Peekable<Records>,
    /// What closing it would free.
    bytes: usize,
}

struct Merge {
    stretches: Vec<Stretch>,
    /// For each stretch that has more: the time of its next message, its index, and how many of
    /// its messages were returned.
    turns: BinaryHeap<Reverse<(i64, usize, usize)>>,
    open: BTreeMap<usize, Open>,
    max_held: usize,
}

impl Merge {
    fn new(stretches: Vec<Stretch>, max_held: usize) -> Self {
        let first_turn = |(index, stretch): (usize, &Stretch)| Reverse((stretch.start, index, 0));
        Self {
            turns: stretches.iter().enumerate().map(first_turn).collect(),
            stretches,
            open: BTreeMap::new(),
            max_held,
        }
    }

    /// Closes chunks until the rest fit.
    fn make_room(&mut self) {
        let mut room = Some(self.max_held);
        self.open.retain(|_, open| {
            room = room.and_then(|room| room.checked_sub(open.bytes));
            room.is_some() || open.bytes == 0
        });
    }
}

impl Stretch {
    fn open(&self, returned: usize) -> Open {
        let (mut records, mut bytes) = ((self.read)(), 0);
        if self.is_chunk {
            let mut all: Vec<_> = records.collect();
            all.sort_by_key(|record| record.as_ref().map_or(i64::MAX, |record| record.arrival));
            let size = |record: &Record| size_of::<Record>() + record.data.len();
            bytes = all.iter().flatten().map(size).sum();
            records = Box::new(all.into_iter().skip(returned));
        }
        let rest = records.peekable();
        Open { rest, bytes }
    }
}

impl Iterator for Merge {
    type Item = Result<Record>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let Reverse((now, index, returned)) = self.turns.pop()?;
            let mut open = self.open.remove(&index).unwrap_or_else(|| {
                self.make_room();
                self.stretches[index].open(returned)
            });
            // An error has no time, and is due at once.
            let due = |next: &Result<Record>| next.as_ref().map_or(now, |next| next.arrival);
            let record = open.rest.next_if(|next| due(next) <= now);
            if let Some(next) = open.rest.peek() {
                let returned = returned + usize::from(record.is_some());
                self.turns.push(Reverse((due(next), index, returned)));
                self.open.insert(index, open);
            }
            if record.is_some() {
                return record;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::files::bag::record::Channel;

    const BYTES: usize = 1000;

    /// Chunk `index` of 50 has every 50th of 1000 times, the latest first: all of them overlap.
    fn interleaved(index: i64) -> Stretch {
        let record = move |step: i64| {
            Ok(Record {
                channel: Channel::new("/tf", "tf2_msgs/TFMessage", "cdr").unwrap(),
                arrival: 50 * step + 49 - index,
                data: vec![0; BYTES],
            })
        };
        Stretch {
            start: 0,
            is_chunk: true,
            read: Box::new(move || Box::new((0..20).rev().map(record))),
        }
    }

    #[test]
    fn overlapping_chunks_come_by_time_though_few_are_held() {
        let mut merge = Merge::new((0..50).map(interleaved).collect(), 100 * BYTES);
        for time in 0..1000 {
            assert_eq!(merge.next().unwrap().unwrap().arrival, time);
            assert!(merge.open.len() <= 5);
        }
        assert!(merge.next().is_none());
    }
}
