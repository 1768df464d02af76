use geo::{Contains, Polygon};

use super::*;

/// A walk past the room's doorway, turning from the side wall towards the back one.
pub fn walk(step: usize) -> Isometry3<f64> {
    let step = step as f64;
    camera(
        [0.03 * step, 1.0 - 0.05 * step, 1.2],
        [0.0, 10.0, 45.0 - 1.5 * step],
    )
}

pub fn mapped(panels: &[Panel], steps: impl Iterator<Item = usize>) -> Robot {
    let mut robot = Robot::default();
    for step in steps {
        robot.see(panels, walk(step));
    }
    robot
}

/// The planes that have surface within 3 cm of a point.
pub fn at(map: &Map, point: [f64; 3]) -> Vec<&MapPlane> {
    let covers = |plane: &&MapPlane| {
        let local = plane.segment.pose.inverse() * Point3::from(point);
        let mut pieces = plane.segment.polygons.iter().map(|piece| {
            let holes = piece.holes.iter().map(|hole| hole.clone().into());
            Polygon::new(piece.outer.clone().into(), holes.collect())
        });
        local.z.abs() < 0.03 && pieces.any(|piece| piece.contains(&Coord::from([local.x, local.y])))
    };
    map.planes.iter().filter(covers).collect()
}

pub fn ids(map: &Map) -> Vec<u32> {
    map.planes.iter().map(|plane| plane.segment.id).collect()
}

/// Numbers of mean 0 and standard deviation 1, the same each time.
fn noise() -> impl FnMut() -> f64 {
    let mut state = 1_u64;
    move || {
        state = (state.wrapping_mul(6_364_136_223_846_793_005)).wrapping_add(1);
        ((state >> 11) as f64 / (1_u64 << 53) as f64 - 0.5) * 12_f64.sqrt()
    }
}

#[test]
fn each_wall_is_one_plane_that_grows_and_keeps_its_doorway() {
    let [early, late] = [3, 40].map(|steps| mapped(&room(), 0..steps).map());
    assert_eq!(late.planes.len(), 4);
    let [wall] = at(&late, [4.0, -2.0, 1.0])[..] else {
        panic!("no wall, or two")
    };
    assert_eq!((wall.kind, wall.sightings), (Kind::Wall, 40));
    assert!(at(&early, [4.0, -2.0, 1.0]).is_empty());
    assert_eq!(at(&early, [4.0, 2.0, 1.0])[0].segment.id, wall.segment.id);
    for (y, z, planes) in [
        (-0.08, 1.0, 1),
        (0.08, 1.0, 0),
        (0.92, 1.9, 0),
        (1.08, 1.0, 1),
        (0.5, 2.1, 1),
    ] {
        assert_eq!(at(&late, [4.0, y, z]).len(), planes, "{y} {z}");
    }
    assert_eq!(at(&late, [5.0, 0.5, 0.0])[0].kind, Kind::Floor);
    let triangles = wall.segment.triangles().into_iter();
    let area = triangles.map(|[a, b, c]| (b - a).cross(&(c - a)).dot(&wall.segment.normal) / 2.0);
    assert!((area.sum::<f64>() - wall.segment.area).abs() < 1e-6);
}

#[test]
fn planes_keep_their_ids_when_the_robot_looks_back() {
    let mut robot = mapped(&room(), 0..40);
    let before = ids(&robot.map());
    let [x, y, z] = walk(39).translation.vector.into();
    for step in 1..=72 {
        robot.see(
            &room(),
            camera([x, y, z], [0.0, 10.0, -13.5 - 5.0 * f64::from(step)]),
        );
    }
    assert_eq!((ids(&robot.map()), robot.restarts), (before, vec![]));
}

#[test]
fn with_noisy_poses_the_map_is_more_precise_than_a_frame() {
    let (mut robot, mut noise, mut errors) = (Robot::default(), noise(), Vec::new());
    for step in 0..40 {
        let mut error = |sigma: f64| Vector3::from_fn(|_, _| noise() * sigma);
        let pose = walk(step) * Isometry3::new(error(0.01), error(0.5_f64.to_radians()));
        let segments = look(&room(), &walk(step));
        errors.push((pose * segments[1].normal).angle(&-Vector3::x()));
        robot.take(&segments, given(pose));
    }
    let map = robot.map();
    assert_eq!((map.planes.len(), robot.restarts), (4, vec![]));
    let wall = &at(&map, [4.0, -1.0, 1.0])[0].segment;
    let error = wall.normal.angle(&-Vector3::x());
    assert!(error < errors.iter().sum::<f64>() / 40.0 / 3.0, "{error}");
    assert!(error < 3.0 * wall.normal_sigma);
    assert!((wall.pose.translation.x - 4.0).abs() < (3.0 * wall.distance_sigma).min(0.01));
}

