//! A camera's poses as a table: in the TUM benchmark's columns, or in those that a header names.

mod columns;
#[cfg(test)]
mod tests;

use std::path::Path;

use super::table::{self, DecimalMark, Row, rows};
use super::text::read_text_within;
use super::{Fault, FileError};
use crate::world::Trajectory;
use columns::{Columns, EXPECTED, VALUES, names, order};

/// Room for an hour of poses at 200 Hz, with every digit.
const MAX_BYTES: u64 = 128 << 20;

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
