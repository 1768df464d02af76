//! Planes between views whose relative pose is unknown, each of which is a homography.

mod decomposition;
mod evidence;
mod masks;
mod raster;

pub use masks::by_appearance;
