//! What the node can be asked.

mod map;
mod odometry;
mod parameters;

pub use map::{MapReport, MapServices};
pub use odometry::OdometryService;
pub use parameters::ParameterServer;