#[test]
fn a_mat_and_a_picture_stay_planes_of_their_own() {
    let mut panels = room();
    panels.push(level([2.5, 1.0], [3.5, 2.0], 0.1));
    panels.push(panel([3.9, 1.5, 1.0], [0.0, 1.0, 0.0], [0.0, 0.0, 0.8]));
    let map = mapped(&panels, 0..20).map();
    assert_eq!(map.planes.len(), 6);
    assert_eq!(at(&map, [3.0, 1.5, 0.1])[0].kind, Kind::Level);
    assert!(at(&map, [3.0, 1.5, 0.0]).is_empty());
    assert_eq!(at(&map, [3.9, 2.0, 1.4]).len(), 1);
}

#[test]
fn uncertain_pieces_are_joined_across_a_gap_only_if_they_are_in_line() {
    for (depth, planes) in [(2.0, 1), (2.3, 2)] {
        let mut robot = Robot::default();
        let boards =
            [(2.0, 0.0), (depth, 3.0)].map(|(x, y)| upright([x, y - 0.5], [x, y + 0.5], 1.0));
        for step in 0..=30 {
            // One board at a time is seen.
            let pose = camera([0.0, 0.1 * f64::from(step), 0.5], [0.0; 3]);
            let mut segments = look(&boards[usize::from(step > 15)..][..1], &pose);
            for segment in &mut segments {
                (segment.normal_sigma, segment.distance_sigma) = (0.06, 0.025);
            }
            robot.take(&segments, given(pose));
        }
        assert_eq!((robot.map().planes.len(), robot.restarts), (planes, vec![]));
    }
}

#[test]
fn what_is_seen_through_goes_and_what_is_hidden_stays() {
    let mut shut = room();
    shut[1].door = [0.0; 3];
    shut.push(upright([2.5, -1.5], [2.5, -0.7], 1.0));
    let mut robot = mapped(&shut, 10..30);
    let (door, board, behind) = ([4.0, 0.5, 1.0], [2.5, -1.1, 0.6], [4.0, 2.0, 1.0]);
    let counts = |robot: &Robot| [door, board, behind].map(|point| at(&robot.map(), point).len());
    assert_eq!(counts(&robot), [1, 1, 1]);
    let mut open = room();
    open.push(upright([3.0, 1.0], [3.0, 2.5], 2.0));
    for step in 30..35 {
        robot.see(&open, walk(step));
    }
    assert_eq!(counts(&robot), [0, 0, 1]);
}

#[test]
fn both_sides_of_a_thin_wall_are_kept() {
    let sides = [0.0, 0.04].map(|x| upright([x, -2.0], [x, 2.0], 2.0));
    let mut robot = Robot::default();
    for step in 0..=60 {
        let (sin, cos) = (3.0 * f64::from(step)).to_radians().sin_cos();
        let yaw = 3.0 * f64::from(step);
        robot.see(
            &sides,
            camera([-3.0 * cos, -3.0 * sin, 1.0], [0.0, 0.0, yaw]),
        );
    }
    assert_eq!(at(&robot.map(), [0.02, 0.0, 1.0]).len(), 2);
}

#[test]
fn a_plane_that_moves_or_is_seen_once_stays_out() {
    let mut robot = Robot::default();
    for step in 0..10 {
        let mut panels = room();
        let y = 0.05 * step as f64;
        panels.push(upright([2.5, y + 1.0], [2.5, y + 2.0], 1.0));
        panels.extend((step == 9).then(|| upright([1.5, 0.5], [1.5, 1.0], 1.5)));
        let mut segments = look(&panels, &walk(step));
        (segments.iter_mut()).for_each(|segment| segment.moving = segment.label == 5);
        robot.take(&segments, given(walk(step)));
    }
    assert_eq!(robot.map().planes.len(), 4);
}

