//! A publisher that makes a message only if somebody reads it.

use r2r::{Node, Publisher, QosProfile, Result, WrappedTypesupport};

/// Reliable, so that every kind of subscriber hears it. The short history bounds the memory that a
/// slow one can tie up.
const QOS: QosProfile = QosProfile::default().keep_last(5);

/// The last message is kept for subscribers that come later.
pub const LATCHED: QosProfile = QosProfile::default().keep_last(1).transient_local();

/// Of `/tf`, as in tf2's broadcaster and listener.
pub const TF: QosProfile = QosProfile::default().keep_last(100);

#[derive(Clone)]
pub struct Topic<T: WrappedTypesupport> {
    publisher: Publisher<T>,
    /// As of the last look.
    pub is_read: bool,
}

impl<T: WrappedTypesupport + 'static> Topic<T> {
    pub fn new(node: &mut Node, name: &str) -> Result<Self> {
        Self::with_qos(node, name, QOS)
    }

    pub fn with_qos(node: &mut Node, name: &str, qos: QosProfile) -> Result<Self> {
        Ok(Self {
            publisher: node.create_publisher(name, qos)?,
            is_read: false,
        })
    }

    /// Notes whether it has a subscriber now.
    pub fn look(&mut self) -> bool {
        self.is_read = self.readers() > 0;
        self.is_read
    }

    /// The number of its subscribers.
    pub fn readers(&self) -> usize {
        (self.publisher.get_inter_process_subscription_count()).unwrap_or(0)
    }

    /// Publishes if there was a subscriber at the last look.
    pub fn offer(&self, message: impl FnOnce() -> T) -> Result<()> {
        if self.is_read {
            self.publish(&message())?;
        }
        Ok(())
    }

    pub fn publish(&self, message: &T) -> Result<()> {
        self.publisher.publish(message)
    }
}
