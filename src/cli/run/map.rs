//! The map that a run carries on with, and the one that it leaves.

use anyhow::Result;

use super::results::Targets;
use crate::cli::console;
use crate::files::{MapFile, read_map};
use crate::world::{MapFrame, MapStage, SharedMap};

/// Names the frame of the poses if it is TF's, and loads the map of `--load-map`.
pub fn begin(stage: &mut MapStage, fixed_frame: Option<&str>, targets: &Targets) -> Result<()> {
    stage.fixed_frame = MapFrame::fixed(fixed_frame.unwrap_or(MapFrame::UNNAMED));
    if let Some(path) = &targets.load_map {
        stage.map().load(read_map(path)?, fixed_frame);
        if targets.map.is_none() {
            console::warn("--load-map has no effect without --map, which says where the map goes");
        }
    }
    Ok(())
}

/// Saves the map, and says what it lacks.
pub fn finish(map: &SharedMap, file: MapFile) -> Result<()> {
    let (saved, status) = (map.saved(), map.status());
    if saved.planes() == 0 {
        console::warn("the map is empty: no plane in metres was seen twice with a pose");
    } else if !saved.set_aside.is_empty() {
        let aside = status.of_set_aside();
        console::warn(format_args!(
            "{aside}; a map in JSON has them under 'set_aside'"
        ));
    }
    Ok(file.save(&saved)?)
}
