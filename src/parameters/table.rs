//! The one table of parameters. Descriptors, validation, `config/sdf.yaml` and the reference page
//! all come from it.

use super::parameter::{Choice, Field, Named, Parameter};
use super::{ParameterError, Reliability, Transport};
use crate::camera::ResultFrame;
use crate::config::{Config, Input, Sought};
use crate::fit::Method;

pub static PARAMETERS: &[Parameter] = &[
    Parameter {
        name: "input",
        description: "A stereo rig, one moving camera, or a rig that sends its left and right image \
                      as the two halves of one.",
        read_only: true,
        field: Field::Choice(|s| &mut s.config.input),
    },
    Parameter {
        name: "rectified",
        description: "The images are rectified already and come on image_rect topics. Otherwise \
                      they come on image_raw topics and the node rectifies them.",
        read_only: true,
        field: Field::Bool(|s| &mut s.config.rectified),
    },
    Parameter {
        name: "result_frame",
        description: "Which camera the images' frame_id stands for, and so the axes of all results \
                      in space: that of the images as received, the raw one, or the rectified one.",
        read_only: false,
        field: Field::Choice(|s| &mut s.config.result_frame),
    },
    Parameter {
        name: "transport",
        description: "Take Image messages, or JPEG and PNG CompressedImage messages from each \
                      image topic's /compressed subtopic.",
        read_only: true,
        field: Field::Choice(|s| &mut s.transport),
    },
    Parameter {
        name: "reliability",
        description: "Of the image subscriptions. Best effort hears every publisher but can lose \
                      large images; reliable hears only reliable publishers.",
        read_only: true,
        field: Field::Choice(|s| &mut s.reliability),
    },
    Parameter {
        name: "sync_tolerance",
        description: "The most that the stamps of a stereo pair may differ, in seconds. 0 is \
                      exact sync.",
        read_only: false,
        field: Field::Double(0.0..=1.0, |s| &mut s.sync_tolerance),
    },
    Parameter {
        name: "queue_size",
        description: "The most images of one camera that wait for the other camera's.",
        read_only: false,
        field: Field::Integer(1..=1000, |s| &mut s.queue_size),
    },
    Parameter {
        name: "find",
        description: "Planes, rigid motions between consecutive frames, or both from one set of \
                      features. With a calibrated rig, motions include odometry and moving things \
                      in metres.",
        read_only: false,
        field: Field::Choice(|s| &mut s.config),
    },
    Parameter {
        name: "method",
        description: "SDF with a refinement that finds each structure's noise scale, or SDF as \
                      published.",
        read_only: false,
        field: Field::Choice(|s| &mut s.config.method),
    },
    Parameter {
        name: "count",
        description: "The number of planes or motions, or 0 to find it out.",
        read_only: false,
        field: Field::Integer(Config::COUNT, |s| &mut s.config.count),
    },
    Parameter {
        name: "superpixels",
        description: "About how many superpixels an image is divided into.",
        read_only: false,
        field: Field::Integer(Config::SUPERPIXELS, |s| &mut s.config.superpixels),
    },
    Parameter {
        name: "max_keypoints",
        description: "The most keypoints that a frame keeps, and about the number of matches \
                      published. On a rig, and for the planes of a stream, SIFT only seeds the \
                      matches and keeps a sixth of this.",
        read_only: false,
        field: Field::Integer(Config::MAX_KEYPOINTS, |s| &mut s.config.max_keypoints),
    },
    Parameter {
        name: "feature_pixels",
        description: "SIFT sees a frame reduced to this many pixels, or to a sixth of them where \
                      it only seeds. Matches are then refined at full size.",
        read_only: false,
        field: Field::Integer(Config::FEATURE_PIXELS, |s| &mut s.config.feature_pixels),
    },
    Parameter {
        name: "surface_pixels",
        description: "Surfaces are measured on images that are halved until they have at most this \
                      many pixels.",
        read_only: false,
        field: Field::Integer(Config::SURFACE_PIXELS, |s| &mut s.config.surface_pixels),
    },
    Parameter {
        name: "min_parallax",
        description: "Between consecutive frames, the reference frame moves on only when a later \
                      one gives this much parallax, in pixels. With 0 it is always the previous frame.",
        read_only: false,
        field: Field::Double(Config::MIN_PARALLAX, |s| &mut s.config.min_parallax),
    },
    Parameter {
        name: "max_range",
        description: "Plane segments end at this distance from the camera, in metres.",
        read_only: false,
        field: Field::Double(Config::MAX_RANGE, |s| &mut s.config.max_range),
    },
    Parameter {
        name: "min_area",
        description: "Smaller plane segments are left out, in square metres.",
        read_only: false,
        field: Field::Double(Config::MIN_AREA, |s| &mut s.config.min_area),
    },
    Parameter {
        name: "min_obstacle_height",
        description: "Lower things are not obstacles, and shallower drops are not drops, in metres \
                      from the floor. Noise raises this limit with distance.",
        read_only: false,
        field: Field::Double(Config::OBSTACLE_HEIGHT, |s| {
            &mut s.config.min_obstacle_height
        }),
    },
    Parameter {
        name: "max_obstacle_height",
        description: "Higher things are not obstacles, in metres over the floor.",
        read_only: false,
        field: Field::Double(Config::OBSTACLE_HEIGHT, |s| {
            &mut s.config.max_obstacle_height
        }),
    },
    Parameter {
        name: "body_front",
        description: "How far the robot's own body reaches ahead of the left camera, in metres. \
                      Nothing within the body's outline is an obstacle.",
        read_only: false,
        field: Field::Double(Config::BODY, |s| &mut s.config.body[0]),
    },
    Parameter {
        name: "body_left",
        description: "How far the body reaches to the left of the left camera, in metres.",
        read_only: false,
        field: Field::Double(Config::BODY, |s| &mut s.config.body[1]),
    },
    Parameter {
        name: "body_right",
        description: "How far the body reaches to the right of the left camera, in metres.",
        read_only: false,
        field: Field::Double(Config::BODY, |s| &mut s.config.body[2]),
    },
    Parameter {
        name: "cloud_spacing",
        description: "The distance between neighbouring points of the cloud, in metres.",
        read_only: false,
        field: Field::Double(0.01..=10.0, |s| &mut s.cloud_spacing),
    },
    Parameter {
        name: "fixed_frame",
        description: "The TF frame that the camera's poses are looked up in and the map is kept in. \
                      It must stand still in the world, with z up, as odom does. Empty turns that off.",
        read_only: false,
        field: Field::Frame(true, |s| &mut s.fixed_frame),
    },
    Parameter {
        name: "tf_timeout",
        description: "The longest that a frame waits for its transforms, in seconds. Then it goes \
                      on without them.",
        read_only: false,
        field: Field::Double(0.0..=2.0, |s| &mut s.tf_timeout),
    },
    Parameter {
        name: "map_file",
        description: "The map is loaded from this file at the start, if it exists, and saved to it now \
                      and then and at exit.",
        read_only: true,
        field: Field::JsonFile(|s| &mut s.map_file),
    },
    Parameter {
        name: "odom_frame",
        description: "The frame that the rig's own odometry is given in. It begins where \
                      base_frame does, or else at the camera, with x forward and z up.",
        read_only: false,
        field: Field::Frame(false, |s| &mut s.odom_frame),
    },
    Parameter {
        name: "base_frame",
        description: "The frame whose motion that odometry gives, such as base_link. TF must tie it \
                      rigidly to the camera. Empty is the left camera's optical frame.",
        read_only: false,
        field: Field::Frame(true, |s| &mut s.base_frame),
    },
    Parameter {
        name: "publish_tf",
        description: "Also broadcast that odometry on /tf. Leave it off if anything else gives its \
                      child frame a parent.",
        read_only: false,
        field: Field::Bool(|s| &mut s.publish_tf),
    },
    Parameter {
        name: "threads",
        description: "The most threads at work, or 0 to use every core. With more than one, two \
                      frames overlap and share them. Results do not depend on it.",
        read_only: false,
        field: Field::Integer(Config::THREADS, |s| &mut s.config.threads),
    },
    Parameter {
        name: "use_sim_time",
        description: "Stamp diagnostics and parameter events by /clock. Results always carry \
                      their image's stamp.",
        read_only: false,
        field: Field::Bool(|s| &mut s.use_sim_time),
    },
];

