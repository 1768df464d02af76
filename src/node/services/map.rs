//! Clearing and saving the map. The worker answers, between two frames.

use std::path::Path;

use r2r::std_srvs::srv::Trigger;
use r2r::twoview_sdf::srv::SaveMap;
use r2r::{Node, QosProfile, ServiceRequest};

use crate::node::ros::Inbox;
use crate::node::work::{Segmenter, Worker};

pub struct MapServices {
    clear: Inbox<ServiceRequest<Trigger::Service>>,
    save: Inbox<ServiceRequest<SaveMap::Service>>,
}

impl MapServices {
    pub fn new(node: &mut Node) -> r2r::Result<Self> {
        let qos = QosProfile::services_default;
        Ok(Self {
            clear: Inbox::new(node.create_service("~/clear_map", qos())?),
            save: Inbox::new(node.create_service("~/save_map", qos())?),
        })
    }

    /// Passes the waiting requests on. A reply fails only if its caller is gone.
    pub fn serve(&mut self, worker: &Worker<Segmenter>) {
        if let Some(request) = self.clear.take() {
            worker.call(|segmenter| {
                let (success, message) = reply(segmenter.map.clear());
                let _ = request.respond(Trigger::Response { success, message });
            });
        }
        if let Some(request) = self.save.take() {
            worker.call(|segmenter| {
                let (success, message) =
                    reply(segmenter.map.save(Path::new(&request.message.path)));
                let _ = request.respond(SaveMap::Response { success, message });
            });
        }
    }
}

fn reply(outcome: anyhow::Result<String>) -> (bool, String) {
    let success = outcome.is_ok();
    let message = outcome.unwrap_or_else(|error| format!("{error:#}"));
    (success, message.replace('\0', " "))
}
