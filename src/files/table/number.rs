//! Numbers with a decimal point or a decimal comma.

use super::Fault;

/// The value of a cell, and its decimal mark if it has one.
///
/// Of a point and a comma the last is the decimal mark, and the other groups thousands.
pub fn parse(cell: &str) -> Option<(f64, Option<char>)> {
    let Some(at) = cell.rfind(['.', ',']) else {
        return Some((cell.parse().ok()?, None));
    };
    let (whole, rest) = cell.split_at(at);
    let (mark, grouping) = if rest.starts_with('.') {
        ('.', ',')
    } else {
        (',', '.')
    };
    if whole.split(grouping).skip(1).any(|group| group.len() != 3) {
        return None;
    }
    let plain = format!("{}.{}", whole.replace(grouping, ""), &rest[1..]);
    Some((plain.parse().ok()?, Some(mark)))
}

/// Holds a file to one decimal mark, so that `1,234` is never read as the wrong number.
#[derive(Default)]
pub struct DecimalMark {
    /// The first number with a mark: the mark, its line and its text.
    first: Option<(char, usize, String)>,
    /// Some number's mark cannot be one that groups thousands.
    certain: bool,
}

impl DecimalMark {
    /// A finite number, or the end of a sentence that says why `cell` is none.
    pub fn read(&mut self, cell: &str, line: usize) -> Result<f64, String> {
        let (value, mark) = match parse(cell) {
            Some((value, mark)) if value.is_finite() => (value, mark),
            _ if cell.is_empty() => return Err("has no value".to_owned()),
            _ => return Err(format!("is '{cell:.40}', which is not a finite number")),
        };
        let Some(mark) = mark else {
            return Ok(value);
        };
        let (known, known_line, example) = self
            .first
            .get_or_insert_with(|| (mark, line, cell.to_owned()));
        if mark != *known {
            return Err(format!(
                "is '{cell}', but line {known_line} has '{example}': \
                 use one decimal mark, and no thousands separator"
            ));
        }
        // Pixel coordinates that are grouped have one digit, the comma and three more.
        let grouped = matches!(
            cell.trim_start_matches('-').as_bytes(),
            [b'1'..=b'9', b',', _, _, _]
        );
        self.certain |= !grouped;
        Ok(value)
    }

    /// Fails if every comma that was read could as well have grouped thousands.
    pub fn check(self) -> Result<(), Fault> {
        match self.first {
            Some((_, line, cell)) if !self.certain => Err(Fault::new(
                line,
                format!(
                    "the comma in '{cell}' may mark decimals or thousands: write a point, or leave it out"
                ),
            )),
            _ => Ok(()),
        }
    }
}
