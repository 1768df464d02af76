//! A camera's poses as a table: in the TUM benchmark's columns, or in those that a header names.

use std::ops::RangeInclusive;
use std::path::Path;

use nalgebra::Isometry3;

use super::table::{self, DecimalMark, Row, plain_name, rows};
use super::text::read_text_within;
use super::{Fault, FileError};
use crate::world::{Trajectory, pose_from};

/// Room for an hour of poses at 200 Hz, with every digit.
const MAX_BYTES: u64 = 128 << 20;
/// The times that a stamp in nanoseconds can hold, in seconds: up to the year 2255.
const MAX_SECONDS: f64 = 9e9;

/// The values of a pose, in the order that holds without a header.
const VALUES: [&str; 8] = ["time", "tx", "ty", "tz", "qx", "qy", "qz", "qw"];
const EXPECTED: &str = "a pose is 8 numbers: seconds, then tx ty tz qx qy qz qw";

/// The units that a header may give, each in seconds or in metres.
const UNITS: [(&str, f64); 5] = [
    ("ns", 1e-9),
    ("us", 1e-6),
    ("ms", 1e-3),
    ("mm", 1e-3),
    ("cm", 1e-2),
];

/// Reads a pose a row. A `#` begins a comment.
pub fn read_poses(path: &Path) -> Result<Trajectory, FileError> {
    parse(&read_text_within(path, MAX_BYTES)?).map_err(|fault| fault.in_file(path))
}

fn parse(text: &str) -> Result<Trajectory, Fault> {
    let none = || Fault::new(None, format!("there are no poses in this file; {EXPECTED}"));
    let header = table::find_header(text, |names| order(names).is_some());
    let text: String = text
        .lines()
        .flat_map(|line| [uncommented(line), "\n"])
        .collect();
    let first = table::first_numeric_line(&text).ok_or_else(none)?;
    let separator = rows::separator(&text, first, VALUES.len());
    let mut rows = rows::rows(&text, first, separator).peekable();
    // Empty cells at the end of a row count, as a column of notes may have them.
    let widths = rows
        .peek()
        .map_or(0..=0, |row| row.width()..=row.cells.len());
    let columns = header.filter(|header| header.line < first);
    let columns = columns.and_then(|header| Columns::named(&header, widths));
    let (columns, mut mark) = (columns.unwrap_or_default(), DecimalMark::default());
    // Files that were joined repeat their header.
    let is_header = |row: &Row| row.numbers() == 0 && order(&names(row)).is_some();
    let poses: Vec<_> = (rows.filter(|row| !is_header(row)))
        .map(|row| (columns.read(&row, &mut mark)).map_err(|cause| Fault::new(row.line, cause)))
        .collect::<Result<_, _>>()?;
    mark.check()?;
    if poses.len() > 1 && poses.iter().all(|(time, _)| *time == poses[0].0) {
        let cause =
            "all poses have the same time: if a spreadsheet saved them, have it show every digit";
        return Err(Fault::new(first, cause));
    }
    Trajectory::new(poses).ok_or_else(none)
}

/// A line without the comment at its end. A spreadsheet's error value, as `#N/A`, is a bad cell.
fn uncommented(line: &str) -> &str {
    let is_error = |rest: &str| {
        let mut word = rest
            .trim_start_matches(|c: char| c.is_ascii_uppercase() || "/0".contains(c))
            .chars();
        rest.starts_with("N/A") || word.next().is_some_and(|end| "!?".contains(end))
    };
    match line.split_once('#') {
        _ if line.starts_with("```") => "",
        Some((data, rest)) if !data.trim_matches(['"', ' ']).is_empty() && !is_error(rest) => data,
        _ => line,
    }
}

fn names(row: &Row) -> Vec<String> {
    let cells = row.cells[..row.width()].iter();
    cells.map(|cell| plain_name(cell)).collect()
}

