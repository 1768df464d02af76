//! A sparse sample of an image as the camera sent it, and how it differs from the one before.

use image::{DynamicImage, GrayImage};

use crate::statistics::median;

/// The image is compared in this many bands of rows...
pub const BANDS: usize = 24;
/// ...each of this many blocks...
const BLOCKS: usize = 8;
/// ...of this many columns of samples.
const BLOCK_COLUMNS: usize = 8;
const COLUMNS: usize = BLOCKS * BLOCK_COLUMNS;
/// A sample is the mean of this many columns and rows, which takes out most of the noise.
const SAMPLE: [usize; 2] = [2, 4];

/// One channel of an 8-bit image.
#[derive(Clone, Copy)]
pub struct Channel<'a> {
    bytes: &'a [u8],
    /// Width and height.
    pub size: [usize; 2],
    /// Bytes from one pixel to the next.
    step: usize,
}

impl<'a> Channel<'a> {
    /// The grey or green channel of `given`, or `gray` if that has more than 8 bits.
    pub fn new(given: &'a DynamicImage, gray: &'a GrayImage) -> Self {
        let step = usize::from(given.color().bytes_per_pixel());
        if step != usize::from(given.color().channel_count()) {
            return Self::of_gray(gray);
        }
        Self {
            bytes: (given.as_bytes().get(usize::from(step > 2)..)).unwrap_or_default(),
            size: [given.width() as usize, given.height() as usize],
            step,
        }
    }

    pub fn of_gray(gray: &'a GrayImage) -> Self {
        Self {
            bytes: gray.as_raw(),
            size: [gray.width() as usize, gray.height() as usize],
            step: 1,
        }
    }

    #[inline(always)]
    pub fn at(&self, [x, y]: [usize; 2]) -> u8 {
        self.bytes[(y * self.size[0] + x) * self.step]
    }
}

/// Grey levels, in rows of [`COLUMNS`].
#[derive(Debug, PartialEq)]
pub struct Thumbnail(Vec<f32>);

/// Grey levels by which an image differs from an earlier one.
#[derive(Clone, Copy, Debug, Default)]
pub struct Change {
    /// For each band of rows, in its usual block.
    pub bands: [f64; BANDS],
    /// In the block that differs most.
    pub most: f64,
}

impl Thumbnail {
    /// `None` if the image is too small to be judged.
    pub fn new(image: Channel) -> Option<Self> {
        let ([width, height], [across, down]) = (image.size, SAMPLE);
        if width < COLUMNS * across || height < BANDS * down {
            return None;
        }
        let lefts: [usize; COLUMNS] = std::array::from_fn(|column| column * width / COLUMNS);
        let (mut samples, mut sums) = (Vec::new(), vec![0_u16; width * image.step]);
        for top in (0..height / down).map(|row| row * down) {
            sums.fill(0);
            for y in top..top + down {
                let row = &image.bytes[y * width * image.step..];
                (sums.iter_mut().zip(row)).for_each(|(sum, &byte)| *sum += u16::from(byte));
            }
            samples.extend(lefts.iter().map(|&left| {
                let sum: u16 = (0..across).map(|x| sums[(left + x) * image.step]).sum();
                f32::from(sum) / (across * down) as f32
            }));
        }
        Some(Self(samples))
    }

    /// How it differs from `earlier`, but for a change of exposure. `None` if their sizes differ.
    pub fn change(&self, earlier: &Self) -> Option<Change> {
        let total = |thumbnail: &Self| thumbnail.0.iter().sum::<f32>() + 1.0;
        let (gain, rows) = (total(self) / total(earlier), self.0.len() / COLUMNS);
        let mut most = 0.0;
        let band = |band: usize| {
            let span = band * rows / BANDS * COLUMNS..(band + 1) * rows / BANDS * COLUMNS;
            let mut sums = [0.0; BLOCKS];
            for i in span.clone() {
                sums[i % COLUMNS / BLOCK_COLUMNS] += (self.0[i] - gain * earlier.0[i]).abs();
            }
            let mut means = sums.map(|sum| f64::from(sum) * BLOCKS as f64 / span.len() as f64);
            most = means.into_iter().fold(most, f64::max);
            median(&mut means).unwrap_or(0.0)
        };
        let bands = (self.0.len() == earlier.0.len()).then(|| std::array::from_fn(band))?;
        Some(Change { bands, most })
    }

    /// Grey levels. The mean curvature down its columns, of which shading has none.
    pub fn texture(&self) -> f64 {
        let around = self.0.iter().zip(&self.0[2 * COLUMNS..]);
        let curvatures = (around.zip(&self.0[COLUMNS..]))
            .map(|((above, below), here)| (here - (above + below) / 2.0).abs());
        f64::from(curvatures.sum::<f32>()) / self.0.len() as f64
    }

    /// Grey levels. The usual difference between neighbours along the middle row of a band.
    pub fn contrast(&self, band: usize) -> f64 {
        let row = (2 * band + 1) * (self.0.len() / COLUMNS) / (2 * BANDS);
        let pairs = self.0[row * COLUMNS..][..COLUMNS].windows(2);
        let mut steps: Vec<f32> = pairs.map(|pair| (pair[0] - pair[1]).abs()).collect();
        median(&mut steps).unwrap_or(0.0).into()
    }
}
