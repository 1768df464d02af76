//! The motions stage on rendered scenes, against their truth.

mod cameras;
mod one_camera;
mod rig;
mod stage;
mod standing;

use crate::config::{Config, Wants};
use nalgebra::Isometry3;

use crate::fit::{Find, Structure};
use crate::frame::{Extractor, Frame};
use crate::motion::Odometry;
use crate::pipeline::{Output, Pipeline};
use crate::vision::testing::hash;

fn motions() -> Config {
    Config {
        find: Find::Motions,
        ..Config::default()
    }
}

fn both() -> Config {
    Config {
        also_motions: true,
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

/// With a sensor's noise of 2 grey levels, which differs from stamp to stamp.
fn noisy(frame: Frame) -> Frame {
    let seed = 2 * (frame.stamp / stage::TICK) as u32;
    stage::retouched(&frame, |eye, x, y, value| {
        value + 7.0 * (hash(x as i32, y as i32, seed + eye as u32) - 0.5)
    })
}

fn odometry(output: &Output) -> &Odometry {
    output
        .of_motions()
        .unwrap()
        .movement
        .odometry
        .as_ref()
        .unwrap()
}

/// Metres between where the camera is said to be and where it is.
fn position_error(output: &Output, truth: &Isometry3<f64>) -> f64 {
    (odometry(output).pose.translation.vector - truth.translation.vector).norm()
}

/// The standard deviations by which the twist misses that of the stage's camera, at its worst.
fn sigmas_off(output: &Output, stage: &stage::Stage) -> f64 {
    let (twist, step) = (odometry(output).twist.as_ref().unwrap(), stage.step);
    let linear = twist.linear - step.rotation.powf(-0.5) * step.translation.vector * 10.0;
    let angular = twist.angular - step.rotation.scaled_axis() * 10.0;
    let errors = linear.iter().chain(&angular).enumerate();
    errors
        .map(|(axis, error)| error.abs() / twist.covariance[(axis, axis)].sqrt())
        .fold(0.0, f64::max)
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
