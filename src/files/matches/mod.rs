//! Matches files: tables of `x1, y1, x2, y2`, with a `score` or a `distance` if there is one.

#[cfg(test)]
mod tests;

use std::path::Path;

use super::table::{self, DecimalMark, Row, first_numeric_line, plain_name, rows};
use super::{Fault, FileError, read_text};
use crate::error::MAX_MATCHES;
use crate::fit::Match;

const COORDINATES: [&str; 4] = ["x1", "y1", "x2", "y2"];

/// Reads one match for each row, in the file's order. Every number is finite.
pub fn read_matches(path: &Path) -> Result<Vec<Match>, FileError> {
    parse(&read_text(path)?).map_err(|fault| fault.in_file(path))
}

fn parse(text: &str) -> Result<Vec<Match>, Fault> {
    let (columns, first_line) = match find_header(text) {
        Some(header) => (Columns::named(&header)?, header.line + 1),
        None => (Columns::unnamed(), first_line_without_header(text)?),
    };
    let separator = rows::separator(text, first_line, columns.names.len());
    let mut mark = DecimalMark::default();
    let mut matches = Vec::new();
    for row in rows::rows(text, first_line, separator) {
        if matches.len() == MAX_MATCHES {
            let cause = format!("there are more than {MAX_MATCHES} matches, which is the limit");
            return Err(Fault::new(row.line, cause));
        }
        // Files that were joined repeat their header.
        if !columns.is_header(&row) {
            columns.check_width(&row, separator)?;
            matches.push(columns.read(&row, &mut mark)?);
        }
    }
    mark.check()?;
    Ok(matches)
}

/// The line that names the four coordinates.
fn find_header(text: &str) -> Option<Row> {
    table::find_header(text, |names| {
        COORDINATES
            .iter()
            .all(|wanted| names.iter().any(|name| name == wanted))
    })
}

/// Where the numbers start, provided that nothing above them looks like a header with other names.
fn first_line_without_header(text: &str) -> Result<usize, Fault> {
    let wanted = "the columns x1, y1, x2 and y2";
    let first = first_numeric_line(text)
        .ok_or_else(|| Fault::new(None, format!("there is no table with {wanted}")))?;
    let separator = rows::separator(text, first, COORDINATES.len());
    let above = rows::rows(text, 1, separator)
        .take_while(|row| row.line < first)
        .last();
    match above.filter(|row| {
        row.width() >= COORDINATES.len() || row.cells.iter().any(|cell| plain_name(cell) == "x1")
    }) {
        Some(row) => {
            let cause = format!(
                "the header must name {wanted}, but has {}",
                row.cells.join(", ")
            );
            Err(Fault::new(row.line, cause))
        }
        None => Ok(first),
    }
}

/// Where in a row the values of a match are.
struct Columns {
    names: Vec<String>,
    from_header: bool,
    coordinates: [usize; 4],
    /// The column that ranks matches, and the sign that makes higher better.
    rank: Option<(usize, f64)>,
}

impl Columns {
    fn named(header: &Row) -> Result<Self, Fault> {
        let cells = header.cells.iter().take(header.width());
        let names: Vec<_> = cells.map(|cell| plain_name(cell)).collect();
        let find = |wanted: &str| {
            let mut found = (0..names.len()).filter(|&i| names[i] == wanted);
            match (found.next(), found.next()) {
                (first, None) => Ok(first),
                _ => Err(Fault::new(
                    header.line,
                    format!("two columns are named {wanted}"),
                )),
            }
        };
        let mut coordinates = [0; 4];
        for (column, name) in coordinates.iter_mut().zip(COORDINATES) {
            *column = find(name)?.unwrap_or_default();
        }
        let (score, distance) = (find("score")?, find("distance")?);
        let rank = score.map(|i| (i, 1.0)).or(distance.map(|i| (i, -1.0)));
        Ok(Self {
            names,
            from_header: true,
            coordinates,
            rank,
        })
    }

    fn unnamed() -> Self {
        Self {
            names: COORDINATES.map(String::from).into(),
            from_header: false,
            coordinates: [0, 1, 2, 3],
            rank: None,
        }
    }

    fn is_header(&self, row: &Row) -> bool {
        row.cells
            .get(self.coordinates[0])
            .is_some_and(|cell| plain_name(cell) == COORDINATES[0])
    }

    /// Cells that may have slid into another column are refused.
    fn check_width(&self, row: &Row, separator: u8) -> Result<(), Fault> {
        let (found, expected) = (row.width(), self.names.len());
        let cause = if found == expected || (found < expected && separator != b' ') {
            return Ok(());
        } else if self.from_header {
            format!("this row has {found} values, but the header names {expected} columns")
        } else {
            format!(
                "this row has {found} values, and without a header only x1, y1, x2, y2 can be told \
                 apart: add a first line such as x1,y1,x2,y2,score or x1,y1,x2,y2,distance"
            )
        };
        Err(Fault::new(row.line, cause))
    }

    fn read(&self, row: &Row, mark: &mut DecimalMark) -> Result<Match, Fault> {
        let mut value = |column: usize| {
            let cell = row.cells.get(column).map_or("", String::as_str);
            let number = mark.read(cell, row.line);
            number.map_err(|cause| Fault::new(row.line, format!("{} {cause}", self.names[column])))
        };
        let [x1, y1, x2, y2] = self.coordinates;
        Ok(Match {
            x1: value(x1)?,
            y1: value(y1)?,
            x2: value(x2)?,
            y2: value(y2)?,
            score: self
                .rank
                .map_or(Ok(0.0), |(column, sign)| value(column).map(|v| sign * v))?,
        })
    }
}
