//! Which of a bag's topics are the cameras.

use anyhow::{Result, anyhow};

use super::{Kind, Topic};
use crate::config::Input;
use crate::parameters::{Settings, Transport};

/// What drivers call the left and the right camera of a rig.
const SIDES: [(&str, &str); 5] = [
    ("left", "right"),
    ("Left", "Right"),
    ("cam0", "cam1"),
    ("infra1", "infra2"),
    ("fisheye1", "fisheye2"),
];

/// The names under which `image_proc` and drivers publish versions of one camera's image.
const RAW_NAMES: [&str; 3] = ["image_raw", "image_mono", "image_color"];
const RECTIFIED_PREFIX: &str = "image_rect";

/// Images that are not a camera's view: these words in a name rule a topic out, unless it is named.
const NOT_VIEWS: [&str; 5] = ["depth", "disparity", "confidence", "/overlay", "/mask"];

/// Subtopics of `image_transport` whose messages are no image files.
const OTHER_TRANSPORTS: [&str; 9] = [
    "zstd", "theora", "ffmpeg", "foxglove", "libav", "h264", "h265", "hevc", "svtav1",
];

/// The topics of one camera.
pub struct CameraTopics {
    pub image: Topic,
    /// Its `CameraInfo`, then that of the right half if its images hold two views.
    pub infos: [Option<Topic>; 2],
}

/// The left or only camera, then the right one if there is one.
///
/// `images` and `infos` are the topics that the user named, if any.
pub fn choose_cameras(
    topics: &[Topic],
    images: &[String],
    infos: &[String],
    settings: &Settings,
) -> Result<Vec<CameraTopics>> {
    let named = |names: &[String], is_info: bool| -> Result<Vec<Topic>> {
        let find = |name: &String| {
            let mut of_kind = topics.iter().filter(|t| {
                if is_info {
                    t.kind == Kind::CameraInfo
                } else {
                    has_images(t)
                }
            });
            let found =
                of_kind.find(|t| t.name.trim_start_matches('/') == name.trim_start_matches('/'));
            let what = if is_info { "CameraInfo" } else { "images" };
            found
                .cloned()
                .ok_or_else(|| listing(&format!("there is no topic {name} with {what}"), topics))
        };
        names.iter().map(find).collect()
    };
    let images = if images.is_empty() {
        discover(topics, settings)?
    } else {
        named(images, false)?
    };
    let mut infos = named(infos, true)?.into_iter();
    let halved = settings.config.input == Input::SideBySide && images.len() == 1;
    let camera = |image: Topic| {
        let mut info = |side| {
            infos
                .next()
                .or_else(|| info_beside(&image, side, topics).cloned())
        };
        let infos = match halved {
            true => [info("left/"), info("right/")],
            false => [info(""), None],
        };
        CameraTopics { image, infos }
    };
    Ok(images.into_iter().map(camera).collect())
}

/// Whether a topic's images are rectified, if its name follows the convention.
pub fn is_rectified(topic: &str) -> Option<bool> {
    let (namespace, base) = split(topic);
    // The ZED's driver says it in the namespace.
    if base == "image" && (namespace.ends_with("/rect/") || namespace.ends_with("/raw/")) {
        return Some(namespace.ends_with("/rect/"));
    }
    let rectified = base.starts_with(RECTIFIED_PREFIX);
    (rectified || RAW_NAMES.contains(&base)).then_some(rectified)
}

/// A topic's namespace, with its last slash, and its base name without the transport.
fn split(topic: &str) -> (&str, &str) {
    let base = topic.strip_suffix("/compressed").unwrap_or(topic);
    base.split_at(base.rfind('/').map_or(0, |slash| slash + 1))
}

/// The same for all versions of one camera's image.
pub fn camera_name(topic: &str) -> String {
    let (namespace, base) = split(topic.trim_start_matches('/'));
    match is_rectified(topic) {
        Some(_) if base == "image" => format!("{}image", split(namespace.trim_end_matches('/')).0),
        Some(_) => format!("{namespace}image"),
        None => format!("{namespace}{base}"),
    }
}

