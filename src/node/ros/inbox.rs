//! Reading r2r's streams without waiting.

use futures::{FutureExt, Stream, StreamExt};

/// What `spin_once` has delivered to one subscription or service.
///
/// r2r queues ten items and then drops the newest. It delivers at most one a spin, so an inbox
/// that is emptied after every spin never holds anything old.
pub struct Inbox<T>(Box<dyn Stream<Item = T> + Unpin>);

impl<T> Inbox<T> {
    pub fn new(stream: impl Stream<Item = T> + Unpin + 'static) -> Self {
        Self(Box::new(stream))
    }

    pub fn take(&mut self) -> Option<T> {
        self.0.next().now_or_never().flatten()
    }
}
