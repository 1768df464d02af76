//! The ROS 2 node. Nothing outside this module knows ROS.
//!
//! [`executor`] runs on the main thread. It reads [`inputs`], turns them into jobs in [`intake`],
//! and serves [`parameters`] and [`health`]. The [`worker`] takes the newest job through the two
//! [`stages`] on threads of its own, and the second stage publishes to the [`outputs`].

mod arguments;
mod cloud;
mod executor;
mod health;
mod inbox;
mod inputs;
mod intake;
mod log;
mod markers;
mod messages;
mod outputs;
mod parameters;
mod player;
mod process;
mod stages;
mod worker;

pub use player::main as player_main;
pub use process::main as node_main;
