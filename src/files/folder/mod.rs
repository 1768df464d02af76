//! Folders of frames, and data sets as they are downloaded.

mod layout;
mod listing;
mod stamps;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::{Calibrations, FileError, Subject, read_calibrations, read_image, read_pair};
use crate::decode::Decoder;
use crate::frame::Frame;
use layout::Layout;
pub use listing::sorted_files;
use listing::{check_pairing, drop_unpaired, stem};

/// Images in natural name order, with the stamps and the calibrations that lie beside them.
pub struct FrameFolder {
    left: Vec<PathBuf>,
    /// As many as `left`, or none.
    right: Vec<PathBuf>,
    stamps: Vec<i64>,
    layout: Layout,
    /// Every frame gets these.
    pub calibrations: Calibrations,
    /// What was left out or could not be read, a sentence each.
    pub warnings: Vec<String>,
    decoder: Decoder,
}

impl FrameFolder {
    /// Lists the frames and reads the calibrations. There is at least one frame.
    #[cfg(any(feature = "ros", feature = "benchmark", test))]
    pub fn open(folder: &Path) -> Result<Self, FileError> {
        let mut frames = Self::list(folder, None)?;
        frames.calibrate()?;
        Ok(frames)
    }

    /// Lists the frames in `folder`, or in it and in the `right` camera's, and leaves the
    /// calibration files unread.
    pub fn list(folder: &Path, right: Option<&Path>) -> Result<Self, FileError> {
        let (layout, mut images) = match right {
            Some(right) => Layout::named(folder, right)?,
            None => Layout::find(folder)?,
        };
        let mut warnings = Vec::new();
        if let count @ 1.. = drop_unpaired(&mut images) {
            let plural = if count == 1 { "" } else { "s" };
            warnings.push(format!(
                "left out {count} image{plural} with no partner of the same time"
            ));
        }
        let [left, right] = images;
        if !right.is_empty() {
            check_pairing(&left, &right).map_err(|cause| FileError::new(folder, cause))?;
        }
        let stamps = stamps::in_names(&left).or_else(|| {
            let listed = stamps::in_list(layout.stamps.as_ref()?, &left);
            listed
                .map_err(|error| warnings.push(format!("{error}; frames count as 0.1 s apart")))
                .ok()
        });
        Ok(Self {
            stamps: stamps.unwrap_or_else(|| stamps::evenly(left.len())),
            left,
            right,
            layout,
            calibrations: Calibrations::default(),
            warnings,
            decoder: Decoder::default(),
        })
    }

    /// Reads the calibration files that were found, and returns those in use that have another
    /// program's names. Such a file may hold anything, so its fault is only a warning.
    pub fn calibrate(&mut self) -> Result<&[PathBuf], FileError> {
        let files = &self.layout.calibrations;
        let subject = if self.layout.own_names || files.is_empty() {
            Subject::default()
        } else {
            self.subject()
        };
        match read_calibrations(files, &subject) {
            Ok(calibrations) => {
                self.warnings.extend_from_slice(&calibrations.doubts);
                self.calibrations = calibrations;
            }
            Err(error) if self.layout.own_names => return Err(error),
            Err(error) => {
                self.warnings.push(error.to_string());
                return Ok(&[]);
            }
        }
        Ok(if self.layout.own_names { &[] } else { files })
    }

    /// What the first images say of their cameras.
    pub fn subject(&self) -> Subject {
        let image = read_image(&self.left[0], &mut Decoder::default());
        let firsts = self.left.iter().take(1).chain(self.right.first());
        Subject::of(image.ok().as_ref(), firsts.map(PathBuf::as_path))
    }

    /// The folders that hold its images, and the files that describe them.
    pub fn sources(&self) -> Vec<PathBuf> {
        let firsts = [self.left.first(), self.right.first()]
            .into_iter()
            .flatten();
        let folders = firsts.filter_map(|image| image.parent().map(Path::to_owned));
        let files = self.layout.calibrations.iter().chain(&self.layout.stamps);
        folders.chain(files.cloned()).collect()
    }

    /// The number of frames.
    pub fn count(&self) -> usize {
        self.left.len()
    }

    /// Whether frames have a right image.
    pub fn is_stereo(&self) -> bool {
        !self.right.is_empty()
    }

    /// Leaves the right images out from now on.
    pub fn keep_left_only(&mut self) {
        self.right.clear();
    }

    /// A name of its own for each frame: its left image's, without the extension if all differ so.
    pub fn names(&self) -> Vec<String> {
        let stems: BTreeSet<_> = self.left.iter().map(|path| stem(path)).collect();
        let name = |path: &PathBuf| match path.file_name() {
            Some(whole) if stems.len() < self.count() => whole.to_string_lossy().into_owned(),
            _ => stem(path).into_owned(),
        };
        self.left.iter().map(name).collect()
    }

    /// A frame's time in nanoseconds: from the names if they all are rising times, else from a
    /// list, else at 10 Hz from zero.
    /// `index` is less than [`count`](Self::count), here and below.
    pub fn stamp(&self, index: usize) -> i64 {
        self.stamps[index]
    }

    /// Reads a frame's images.
    pub fn read(&mut self, index: usize) -> Result<Frame, FileError> {
        self.read_sides(index, true)
    }

    /// Reads its left image, and its right one if that is `wanted`.
    pub fn read_sides(&mut self, index: usize, wanted: bool) -> Result<Frame, FileError> {
        let (left, right) = match self.right.get(index).filter(|_| wanted) {
            Some(right) => {
                let [left, right] = read_pair([&self.left[index], right], &mut self.decoder)?;
                (left, Some(right))
            }
            None => (read_image(&self.left[index], &mut self.decoder)?, None),
        };
        Ok(Frame {
            stamp: self.stamp(index),
            left_calibration: self.calibrations.cameras.first().cloned(),
            right_calibration: self.calibrations.cameras.get(1).cloned(),
            left,
            right,
            ..Frame::default()
        })
    }
}
