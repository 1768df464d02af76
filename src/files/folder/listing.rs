//! The images in a folder, and how left and right ones pair up.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use image::ImageFormat;

use crate::files::FileError;

/// A whole number in a name is a time in nanoseconds from this many digits on, as a date since
/// 1973 has. Shorter ones count frames, or are in a unit that cannot be told.
const NANOSECOND_DIGITS: usize = 18;

/// A folder's files that are `wanted` and not hidden, in natural name order: 2 before 10.
pub fn sorted_files(
    folder: &Path,
    wanted: impl Fn(&Path) -> bool,
) -> Result<Vec<PathBuf>, FileError> {
    sorted_entries(folder, |path| wanted(path) && !path.is_dir())
}

/// The same, with folders.
pub fn sorted_entries(
    folder: &Path,
    wanted: impl Fn(&Path) -> bool,
) -> Result<Vec<PathBuf>, FileError> {
    let failed = |error| FileError::new(folder, error);
    let mut files = Vec::new();
    for entry in folder.read_dir().map_err(failed)? {
        let path = entry.map_err(failed)?.path();
        if !stem(&path).starts_with('.') && wanted(&path) {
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

pub fn images_in(folder: &Path) -> Result<Vec<PathBuf>, FileError> {
    sorted_files(folder, |path| {
        ImageFormat::from_path(path).is_ok_and(|format| format.reading_enabled())
    })
}

/// Names that all begin with `left` or `right`, as `camera_calibration` saves them, are two cameras.
pub fn by_side(images: Vec<PathBuf>) -> (Vec<PathBuf>, Vec<PathBuf>) {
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

pub fn stem(path: &Path) -> std::borrow::Cow<'_, str> {
    path.file_stem().unwrap_or_default().to_string_lossy()
}

/// Images pair up in order. A gap on one side would shift every later pair, so it is an error.
pub fn check_pairing(left: &[PathBuf], right: &[PathBuf]) -> Result<(), String> {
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

/// Where images are named by their times, a camera may have lost some. Drops those without a partner
/// of the same time and returns their number, unless that would be most.
pub fn drop_unpaired(sides: &mut [Vec<PathBuf>; 2]) -> usize {
    let time = |path: &PathBuf| time_in(&stem(path));
    let [Some(left), Some(right)] = sides
        .each_ref()
        .map(|side| side.iter().map(time).collect::<Option<BTreeSet<_>>>())
    else {
        return 0;
    };
    let both = &left & &right;
    if 2 * both.len() <= left.len().min(right.len()) || both.is_empty() {
        return 0;
    }
    for side in sides {
        side.retain(|path| time(path).is_some_and(|time| both.contains(&time)));
    }
    left.len() + right.len() - 2 * both.len()
}

/// The time that a name spells, as nanoseconds or as seconds with a decimal point.
pub fn time_in(name: &str) -> Option<i64> {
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
