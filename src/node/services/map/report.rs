//! What the log and diagnostics say of the map.

use super::MapServices;
use crate::node::ros::{Level, Logger};
use crate::warning::Warning;

/// The map's part of `/diagnostics`.
#[derive(Default)]
pub struct MapReport {
    pub values: Vec<(String, String)>,
    pub warning: Option<Warning>,
}

impl MapServices {
    /// Logs what has happened since the last report.
    pub fn report(&mut self, logger: &Logger) -> MapReport {
        let published = self.output.published();
        let status = published.status;
        if std::mem::replace(&mut self.joins, status.joins) < status.joins {
            logger.log(Level::Info, "the place is recognised: the maps are joined");
        }
        let mut report = MapReport::default();
        if let Some(keeper) = &self.map_file {
            report.warning = keeper.report(logger);
        }
        let state = match (status.set_aside, status.is_searching) {
            (0, _) if published.planes.is_none() => return report,
            (0, _) if status.joins > 0 => "joined",
            (0, _) => "mapping",
            (_, true) => "searching",
            (_, false) => "set aside",
        };
        let values = [
            ("map_state", state.to_owned()),
            ("map_planes", published.planes.unwrap_or(0).to_string()),
            ("map_planes_set_aside", status.set_aside.to_string()),
            ("map_planes_dropped", status.dropped_planes.to_string()),
            ("map_keyframes", status.keyframes.to_string()),
            (
                "map_keyframes_dropped",
                status.dropped_keyframes.to_string(),
            ),
        ];
        report.values = values.map(|(key, value)| (key.into(), value)).into();
        report
    }
}
