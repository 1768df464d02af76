//! Planes as they are saved: a map or a frame's segments, as JSON or as a PLY mesh.

mod json;
mod keyframes;
mod ply;
mod read;
#[cfg(test)]
mod tests;

use std::path::Path;

pub use json::PlaneReport;
pub use ply::write_mesh;
pub use read::read_map;

use super::{FileError, OutputFile};
use crate::draw::colour;
use crate::world::SavedMap;

/// A map's file, which appears whole or not at all.
pub struct MapFile {
    file: OutputFile,
    is_mesh: bool,
}

impl MapFile {
    /// Fails at once if `path` cannot be written, or ends in neither `.json` nor `.ply`.
    pub fn create(path: &Path) -> Result<Self, FileError> {
        let ending = path.extension().unwrap_or_default().to_ascii_lowercase();
        if ending != "json" && ending != "ply" {
            return Err(FileError::new(path, "a map's name ends in .json or .ply"));
        }
        Ok(Self {
            file: OutputFile::create(path)?,
            is_mesh: ending == "ply",
        })
    }

    /// Writes the map and puts the file in place. A mesh has the main submap alone.
    pub fn save(mut self, map: &SavedMap) -> Result<(), FileError> {
        self.file.append(|out| {
            if self.is_mesh {
                let map = &map.main.map;
                let segments = (map.planes.iter()).map(|p| (&p.segment, colour(p.segment.id)));
                write_mesh(
                    out,
                    segments,
                    &format!("in the frame '{}', in metres", map.frame_id),
                )
            } else {
                json::write(out, map)
            }
        })?;
        self.file.commit()
    }
}

/// Saves a map in the format that the ending of `path` names.
pub fn save_map(path: &Path, map: &SavedMap) -> Result<(), FileError> {
    MapFile::create(path)?.save(map)
}
