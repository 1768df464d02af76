//! Dense masks: which structure each part of an image belongs to.
//!
//! Labels are decided on a grid of small [`Cells`]. Outlines are traced on that grid, and
//! [`Painter`] turns it into pixels.

mod around;
mod cells;
mod outline;
mod paint;
mod smooth;

pub use around::{around_matches, on_superpixels};
pub use cells::Cells;
pub use outline::outlines;
pub use paint::Painter;
pub use smooth::best_labels;
