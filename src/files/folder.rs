//! Folders of frames.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use image::ImageFormat;

use super::{FileError, read_calibration, read_image, read_pair};
use crate::decode::Decoder;
use crate::pipeline::Frame;
use crate::scene::Calibration;

/// Nanoseconds between frames whose names are not times: 10 Hz.
const DEFAULT_PERIOD: i64 = 100_000_000;

/// A whole number in a name is a time in nanoseconds from this many digits on, as a date since
/// 1973 has. Shorter ones count frames, or are in a unit that cannot be told.
const NANOSECOND_DIGITS: usize = 18;

/// Images in natural name order, either in the folder itself or in `left/` and perhaps `right/`,
/// with the calibrations `left.yaml` (or `camera.yaml`) and `right.yaml` where they exist.
pub struct FrameFolder {
    left: Vec<PathBuf>,
    /// As many as `left`, or none.
    right: Vec<PathBuf>,
    stamps: Vec<i64>,
    calibrations: [Option<Calibration>; 2],
    decoder: Decoder,
}

impl FrameFolder {
    /// Lists the frames and reads the calibrations. There is at least one frame.
    pub fn open(folder: &Path) -> Result<Self, FileError> {
        let frames = Self::open_uncalibrated(folder)?;
        let calibration = |names: &[&str]| {
            let found = names
                .iter()
                .map(|name| folder.join(name))
                .find(|path| path.exists());
            found.map(|path| read_calibration(&path)).transpose()
        };
        Ok(Self {
            calibrations: [
                calibration(&["left.yaml", "camera.yaml"])?,
                calibration(&["right.yaml"])?,
            ],
            ..frames
        })
    }

    /// Lists the frames, and leaves the calibration files unread.
    pub fn open_uncalibrated(folder: &Path) -> Result<Self, FileError> {
        let [left, right] = ["left", "right"].map(|side| folder.join(side));
        let (left, right) = match (left.is_dir(), right.is_dir()) {
            (true, true) => (images_in(&left)?, images_in(&right)?),
            (true, false) => (images_in(&left)?, Vec::new()),
            (false, _) => by_side(images_in(folder)?),
        };
        if !right.is_empty() {
            check_pairing(&left, &right).map_err(|cause| FileError::new(folder, cause))?;
        }
        Ok(Self {
            stamps: stamps(&left),
            left,
            right,
            calibrations: [None, None],
            decoder: Decoder::default(),
        })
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

    /// A frame's time in nanoseconds: from the names if they all are rising times, else at 10 Hz
    /// from zero. `index` is less than [`count`](Self::count), here and below.
    pub fn stamp(&self, index: usize) -> i64 {
        self.stamps[index]
    }

    /// Reads a frame's images.
    pub fn read(&mut self, index: usize) -> Result<Frame, FileError> {
        let [left_calibration, right_calibration] = self.calibrations.clone();
        let (left, right) = match self.right.get(index) {
            Some(right) => {
                let [left, right] = read_pair([&self.left[index], right], &mut self.decoder)?;
                (left, Some(right))
            }
            None => (read_image(&self.left[index], &mut self.decoder)?, None),
        };
        Ok(Frame {
            stamp: self.stamp(index),
            right_calibration: right_calibration.filter(|_| right.is_some()),
            left_calibration,
            left,
            right,
            pose: None,
        })
    }
}

/// A folder's files that are `wanted` and not hidden, in natural name order: 2 before 10.
pub fn sorted_files(
    folder: &Path,
    wanted: impl Fn(&Path) -> bool,
) -> Result<Vec<PathBuf>, FileError> {
    let failed = |error| FileError::new(folder, error);
    let mut files = Vec::new();
    for entry in folder.read_dir().map_err(failed)? {
        let path = entry.map_err(failed)?.path();
        if !stem(&path).starts_with('.') && wanted(&path) && !path.is_dir() {
            files.push(path);
        }
    }
    files.sort_by(|a, b| natural_order(&stem(a), &stem(b)).then_with(|| a.cmp(b)));
    Ok(files)
}

/// Names that are times are compared as such: natural order alone would put `1.5` before `1.25`.
fn natural_order(a: &str, b: &str) -> std::cmp::Ordering {
    let by_time = time_in(a).cmp(&time_in(b));
    by_time.then_with(|| natord::compare_ignore_case(a, b))
}

fn images_in(folder: &Path) -> Result<Vec<PathBuf>, FileError> {
    let is_image =
        |path: &Path| ImageFormat::from_path(path).is_ok_and(|format| format.reading_enabled());
    let images = sorted_files(folder, is_image)?;
    if images.is_empty() {
        return Err(FileError::new(
            folder,
            "there are no PNG, JPEG, PNM or TIFF images in this folder",
        ));
    }
    Ok(images)
}

/// Names that all begin with `left` or `right`, as `camera_calibration` saves them, are two cameras.
fn by_side(images: Vec<PathBuf>) -> (Vec<PathBuf>, Vec<PathBuf>) {
    let side = |name: &str| -> Vec<PathBuf> {
        let named = images
            .iter()
            .filter(|path| stem(path).to_lowercase().starts_with(name));
        named.cloned().collect()
    };
    let (left, right) = (side("left"), side("right"));
    if !left.is_empty() && left.len() + right.len() == images.len() {
        (left, right)
    } else {
        (images, Vec::new())
    }
}

fn stem(path: &Path) -> std::borrow::Cow<'_, str> {
    path.file_stem().unwrap_or_default().to_string_lossy()
}

