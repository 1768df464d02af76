//! What a stream of camera messages needs before the pipeline, free of ROS types.

pub mod decode;
pub mod parameters;
pub mod sync;
