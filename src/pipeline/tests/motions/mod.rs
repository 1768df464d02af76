//! The motions stage on rendered scenes, against their truth.

mod one_camera;
mod rig;
mod stage;

use crate::config::{Config, Wants};
use crate::fit::{Find, Structure};
use crate::frame::{Extractor, Frame};
use crate::pipeline::{Output, Pipeline};

fn motions() -> Config {
    Config {
        find: Find::Motions,
        ..Config::default()
    }
}

fn wants() -> Wants {
    Wants {
        mask: true,
        planes: true,
        ..Wants::default()
    }
}

fn play(frames: impl IntoIterator<Item = Frame>, config: &Config) -> Vec<Output> {
    let (extractor, mut pipeline) = (Extractor::default(), Pipeline::default());
    let step = |frame| {
        let frame = extractor.extract(frame, config).unwrap();
        pipeline.process(frame, wants()).unwrap()
    };
    frames.into_iter().filter_map(step).collect()
}

fn movers(output: &Output) -> Vec<&Structure> {
    let structures = output.segmentation.structures.iter();
    structures.filter(|motion| !motion.background).collect()
}

/// Pixels. The median distance of each motion's matches from their epipolar lines, at its worst.
fn epipolar_error(output: &Output) -> f64 {
    let error = |motion: &Structure| {
        let own = std::iter::zip(&output.matches, &output.segmentation.labels)
            .filter(|(_, label)| **label == motion.label);
        let mut distances: Vec<_> = own
            .map(|(m, _)| {
                let line = motion.matrix * nalgebra::Vector3::new(m.x1, m.y1, 1.0);
                (line.x * m.x2 + line.y * m.y2 + line.z).abs() / line.xy().norm()
            })
            .collect();
        assert_eq!(distances.len(), motion.inliers);
        distances.sort_by(f64::total_cmp);
        distances[distances.len() / 2]
    };
    let errors = output.segmentation.structures.iter().map(error);
    errors.max_by(f64::total_cmp).unwrap()
}
