//! The fields of a message, from the bytes of ROS 2's CDR or of ROS 1.

use std::borrow::Cow;
use std::io::{self, Read};

use anyhow::{Context, Result, bail};

/// How messages are serialised.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wire {
    /// Numbers are aligned to their size and in either byte order, and strings end in a zero.
    Cdr,
    /// Packed and little-endian. A header begins with a sequence number.
    Ros1,
}

impl Wire {
    pub fn named(name: &str) -> Option<Self> {
        match name {
            "cdr" => Some(Self::Cdr),
            "ros1" => Some(Self::Ros1),
            _ => None,
        }
    }
}

/// The next `N` bytes.
pub fn take<const N: usize>(mut source: impl Read) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    source.read_exact(&mut bytes).map(|()| bytes)
}

/// Reads one message's fields in their order. No length is believed beyond the bytes that are there.
pub struct Reader<'a> {
    wire: Wire,
    big_endian: bool,
    body: &'a [u8],
    at: usize,
}

impl<'a> Reader<'a> {
    pub fn new(wire: Wire, message: &'a [u8]) -> Result<Self> {
        let (big_endian, body) = match (wire, message) {
            (Wire::Ros1, body) | (Wire::Cdr, [0, 1, _, _, body @ ..]) => (false, body),
            (Wire::Cdr, [0, 0, _, _, body @ ..]) => (true, body),
            (Wire::Cdr, _) => bail!("the message is not in plain CDR"),
        };
        Ok(Self {
            wire,
            big_endian,
            body,
            at: 0,
        })
    }

    /// For other fields that are laid out as those of ROS 1 are.
    pub fn packed(body: &'a [u8]) -> Self {
        Self {
            wire: Wire::Ros1,
            big_endian: false,
            body,
            at: 0,
        }
    }

    fn next(&mut self, length: usize) -> Result<&'a [u8]> {
        let bytes = self.body.get(self.at..).and_then(|rest| rest.get(..length));
        let bytes = bytes.context("the message is malformed: it ends too soon")?;
        self.at += length;
        Ok(bytes)
    }

    /// A number's bytes, the least significant first.
    pub fn number<const N: usize>(&mut self) -> Result<[u8; N]> {
        if self.wire == Wire::Cdr {
            self.at = self.at.next_multiple_of(N);
        }
        let mut bytes = take(self.next(N)?)?;
        if self.big_endian {
            bytes.reverse();
        }
        Ok(bytes)
    }

    pub fn flag(&mut self) -> Result<bool> {
        Ok(self.number()? != [0])
    }

    pub fn whole(&mut self) -> Result<u32> {
        self.number().map(u32::from_le_bytes)
    }

    pub fn real(&mut self) -> Result<f64> {
        self.number().map(f64::from_le_bytes)
    }

    pub fn reals<const N: usize>(&mut self) -> Result<[f64; N]> {
        let mut values = [0.0; N];
        for value in &mut values {
            *value = self.real()?;
        }
        Ok(values)
    }

    pub fn list<T>(&mut self, item: impl Fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        (0..self.whole()?).map(|_| item(self)).collect()
    }

    pub fn bytes(&mut self) -> Result<&'a [u8]> {
        let length = self.whole()?;
        self.next(length as usize)
    }

    pub fn text(&mut self) -> Result<Cow<'a, str>> {
        let bytes = self.bytes()?;
        Ok(String::from_utf8_lossy(
            bytes.strip_suffix(b"\0").unwrap_or(bytes),
        ))
    }

    /// The name of a frame, without the slash that ROS 1 may begin it with.
    pub fn frame(&mut self) -> Result<String> {
        Ok(self.text()?.trim_start_matches('/').to_owned())
    }

    /// A header's stamp in nanoseconds, and its frame.
    pub fn header(&mut self) -> Result<(i64, String)> {
        let seconds = match self.wire {
            Wire::Cdr => i64::from(self.whole()?.cast_signed()),
            Wire::Ros1 => i64::from(self.whole().and_then(|_sequence| self.whole())?),
        };
        Ok((
            seconds * 1_000_000_000 + i64::from(self.whole()?),
            self.frame()?,
        ))
    }
}
