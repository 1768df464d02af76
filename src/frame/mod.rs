//! Frames: their rectified views and features, the earlier ones that are kept, and matches
//! between two views.
//!
//! In every pair of views and every match, the frame's own left image comes first. Masks and planes
//! belong to that image. Only the public output puts an earlier frame first.

mod convention;
mod extract;
mod extracted;
mod keyframes;
mod optics;
mod parallax;
mod reference;
mod seeds;
mod stereo;
mod structures;
mod view;
mod view_pair;

pub use convention::Conventions;
pub use extract::{Extractor, Frame};
pub use extracted::{Extracted, Lenses, Origin};
pub use keyframes::{Keyframe, Keyframes};
pub use optics::{CalibrationState, Setup};
pub use reference::Reference;
pub use seeds::SeedStage;
pub use stereo::DriftStage;
pub use structures::Structures;
pub use view::{Recipe, View};
pub use view_pair::{Matches, ViewPair};
