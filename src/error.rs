//! What the pipeline refuses, and its limits.

use std::borrow::Borrow;

/// The largest image, in pixels.
pub const MAX_PIXELS: u64 = 64_000_000;

/// The longest side of an image, in pixels: OpenCV remaps with 16-bit coordinates.
pub const MAX_SIDE: u32 = 32_766;

/// The most matches that can be given.
pub const MAX_MATCHES: usize = 1_000_000;

/// Why there is no result. Images without texture are no error: they give zero structures.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An image is empty or beyond the limits.
    #[error(
        "an image of {width}x{height} is outside the limits: \
         1 to {MAX_SIDE} pixels a side and {MAX_PIXELS} in all"
    )]
    ImageSize {
        /// Its width in pixels.
        width: u32,
        /// Its height in pixels.
        height: u32,
    },
    /// More matches were given than the limit.
    #[error("{0} matches are more than the limit of {MAX_MATCHES}")]
    TooManyMatches(usize),
    /// A setting is out of its range.
    #[error("{name} {reason}")]
    Setting {
        /// The field of [`Config`](crate::Config).
        name: &'static str,
        /// What is allowed.
        reason: String,
    },
    /// What was given does not make a pair of views.
    #[error("{0}")]
    Input(&'static str),
    /// A file could not be read or written. The text names it and the cause.
    #[error("{0}")]
    File(String),
    /// OpenCV or the operating system failed, as when memory or threads run out.
    #[error("{0}")]
    System(String),
}

/// Reports a failure inside OpenCV.
pub fn system(cause: impl Borrow<crate::vision::Error>) -> Error {
    Error::System(cause.borrow().to_string())
}

/// Refuses an image size that is empty or beyond the limits. Call it before allocating.
pub fn check_size(width: u32, height: u32) -> Result<(), Error> {
    let pixels = u64::from(width) * u64::from(height);
    if pixels == 0 || pixels > MAX_PIXELS || width.max(height) > MAX_SIDE {
        return Err(Error::ImageSize { width, height });
    }
    Ok(())
}
