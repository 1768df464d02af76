//! Which columns of a table hold a pose, and in what units.

use std::ops::RangeInclusive;

use nalgebra::Isometry3;

use crate::files::table::{DecimalMark, Row, plain_name};
use crate::world::pose_from;

/// The times that a stamp in nanoseconds can hold, in seconds: up to the year 2255.
const MAX_SECONDS: f64 = 9e9;

/// The values of a pose, in the order that holds without a header.
pub const VALUES: [&str; 8] = ["time", "tx", "ty", "tz", "qx", "qy", "qz", "qw"];
pub const EXPECTED: &str = "a pose is 8 numbers: seconds, then tx ty tz qx qy qz qw";

/// The units that a header may give, each in seconds or in metres.
const UNITS: [(&str, f64); 5] = [
    ("ns", 1e-9),
    ("us", 1e-6),
    ("ms", 1e-3),
    ("mm", 1e-3),
    ("cm", 1e-2),
];

pub fn names(row: &Row) -> Vec<String> {
    let cells = row.cells[..row.width()].iter();
    cells.map(|cell| plain_name(cell)).collect()
}

/// The columns of the position and the quaternion, if `names` has each just once.
pub fn order(names: &[String]) -> Option<[usize; 7]> {
    let is_of = |stem: &str, short: &[&str], long: &[&str]| {
        short.contains(&stem) || long.iter().any(|word| stem.ends_with(word))
    };
    let mut columns = [None; 7];
    for (column, name) in names.iter().enumerate() {
        let bare = (UNITS.iter().map(|(unit, _)| *unit).chain(["m"]))
            .find_map(|unit| name.strip_suffix(unit));
        let mut axes = ['x', 'y', 'z', 'w'].into_iter().enumerate();
        let Some((axis, stem)) = axes
            .find_map(|(axis, letter)| Some((axis, bare.unwrap_or(name).strip_suffix(letter)?)))
        else {
            continue;
        };
        let is_second = stem.is_empty() && (axis == 3 || columns[axis].is_some());
        let value = if is_second
            || is_of(
                stem,
                &["q", "r", "o", "qrs"],
                &["quat", "quaternion", "orientation", "rot", "rotation"],
            ) {
            3 + axis
        } else if axis < 3
            && is_of(
                stem,
                &["", "t", "p", "prsr"],
                &["pos", "position", "trans", "translation"],
            )
        {
            axis
        } else {
            continue;
        };
        if columns[value].replace(column).is_some() {
            return None;
        }
    }
    Vec::from_iter(columns.into_iter().flatten())
        .try_into()
        .ok()
}

/// What a value under this heading is multiplied by: `t [ms]` and `t_ms` give 0.001.
fn unit(heading: &str) -> f64 {
    let heading = heading.to_lowercase();
    let mut words = heading.split(|c: char| !c.is_alphabetic()).skip(1);
    let known = words.find_map(|word| UNITS.iter().find(|(unit, _)| *unit == word));
    known.map_or(1.0, |(_, factor)| *factor)
}

/// Where in a row each of the [`VALUES`] is, and what it is multiplied by.
pub struct Columns {
    places: [(usize, f64); 8],
    width: usize,
}

impl Default for Columns {
    fn default() -> Self {
        Self {
            places: std::array::from_fn(|column| (column, 1.0)),
            width: VALUES.len(),
        }
    }
}

impl Columns {
    /// `None` if the header does not describe rows of any of these `widths`.
    pub fn named(header: &Row, widths: RangeInclusive<usize>) -> Option<Self> {
        let names = names(header);
        let pose = order(&names)?;
        let is_time = |name: &String| {
            name == "t"
                || ["time", "stamp", "sec"]
                    .iter()
                    .any(|word| name.contains(word))
        };
        let place = |column: usize| (column, unit(&header.cells[column]));
        let mut places = Self::default().places;
        let width = names.len();
        if widths.contains(&width) {
            // The columns of a data set's ground truth are of its body, not of a camera.
            let is_of_body = names[pose[0]].starts_with("prsr") && width > VALUES.len();
            let other = (0..width).find(|column| !pose.contains(column));
            let time = names
                .iter()
                .position(is_time)
                .or(other.filter(|_| width == VALUES.len()));
            places[0] = place(time.filter(|_| !is_of_body)?);
            places[1..].copy_from_slice(&pose.map(place));
            return Some(Self { places, width });
        }
        // A sentence that names the columns in their order, after the time.
        let rank = |column| {
            (
                1 + pose.iter().filter(|&&other| other < column).count(),
                1.0,
            )
        };
        places[1..].copy_from_slice(&pose.map(rank));
        let width = VALUES.len();
        Some(Self { places, width })
    }

    pub fn read(&self, row: &Row, mark: &mut DecimalMark) -> Result<(i64, Isometry3<f64>), String> {
        let mut cells: Vec<_> = row.cells.iter().map(String::as_str).collect();
        if row.width() != self.width && self.width == VALUES.len() {
            // This row is parted in another way than the first.
            let words = cells.iter().flat_map(|cell| cell.split([' ', '\t', ',']));
            cells = words.filter(|word| !word.is_empty()).collect();
            if cells.len() != self.width {
                return Err(format!(
                    "{EXPECTED}; other columns need a header that names them so"
                ));
            }
        } else if row.width() > self.width {
            return Err(format!(
                "this row has more than the header's {} values",
                self.width
            ));
        }
        let mut values = [0.0; 8];
        for ((value, name), (column, unit)) in values.iter_mut().zip(VALUES).zip(self.places) {
            let number = mark.read(cells.get(column).unwrap_or(&""), row.line);
            *value = unit * number.map_err(|cause| format!("{name} {cause}; {EXPECTED}"))?;
        }
        let [time, x, y, z, rotation @ ..] = values;
        if time.abs() > MAX_SECONDS {
            return Err(
                "its time is not in seconds: name another unit in a header, as in time [ns]".into(),
            );
        }
        Ok(((time * 1e9).round() as i64, pose_from([x, y, z], rotation)?))
    }
}
