//! Resetting the odometry. The worker answers, between two frames.

use r2r::std_srvs::srv::Trigger;
use r2r::{Node, QosProfile, ServiceRequest};

use crate::node::ros::Inbox;
use crate::node::work::{Segmenter, Worker};

pub struct OdometryService(Inbox<ServiceRequest<Trigger::Service>>);

impl OdometryService {
    pub fn new(node: &mut Node) -> r2r::Result<Self> {
        let requests = node.create_service("~/reset_odometry", QosProfile::services_default())?;
        Ok(Self(Inbox::new(requests)))
    }

    /// Passes a waiting request on. The reply fails only if its caller is gone.
    pub fn serve(&mut self, worker: &Worker<Segmenter>) {
        if let Some(request) = self.0.take() {
            worker.call(|segmenter| {
                segmenter.reset_odometry();
                let _ = request.respond(Trigger::Response {
                    success: true,
                    message: "the odometry starts again at its origin".into(),
                });
            });
        }
    }
}
