//! What planes and motions have in common.

use crate::fit::{Match, Segmentation};
use crate::mask::Cells;

/// The matches between two views, divided among structures. The frame's left image comes first.
#[derive(Clone, Debug, Default)]
pub struct Structures {
    /// Of the other view, if that is an earlier frame of a stream.
    pub earlier_stamp: Option<i64>,
    /// In the pixels of the images as given.
    pub matches: Vec<Match>,
    /// Its matrices act on rectified pixels.
    pub segmentation: Segmentation,
    /// One for each structure.
    pub ids: Vec<u32>,
    /// Each structure's label where it lies in the rectified image, if that was needed.
    pub cells: Option<Cells>,
    /// The number of keypoints in each view.
    pub keypoints: [usize; 2],
}

impl Structures {
    /// Those of a frame in which nothing could be sought.
    pub fn none(frame: &super::Extracted) -> Self {
        let (width, height) = frame.left.gray.dimensions();
        Self {
            cells: Some(Cells::new(1, 1, width.max(height).into())),
            keypoints: frame.keypoints(),
            ..Self::default()
        }
    }
}
