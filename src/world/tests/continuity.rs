//! The map through stray stamps, loops, changes of frame, saving and loading.

use super::map::{at, ids, mapped, walk};
use super::*;

fn set_aside(robot: &Robot) -> usize {
    robot.mapper.map().status().set_aside
}

#[test]
fn a_stray_stamp_costs_at_most_its_frame() {
    for stray in [0, 2 * TENTH, 14 * TENTH + TENTH / 2, 9000 * TENTH] {
        let mut robot = mapped(&room(), 0..10);
        robot.stamp = stray - TENTH;
        robot.see(&room(), walk(10));
        robot.stamp = 11 * TENTH;
        (11..20).for_each(|step| drop(robot.see(&room(), walk(step))));
        let map = robot.map();
        assert_eq!((ids(&map), robot.restarts), (vec![1, 2, 3, 4], vec![]));
        assert!(map.planes[0].sightings >= 19);
    }
}

#[test]
fn a_loop_doubles_no_wall_and_another_frame_under_the_same_name_is_kept_apart() {
    for (shift, planes, aside) in [
        (0.0, [1, 2, 3, 4], 0),
        (0.7, [5, 6, 7, 8], 4),
        (-0.7, [5, 6, 7, 8], 4),
    ] {
        let mut robot = mapped(&room(), 0..20);
        robot.stamp = 0;
        for step in 0..20 {
            let pose = Isometry3::translation(shift, 0.0, 0.0) * walk(step);
            robot.take(&look(&room(), &walk(step)), given(pose));
        }
        assert_eq!(
            (ids(&robot.map()), set_aside(&robot)),
            (planes.into(), aside)
        );
        assert_eq!(robot.restarts, [Restart::Time]);
    }
}

#[test]
fn a_frame_without_poses_changes_nothing_and_one_with_poses_has_a_map_of_its_own() {
    let mut robot = Robot::default();
    let mut drive = |frame: &str, has_poses: bool| {
        robot.mapper.fixed_frame = MapFrame::fixed(frame);
        robot.mapper.reset();
        for step in 0..3 {
            robot.take(
                &look(&room(), &walk(step)),
                given(walk(step)).filter(|_| has_poses),
            );
        }
        let map = robot.map();
        (ids(&map)[0], map.frame_id, set_aside(&robot) > 0)
    };
    assert_eq!(drive("odom", true), (1, "odom".into(), false));
    assert_eq!(drive("odmo", false), (1, "odom".into(), false));
    assert_eq!(drive("odom", true), (1, "odom".into(), false));
    assert!(matches!(drive("map", true), (4.., _, true)));
    assert_eq!(drive("odom", true), (1, "odom".into(), true));
}

#[test]
fn lost_tracking_sets_the_map_aside_and_only_clearing_drops_it() {
    let (mut robot, pose) = (Robot::default(), walk(0));
    for stretch in [1, 1, 2, 2] {
        robot.take(
            &look(&room(), &pose),
            Some(Place::Tracked { pose, stretch }),
        );
    }
    let (map, shared) = (robot.map(), robot.mapper.map());
    assert!(map.own_odometry && map.up.z > 0.999 && map.planes[0].sightings == 2);
    assert_eq!(
        (set_aside(&robot), robot.restarts),
        (map.planes.len(), vec![Restart::Tracking])
    );
    assert_eq!(shared.saved().planes(), 2 * map.planes.len());
    let revision = shared.status().revision;
    shared.clear();
    assert!(shared.saved().planes() == 0 && shared.status().revision != revision);
}

#[test]
fn a_loaded_map_is_as_it_was_and_grows_under_its_ids() {
    let mut panels = room();
    panels.push(level([2.5, 1.0], [3.5, 2.0], 0.06));
    let [first, whole] = [20, 40].map(|steps| mapped(&panels, 0..steps));
    let mut robot = Robot::default();
    robot.mapper.map().load(first.mapper.map().saved(), None);
    assert_eq!(robot.map(), first.map());
    (20..40).for_each(|step| drop(robot.see(&panels, walk(step))));
    assert_eq!(ids(&robot.map()), ids(&whole.map()));
    for (found, truth) in std::iter::zip(robot.map().planes, whole.map().planes) {
        assert_eq!((found.kind, found.sightings), (truth.kind, truth.sightings));
        assert!((found.segment.area / truth.segment.area - 1.0).abs() < 0.05);
    }
}

#[test]
fn loading_drops_no_plane_and_doubles_none() {
    let saved = mapped(&room(), 0..20).mapper.map().saved();
    let mut robot = Robot::default();
    for step in 0..5 {
        let far = Isometry3::translation(50.0, 0.0, 0.0) * walk(step);
        robot.take(&look(&room(), &walk(step)), given(far));
    }
    let before = robot.map().planes.len();
    for _ in 0..2 {
        robot.mapper.map().load(saved.clone(), None);
        let map = robot.map();
        assert_eq!(
            (&ids(&map)[..4], map.planes.len()),
            (&[1, 2, 3, 4][..], 4 + before)
        );
        assert_eq!(at(&map, [4.0, 2.0, 1.0])[0].sightings, 20);
        assert_eq!(at(&map, [54.0, 2.0, 1.0]).len(), 1);
    }
}
