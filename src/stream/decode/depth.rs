//! 16-bit samples to 8 bits, for cameras that use only 10, 12 or 14 of the 16.
//!
//! Stretching each image to its own range would make brightness flicker and differ between the
//! cameras of a rig. The scale is a power of four instead, and changes seldom.

/// One sample in this many may be clipped, so that hot pixels and the counters that some cameras
/// write into the first row do not darken the image.
const SAMPLES_PER_OUTLIER: usize = 1000;

/// Images in a row that must fit a smaller depth before it is adopted: some seconds of a stream.
const PATIENCE: u32 = 200;

/// An image that leaves this many bits unused would keep at most 16 grey levels, too few for
/// features, so it lowers the depth at once.
const BLINDING_BITS: u32 = 4;

/// The number of bits that a stream is taken to use: 8, 10, 12, 14 or 16.
#[derive(Clone, Debug, Default)]
pub struct Depth {
    /// Low bits dropped from each sample.
    pub shift: u32,
    /// Images in a row that needed a smaller shift.
    darker: u32,
}

impl Depth {
    /// Takes note of one image's samples and scales them to bytes.
    pub fn narrow(&mut self, samples: &[u16]) -> Vec<u8> {
        let needed = needed_shift(samples);
        self.darker += 1;
        if needed >= self.shift || needed + BLINDING_BITS <= self.shift || self.darker > PATIENCE {
            (self.shift, self.darker) = (needed, 0);
        }
        let byte = |sample: &u16| (sample >> self.shift).min(255) as u8;
        samples.iter().map(byte).collect()
    }
}

/// The least even shift that brings all but the outliers under 256.
fn needed_shift(samples: &[u16]) -> u32 {
    let clips = |shift: &u32| {
        let clipped = samples.iter().filter(|&&sample| sample >> shift > 255);
        clipped.count() > samples.len() / SAMPLES_PER_OUTLIER
    };
    [6, 4, 2, 0].into_iter().find(clips).map_or(0, |s| s + 2)
}
