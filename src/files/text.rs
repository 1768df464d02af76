//! Text files, whatever their encoding and line ends.

use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::{FileError, read_bytes};

/// Room for the most matches that the pipeline takes, in UTF-16 and with columns to spare.
const MAX_TEXT_BYTES: u64 = 256 << 20;

/// Reads UTF-8, UTF-16 or a legacy code page. Lines end in `\n`, and the look-alikes that word
/// processors put for spaces, minus signs and quotes are replaced by the ASCII ones.
pub fn read_text(path: &Path) -> Result<String, FileError> {
    read_text_within(path, MAX_TEXT_BYTES)
}

/// The same, for a kind of file that is never longer than `limit` bytes.
pub(super) fn read_text_within(path: &Path, limit: u64) -> Result<String, FileError> {
    let text = decode(&read_bytes(path, limit)?);
    if text.contains('\0') {
        return Err(FileError::new(
            path,
            "this is not a text file in UTF-8 or UTF-16",
        ));
    }
    Ok(text)
}

fn decode(bytes: &[u8]) -> String {
    // A byte-order mark overrules the guess.
    let (text, ..) = guess_encoding(bytes).decode(bytes);
    let unix = text.replace("\r\r\n", "\n").replace("\r\n", "\n");
    unix.chars().filter_map(plain).collect()
}

fn guess_encoding(bytes: &[u8]) -> &'static Encoding {
    match bytes {
        [0, 1..=255, ..] => UTF_16BE,
        [1..=255, 0, ..] => UTF_16LE,
        _ if str::from_utf8(bytes).is_ok() => UTF_8,
        // Only names and numbers in ASCII are used, so which code page it is does not matter.
        _ => WINDOWS_1252,
    }
}

fn plain(character: char) -> Option<char> {
    match character {
        // Marks left inside joined files, zero-width spaces and DOS's end of file.
        '\u{feff}' | '\u{200b}' | '\u{1a}' => None,
        '\r' => Some('\n'),
        '\u{a0}' | '\u{202f}' => Some(' '),
        '\u{2212}' => Some('-'),
        '\u{201c}' | '\u{201d}' => Some('"'),
        '\u{2018}' | '\u{2019}' => Some('\''),
        other => Some(other),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn encodings_and_line_ends_give_the_same_text() {
        let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| -> Vec<u8> {
            text.encode_utf16().flat_map(order).collect()
        };
        for bytes in [
            "\u{feff}xé -1\r\n2\r\n".into(),
            "xé\u{a0}\u{2212}1\r2\r\u{1a}".into(),
            b"x\xe9 -1\r\r\n2\n".into(),
            utf16("\u{feff}xé -1\r\n2\r\n", u16::to_le_bytes),
            utf16("\u{feff}xé -1\n2\n", u16::to_be_bytes),
            utf16("xé -1\n2\n", u16::to_le_bytes),
            utf16("xé -1\n2\n", u16::to_be_bytes),
        ] {
            assert_eq!(decode(&bytes), "xé -1\n2\n", "{bytes:?}");
        }
    }
}
