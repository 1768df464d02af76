//! Clearing, saving and loading the map. Other threads do the work and answer, so frames go on.

mod map_file;
mod report;

use std::path::Path;
use std::sync::Arc;

use anyhow::{Result, ensure};
use r2r::std_srvs::srv::Trigger;
use r2r::twoview_sdf::srv::SaveMap;
use r2r::{Node, QosProfile, ServiceRequest};

use crate::files::{read_map, save_map};
use crate::node::output::{MapOutput, View};
use crate::node::ros::Inbox;
use crate::parameters::Settings;
use crate::world::SharedMap;
use map_file::MapFileKeeper;
pub use report::MapReport;

/// The most files in work at once. A path may block for good, and each ties a thread up.
const MAX_TRANSFERS: usize = 4;

type FileRequest = ServiceRequest<SaveMap::Service>;

pub struct MapServices {
    clear: Inbox<ServiceRequest<Trigger::Service>>,
    save: Inbox<FileRequest>,
    load: Inbox<FileRequest>,
    map: SharedMap,
    pub output: MapOutput,
    /// Each file in work holds a clone.
    transfers: Arc<()>,
    map_file: Option<MapFileKeeper>,
    /// How often planes had been taken back at the last report.
    joins: u64,
}

impl MapServices {
    pub fn new(node: &mut Node, map: SharedMap, view: View, settings: &Settings) -> Result<Self> {
        let qos = QosProfile::services_default;
        Ok(Self {
            clear: Inbox::new(node.create_service("~/clear_map", qos())?),
            save: Inbox::new(node.create_service("~/save_map", qos())?),
            load: Inbox::new(node.create_service("~/load_map", qos())?),
            output: MapOutput::new(node, map.clone(), view)?,
            transfers: Arc::default(),
            map_file: MapFileKeeper::start(&map, settings)?,
            map,
            joins: 0,
        })
    }

    /// Passes the waiting requests on. A reply fails only if its caller is gone.
    pub fn serve(&mut self, settings: &Settings) {
        if let Some(request) = self.clear.take() {
            self.output.update(SharedMap::clear, || {
                let (success, message) = (true, "the map is empty".into());
                let _ = request.respond(Trigger::Response { success, message });
            });
        }
        if let Some(request) = self.save.take() {
            self.transfer(request, save);
        }
        if let Some(request) = self.load.take() {
            let fixed_frame = settings.pose_frame().map(String::from);
            self.transfer(request, move |map, path| {
                load(map, path, fixed_frame.as_deref())
            });
        }
    }

    /// Does `work` on a thread of its own, and answers once the map's topics are up to date.
    fn transfer(
        &self,
        request: FileRequest,
        work: impl FnOnce(&SharedMap, &Path) -> Result<String> + Send + 'static,
    ) {
        if Arc::strong_count(&self.transfers) > MAX_TRANSFERS {
            let busy = anyhow::anyhow!("{MAX_TRANSFERS} files are still being read or written");
            return respond(request, Err(busy));
        }
        let (map, output, token) = (
            self.map.clone(),
            self.output.clone(),
            self.transfers.clone(),
        );
        let run = move || {
            let outcome = work(&map, Path::new(&request.message.path));
            drop(token);
            output.update(|_| {}, || respond(request, outcome));
        };
        // Without a thread the request goes unanswered, as there is no memory to answer with.
        let _ = std::thread::Builder::new()
            .name("sdf file".into())
            .spawn(run);
    }
}

fn respond(request: FileRequest, outcome: Result<String>) {
    let success = outcome.is_ok();
    let message = outcome.unwrap_or_else(|error| format!("{error:#}"));
    let message = message.replace('\0', " ");
    let _ = request.respond(SaveMap::Response { success, message });
}

/// Returns what to tell the caller. A file is not replaced by a map that has nothing in it.
fn save(map: &SharedMap, path: &Path) -> Result<String> {
    let saved = map.saved();
    ensure!(
        saved.planes() > 0 || map.status().frame_id.is_some(),
        "there is no map: it takes frames, and 'fixed_frame' or a rig with 'find: both'"
    );
    ensure!(saved.planes() > 0, "the map is empty");
    save_map(path, &saved)?;
    let (main, path) = (&saved.main.map, path.display());
    let (count, frame) = (main.planes.len(), &main.frame_id);
    Ok(match saved.planes() - count {
        0 => format!("{count} planes in '{frame}' were written to {path}"),
        aside => format!(
            "{count} planes in '{frame}' were written to {path}; {aside} more are set aside"
        ),
    })
}

/// Returns what to tell the caller.
fn load(map: &SharedMap, path: &Path, fixed_frame: Option<&str>) -> Result<String> {
    let saved = read_map(path)?;
    let told = format!(
        "{} planes were read from {}",
        saved.planes(),
        path.display()
    );
    map.load(saved, fixed_frame);
    let status = map.status();
    Ok(match status.set_aside {
        0 => told,
        _ => format!("{told}; {}", status.of_set_aside()),
    })
}
