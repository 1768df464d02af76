//! The floor and the map of the built-in room.

use nalgebra::Point3;

use nalgebra::Vector3;

use crate::config::{Config, Sought, Wants};
use crate::demo;
use crate::frame::{Extractor, Frame};
use crate::pipeline::Pipeline;
use crate::world::{Kind, Map};

/// The built-in room from every other frame, with poses where `has_pose`.
fn mapped(has_pose: impl Fn(usize) -> bool) -> Map {
    let (extractor, mut pipeline) = (Extractor::default(), Pipeline::default());
    let mut config = Config::default();
    config.seek(Sought::Both);
    let wants = Wants {
        planes: true,
        map: true,
        ..Wants::default()
    };
    for index in (0..16).step_by(2) {
        let frame = Frame {
            pose: has_pose(index).then(|| demo::pose(index)),
            ..demo::frame(index)
        };
        let frame = extractor.extract(frame, &config).unwrap();
        let output = pipeline.process(frame, wants).unwrap().unwrap();
        let floor = output.surroundings.floor.unwrap();
        let error = Vector3::new(floor.height - 1.2, floor.roll, floor.pitch - 0.2);
        assert!(error.amax() < 0.01, "frame {index}: {floor:?}");
        assert!(
            !output
                .warnings
                .iter()
                .any(|w| matches!(w, crate::warning::Warning::MapRestarted(_)))
        );
    }
    pipeline.map().snapshot()
}

/// `to_room` takes the map's frame to that of the scene's poses.
fn check_room(map: &Map, to_room: nalgebra::Isometry3<f64>) {
    let kinds_at = |point: [f64; 3]| -> Vec<Kind> {
        let point = to_room.inverse() * Point3::from(point);
        let planes = map.planes.iter().filter(|plane| {
            let samples = plane.segment.sample(0.04);
            samples.iter().any(|sample| (sample - point).norm() < 0.05)
        });
        planes.map(|plane| plane.kind).collect()
    };
    assert_eq!(kinds_at([2.5, 0.0, 0.0]), [Kind::Floor]);
    assert_eq!(kinds_at([4.6, 0.0, 1.5]), [Kind::Wall]);
    assert_eq!(kinds_at([4.6, -0.9, 1.0]), [], "the doorway");
    for plane in &map.planes {
        let centre = to_room * Point3::from(plane.segment.pose.translation.vector);
        let is_box = (centre - Point3::new(3.0, 0.4, 0.5)).amax() < 0.45;
        assert!(!is_box, "a face of the moving box at {centre}");
    }
}

#[test]
fn the_built_in_room_is_mapped_from_poses_though_one_is_missing() {
    let map = mapped(|index| index != 8);
    assert!(!map.own_odometry);
    check_room(&map, nalgebra::Isometry3::identity());
}

#[test]
fn the_built_in_room_is_mapped_by_the_rigs_own_odometry() {
    let map = mapped(|_| false);
    assert!(map.own_odometry);
    check_room(&map, demo::pose(0));
}
