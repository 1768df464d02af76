use std::f64::consts::FRAC_PI_2;

use super::*;

const SECOND: i64 = 10 * TENTH;

/// A link that is `x` metres ahead and turned by `yaw`.
fn link<'a>([parent, child]: [&'a str; 2], stamp: Option<i64>, x: f64, yaw: f64) -> Link<'a> {
    Link {
        parent,
        child,
        stamp,
        translation: [x, 0.0, 0.0],
        rotation: [0.0, 0.0, (yaw / 2.0).sin(), (yaw / 2.0).cos()],
    }
}

/// From 100 to 101 s the base drives 2 m and turns right round. A camera sits 1 m ahead on it.
fn tree() -> TfTree {
    let mut tree = TfTree::default();
    for link in [
        link(
            ["odom", "base"],
            Some(101 * SECOND),
            2.0,
            2.0 * FRAC_PI_2 - 1e-9,
        ),
        link(["/odom", "/base"], Some(100 * SECOND), 0.0, 0.0),
        link(["base", "left"], None, 1.0, 0.0),
        link(["base", "right"], None, 1.1, 0.0),
        link(["elsewhere", "dock"], Some(0), 0.0, 0.0),
    ] {
        tree.insert(&link).unwrap();
    }
    tree
}

#[test]
fn chains_are_followed_both_ways_and_interpolated() {
    let pose = tree().lookup("odom", "left", 1005 * TENTH).unwrap();
    let truth = Isometry3::new([1.0, 1.0, 0.0].into(), Vector3::z() * FRAC_PI_2);
    assert!((pose.to_matrix() - truth.to_matrix()).norm() < 1e-6);
    let back = tree().lookup("/left", "odom", 1005 * TENTH).unwrap();
    assert!((back * pose).translation.vector.norm() < 1e-9);
    let baseline = tree().lookup("left", "right", 0).unwrap().translation.x;
    assert!((baseline - 0.1).abs() < 1e-9);
}

#[test]
fn each_failure_is_named_and_only_a_late_link_is_worth_waiting_for() {
    for (fixed, tenths, text) in [
        ("map", 1005, "TF has no frame 'map'"),
        ("dock", 1005, "'dock' and 'left' are in different TF trees"),
        ("odom", 1011, "'odom' -> 'base' has not arrived yet"),
        (
            "odom",
            1040,
            "'odom' -> 'base' is stale: its newest is 3.0 s",
        ),
        ("odom", 995, "'odom' -> 'base' begins 0.500 s after"),
    ] {
        let error = tree().lookup(fixed, "left", tenths * TENTH).unwrap_err();
        assert!(error.to_string().contains(text), "{error}");
        assert_eq!(error.may_arrive(), tenths == 1011);
    }
}

#[test]
fn bad_links_are_refused_and_change_nothing() {
    let mut tree = tree();
    let flat = Link {
        rotation: [0.0; 4],
        ..link(["base", "left"], None, 5.0, 0.0)
    };
    for bad in [
        flat,
        link(["base", "left"], None, f64::NAN, 0.0),
        link(["left", "left"], None, 0.0, 0.0),
        link(["", "left"], None, 0.0, 0.0),
        link(["left", "odom"], None, 0.0, 0.0),
        link(["left", "base"], Some(100 * SECOND), 0.0, 0.0),
    ] {
        assert!(matches!(tree.insert(&bad), Err(TfError::Unusable { .. })));
    }
    let pose = tree.lookup("odom", "left", 100 * SECOND).unwrap();
    assert_eq!(pose.translation.x, 1.0);
}

fn x(tree: &TfTree, fixed: &str, stamp: i64) -> Option<f64> {
    Some(tree.lookup(fixed, "left", stamp).ok()?.translation.x)
}

fn drive(tree: &mut TfTree, seconds: i64, x: f64) {
    (tree.insert(&link(["odom", "base"], Some(seconds * SECOND), x, 0.0))).unwrap();
}