/// A walk whose poses are in another frame during `steps`.
fn jumping(jump: Isometry3<f64>, steps: std::ops::Range<usize>) -> Robot {
    let mut robot = Robot::default();
    for step in 0..30 {
        let frame = if steps.contains(&step) {
            jump
        } else {
            Isometry3::identity()
        };
        robot.take(&look(&room(), &walk(step)), given(frame * walk(step)));
    }
    robot
}

#[test]
fn a_jump_in_pose_begins_the_map_anew_and_a_stray_pose_does_not() {
    let jumps = [
        Isometry3::translation(0.2, 0.0, 0.0),
        Isometry3::translation(-30.0, 5.0, 0.0),
        Isometry3::rotation(Vector3::z() * 0.2),
    ];
    for jump in jumps {
        let robot = jumping(jump, 15..30);
        let (map, wall) = (robot.map(), jump * Point3::new(4.0, -1.0, 1.0));
        assert_eq!(robot.restarts, [Restart::Pose]);
        assert_eq!(robot.mapper.map().status().set_aside, 4);
        assert_eq!(
            (ids(&map), at(&map, wall.into()).len()),
            (vec![5, 6, 7, 8], 1)
        );
        let robot = jumping(jump, 15..16);
        assert_eq!(
            (ids(&robot.map()), robot.restarts),
            (vec![1, 2, 3, 4], vec![])
        );
    }
}

#[test]
fn a_jump_is_found_while_the_camera_turns_to_and_fro() {
    let mut robot = Robot::default();
    for step in 0..16 {
        let pose = walk(10 + step + step % 2 * 6).rotation;
        let pose = Isometry3::from_parts(walk(step).translation, pose);
        let jump = Isometry3::translation(if step < 8 { 0.0 } else { 0.6 }, 0.0, 0.0);
        robot.stamp += 4 * TENTH;
        robot.take(&look(&room(), &pose), given(jump * pose));
    }
    assert_eq!(
        (robot.map().planes.len(), robot.restarts),
        (4, vec![Restart::Pose])
    );
}

#[test]
fn a_jump_that_no_plane_shows_is_known_by_its_size() {
    let mut robot = mapped(&room(), 0..5);
    for step in 5..12 {
        robot.take(
            &[],
            given(Isometry3::translation(2.0, 0.0, 0.0) * walk(step)),
        );
    }
    assert_eq!(
        (ids(&robot.map()), robot.restarts),
        (vec![], vec![Restart::Pose])
    );
}

#[test]
fn a_sudden_true_movement_is_no_jump() {
    let robot = mapped(&room(), (0..10).chain(25..30).chain(5..10));
    assert_eq!((robot.map().planes.len(), robot.restarts), (4, vec![]));
}

#[test]
fn an_endless_street_keeps_the_newest_planes_and_no_more() {
    // The camera looks sideways at boards 5 m apart, and sees each twice.
    let pose = |step: usize| camera([0.0, 2.5 * step as f64, 1.0], [0.0, 10.0, 0.0]);
    let street = [
        level([0.0, -9.0], [3.0, 9.0], 0.0),
        upright([2.5, 0.75], [2.5, 1.75], 1.5),
    ];
    let views = [0, 1].map(|step| look(&street, &pose(step)));
    let mut robot = Robot::default();
    for step in 0..4200 {
        robot.take(&views[step % 2], given(pose(step)));
    }
    let map = robot.map();
    assert_eq!((map.planes.len(), robot.restarts), (MAX_PLANES, vec![]));
    assert!(robot.mapper.map().status().dropped_planes >= 52);
    assert_eq!(robot.warnings.last(), Some(&Warning::MapFull(MAX_PLANES)));
    assert_eq!(at(&map, [2.5, 10496.25, 1.0]).len(), 1);
    assert!(at(&map, [2.5, 1.25, 1.0]).is_empty());
}

#[test]
fn nonsense_leaves_the_map_as_it_is() {
    let mut robot = mapped(&room(), 0..5);
    let (map, mut segments) = (robot.map(), look(&room(), &walk(5)));
    segments[0].normal_sigma = f64::NAN;
    segments[1].polygons.clear();
    segments[2].polygons[0].outer[0] = [f64::INFINITY, 0.0];
    segments[3].area = 0.0;
    robot.take(&segments, given(walk(5)));
    assert_eq!(robot.map().planes, map.planes);
}
