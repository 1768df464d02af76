//! The `sensor_msgs` messages that are read, from their CDR bytes. Fields are in wire order.

use std::borrow::Cow;
use std::io::Read;

use anyhow::{Context, Result, bail};
use byteorder::{BigEndian, LittleEndian};
use image::DynamicImage;
use serde::Deserialize;

use super::Kind;
use super::storage::{MAX_RECORD_BYTES, ZSTD_MAGIC};
use crate::decode::{Decoder, RawImage};
use crate::scene::{Calibration, Roi};

#[derive(Deserialize)]
struct Header {
    sec: i32,
    nanosec: u32,
    _frame_id: String,
}

#[derive(Deserialize)]
struct Image<'a> {
    _header: Header,
    height: u32,
    width: u32,
    encoding: String,
    is_bigendian: u8,
    step: u32,
    data: &'a [u8],
}

#[derive(Deserialize)]
struct CompressedImage<'a> {
    _header: Header,
    format: String,
    data: &'a [u8],
}

#[derive(Deserialize)]
struct CameraInfo {
    _header: Header,
    height: u32,
    width: u32,
    distortion_model: String,
    d: Vec<f64>,
    k: [f64; 9],
    r: [f64; 9],
    p: [f64; 12],
    binning: [u32; 2],
    /// x offset, y offset, height, width.
    roi: [u32; 4],
}

/// One serialised message that starts with a header.
pub struct Serialised(Vec<u8>);

impl Serialised {
    /// Takes a message as it is stored, compressed by itself or not.
    pub fn new(stored: Cow<[u8]>) -> Result<Self> {
        if !stored.starts_with(&ZSTD_MAGIC) {
            return Ok(Self(stored.into_owned()));
        }
        let mut bytes = Vec::new();
        let decoder = zstd::Decoder::with_buffer(&stored[..])?;
        decoder
            .take(MAX_RECORD_BYTES as u64)
            .read_to_end(&mut bytes)?;
        Ok(Self(bytes))
    }

    /// The header's stamp in nanoseconds.
    pub fn stamp(&self) -> Result<i64> {
        let Header { sec, nanosec, .. } = self.parse()?;
        Ok(i64::from(sec) * 1_000_000_000 + i64::from(nanosec))
    }

    /// The picture in a message of one of the two image kinds.
    pub fn image(&self, kind: Kind, decoder: &mut Decoder) -> Result<DynamicImage> {
        if kind == Kind::CompressedImage {
            let CompressedImage { format, data, .. } = self.parse()?;
            return Ok(decoder.compressed(&format, data)?);
        }
        let image: Image = self.parse()?;
        Ok(decoder.raw(RawImage {
            width: image.width,
            height: image.height,
            encoding: &image.encoding,
            big_endian: image.is_bigendian != 0,
            step: image.step,
            data: image.data.into(),
        })?)
    }

    /// The content of a `CameraInfo`.
    pub fn calibration(&self) -> Result<Calibration> {
        let CameraInfo {
            width,
            height,
            distortion_model,
            d,
            k,
            r,
            p,
            binning,
            roi,
            ..
        } = self.parse()?;
        let roi = Roi {
            x_offset: roi[0],
            y_offset: roi[1],
            height: roi[2],
            width: roi[3],
        };
        Ok(Calibration {
            width,
            height,
            distortion_model,
            d,
            k,
            r,
            p,
            binning,
            roi,
        })
    }

    fn parse<'a, T: Deserialize<'a>>(&'a self) -> Result<T> {
        let parsed = match &self.0[..] {
            [0, 0, _, _, body @ ..] => cdr_encoding::from_bytes::<T, BigEndian>(body),
            [0, 1, _, _, body @ ..] => cdr_encoding::from_bytes::<T, LittleEndian>(body),
            _ => bail!("the message is not in plain CDR"),
        };
        Ok(parsed.context("the message is malformed")?.0)
    }
}
