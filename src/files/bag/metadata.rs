//! Which files make a bag.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use serde::Deserialize;

use super::Warn;
use crate::files::text::read_text_within;
use crate::files::{FrameFolder, sorted_files};
use crate::yaml;

/// What rosbag2 calls its list of files and topics.
pub const NAME: &str = "metadata.yaml";

/// Room for some ten thousand files and topics.
const MAX_BYTES: u64 = 16 << 20;

/// rosbag2 appends this to the name of a file that it compresses whole.
const PACKED: &str = ".zstd";

#[derive(Deserialize)]
struct Metadata {
    rosbag2_bagfile_information: Information,
}

#[derive(Deserialize)]
struct Information {
    relative_file_paths: Vec<PathBuf>,
}

/// The files of the bag at `path`, in order. A folder that holds no bag has none.
pub fn files(path: &Path, warn: Warn) -> Result<Vec<PathBuf>> {
    if path.ends_with(NAME) {
        return listed(path);
    } else if !path.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    let mut found = sorted_files(path, |file| {
        has_extension(file, "mcap") || has_extension(file, "db3")
    })?;
    // Data sets come with their frames and a ROS 1 bag of the same frames, but for the calibration.
    if found.is_empty()
        && !FrameFolder::list(path, None)
            .is_ok_and(|frames| frames.count() > 1 || frames.is_stereo())
    {
        return Ok(sorted_files(path, is_of_ros1)?);
    }
    let metadata = path.join(NAME);
    if !found.is_empty() && metadata.exists() {
        match listed(&metadata) {
            Ok(files) => return Ok(files),
            Err(error) => warn(format!(
                "{error:#}; reading the bag files beside it instead"
            )),
        }
    }
    // Playing a packed file leaves an unpacked copy beside it.
    found.retain(|file| !packed(file).exists());
    Ok(found)
}

/// A bag is `.active` until its recorder closes it. `rosbag reindex` and `compress` leave the file
/// as it was beside the new one, with `.orig` in its name.
fn is_of_ros1(file: &Path) -> bool {
    let name = file.file_name().unwrap_or_default().to_string_lossy();
    let is_backup =
        name.contains(".orig.") && file.with_file_name(name.replace(".orig.", ".")).exists();
    (has_extension(file, "bag") || has_extension(file, "bag.active")) && !is_backup
}

/// At least one of them is there.
fn listed(metadata: &Path) -> Result<Vec<PathBuf>> {
    let text = read_text_within(metadata, MAX_BYTES)?;
    let in_file = |cause: &dyn std::fmt::Display| crate::files::FileError::new(metadata, cause);
    yaml::check_nesting(&text).map_err(|cause| in_file(&cause))?;
    let parsed: Metadata = serde_norway::from_str(&text).map_err(|cause| in_file(&cause))?;
    let mut files = Vec::new();
    for listed in parsed.rosbag2_bagfile_information.relative_file_paths {
        // Old versions begin each path with the name that the bag's folder had.
        let file = metadata.with_file_name(listed.file_name().unwrap_or_default());
        let mut forms = [file.clone(), packed(&file), file.with_extension("")].into_iter();
        files.push(forms.find(|form| form.is_file()).unwrap_or(file));
    }
    ensure!(
        files.iter().any(|file| file.is_file()),
        in_file(&"none of the files that it lists is there")
    );
    Ok(files)
}

fn packed(file: &Path) -> PathBuf {
    let mut name = file.as_os_str().to_owned();
    name.push(PACKED);
    name.into()
}

fn has_extension(file: &Path, extension: &str) -> bool {
    let name = file.to_string_lossy().to_lowercase();
    name.trim_end_matches(PACKED)
        .ends_with(&format!(".{extension}"))
}