/// A topic of depth images, if there is one.
pub fn depth_topic(topics: &[Topic]) -> Option<&Topic> {
    let is_depth =
        |topic: &&Topic| has_images(topic) && topic.name.to_lowercase().contains("depth");
    topics.iter().find(is_depth)
}

fn has_images(topic: &Topic) -> bool {
    matches!(topic.kind, Kind::Image | Kind::CompressedImage)
}

/// Whether it is another topic's images in a packing other than the `compressed` transport's.
fn is_repacked(topic: &Topic, topics: &[Topic]) -> bool {
    let (base, transport) = topic.name.rsplit_once('/').unwrap_or_default();
    let is_base =
        |other: &Topic| has_images(other) && other.name.trim_end_matches("/compressed") == base;
    topic.kind == Kind::CompressedImage
        && transport != "compressed"
        && (OTHER_TRANSPORTS.contains(&transport) || topics.iter().any(is_base))
}

fn discover(topics: &[Topic], settings: &Settings) -> Result<Vec<Topic>> {
    let is_view = |topic: &&Topic| {
        let name = topic.name.to_lowercase();
        has_images(topic)
            && !is_repacked(topic, topics)
            && !NOT_VIEWS.iter().any(|word| name.contains(word))
    };
    // Of the versions of one camera's image, keep that which the node would subscribe to.
    let misfit = |topic: &Topic| {
        let compressed = settings.transport == Transport::Compressed;
        (
            is_rectified(&topic.name) != Some(settings.config.rectified),
            (topic.kind == Kind::CompressedImage) != compressed,
        )
    };
    let mut cameras: Vec<_> = topics.iter().filter(is_view).cloned().collect();
    cameras.sort_by_key(|topic| (camera_name(&topic.name), misfit(topic)));
    cameras.dedup_by_key(|topic| camera_name(&topic.name));
    match &cameras[..] {
        [] => Err(listing("the bag has no camera images", topics)),
        [_] => Ok(cameras),
        [left, right] if are_a_rig(left, right) => Ok(cameras),
        _ => Err(listing(
            "it is not clear which cameras to use: name them with --topics LEFT [RIGHT]",
            topics,
        )),
    }
}

fn are_a_rig(left: &Topic, right: &Topic) -> bool {
    let (left_name, right_name) = (camera_name(&left.name), camera_name(&right.name));
    let mut words = SIDES.iter().flat_map(|&(word, other)| {
        left_name
            .match_indices(word)
            .map(move |(at, _)| (at, word, other))
    });
    // One word may differ, as in /left_arm/left/image, or all, as in /left/left_image.
    let one_differs = words.any(|(at, word, other)| {
        format!(
            "{}{other}{}",
            &left_name[..at],
            &left_name[at + word.len()..]
        ) == right_name
    });
    let all_differ = SIDES
        .iter()
        .any(|(word, other)| left_name.replace(word, other) == right_name);
    (one_differs || all_differ) && is_rectified(&left.name) == is_rectified(&right.name)
}

/// `side` is `left/` or `right/` for an image of two views. A ZED has it in place of `stereo/`.
fn info_beside<'a>(image: &Topic, side: &str, topics: &'a [Topic]) -> Option<&'a Topic> {
    let (namespace, _) = split(&image.name);
    let find = |namespace: String| {
        let name = format!("{namespace}camera_info");
        (topics.iter()).find(|topic| topic.kind == Kind::CameraInfo && topic.name == name)
    };
    let of_zed = (namespace.rsplit_once("stereo/")).filter(|_| !side.is_empty());
    find(format!("{namespace}{side}"))
        .or_else(|| of_zed.and_then(|(before, after)| find(format!("{before}{side}{after}"))))
}

