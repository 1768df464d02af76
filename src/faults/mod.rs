//! Faults of the cameras themselves: frozen, torn, slipped, covered, swapped or late images.
//!
//! Such an image still gives planes and motions, and they look as certain as true ones. So it is
//! recognised before anything is measured, and nothing is made of it. See docs/troubleshooting.md.

mod history;
mod slip;
mod stage;
mod swap;
mod thumbnail;
mod timing;

pub use stage::FaultStage;
pub use timing::{shared_disparity_sigma, widen_sigmas};
