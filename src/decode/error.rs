//! Why an image was refused.

use image::ImageError;

use super::encoding;

/// Why an image was refused.
#[derive(Debug, thiserror::Error)]
pub enum DecodeError {
    #[error("the image is empty ({width}x{height})")]
    Empty { width: u32, height: u32 },
    #[error(transparent)]
    TooLarge(crate::error::Error),
    #[error("the encoding '{0}' is not one of {names}", names = encoding::NAMES)]
    Encoding(String),
    #[error("step is {step} bytes, but one row of pixels takes {needed}")]
    ShortStep { step: u32, needed: u64 },
    #[error("the image has {length} bytes of data, but its height and step call for {needed}")]
    ShortData { length: usize, needed: u64 },
    #[error("a YUV 4:2:2 image must have an even width, not {0}")]
    OddWidth(u32),
    #[error("an image of two views side by side must have an even width, not {0}")]
    OddHalves(u32),
    #[error("the data is not a PNG, JPEG, PNM or TIFF image")]
    Format,
    #[error("the image cannot be decoded: {0}")]
    Codec(String),
}

impl DecodeError {
    pub(super) fn few_samples() -> Self {
        Self::Codec("it has fewer samples than pixels".into())
    }
}

impl From<ImageError> for DecodeError {
    fn from(error: ImageError) -> Self {
        Self::Codec(error.to_string().trim_end().to_owned())
    }
}
