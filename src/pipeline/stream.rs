//! A stream of frames, for the library's users.

use super::{Output, Pipeline};
use crate::config::{Config, Input, Wants};
use crate::error::Error;
use crate::frame::{Extractor, Frame};

/// Works on the frames of one rig or camera in order, as the node does, and keeps their ids.
///
/// Frames with a right image are a rig's. Those without are paired with earlier ones, and give
/// planes in metres if they come with a calibration and a pose.
///
/// # Example
///
/// ```
/// use twoview_sdf::image::{GrayImage, Luma};
/// use twoview_sdf::{Config, Frame, Stream, Wants};
///
/// // A camera slides along a wall of random tiles, 6 pixels a frame.
/// let mut stream = Stream::new(Config::default());
/// let mut ids = Vec::new();
/// for index in 0..4 {
///     let mut frame = Frame::default();
///     frame.stamp = i64::from(index) * 100_000_000;
///     frame.left = GrayImage::from_fn(320, 240, |x, y| {
///         let tile = (x + 6 * index) / 7 + 100 * (y / 7);
///         Luma([(tile.pow(2).wrapping_mul(2_654_435_761) >> 24) as u8])
///     })
///     .into();
///     ids.extend(stream.push(frame, Wants::default())?.map(|output| output.ids));
/// }
///
/// assert_eq!(ids, [[1], [1], [1]]);
/// # Ok::<(), twoview_sdf::Error>(())
/// ```
pub struct Stream {
    config: Config,
    extractor: Extractor,
    pipeline: Pipeline,
}

impl Stream {
    /// A stream that has seen no frame yet.
    pub fn new(config: Config) -> Self {
        Self {
            config,
            extractor: Extractor::default(),
            pipeline: Pipeline::default(),
        }
    }

    /// The result for the next frame, or `None` if it needs an earlier one and there is none.
    ///
    /// # Errors
    ///
    /// If a setting is out of range, or an image is beyond the limits.
    pub fn push(&mut self, frame: Frame, wants: Wants) -> Result<Option<Output>, Error> {
        self.config.input = if frame.right.is_some() {
            Input::Stereo
        } else {
            Input::Mono
        };
        self.pipeline
            .process(self.extractor.extract(frame, &self.config)?, wants)
    }

    /// Forgets earlier frames, as when a recording starts again. Ids are not reused.
    pub fn reset(&mut self) {
        self.pipeline.reset();
    }
}
