//! The parameters: what they are, what they allow, and how parameter files set them.

mod file;
#[cfg(test)]
mod generated;
mod parameter;
mod table;
mod target;
#[cfg(test)]
mod tests;
mod value;

#[cfg(any(feature = "ros", test))]
pub use file::read_value;
#[cfg(feature = "ros")]
pub use parameter::Field;
pub use parameter::{Named, Parameter};
#[cfg(any(feature = "ros", test))]
pub use table::PARAMETERS;
pub use target::Target;
pub use value::Value;

use super::sync::SyncOptions;
use crate::config::{Config, Input};

/// Why a parameter or a parameter file was refused.
#[derive(Debug, thiserror::Error)]
pub enum ParameterError {
    #[error("unknown parameter '{name}'; the nearest name is '{nearest}'")]
    Unknown { name: String, nearest: &'static str },
    #[error("parameter '{name}' must be {allowed}, not {given}")]
    NotAllowed {
        name: &'static str,
        allowed: String,
        given: Value,
    },
    #[error("not a ROS 2 parameter file: {0}")]
    File(String),
}

/// The message type of the image topics.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Transport {
    Raw,
    Compressed,
}

/// The delivery that the image subscriptions ask for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reliability {
    BestEffort,
    Reliable,
}

/// The value of every parameter. [`PARAMETERS`] describes the fields.
#[derive(Clone, Debug, PartialEq)]
pub struct Settings {
    pub config: Config,
    pub transport: Transport,
    pub reliability: Reliability,
    pub sync_tolerance: f64,
    pub queue_size: usize,
    pub cloud_spacing: f64,
    pub fixed_frame: String,
    pub tf_timeout: f64,
    pub map_file: String,
    pub odom_frame: String,
    pub base_frame: String,
    pub publish_tf: bool,
    pub use_sim_time: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            config: Config::default(),
            transport: Transport::Raw,
            reliability: Reliability::BestEffort,
            sync_tolerance: 0.005,
            queue_size: 10,
            cloud_spacing: 0.05,
            fixed_frame: String::new(),
            tf_timeout: 0.2,
            map_file: String::new(),
            odom_frame: "odom".into(),
            base_frame: String::new(),
            publish_tf: false,
            use_sim_time: false,
        }
    }
}

impl Settings {
    /// Applies the sections of a ROS 2 parameter file that are meant for `target`.
    /// Returns a warning for each unknown key, and one if no section applies.
    pub fn load(&mut self, yaml: &str, target: Target) -> Result<Vec<String>, ParameterError> {
        match file::read_file(yaml, target)? {
            Some(assignments) => self.apply(assignments),
            None => Ok(vec![format!(
                "no section applies to {target}; a section named '/**' applies to every node"
            )]),
        }
    }

    /// Applies start-up values in order. A bad value is an error, an unknown name a warning.
    pub fn apply(
        &mut self,
        assignments: impl IntoIterator<Item = (String, Value)>,
    ) -> Result<Vec<String>, ParameterError> {
        let mut warnings = Vec::new();
        for (name, value) in assignments {
            match Parameter::named(&name) {
                Ok(parameter) => parameter.set(self, parameter.interpreted(value))?,
                Err(unknown) => warnings.push(format!("ignoring {unknown}")),
            }
        }
        Ok(warnings)
    }

    /// The frame that TF is asked for the camera's pose in. It is not asked for what the node
    /// itself broadcasts, which would come only after the frame that waits for it.
    #[cfg(feature = "ros")]
    pub fn pose_frame(&self) -> Option<&str> {
        let tracks = self.config.is_stereo() && self.config.finds(crate::fit::Find::Motions);
        let is_own = self.publish_tf && tracks && self.fixed_frame == self.odom_frame;
        Some(self.fixed_frame.as_str()).filter(|frame| !frame.is_empty() && !is_own)
    }

    /// Only images that come on two topics need pairing.
    pub fn sync_options(&self) -> SyncOptions {
        SyncOptions {
            paired: self.config.input == Input::Stereo,
            tolerance: (self.sync_tolerance * 1e9).round() as u64,
            queue_size: self.queue_size,
        }
    }
}
