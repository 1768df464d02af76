//! What the ROS graph says about a camera that is not heard.

use r2r::Node;
use r2r::qos::ReliabilityPolicy;

use super::{Cause, PATIENCE, Surroundings};
use crate::node::input::ImageInput;
use crate::parameters::{Reliability, Transport};
use crate::sync::Side;

const IMAGE: &str = "sensor_msgs/msg/Image";
const COMPRESSED_IMAGE: &str = "sensor_msgs/msg/CompressedImage";

/// The most image topics that a message names. A stereo camera's driver has about as many.
const MAX_LISTED: usize = 10;

/// `loss_hint` ends what is said of a camera that has a suitable publisher.
pub fn quiet_cameras(around: &Surroundings, loss_hint: &str) -> Option<Cause> {
    let is_quiet = |camera: &&ImageInput| {
        let is_needed = around.paired || camera.side == Side::Left;
        is_needed && (camera.last_heard).is_none_or(|heard| heard.elapsed() >= PATIENCE)
    };
    let quiet: Vec<_> = around.cameras.images.iter().filter(is_quiet).collect();
    let mut cause = (quiet.iter())
        .map(|camera| quiet_camera(camera, around, loss_hint))
        .reduce(|left, right| Cause::fault(left.kind, format!("{}; {}", left.text, right.text)))?;
    if !(quiet.iter()).all(|camera| is_published(around.node, &camera.topic)) {
        cause.text += &listing(&image_topics(around.node));
    }
    Some(cause)
}

pub fn is_published(node: &Node, topic: &str) -> bool {
    (node.get_publishers_info_by_topic(topic, false)).is_ok_and(|all| !all.is_empty())
}

fn quiet_camera(camera: &ImageInput, around: &Surroundings, loss_hint: &str) -> Cause {
    let topic = &camera.topic;
    let publishers = around.node.get_publishers_info_by_topic(topic, false);
    let mut publishers = publishers.unwrap_or_default();
    let Some(offered) = publishers.first().map(|first| first.topic_type.clone()) else {
        let hint = (camera.other_topics.iter())
            .find(|(other, _)| is_published(around.node, other))
            .map(|(other, setting)| format!(", but there is one on {other}: set '{setting}'"));
        let text = format!("no publisher on {topic}{}", hint.unwrap_or_default());
        return Cause::fault("publisher", text);
    };
    let wanted = match around.settings.transport {
        Transport::Raw => IMAGE,
        Transport::Compressed => COMPRESSED_IMAGE,
    };
    publishers.retain(|publisher| publisher.topic_type == wanted);
    if publishers.is_empty() {
        let text = format!("{topic} carries {offered}, not {wanted}: check 'transport'");
        return Cause::fault("type", text);
    }
    let reliable = around.settings.reliability == Reliability::Reliable;
    let mut offers = (publishers.iter()).map(|publisher| &publisher.qos_profile.reliability);
    if reliable && offers.all(|offer| *offer == ReliabilityPolicy::BestEffort) {
        let text = format!(
            "incompatible QoS on {topic}: the publisher is best effort and this node asks for \
             reliable; set 'reliability: best_effort'"
        );
        return Cause::fault("qos", text);
    }
    let since = match camera.last_heard {
        Some(heard) => format!("for {} s", heard.elapsed().as_secs()),
        None => "yet".to_owned(),
    };
    let text = format!("{topic} has a publisher but no image has come {since}{loss_hint}");
    Cause::fault("stalled", text)
}

/// Those that others publish, in order, without the compressed copies of raw ones.
fn image_topics(node: &Node) -> Vec<String> {
    let own = node.fully_qualified_name().unwrap_or_default() + "/";
    let all = node.get_topic_names_and_types().unwrap_or_default();
    let is_copy = |topic: &str| {
        let split = topic.rsplit_once('/');
        split.is_some_and(|(base, _)| all.contains_key(base) && is_published(node, base))
    };
    let mut topics: Vec<_> = (all.iter())
        .filter(|(_, types)| types.iter().any(|t| t == IMAGE || t == COMPRESSED_IMAGE))
        .map(|(topic, _)| topic.clone())
        .filter(|topic| !topic.starts_with(&own) && !is_copy(topic) && is_published(node, topic))
        .collect();
    topics.sort();
    topics
}

fn listing(topics: &[String]) -> String {
    if topics.is_empty() {
        return "; no images are published at all: check the driver and ROS_DOMAIN_ID".into();
    }
    let (shown, rest) = topics.split_at(topics.len().min(MAX_LISTED));
    let mut text = format!("; images are published on {}", shown.join(", "));
    if !rest.is_empty() {
        text += &format!(" and {} more", rest.len());
    }
    if topics.iter().any(|topic| topic.contains("depth")) {
        text += "; depth is not used: the node needs the camera's own left and right images";
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_listing_is_bounded_and_says_when_there_is_nothing() {
        let topics: Vec<_> = (0..13).map(|index| format!("/cam{index}")).collect();
        assert!(listing(&topics).ends_with("/cam8, /cam9 and 3 more"));
        assert!(listing(&topics[..2]).ends_with("on /cam0, /cam1"));
        assert!(listing(&[]).contains("ROS_DOMAIN_ID"));
    }
}
