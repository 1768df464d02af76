//! Pictures of a result: the mask, the overlay, and the colour of each id.

mod captions;
mod colour;
mod legend;
mod obstacles;
mod overlay;
mod stage;

pub use colour::{colour, colours};
pub use legend::{Legend, MapIds};
#[cfg(feature = "ros")]
pub use obstacles::{SCAN_COLOUR, scan_feet};
pub use stage::{Annotations, DrawingStage, Pictures};
