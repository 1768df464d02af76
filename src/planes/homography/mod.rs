//! Planes between views whose relative pose is unknown, each of which is a homography.

mod decomposition;
mod evidence;
mod guided;
mod masks;
mod raster;

pub use guided::fit_guided;
pub use masks::by_appearance;