/// Images pair up in order. A gap on one side would shift every later pair, so it is an error.
fn check_pairing(left: &[PathBuf], right: &[PathBuf]) -> Result<(), String> {
    let number = |path: &PathBuf| stem(path).replace(|c: char| !c.is_ascii_digit(), "");
    let differ = |(a, b): &(&PathBuf, &PathBuf)| number(a) != number(b);
    let first = left.iter().zip(right).find(differ);
    let numbers: BTreeSet<_> = right.iter().map(number).collect();
    let shifted = |(a, b): (&PathBuf, &PathBuf)| differ(&(a, b)) && numbers.contains(&number(a));
    if left.len() == right.len() && !left.iter().zip(right).any(shifted) {
        return Ok(());
    }
    let place =
        first.map(|(a, b)| format!(", and '{}' would be paired with '{}'", stem(a), stem(b)));
    Err(format!(
        "left and right do not pair up: they have {} and {} images{}",
        left.len(),
        right.len(),
        place.unwrap_or_default()
    ))
}

fn stamps(images: &[PathBuf]) -> Vec<i64> {
    let named: Option<Vec<i64>> = images.iter().map(|path| time_in(&stem(path))).collect();
    named
        .filter(|times| times.is_sorted_by(|a, b| a < b))
        .unwrap_or_else(|| {
            (0..images.len() as i64)
                .map(|i| i * DEFAULT_PERIOD)
                .collect()
        })
}

/// The time that a name spells, as nanoseconds or as seconds with a decimal point.
fn time_in(name: &str) -> Option<i64> {
    if !name
        .bytes()
        .all(|byte| byte.is_ascii_digit() || byte == b'.')
    {
        return None;
    }
    match name.split_once('.') {
        Some((seconds, fraction)) => format!("{seconds}{fraction:0<9.9}").parse().ok(),
        None => name
            .parse()
            .ok()
            .filter(|_| name.len() >= NANOSECOND_DIGITS),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn open(names: &[&str]) -> Result<FrameFolder, FileError> {
        let folder = tempfile::tempdir().unwrap();
        for path in names.iter().map(|name| folder.path().join(name)) {
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, "").unwrap();
        }
        FrameFolder::open(folder.path())
    }

    #[test]
    fn images_come_in_natural_order_without_strays() {
        let folder = open(&["f10.png", "f2.JPG", "F3.tif", "._f1.png", "notes.txt"]).unwrap();
        assert_eq!(folder.names(), ["f2", "F3", "f10"]);
        assert_eq!(folder.stamps, [0, 100_000_000, 200_000_000]);
    }

    #[test]
    fn frames_that_differ_only_in_their_extension_keep_it() {
        let folder = open(&["a.png", "a.jpg", "b.png"]).unwrap();
        assert_eq!(folder.names(), ["a.jpg", "a.png", "b.png"]);
    }

    #[test]
    fn names_that_are_times_become_stamps() {
        let seconds = open(&["12.5.png", "12.25.png"]).unwrap();
        assert_eq!(seconds.stamps, [12_250_000_000, 12_500_000_000]);
        let nanoseconds = open(&["left/1700000000000000001.png"]).unwrap();
        assert_eq!(nanoseconds.stamps, [1_700_000_000_000_000_001]);
    }

    #[test]
    fn sides_may_be_named_differently_but_not_have_gaps() {
        assert!(open(&["left/l1.png", "right/r1.png"]).unwrap().is_stereo());
        assert!(open(&["left-1.png", "right-1.png"]).unwrap().is_stereo());
        assert!(open(&["left/l1.png", "left/l2.png", "right/r2.png", "right/r3.png"]).is_err());
        for names in [
            &["left/1.png", "left/2.png", "right/2.png"][..],
            &["left/1.png", "left/2.png", "right/2.png", "right/3.png"],
        ] {
            let error = open(names).err().unwrap().to_string();
            assert!(error.contains("'1' would be paired with '2'"), "{error}");
        }
    }
}
