//! An image as a camera sends it.

use std::borrow::Cow;

/// The fields of a `sensor_msgs/Image`.
#[derive(Clone, Debug)]
pub struct RawImage<'a> {
    pub width: u32,
    pub height: u32,
    pub encoding: &'a str,
    pub big_endian: bool,
    /// Bytes from the start of one row to the start of the next.
    pub step: u32,
    /// An owned buffer of 8-bit grey or colour becomes the decoded image's own.
    pub data: Cow<'a, [u8]>,
}
