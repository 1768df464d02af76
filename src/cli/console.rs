//! Results on standard output, and all else on standard error. Either may be closed.

use std::fmt::Display;
use std::io::{self, BufWriter, Write};

use anyhow::{Context, Result};

/// Standard output is a pipe whose reader has all it wants, as with `| head`. That is no failure.
#[derive(Debug, thiserror::Error)]
#[error("standard output is closed")]
pub struct ReaderLeft;

/// Sends what `content` writes to standard output, at once.
pub fn print(content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let mut out = BufWriter::new(io::stdout().lock());
    match content(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Err(ReaderLeft.into()),
        written => written.context("standard output cannot be written"),
    }
}

/// Writes a line to standard error.
pub fn say(message: impl Display) {
    // There is nowhere left to report a failure to.
    let _ = writeln!(io::stderr(), "{message}");
}

/// Reports something that does not stop the command.
pub fn warn(message: impl Display) {
    say(format_args!("warning: {message}"));
}

/// Reports that no calibration is in use, and why.
pub fn warn_uncalibrated(reason: &str) {
    warn(format_args!("results are in 2D only: {reason}"));
}

/// Reports that an image of one camera seems to be that of two.
pub fn warn_side_by_side() {
    warn(
        "the two halves of the image look alike: if they are a left and a right view, pass --input side_by_side",
    );
}

/// A count with its noun: `1 plane`, `2 planes`, `3 matches`.
pub fn counted(count: usize, noun: &str) -> String {
    let plural = if noun.ends_with("ch") { "es" } else { "s" };
    format!("{count} {noun}{}", if count == 1 { "" } else { plural })
}