/// An error that lists what the bag has.
fn listing(problem: &str, topics: &[Topic]) -> anyhow::Error {
    let width = topics
        .iter()
        .map(|topic| topic.name.len())
        .max()
        .unwrap_or(0);
    let line = |Topic {
                    name,
                    kind,
                    messages,
                }: &Topic| format!("\n  {name:width$}  {messages:6} {kind:?}");
    anyhow!("{problem}{}", topics.iter().map(line).collect::<String>())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The chosen image topics, each followed by its info topic.
    fn chosen(names: &str, settings: &Settings) -> Option<String> {
        let topic = |name: &str| {
            let kind = match name.rsplit('/').next() {
                Some("camera_info") => Kind::CameraInfo,
                Some("compressed" | "zstd" | "packed") => Kind::CompressedImage,
                _ => Kind::Image,
            };
            Topic {
                name: name.into(),
                kind,
                messages: 1,
            }
        };
        let topics: Vec<_> = names.split(' ').map(topic).collect();
        let cameras = choose_cameras(&topics, &[], &[], settings).ok()?;
        let topics = cameras
            .into_iter()
            .flat_map(|camera| [Some(camera.image)].into_iter().chain(camera.infos));
        Some(
            topics
                .flatten()
                .map(|topic| topic.name)
                .collect::<Vec<_>>()
                .join(" "),
        )
    }

    #[test]
    fn one_camera_or_one_rig_is_found() {
        for names in [
            "/camera/image_raw/compressed /camera/camera_info",
            "/left/image_rect /left/camera_info /right/image_rect /right/camera_info",
            "/cam0/image_raw /cam1/image_raw",
            "/t/fisheye1/image_raw /t/fisheye2/image_raw",
            "/d/infra1/image_rect_raw /d/infra2/image_rect_raw",
            "/left_arm/image_left /left_arm/image_right",
            "/z/left/color/rect/image /z/left/color/rect/camera_info /z/right/color/rect/image",
        ] {
            let with_others =
                format!("/d/depth/image_rect_raw /sdf/overlay {names} /other/camera_info");
            assert_eq!(
                chosen(&with_others, &Settings::default()).as_deref(),
                Some(names)
            );
        }
    }

    #[test]
    fn the_side_by_side_image_of_a_zed_finds_both_calibrations() {
        let mut settings = Settings::default();
        settings.config.input = Input::SideBySide;
        let names = "/z/stereo/rect/image /z/left/rect/camera_info /z/right/rect/camera_info";
        assert_eq!(chosen(names, &settings).as_deref(), Some(names));
    }

    #[test]
    fn subtopics_of_transports_are_no_cameras() {
        let chosen = |names| chosen(names, &Settings::default());
        for names in [
            "/a/image /a/image/zstd /a/image/packed",
            "/a/image /b/image/zstd",
        ] {
            assert_eq!(chosen(names).as_deref(), Some("/a/image"));
        }
        assert_eq!(chosen("/a/packed").as_deref(), Some("/a/packed"));
    }

    #[test]
    fn the_settings_choose_among_versions_of_an_image() {
        let names = "/c/image_raw /c/image_raw/compressed /c/image_rect";
        let mut settings = Settings::default();
        let of_zed = "/z/raw/image /z/rect/image";
        assert_eq!(chosen(names, &settings).unwrap(), "/c/image_rect");
        assert_eq!(chosen(of_zed, &settings).unwrap(), "/z/rect/image");
        settings.config.rectified = false;
        assert_eq!(chosen(names, &settings).unwrap(), "/c/image_raw");
        settings.transport = Transport::Compressed;
        assert_eq!(chosen(names, &settings).unwrap(), "/c/image_raw/compressed");
    }

    #[test]
    fn anything_else_is_left_to_the_user() {
        for names in [
            "/camera_info",
            "/front/image_raw /rear/image_raw",
            "/left/image_raw /right/image_rect",
            "/left/image_raw /right/image_raw /rgb/image_raw",
        ] {
            assert_eq!(chosen(names, &Settings::default()), None, "{names}");
        }
    }
}
