//! The likely cause of a silence, looked for from the cameras onwards. A cause is named only on
//! evidence, so that a start, a pause or a seek raises no alarm.

use super::{Cause, Health, PATIENCE, Surroundings, topics};
use crate::node::work::Summary;
use crate::parameters::Reliability;
use crate::warning::Warning;

/// With fewer keypoints or matches than this, finding nothing is no surprise: a structure needs
/// about as many inliers to stand out from chance.
const FEW: usize = 20;

/// So many images of each camera without a frame are no accident. Fewer are dropped after a seek,
/// or when two cameras connect a frame apart.
const MANY: u64 = 4;

pub fn explain(health: &Health, around: &Surroundings) -> Cause {
    let hint = loss_hint(health, around);
    paused(health, around)
        .or_else(|| topics::quiet_cameras(around, hint))
        .or_else(|| recent_setback(health))
        .or_else(|| stamp_trouble(health, around, hint))
        .or_else(|| overworked(health))
        .unwrap_or_else(|| match hint {
            "" => Cause::harmless("waiting for the next result"),
            _ => Cause::fault("slow", format!("frames come seldom{hint}")),
        })
}

/// Why a result holds no structure, if it holds none.
pub fn nothing_found(summary: &Summary) -> Option<Cause> {
    let ([first, second], matches) = (summary.keypoints, summary.matches);
    if summary.structures > 0 {
        return None;
    }
    Some(if first.min(second) < FEW {
        let text = format!(
            "no texture: the two images have {first} and {second} keypoints; check exposure, \
             focus and the lens cap"
        );
        Cause::fault("texture", text)
    } else if (summary.notes.iter()).any(|note| matches!(note, Warning::Fault(f) if f.spoils())) {
        Cause::fault("faulty", "the images are faulty")
    } else if matches < FEW {
        let text = format!(
            "only {matches} matches among {first} and {second} keypoints: the images may not \
             overlap, left and right may be swapped, or the rectification may be wrong"
        );
        Cause::fault("matches", text)
    } else {
        let text = format!("no plane or motion fits the {matches} matches");
        Cause::fault("structure", text)
    })
}

pub fn no_earlier_frame() -> Cause {
    let text = "no earlier frame to compare with: the image size keeps changing or the stamps \
                keep jumping back";
    Cause::fault("reference", text)
}

/// A bag or a simulator is there, it sends next to nothing, and its clock has stood still lately.
/// A seek or a step during a pause moves the clock only once.
fn paused(health: &Health, around: &Surroundings) -> Option<Cause> {
    let (now, before) = (health.counts, health.last_report());
    let earlier = health.history.iter().rev().map(|(_, then)| then.clock);
    let clocks = std::iter::once(now.clock).chain(earlier.clone());
    let mut lately = clocks.zip(earlier).take(PATIENCE.as_secs() as usize);
    let is_idle = lately.any(|(end, start)| end == start) && now.left - before.left <= 1;
    let has_source = || {
        let cameras = around.cameras.images.iter().map(|camera| &*camera.topic);
        let mut needed = cameras.chain(["/clock"]);
        needed.all(|topic| topics::is_published(around.node, topic))
    };
    (around.settings.use_sim_time && is_idle && has_source())
        .then(|| Cause::harmless("paused: /clock stands still"))
}

/// Best effort loses large images without a trace, while the small `CameraInfo` beside each arrives.
fn loss_hint(health: &Health, around: &Surroundings) -> &'static str {
    let (now, (_, before)) = (health.counts, health.window_start());
    let (left, right) = (now.left - before.left, now.right - before.right);
    let images = if around.paired { left.min(right) } else { left };
    let is_lossy = now.infos - before.infos >= 2 * images + MANY;
    if is_lossy && around.settings.reliability == Reliability::BestEffort {
        "; CameraInfo comes more often, so large images are being lost: set 'reliability: reliable'"
    } else {
        ""
    }
}

fn recent_setback(health: &Health) -> Option<Cause> {
    let (time, cause) = health.setback.as_ref()?;
    (time.elapsed() < PATIENCE).then(|| cause.clone())
}

/// Why images come and frames do not.
fn stamp_trouble(health: &Health, around: &Surroundings, hint: &str) -> Option<Cause> {
    let (now, before) = (health.counts, health.at_last_frame);
    if now.left - before.left < MANY {
        return None;
    }
    if now.sync.repeated - before.sync.repeated >= MANY {
        let text = "the stamps do not advance: every image repeats the last";
        return Some(Cause::fault("repeated", text));
    }
    let gap = match around.stamp_gap {
        Some(gap) => format!("the nearest are {:.3} ms apart", gap.as_secs_f64() * 1e3),
        None if now.unstamped > before.unstamped => "only one camera sets stamps".to_owned(),
        None => return None,
    };
    let text = format!(
        "left and right stamps never meet: {gap}, and sync_tolerance is {} ms; trigger the \
         cameras together or raise sync_tolerance, or queue_size if one of them lags{hint}",
        around.settings.sync_tolerance * 1e3,
    );
    (around.paired && now.right - before.right >= MANY).then(|| Cause::fault("sync", text))
}

fn overworked(health: &Health) -> Option<Cause> {
    let time = health.busy_since?.elapsed();
    let text = format!(
        "a frame has been in work for {} s; lower surface_pixels and feature_pixels",
        time.as_secs()
    );
    (time >= PATIENCE).then(|| Cause::fault("busy", text))
}
