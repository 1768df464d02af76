//! What the node can be asked.

mod map;
mod parameters;

pub use map::MapServices;
pub use parameters::ParameterServer;
