//! The work on a frame, which never holds up the node's own thread.

mod halves;
mod job;
mod worker;

pub use halves::Segmenter;
pub use job::{Job, Summary, TfReport, Ticket};
pub use worker::{Fate, Worker};
