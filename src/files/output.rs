//! Output files that appear whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use atomic_write_file::AtomicWriteFile;
use image::DynamicImage;
use image::codecs::png::PngEncoder;

use super::FileError;

/// A file that takes its name on [`commit`](Self::commit). Until then whatever has that name is
/// untouched, and dropping it leaves nothing behind. Where the file system has unnamed files,
/// neither does a process that is killed.
pub struct OutputFile {
    path: PathBuf,
    sink: Sink,
}

enum Sink {
    Draft(AtomicWriteFile),
    /// A device or a pipe.
    Direct(File),
}

impl OutputFile {
    /// Fails at once if `path` cannot be written.
    pub fn create(path: &Path) -> Result<Self, FileError> {
        let sink = if is_special(path) {
            File::options().write(true).open(path).map(Sink::Direct)
        } else {
            target(path)
                .and_then(AtomicWriteFile::open)
                .map(Sink::Draft)
        };
        let sink = sink.map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => cannot_write(path, "its folder does not exist"),
            _ => cannot_write(path, error),
        })?;
        let path = path.to_owned();
        Ok(Self { path, sink })
    }

    /// Adds what `content` writes.
    pub fn append(
        &mut self,
        content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<(), FileError> {
        let mut writer = BufWriter::new(match &self.sink {
            Sink::Draft(draft) => draft.as_file(),
            Sink::Direct(file) => file,
        });
        let written = content(&mut writer).and_then(|()| writer.flush());
        written.map_err(|error| cannot_write(&self.path, error))
    }

    /// Adds an image as PNG.
    pub fn append_png(&mut self, image: &DynamicImage) -> Result<(), FileError> {
        self.append(|out| {
            image
                .write_with_encoder(PngEncoder::new(out))
                .map_err(io::Error::other)
        })
    }

    /// Puts the finished file in place.
    pub fn commit(self) -> Result<(), FileError> {
        let Sink::Draft(draft) = self.sink else {
            return Ok(());
        };
        draft
            .commit()
            .map_err(|error| cannot_write(&self.path, error))
    }
}

/// Refuses an output that would replace an input, or another output.
pub fn check_apart<'a>(
    inputs: impl IntoIterator<Item = &'a PathBuf>,
    outputs: impl IntoIterator<Item = &'a PathBuf>,
) -> Result<(), FileError> {
    let mut taken: Vec<_> = inputs.into_iter().flat_map(|path| target(path)).collect();
    for path in outputs.into_iter().filter(|path| !is_special(path)) {
        let target = target(path).map_err(|error| cannot_write(path, error))?;
        if taken.contains(&target) {
            return Err(cannot_write(
                path,
                "it is an input or another output of this command",
            ));
        }
        taken.push(target);
    }
    Ok(())
}

/// Whether `path` is a device, a pipe or a folder.
fn is_special(path: &Path) -> bool {
    path.exists() && !path.is_file()
}

/// The file that writing to `path` replaces: through a symbolic link, the one behind it.
fn target(path: &Path) -> io::Result<PathBuf> {
    fs::canonicalize(path).or_else(|_| std::path::absolute(path))
}

fn cannot_write(path: &Path, cause: impl std::fmt::Display) -> FileError {
    FileError::new(path, format!("cannot be written: {cause}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn draft(path: &Path, text: &str) -> OutputFile {
        let mut file = OutputFile::create(path).unwrap();
        file.append(|out| out.write_all(text.as_bytes())).unwrap();
        file
    }

    #[test]
    fn only_a_commit_replaces_the_file() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("result");
        draft(&path, "good").commit().unwrap();
        drop(draft(&path, "half"));
        assert_eq!(fs::read_to_string(&path).unwrap(), "good");
        assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
    }

    #[test]
    fn a_link_stays_a_link() {
        let folder = tempfile::tempdir().unwrap();
        let (path, link) = (folder.path().join("result"), folder.path().join("link"));
        fs::write(&path, "old").unwrap();
        std::os::unix::fs::symlink(&path, &link).unwrap();
        draft(&link, "new").commit().unwrap();
        assert!(link.is_symlink());
        assert_eq!(fs::read_to_string(&path).unwrap(), "new");
    }
}
