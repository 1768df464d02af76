//! The work on a frame, which never holds up the node's own thread.

mod job;
mod steps;
mod worker;

pub use job::{Job, Summary, TfReport, Ticket};
pub use steps::Segmenter;
pub use worker::{Fate, Worker};
