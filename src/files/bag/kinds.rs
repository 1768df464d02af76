//! What every part of the bag reader speaks of: topics, their types, and warnings.

/// Takes what the user should know, but that stops nothing.
pub type Warn = fn(String);

/// The message types that are read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Image,
    CompressedImage,
    CameraInfo,
    Transforms,
}

impl Kind {
    pub(super) fn named(message_type: &str) -> Option<Self> {
        match message_type
            .replace("::", "/")
            .replace("/msg/", "/")
            .as_str()
        {
            "sensor_msgs/Image" => Some(Self::Image),
            "sensor_msgs/CompressedImage" => Some(Self::CompressedImage),
            "sensor_msgs/CameraInfo" => Some(Self::CameraInfo),
            "tf2_msgs/TFMessage" | "tf/tfMessage" => Some(Self::Transforms),
            _ => None,
        }
    }
}

/// A topic of one of those types that has messages.
#[derive(Clone, Debug)]
pub struct Topic {
    pub name: String,
    pub kind: Kind,
    pub messages: u64,
}
