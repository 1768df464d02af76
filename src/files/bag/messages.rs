//! The messages that are read. Fields are in wire order.

use std::io::Read;

use anyhow::Result;
use image::DynamicImage;

use super::Kind;
use super::record::{MAX_RECORD_BYTES, Record, ZSTD_MAGIC, check_length};
use super::wire::{Reader, Wire};
use crate::camera::{Calibration, Roi};
use crate::decode::{Decoder, RawImage};

/// A `CameraInfo`.
#[derive(Clone, Debug, PartialEq)]
pub struct Info {
    pub frame: String,
    pub calibration: Calibration,
}

/// One entry of a `TFMessage`.
pub struct Transform {
    pub stamp: i64,
    pub parent: String,
    pub child: String,
    pub translation: [f64; 3],
    pub rotation: [f64; 4],
}

/// One message that is not decoded yet.
pub struct Serialised(Record);

impl Serialised {
    /// Takes a message as it is stored, compressed by itself or not.
    pub fn new(mut record: Record) -> Result<Self> {
        if record.channel.wire == Wire::Cdr && record.data.starts_with(&ZSTD_MAGIC) {
            let stored = std::mem::take(&mut record.data);
            let decoder = zstd::Decoder::with_buffer(&stored[..])?;
            check_length(
                decoder
                    .take(MAX_RECORD_BYTES as u64 + 1)
                    .read_to_end(&mut record.data)?,
            )?;
        }
        Ok(Self(record))
    }

    fn reader(&self) -> Result<Reader<'_>> {
        Reader::new(self.0.channel.wire, &self.0.data)
    }

    /// The stamp in nanoseconds, and the frame.
    pub fn header(&self) -> Result<(i64, String)> {
        self.reader()?.header()
    }

    /// The picture in a message of one of the two image kinds.
    pub fn image(&self, decoder: &mut Decoder) -> Result<DynamicImage> {
        let mut fields = self.reader()?;
        fields.header()?;
        if self.0.channel.kind == Kind::CompressedImage {
            return Ok(decoder.compressed(&fields.text()?, fields.bytes()?)?);
        }
        Ok(decoder.raw(RawImage {
            height: fields.whole()?,
            width: fields.whole()?,
            encoding: &fields.text()?,
            big_endian: fields.flag()?,
            step: fields.whole()?,
            data: fields.bytes()?.into(),
        })?)
    }

    pub fn info(&self) -> Result<Info> {
        let mut fields = self.reader()?;
        let (_, frame) = fields.header()?;
        let calibration = Calibration {
            height: fields.whole()?,
            width: fields.whole()?,
            distortion_model: fields.text()?.into_owned(),
            d: fields.list(Reader::real)?,
            k: fields.reals()?,
            r: fields.reals()?,
            p: fields.reals()?,
            binning: [fields.whole()?, fields.whole()?],
            roi: Roi {
                x_offset: fields.whole()?,
                y_offset: fields.whole()?,
                height: fields.whole()?,
                width: fields.whole()?,
            },
        };
        Ok(Info { frame, calibration })
    }

    pub fn transforms(&self) -> Result<Vec<Transform>> {
        self.reader()?.list(|fields| {
            let (stamp, parent) = fields.header()?;
            Ok(Transform {
                stamp,
                parent,
                child: fields.frame()?,
                translation: fields.reals()?,
                rotation: fields.reals()?,
            })
        })
    }
}
