//! Pictures of a result: the mask, the overlay, and the colour of each id.

mod colour;
mod overlay;
mod stage;

pub use colour::{colour, colours};
#[cfg(test)]
pub use overlay::overlay;
pub use stage::{DrawingStage, Pictures};
