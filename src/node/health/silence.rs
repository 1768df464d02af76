//! The likely cause of a silence, looked for from the cameras onwards.

use r2r::qos::ReliabilityPolicy;

use super::{Cause, Health, PATIENCE, Surroundings};
use crate::node::input::ImageInput;
use crate::node::work::Summary;
use crate::parameters::{Reliability, Transport};
use crate::sync::Side;

/// With fewer keypoints or matches than this, finding nothing is no surprise: a structure needs
/// about as many inliers to stand out from chance.
const FEW: usize = 20;

fn cause(kind: &'static str, text: impl Into<String>) -> Cause {
    let text = text.into();
    Cause { kind, text }
}

pub fn explain(health: &Health, around: &Surroundings) -> Cause {
    quiet_cameras(around)
        .or_else(|| recent_setback(health))
        .or_else(|| stamp_trouble(health, around))
        .unwrap_or_else(|| {
            if around.busy {
                cause(
                    "busy",
                    "a frame is still being worked on; lower feature_pixels",
                )
            } else {
                cause(
                    "slow",
                    format!(
                        "frames come seldom{}",
                        loss_hint(around, "the camera is faster")
                    ),
                )
            }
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
        cause("texture", text)
    } else if matches < FEW {
        let text = format!(
            "only {matches} matches among {first} and {second} keypoints: the images may not \
             overlap, left and right may be swapped, or the rectification may be wrong"
        );
        cause("matches", text)
    } else {
        cause(
            "structure",
            format!("no plane or motion fits the {matches} matches"),
        )
    })
}

pub fn no_earlier_frame() -> Cause {
    let text = "no earlier frame to compare with: the image size keeps changing or the stamps \
                keep jumping back";
    cause("reference", text)
}

fn quiet_cameras(around: &Surroundings) -> Option<Cause> {
    around
        .cameras
        .images
        .iter()
        .filter(|camera| around.paired || camera.side == Side::Left)
        .filter(|camera| {
            camera
                .last_heard
                .is_none_or(|heard| heard.elapsed() >= PATIENCE)
        })
        .map(|camera| quiet_camera(camera, around))
        .reduce(|left, right| cause(left.kind, format!("{}; {}", left.text, right.text)))
}

fn quiet_camera(camera: &ImageInput, around: &Surroundings) -> Cause {
    let publishers_on = |topic: &str| {
        let publishers = around.node.get_publishers_info_by_topic(topic, false);
        publishers.unwrap_or_default()
    };
    let (topic, mut publishers) = (&camera.topic, publishers_on(&camera.topic));
    let Some(offered) = publishers.first().map(|first| first.topic_type.clone()) else {
        let mut others = camera.other_topics.iter();
        let hint = others
            .find(|(other, _)| !publishers_on(other).is_empty())
            .map(|(other, setting)| format!(", but there is one on {other}: set '{setting}'"));
        let text = format!("no publisher on {topic}{}", hint.unwrap_or_default());
        return cause("publisher", text);
    };
    let wanted = match around.settings.transport {
        Transport::Raw => "sensor_msgs/msg/Image",
        Transport::Compressed => "sensor_msgs/msg/CompressedImage",
    };
    publishers.retain(|publisher| publisher.topic_type == wanted);
    if publishers.is_empty() {
        let text = format!("{topic} carries {offered}, not {wanted}: check 'transport'");
        return cause("type", text);
    }
    let reliable = around.settings.reliability == Reliability::Reliable;
    let mut offers = publishers
        .iter()
        .map(|publisher| &publisher.qos_profile.reliability);
    if reliable && offers.all(|offer| *offer == ReliabilityPolicy::BestEffort) {
        let text = format!(
            "incompatible QoS on {topic}: the publisher is best effort and this node asks for \
             reliable; set 'reliability: best_effort'"
        );
        return cause("qos", text);
    }
    let since = match camera.last_heard {
        Some(heard) => format!("for {} s", heard.elapsed().as_secs()),
        None => "yet".to_owned(),
    };
    let hint = loss_hint(around, "it is sending");
    cause(
        "stalled",
        format!("{topic} has a publisher but no image has come {since}{hint}"),
    )
}

/// Best effort loses large images without a trace, which looks like other trouble.
fn loss_hint(around: &Surroundings, condition: &str) -> String {
    match around.settings.reliability {
        Reliability::Reliable => String::new(),
        Reliability::BestEffort => {
            format!("; if {condition}, large images are being lost: set 'reliability: reliable'")
        }
    }
}

fn recent_setback(health: &Health) -> Option<Cause> {
    let (time, cause) = health.setback.as_ref()?;
    (time.elapsed() < PATIENCE).then(|| cause.clone())
}

/// Why images come and frames do not.
fn stamp_trouble(health: &Health, around: &Surroundings) -> Option<Cause> {
    let (now, (_, before)) = (health.counts, health.window_start());
    if now.frames > before.frames {
        return None;
    }
    if now.sync.repeated > before.sync.repeated {
        return Some(cause(
            "repeated",
            "the stamps do not advance: every image repeats the last",
        ));
    }
    let gap = around.stamp_gap.map_or_else(
        || "only one camera sets stamps".to_owned(),
        |gap| format!("the nearest are {:.3} ms apart", gap.as_secs_f64() * 1e3),
    );
    let text = format!(
        "left and right stamps never meet: {gap}, and sync_tolerance is {} ms; trigger the \
         cameras together or raise sync_tolerance, or queue_size if one of them lags{}",
        around.settings.sync_tolerance * 1e3,
        loss_hint(around, "they are in step")
    );
    around.paired.then(|| cause("sync", text))
}
