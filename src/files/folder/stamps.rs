//! When the frames of a folder were taken.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::listing::{stem, time_in};
use crate::files::{FileError, read_text};

/// Nanoseconds between frames whose names are not times: 10 Hz.
const DEFAULT_PERIOD: i64 = 100_000_000;

/// The stamps in nanoseconds that the names spell, if they all are rising times.
pub fn in_names(images: &[PathBuf]) -> Option<Vec<i64>> {
    let named: Option<Vec<i64>> = images.iter().map(|path| time_in(&stem(path))).collect();
    named.filter(|times| times.is_sorted_by(|a, b| a < b))
}

/// Stamps for frames that have none, from zero.
pub fn evenly(count: usize) -> Vec<i64> {
    (0..count as i64)
        .map(|index| index * DEFAULT_PERIOD)
        .collect()
}

/// The stamps in a list. Its lines are a time and a file's name, as in TUM's `rgb.txt` and EuRoC's
/// `data.csv`, or else the time of the frame of that number, as in KITTI's two lists.
pub fn in_list(list: &Path, images: &[PathBuf]) -> Result<Vec<i64>, FileError> {
    let text = read_text(list)?;
    parse(&text, images).map_err(|cause| FileError::new(list, cause))
}

fn parse(text: &str, images: &[PathBuf]) -> Result<Vec<i64>, String> {
    let lines = text
        .lines()
        .map(str::trim)
        .filter(|line| !line.is_empty() && !line.starts_with('#'));
    let (mut named, mut numbered) = (BTreeMap::new(), Vec::new());
    for line in lines {
        let (first, name) = line.split_once([' ', '\t', ',']).unwrap_or((line, ""));
        let unreadable = || format!("'{line:.40}' does not begin with a time");
        if let Some(time) = date(first, name.trim()) {
            numbered.push(time);
        } else if name.is_empty() {
            numbered.push(seconds(first).ok_or_else(unreadable)?);
        } else {
            let time = if line.contains(',') {
                first.parse().ok()
            } else {
                seconds(first)
            };
            named.insert(stem(Path::new(name.trim())), time.ok_or_else(unreadable)?);
        }
    }
    let stamp = |(index, path): (usize, &PathBuf)| {
        let name = stem(path);
        // Frames may have been taken out of a sequence, and the others keep their numbers.
        let number = if numbered.len() == images.len() {
            Some(index)
        } else {
            name.parse().ok()
        };
        let found = named.get(&name).or_else(|| numbered.get(number?));
        found
            .copied()
            .ok_or_else(|| format!("it has no time for '{name}'"))
    };
    images.iter().enumerate().map(stamp).collect()
}

fn seconds(text: &str) -> Option<i64> {
    let exact = text.contains('.').then(|| time_in(text)).flatten();
    let rounded =
        || Some(text.parse::<f64>().ok()? * 1e9).filter(|time| (0.0..9e18).contains(time));
    exact.or_else(|| Some(rounded()?.round() as i64))
}

/// Nanoseconds since 1970 of `2011-09-26` and `13:02:25.96`, taken as UTC.
fn date(day: &str, time: &str) -> Option<i64> {
    let fields = day.split('-').chain(time.split(':').take(2));
    let numbers: Option<Vec<i64>> = fields.map(|field| field.parse().ok()).collect();
    let [
        year @ 1970..2200,
        month @ 1..=12,
        day @ 1..=31,
        hour @ 0..24,
        minute @ 0..60,
    ] = numbers?[..]
    else {
        return None;
    };
    // Years that begin in March have their leap day last.
    let (year, month) = (year - i64::from(month < 3), (month + 9) % 12);
    let days =
        365 * year + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5 + day - 719_469;
    (((days * 24 + hour) * 60 + minute) * 60_000_000_000)
        .checked_add(seconds(time.splitn(3, ':').nth(2)?)?)
}
