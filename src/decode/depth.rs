//! 16-bit samples to 8 bits, for cameras that use only 10, 12 or 14 of the 16.
//!
//! Stretching each image to its own range would make brightness flicker and differ between the
//! cameras of a rig. The scale is a power of four instead, and changes seldom. Samples that
//! lie in a narrow band far above zero, as a thermal camera's do, have that band spread out. A stove
//! or a patch of sky beside such a band is clipped.

/// One sample in this many may be clipped, so that hot pixels and the counters that some cameras
/// write into the first row do not darken the image.
pub const SAMPLES_PER_OUTLIER: usize = 1000;

/// Images in a row that must fit a smaller depth before it is adopted: some seconds of a stream.
const PATIENCE: u32 = 200;

/// An image that leaves this many bits unused would keep at most 16 grey levels, too few for
/// features, so it lowers the depth at once.
const BLINDING_BITS: u32 = 4;

/// Samples that would span fewer grey levels than this are a band, and are spread out.
const FEWEST_LEVELS: u16 = 32;

/// One sample in this many, at each end, may be of something far hotter or colder than the scene.
const SAMPLES_PER_EXTREME: usize = 4;

/// The number of bits that a stream is taken to use: 8, 10, 12, 14 or 16.
#[derive(Clone, Debug, Default)]
pub struct Depth {
    /// Low bits dropped from each sample.
    pub shift: u32,
    /// Images in a row that needed a smaller shift.
    darker: u32,
    /// Used in place of `shift`, for as long as it suits the images.
    band: Option<Band>,
}

impl Depth {
    /// Takes note of one image's samples and scales them to bytes.
    pub fn narrow(&mut self, samples: &[u16]) -> Vec<u8> {
        let [whole, bulk] = ranges(samples, [SAMPLES_PER_OUTLIER, SAMPLES_PER_EXTREME]);
        let range = without_extremes(whole, bulk);
        let needed = bits_above(range[1], u8::BITS).next_multiple_of(2);
        self.darker += 1;
        if needed >= self.shift || needed + BLINDING_BITS <= self.shift || self.darker > PATIENCE {
            (self.shift, self.darker) = (needed, 0);
        }
        let levels = (range[1] - range[0]) >> needed;
        let flat = needed > 0 && range[0] < range[1] && levels < FEWEST_LEVELS;
        let kept = self.band.filter(|band| band.suits(range));
        self.band = kept.or(flat.then(|| Band::around(range)));
        let (zero, shift) = (self.band).map_or((0, self.shift), |band| (band.zero, band.shift));
        let byte = |sample: &u16| (sample.saturating_sub(zero) >> shift).min(255) as u8;
        samples.iter().map(byte).collect()
    }
}

/// The samples from `zero` on, without their `shift` low bits.
#[derive(Clone, Copy, Debug)]
struct Band {
    zero: u16,
    shift: u32,
}

impl Band {
    /// The range fills at most its middle half, which leaves room to drift.
    fn around([low, high]: [u16; 2]) -> Self {
        let shift = bits_above(high - low, u8::BITS - 1);
        let half = (128u32 << shift).min(u16::MAX.into()) as u16;
        let zero = low.midpoint(high).saturating_sub(half);
        Self { zero, shift }
    }

    /// Whether it holds the range, and at least half as many grey levels as a new one would.
    fn suits(&self, range @ [low, high]: [u16; 2]) -> bool {
        low >= self.zero
            && (high - self.zero) >> self.shift < 256
            && self.shift <= Self::around(range).shift + 1
    }
}

/// How many more than `bits` it takes to write `value`.
fn bits_above(value: u16, bits: u32) -> u32 {
    (u16::BITS - value.leading_zeros()).saturating_sub(bits)
}

/// The range of the scene. Where nothing is dark, as in a thermal image, and the `whole` range would
/// leave the `bulk` of the samples hardly a grey level, it is that around the bulk.
fn without_extremes(whole: [u16; 2], [low, high]: [u16; 2]) -> [u16; 2] {
    let width = high - low;
    let is_crushed = width > 0 && width < (whole[1] - whole[0]) / FEWEST_LEVELS;
    if !is_crushed || whole[0] < low / 2 {
        return whole;
    }
    [
        low.saturating_sub(width).max(whole[0]),
        high.saturating_add(width).min(whole[1]),
    ]
}

/// The least and the greatest sample, but for one in so many at either end.
fn ranges<const N: usize>(samples: &[u16], one_in: [usize; N]) -> [[u16; 2]; N] {
    let mut counts = vec![0u32; 1 << u16::BITS];
    for &sample in samples {
        counts[usize::from(sample)] += 1;
    }
    one_in.map(|one_in| range_of(&counts, samples.len() / one_in))
}

fn range_of(counts: &[u32], outliers: usize) -> [u16; 2] {
    let passes_outliers = || {
        let mut passed = 0;
        move |&value: &u16| {
            passed += counts[usize::from(value)] as usize;
            passed > outliers
        }
    };
    let ends = [
        (0..=u16::MAX).find(passes_outliers()),
        (0..=u16::MAX).rfind(passes_outliers()),
    ];
    ends.map(Option::unwrap_or_default)
}
