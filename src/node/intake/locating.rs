//! Asks TF about each frame, and holds the frame back while the answer may be on its way.

use std::collections::VecDeque;

use crate::camera::{lacks_baseline, with_baseline};
use crate::node::input::Cameras;
use crate::node::work::{Job, TfReport, Ticket};
use crate::parameters::Settings;
use crate::warning::Warning;
use crate::world::{TfError, TfTree};

/// The most frames that wait. It is the longest `tf_timeout` of a camera at 30 Hz.
const MAX_WAITING: usize = 60;

/// Whether anything is wanted of TF.
pub fn needs_tf(settings: &Settings, cameras: &Cameras) -> bool {
    let no_baseline = match &cameras.calibrations[..] {
        [left, right] => (left.latest.as_ref().zip(right.latest.as_ref()))
            .is_some_and(|(left, right)| lacks_baseline(left, right)),
        _ => false,
    };
    no_baseline
        || settings.publish_tf
        || settings.pose_frame().is_some()
        || !settings.base_frame.is_empty()
}

/// Jobs that wait for TF, oldest first.
#[derive(Default)]
pub struct Locator {
    waiting: VecDeque<Job>,
    /// The last job went on without something that it asked for.
    in_vain: bool,
}

impl Locator {
    pub fn push(&mut self, job: Job) {
        self.waiting.push_back(job);
    }

    /// The oldest job, with what TF says of it, once that is all or no more is worth waiting for.
    pub fn pop(&mut self, tree: &TfTree) -> Option<Job> {
        let crowded = self.waiting.len() > MAX_WAITING;
        let job = self.waiting.front_mut()?;
        let failures = locate(job, tree);
        // At the start anything may be on its way. Once a wait was in vain, only a link that is
        // alive and merely behind is waited for, so that TF's absence costs no latency.
        let hopeful = failures
            .iter()
            .any(|failure| failure.may_arrive() || !self.in_vain);
        let waited = job.ticket.arrived.elapsed().as_secs_f64();
        if hopeful && !crowded && waited < job.ticket.settings.tf_timeout {
            return None;
        }
        self.in_vain = !failures.is_empty();
        self.waiting.pop_front()
    }
}

/// Fills in what TF knows, and returns why not the rest.
fn locate(job: &mut Job, tree: &TfTree) -> Vec<TfError> {
    let Ticket {
        header, settings, ..
    } = &job.ticket;
    let (camera, stamp) = (&header.frame_id, job.images.stamp);
    let (mut report, mut failures) = (TfReport::default(), Vec::new());
    let mut ask = |target: &str, source: &str, loss: &dyn Fn(String) -> Warning| {
        let failed = |failure: TfError| {
            report.troubles.push(loss(failure.to_string()));
            failures.push(failure);
        };
        tree.lookup(target, source, stamp).map_err(failed).ok()
    };
    let pose = (settings.pose_frame()).and_then(|fixed| {
        ask(fixed, camera, &|cause| Warning::NoPose {
            camera: camera.clone(),
            fixed: fixed.into(),
            cause,
        })
    });
    let base = &settings.base_frame;
    let mount = (!base.is_empty())
        .then(|| {
            ask(base, camera, &|cause| Warning::NoMount {
                base: base.clone(),
                cause,
            })
        })
        .flatten();
    let mut rig = None;
    if let [Some(left), Some(right)] = &job.calibrations
        && lacks_baseline(left, right)
        && let Some([left_frame, right_frame]) = &job.frames.pair
        && let Some(apart) = ask(left_frame, right_frame, &Warning::NoBaseline)
    {
        match with_baseline(left, right, &apart, settings.config.rectified) {
            Ok((both, told)) => (rig, report.baseline) = (Some(both), Some(told)),
            Err(cause) => report.troubles.push(Warning::NoBaseline(cause.to_string())),
        }
    }
    if let [Some(left), Some(right)] = &job.calibrations {
        (report.troubles).extend(job.frames.check_baseline(tree, stamp, [left, right]));
    }
    if let Some(upright) = mount.or(pose) {
        (report.troubles).extend(job.frames.check_axes(tree, stamp, &upright));
    }
    (report.pose, report.mount, report.rig) = (pose, mount, rig);
    job.ticket.tf = report;
    failures
}
