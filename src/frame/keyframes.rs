//! The earlier frames that a stream keeps.

use std::collections::VecDeque;
use std::sync::Arc;

use super::extracted::Extracted;

/// An earlier frame, with what its user has measured of it.
#[derive(Clone, Debug)]
pub struct Keyframe<T = ()> {
    pub frame: Arc<Extracted>,
    pub data: T,
}

impl<T: Default> Keyframe<T> {
    /// With nothing measured.
    pub fn of(frame: &Arc<Extracted>) -> Self {
        Self {
            frame: frame.clone(),
            data: T::default(),
        }
    }
}

/// The previous frame and a few keyframes. Which frames become keyframes is for its user to say.
#[derive(Debug)]
pub struct Keyframes<T = ()> {
    pub previous: Option<Keyframe<T>>,
    /// The newest last.
    keys: VecDeque<Keyframe<T>>,
    /// The frames since the newest keyframe.
    pub age: usize,
    /// The frames that the newest keyframe took to come.
    pub span: usize,
    /// The matches that the newest keyframe had with the frame after it.
    pub first_matches: usize,
}

impl<T> Default for Keyframes<T> {
    fn default() -> Self {
        Self {
            previous: None,
            keys: VecDeque::new(),
            age: 0,
            span: 0,
            first_matches: 0,
        }
    }
}

impl<T> Keyframes<T> {
    pub fn newest_first(&self) -> impl Iterator<Item = &Keyframe<T>> + Clone {
        self.keys.iter().rev()
    }

    /// Adds a keyframe.
    pub fn push(&mut self, key: Keyframe<T>) {
        self.keys.push_back(key);
        self.span = std::mem::take(&mut self.age);
    }

    /// Puts `key` in the place of the newest keyframe.
    pub fn replace_newest(&mut self, key: Keyframe<T>) {
        self.keys.pop_back();
        self.keys.push_back(key);
        self.age = 0;
    }

    /// Drops all but the `count` newest keyframes.
    pub fn keep_newest(&mut self, count: usize) {
        self.keys.drain(..self.keys.len().saturating_sub(count));
    }

    /// Drops the keyframes up to and with `frame`, or all if it is none of them.
    pub fn keep_after(&mut self, frame: &Arc<Extracted>) {
        let newer = self
            .newest_first()
            .position(|key| Arc::ptr_eq(&key.frame, frame));
        self.keep_newest(newer.unwrap_or(0));
    }

    /// Whether `frame` is the previous one.
    pub fn is_previous(&self, frame: &Arc<Extracted>) -> bool {
        (self.previous.as_ref()).is_some_and(|previous| Arc::ptr_eq(&previous.frame, frame))
    }
}
