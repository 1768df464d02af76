//! The ROS 2 node. Nothing outside this module knows ROS.
//!
//! The [`executor`] runs on the main thread. It reads the [`input`], makes jobs of it in the
//! [`intake`], answers the [`services`] and reports on [`health`]. The [`work`] on the newest job
//! is done on other threads, and ends in the [`output`]. [`startup`] and [`ros`] serve the node and
//! the [`player`] alike.

mod executor;
mod health;
mod input;
mod intake;
mod output;
mod player;
mod ros;
mod services;
mod startup;
mod work;

pub use executor::main as node_main;
pub use player::main as player_main;
