//! An image between its arrival and its decoding.

use image::DynamicImage;
use r2r::sensor_msgs::msg::{CompressedImage, Image};
use r2r::std_msgs::msg::Header;

use crate::decode::{DecodeError, Decoder, RawImage};

/// An image as received. It is decoded only if it is going to be used.
pub enum Picture {
    Raw(Image),
    Compressed(CompressedImage),
}

impl Picture {
    pub fn header(&self) -> &Header {
        match self {
            Self::Raw(image) => &image.header,
            Self::Compressed(image) => &image.header,
        }
    }

    /// Refuses what can be seen to be wrong without touching a pixel.
    pub fn check(&self) -> Result<(), DecodeError> {
        match self {
            Self::Raw(image) => raw(image).check(),
            Self::Compressed(_) => Ok(()),
        }
    }

    pub fn decode(self, decoder: &mut Decoder) -> Result<DynamicImage, DecodeError> {
        match self {
            Self::Raw(mut image) => {
                let data = std::mem::take(&mut image.data).into();
                decoder.raw(RawImage {
                    data,
                    ..raw(&image)
                })
            }
            Self::Compressed(image) => decoder.compressed(&image.format, &image.data),
        }
    }
}

fn raw(image: &Image) -> RawImage<'_> {
    RawImage {
        width: image.width,
        height: image.height,
        encoding: &image.encoding,
        big_endian: image.is_bigendian != 0,
        step: image.step,
        data: image.data.as_slice().into(),
    }
}
