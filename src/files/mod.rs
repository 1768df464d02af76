//! Files as people save them: images, matches, calibrations, folders of frames and bags.

pub mod bag;
mod calibration;
#[cfg(test)]
pub mod damage;
mod folder;
mod map;
mod matches;
mod output;
mod picture;
mod poses;
mod table;
mod text;

use std::fmt::Display;
use std::path::{Path, PathBuf};

pub use calibration::{Calibrations, Subject, read_calibrations};
pub use folder::{FrameFolder, sorted_files};
pub use map::{MapFile, PlaneReport, read_map, save_map, write_mesh};
pub use matches::read_matches;
pub use output::{OutputFile, check_apart};
pub use picture::{read_image, read_oriented_pair, read_pair};
pub use poses::read_poses;
pub use text::read_text;

/// What is wrong with a file, shown as `path:line: cause`.
#[derive(Debug, thiserror::Error)]
#[error("{}{}: {}", path.display(), fault.line.map(|n| format!(":{n}")).unwrap_or_default(), fault.cause)]
pub struct FileError {
    path: PathBuf,
    fault: Fault,
}

impl FileError {
    /// A fault of the file as a whole.
    pub fn new(path: &Path, cause: impl Display) -> Self {
        Fault::new(None, cause).in_file(path)
    }
}

impl From<FileError> for crate::error::Error {
    fn from(error: FileError) -> Self {
        Self::File(error.to_string())
    }
}

/// What is wrong with a text, and on which line, counted from 1.
#[derive(Debug)]
struct Fault {
    line: Option<usize>,
    cause: String,
}

impl Fault {
    fn new(line: impl Into<Option<usize>>, cause: impl Display) -> Self {
        let (line, cause) = (line.into(), cause.to_string());
        Self { line, cause }
    }

    fn in_file(self, path: &Path) -> FileError {
        let path = path.to_owned();
        FileError { path, fault: self }
    }
}

/// Reads a whole file or pipe, unless it holds more than `limit` bytes.
fn read_bytes(path: &Path, limit: u64) -> Result<Vec<u8>, FileError> {
    use std::io::Read;

    let failed = |error| FileError::new(path, error);
    let file = std::fs::File::open(path).map_err(failed)?;
    let size = file.metadata().map_err(failed)?.len();
    let mut bytes = Vec::new();
    if size <= limit {
        bytes.reserve_exact(size as usize);
        file.take(limit + 1)
            .read_to_end(&mut bytes)
            .map_err(failed)?;
    }
    if size.max(bytes.len() as u64) > limit {
        let cause = format!("the file is over the limit of {} MiB", limit >> 20);
        return Err(FileError::new(path, cause));
    }
    Ok(bytes)
}
