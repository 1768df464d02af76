//! Text to rows of cells, whichever separator it uses.

use std::cmp::Reverse;

use super::number;

/// In order of preference. A space stands for any run of spaces and tabs.
pub const SEPARATORS: [u8; 5] = *b"\t;|, ";

/// The cells of one record, trimmed and unquoted.
pub struct Row {
    /// Where it starts, counted from 1.
    pub line: usize,
    pub cells: Vec<String>,
}

impl Row {
    /// The number of cells, less the empty ones at the end that spreadsheets add.
    pub fn width(&self) -> usize {
        self.cells
            .iter()
            .rposition(|cell| !cell.is_empty())
            .map_or(0, |last| last + 1)
    }

    /// The number of cells that hold a number.
    pub fn numbers(&self) -> usize {
        self.cells
            .iter()
            .filter(|cell| number::parse(cell).is_some())
            .count()
    }

    fn is_comment(&self) -> bool {
        let marked = |cell: &String| ["#", "%", "//"].iter().any(|mark| cell.starts_with(mark));
        // A spreadsheet's error value is a bad cell, which must not pass for a comment.
        let error =
            |cell: &String| cell.ends_with(['!', '?']) && !cell.contains(' ') || cell == "#N/A";
        self.cells
            .first()
            .is_some_and(|cell| marked(cell) && !error(cell))
    }
}

/// The separator that makes the most sense of the first row from `first_line` on.
pub fn separator(text: &str, first_line: usize, columns: usize) -> u8 {
    let merit = |&separator: &u8| {
        let row = rows(text, first_line, separator).next();
        Reverse(row.map(|row| (row.numbers().min(columns), row.width() == columns)))
    };
    SEPARATORS.into_iter().min_by_key(merit).unwrap_or(b',')
}

/// The rows from `first_line` on, without empty ones and comments.
pub fn rows(text: &str, first_line: usize, separator: u8) -> impl Iterator<Item = Row> {
    let skipped = text
        .split_inclusive('\n')
        .take(first_line - 1)
        .map(str::len)
        .sum();
    let is_blank = |row: &Row| {
        row.cells
            .iter()
            .flat_map(|cell| cell.bytes())
            .all(|byte| SEPARATORS.contains(&byte))
    };
    records(&text[skipped..], first_line, separator)
        .filter(move |row| !is_blank(row) && !row.is_comment())
}

/// The cells of a single line.
pub fn split(line: &str, separator: u8) -> Vec<String> {
    records(line, 1, separator)
        .next()
        .map(|row| row.cells)
        .unwrap_or_default()
}

fn records(text: &str, first_line: usize, separator: u8) -> impl Iterator<Item = Row> {
    let reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(separator)
        .from_reader(text.as_bytes());
    // Valid UTF-8 in memory, with rows of any length, leaves the reader no way to fail.
    reader.into_records().flatten().map(move |record| {
        let (byte, line) = record
            .position()
            .map_or((0, 1), |at| (at.byte() as usize, at.line() as usize));
        let blank_lines = text
            .bytes()
            .skip(byte)
            .take_while(|&byte| byte == b'\n')
            .count();
        let clean = |cell: &str| cell.trim().trim_matches(['"', '\'']).trim().to_owned();
        let cells = if separator == b' ' {
            record
                .iter()
                .flat_map(|cell| cell.split('\t'))
                .filter(|cell| !cell.is_empty())
                .map(clean)
                .collect()
        } else {
            record.iter().map(clean).collect()
        };
        Row {
            line: first_line + line - 1 + blank_lines,
            cells,
        }
    })
}
