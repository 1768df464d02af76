//! Tables of numbers, as programs and spreadsheets save them.

mod number;
pub mod rows;

use super::Fault;
pub use number::DecimalMark;
pub use rows::Row;
use rows::SEPARATORS;

/// Lines that are searched for the header. Titles and comments are not longer than this.
const MAX_PREAMBLE: usize = 200;

/// A column's name in lower case without punctuation or a unit: `X_1 (px)` is `x1`.
pub fn plain_name(cell: &str) -> String {
    let name = cell.split(['(', '[']).next().unwrap_or_default();
    name.to_lowercase()
        .replace(|c: char| !c.is_alphanumeric(), "")
}

/// The line whose plain names are those of a header. It may be a comment, as NumPy writes it.
pub fn find_header(text: &str, is_header: impl Fn(&[String]) -> bool) -> Option<Row> {
    let lines = (1..).zip(text.lines()).take(MAX_PREAMBLE);
    let readings = lines.flat_map(|(line, content)| {
        let content = content.trim_start_matches(['#', '%', '/', ' ']);
        SEPARATORS.map(|separator| Row {
            line,
            cells: rows::split(content, separator),
        })
    });
    let headers = readings.filter(|row| {
        let names: Vec<_> = row.cells.iter().map(|cell| plain_name(cell)).collect();
        is_header(&names)
    });
    // A comment may mention the columns above the real header, so take the last before the data.
    let data = first_numeric_line(text).unwrap_or(usize::MAX);
    // Of two readings of one line, that without gaps is right where tabs only align the names.
    let gaps = |row: &Row| {
        row.cells[..row.width()]
            .iter()
            .skip(1)
            .any(String::is_empty)
    };
    headers.min_by_key(|row| (row.line > data, row.line.abs_diff(data), gaps(row)))
}

/// The first line that is mostly numbers.
pub fn first_numeric_line(text: &str) -> Option<usize> {
    let numeric = |separator| {
        let mut rows = rows::rows(text, 1, separator).take(MAX_PREAMBLE);
        rows.find(|row| row.numbers() > 1 && 2 * row.numbers() > row.width())
            .map(|row| row.line)
    };
    SEPARATORS.into_iter().filter_map(numeric).min()
}