#[test]
fn a_late_sample_joins_the_history_and_an_expired_one_is_ignored() {
    let mut tree = tree();
    drive(&mut tree, 96, 8.0);
    drive(&mut tree, 50, 3.0);
    assert_eq!(x(&tree, "odom", 98 * SECOND), Some(5.0));
    assert_eq!(x(&tree, "odom", 100 * SECOND), Some(1.0));
    assert_eq!(x(&tree, "odom", 50 * SECOND), None);
}

#[test]
fn a_link_recovers_from_a_long_loop_and_from_a_stamp_in_the_far_future() {
    for stray in [None, Some(9000)] {
        let mut tree = tree();
        stray.inspect(|&stamp| drive(&mut tree, stamp, 0.0));
        drive(&mut tree, 50, 3.0);
        drive(&mut tree, 52, 5.0);
        assert_eq!(x(&tree, "odom", 51 * SECOND), Some(5.0));
        assert_eq!(x(&tree, "odom", 100 * SECOND), None);
    }
}

#[test]
fn time_zero_is_the_latest_unless_a_sample_has_it() {
    let mut tree = tree();
    drive(&mut tree, 102, 6.0);
    assert_eq!(x(&tree, "odom", 0), Some(7.0));
    let mut tree = TfTree::default();
    (tree.insert(&link(["base", "left"], None, 1.0, 0.0))).unwrap();
    drive(&mut tree, 0, 2.0);
    drive(&mut tree, 1, 4.0);
    assert_eq!(x(&tree, "odom", 0), Some(3.0));
}

#[test]
fn a_link_forgets_its_past_when_time_jumps_back_or_its_parent_changes() {
    let [mut tree, mut lagging] = [tree(), tree()];
    drive(&mut tree, 95, 7.0);
    tree.time_jumped();
    lagging.time_jumped();
    drive(&mut lagging, 95, 7.0);
    for tree in [&tree, &lagging] {
        assert_eq!(x(tree, "odom", 95 * SECOND), Some(8.0));
        assert_eq!(x(tree, "odom", 98 * SECOND), None);
    }
    (tree.insert(&link(["dock", "left"], None, 3.0, 0.0))).unwrap();
    assert_eq!(x(&tree, "dock", 0), Some(3.0));
    assert_eq!(x(&tree, "base", 0), None);
}

#[test]
fn history_and_links_are_bounded() {
    let mut tree = tree();
    (tree.insert(&link(["odom", "base"], Some(1105 * TENTH), 0.0, 0.0))).unwrap();
    assert!(tree.lookup("odom", "left", 101 * SECOND).is_ok());
    assert!(tree.lookup("odom", "left", 100 * SECOND).is_err());
    let mut add = |n: &usize| tree.insert(&link(["base", &format!("tag{n}")], None, 0.0, 0.0));
    assert_eq!((0..5000).filter(|n| add(n).is_ok()).count(), 4096 - 4);
}

#[test]
fn a_trajectory_forgives_rounding_but_neither_extrapolates_nor_bridges_a_long_gap() {
    let at_x = |(tenths, x)| (tenths * TENTH, Isometry3::translation(x, 0.0, 0.0));
    let trajectory = Trajectory::new([(10, 1.0), (14, 3.0), (50, 9.0)].map(at_x).into()).unwrap();
    let x = |stamp| trajectory.at(stamp).map(|pose| pose.translation.x);
    assert_eq!(x(SECOND - 500), Ok(1.0));
    assert!((x(11 * TENTH).unwrap() - 1.5).abs() < 1e-12);
    assert_eq!(x(50 * TENTH + 500), Ok(9.0));
    assert_eq!(x(20 * TENTH), Err(NoPose::Gap(3.6)));
    for tenths in [9, 51] {
        assert!(matches!(x(tenths * TENTH), Err(NoPose::Outside { .. })));
    }
}

#[test]
fn z_is_not_up_in_the_frame_of_a_first_camera() {
    let poses = [0.0, 90.0, 180.0].map(|yaw| camera([0.0; 3], [0.0, 30.0, yaw]));
    let has_z_up = |frame: Isometry3<f64>| {
        let poses = (0..).zip(poses.map(|pose| frame.inv_mul(&pose)));
        Trajectory::new(poses.collect()).unwrap().has_z_up()
    };
    assert!(has_z_up(Isometry3::identity()));
    assert!(!has_z_up(poses[0]));
}
