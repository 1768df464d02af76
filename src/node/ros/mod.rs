//! What r2r leaves to its user: reading without waiting, logging, and plain values as messages.

pub mod convert;
mod inbox;
mod log;
mod topic;

use std::any::Any;

pub use inbox::Inbox;
pub use log::{Level, Logger};
pub use topic::{LATCHED, TF, Topic};

/// The message that a panic was raised with.
pub fn panic_text(panic: &(dyn Any + Send)) -> &str {
    let owned = panic.downcast_ref::<String>().map(String::as_str);
    owned.or(panic.downcast_ref().copied()).unwrap_or("a panic")
}