impl Named for Input {
    const NAMES: &[(&str, Self)] = &[
        ("stereo", Self::Stereo),
        ("mono", Self::Mono),
        ("side_by_side", Self::SideBySide),
    ];
}

impl Named for ResultFrame {
    const NAMES: &[(&str, Self)] = &[
        ("images", Self::Images),
        ("raw", Self::Raw),
        ("rectified", Self::Rectified),
    ];
}

impl Named for Transport {
    const NAMES: &[(&str, Self)] = &[("raw", Self::Raw), ("compressed", Self::Compressed)];
}

impl Named for Reliability {
    const NAMES: &[(&str, Self)] = &[
        ("best_effort", Self::BestEffort),
        ("reliable", Self::Reliable),
    ];
}

impl Named for Sought {
    const NAMES: &[(&str, Self)] = &[
        ("planes", Self::Planes),
        ("motions", Self::Motions),
        ("both", Self::Both),
    ];
}

/// The parameter `find`, which two fields hold.
impl Choice for Config {
    fn names(&self) -> Vec<&'static str> {
        self.sought().names()
    }

    #[cfg(any(feature = "ros", test))]
    fn selected(&self) -> &'static str {
        self.sought().selected()
    }

    fn select(&mut self, name: &str) -> Option<()> {
        let mut sought = self.sought();
        sought.select(name).map(|()| self.seek(sought))
    }
}

impl Named for Method {
    const NAMES: &[(&str, Self)] = &[("refined", Self::Refined), ("paper", Self::Paper)];
}

impl Parameter {
    /// The parameter with this name, or an error that names the nearest one.
    pub fn named(name: &str) -> Result<&'static Self, ParameterError> {
        let names = PARAMETERS.iter().map(|parameter| parameter.name);
        let likeness = |known| strsim::jaro_winkler(known, &name.to_lowercase());
        PARAMETERS
            .iter()
            .find(|parameter| parameter.name == name)
            .ok_or_else(|| ParameterError::Unknown {
                name: name.to_owned(),
                nearest: names
                    .max_by(|a, b| likeness(a).total_cmp(&likeness(b)))
                    .unwrap_or_default(),
            })
    }
}