/// The columns of the position and the quaternion, if `names` has each just once.
fn order(names: &[String]) -> Option<[usize; 7]> {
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
struct Columns {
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
    fn named(header: &Row, widths: RangeInclusive<usize>) -> Option<Self> {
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

    fn read(&self, row: &Row, mark: &mut DecimalMark) -> Result<(i64, Isometry3<f64>), String> {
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

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::files::damage::{self, Damage};

    const TWO: &str = "# time, pose\n2.5,2,0,0,0,0,0,1\n\n2.0 1 0 0\t0 0 0 1 # the first\n";

    #[test]
    fn comments_commas_and_any_order_are_read() {
        let pose = parse(TWO).unwrap().at(2_250_000_000).unwrap();
        assert_eq!(pose, Isometry3::translation(1.5, 0.0, 0.0));
    }

    #[test]
    fn a_header_orders_the_columns_and_spreadsheets_are_read() {
        let expected = pose_from([1.5, 2.0, 3.0], [0.0, 0.6, 0.0, 0.8]).unwrap();
        for text in [
            "# timestamp tx ty tz qw qx qy qz\n2.5 1.5 2 3 0.8 0 0.6 0",
            "# time in seconds, then x y z qw qx qy qz\n2.5 1.5 2 3 0.8 0 0.6 0",
            "#timestamp [ns],p_RS_R_x [m],p_RS_R_y [m],p_RS_R_z [m],q_RS_w [],q_RS_x [],q_RS_y [],q_RS_z []\n2500000000,1.5,2,3,0.8,0,0.6,0",
            "t x y z w x y z\n2.5 1.5 2 3 0.8 0 0.6 0",
            "Drive 1;;\n\nTime;X;Y;Z;QX;QY;QZ;QW;\n2,5;1,5;2;3;0;0,6;0;0,8;\n;;;;;;;;",
            "2,5\t1,5\t2\t3\t0\t0,6\t0\t0,8",
            "\"2,5\",\"1,5\",2,3,0,\"0,6\",0,\"0,8\"",
            "n,q_x,q_y,q_z,q_w,x_mm,y_mm,z_mm,stamp (ms),note\n7,0,0.6,0,0.8,1500,2000,3000,2500,",
        ] {
            let pose = parse(text).unwrap().at(2_500_000_000);
            assert_eq!(pose, Ok(expected), "{text}");
        }
    }

    #[test]
    fn a_spreadsheets_error_is_no_comment() {
        for error in ["#N/A", "#DIV/0!"] {
            let fault = parse(&format!("1,{error},0,0,0,0,0,1\n2,0,0,0,0,0,0,1")).unwrap_err();
            assert!(fault.cause.contains(error), "{}", fault.cause);
        }
    }

    #[test]
    fn times_that_lost_their_digits_are_refused() {
        let fault = parse(&"1.7E+09,0,0,0,0,0,0,1\n".repeat(2)).unwrap_err();
        assert!(fault.cause.contains("every digit"));
    }

    #[test]
    fn a_bad_line_is_named_with_its_cause() {
        for (line, cause) in [
            ("1 0 0 0 0 1 0 0 0 0 1 0", "8 numbers"),
            ("1 0 0 0 0 0 1", "8 numbers"),
            ("1 0 0 zero 0 0 0 1", "8 numbers"),
            ("1403715400512143104 0 0 0 0 0 0 1", "not in seconds"),
            ("1 0 nan 0 0 0 0 1", "ty is 'nan'"),
            ("1 0 1e9 0 0 0 0 1", "position"),
            ("1 0 0 0 0 0 0 0", "length 1"),
        ] {
            let fault = parse(&format!("{TWO}{line}")).unwrap_err();
            assert_eq!(fault.line, Some(5));
            assert!(fault.cause.contains(cause), "{line}: {}", fault.cause);
        }
        assert!(parse("# nothing").unwrap_err().cause.contains("no poses"));
    }

    proptest! {
        #![proptest_config(damage::seeded(1000))]

        #[test]
        fn a_damaged_file_gives_finite_poses_or_an_error(damage in Damage::any(), stamp: i64) {
            let file = damage.file(TWO.as_bytes());
            if let Ok(trajectory) = damage::frugally(|| read_poses(file.path())) {
                for pose in [stamp, 2_250_000_000].into_iter().flat_map(|at| trajectory.at(at)) {
                    prop_assert!(pose.to_matrix().iter().all(|value| value.is_finite()));
                }
            }
        }
    }
}
