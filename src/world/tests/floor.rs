use super::*;

/// The label of the floor that a robot finds in one frame: with its pose, then without.
fn floors(panels: &[Panel], pose: Isometry3<f64>) -> [Option<u32>; 2] {
    let floor = |place| Robot::default().take(&look(panels, &pose), place).floor;
    [given(pose), None].map(|place| floor(place).map(|floor| floor.label))
}

fn table() -> Panel {
    level([0.3, -0.9], [2.0, 0.9], 0.75)
}

#[test]
fn height_roll_and_pitch_are_the_cameras_with_or_without_a_pose() {
    for [roll, pitch] in [[0.0, 0.0], [12.0, 25.0], [-20.0, -10.0], [0.0, 50.0]] {
        let pose = camera([0.0, 0.0, 0.8], [roll, pitch, 20.0]);
        for place in [given(pose), None] {
            let surroundings = Robot::default().take(&look(&room(), &pose), place);
            let floor = surroundings.floor.unwrap();
            let found = [
                floor.height,
                floor.roll.to_degrees(),
                floor.pitch.to_degrees(),
            ];
            assert!((Vector3::from(found) - Vector3::new(0.8, roll, pitch)).norm() < 1e-6);
            assert_eq!((floor.label, surroundings.up_assumed), (1, place.is_none()));
        }
    }
}

#[test]
fn planes_get_their_kinds() {
    let mut panels = room();
    panels.extend([
        level([1.5, -1.0], [2.5, 0.0], 0.5),
        level([-4.0, -3.0], [6.0, 3.0], 2.6),
        panel([2.0, 1.0, 0.0], [1.5, 0.0, 0.2], [0.0, 1.0, 0.0]),
    ]);
    let pose = camera([0.0, 0.0, 1.2], [5.0, 5.0, 10.0]);
    for place in [given(pose), None] {
        let surroundings = Robot::default().take(&look(&panels, &pose), place);
        let kinds: Vec<_> = surroundings
            .kinds
            .iter()
            .map(|(_, kind)| kind.name())
            .collect();
        assert_eq!(kinds.join(" "), "floor wall wall wall level ceiling slope");
    }
}

#[test]
fn a_pose_says_where_up_is_for_a_camera_that_hangs_upside_down() {
    let pose = camera([0.0, 0.0, 1.0], [170.0, 10.0, 0.0]);
    assert_eq!(floors(&room(), pose), [Some(1), None]);
}

#[test]
fn a_table_that_fills_the_view_is_not_the_floor() {
    let pose = camera([0.0, 0.0, 1.2], [0.0, 25.0, 0.0]);
    let patch = level([5.5, -0.5], [6.5, 0.5], 0.0);
    assert_eq!(floors(&[table(), patch], pose), [Some(2); 2]);
    // No floor is in view, but a wall goes on below the table.
    assert_eq!(floors(&[table(), room()[1]], pose), [None; 2]);
}

#[test]
fn a_table_alone_is_known_by_the_floor_that_was_seen_before() {
    for has_poses in [true, false] {
        let mut robot = Robot::default();
        let mut floor = |panels: &[Panel]| {
            let pose = camera([0.0, 0.0, 1.2], [0.0, 25.0, 0.0]);
            let surroundings = robot.take(&look(panels, &pose), given(pose).filter(|_| has_poses));
            surroundings
                .floor
                .map(|floor| (floor.height * 100.0).round())
        };
        assert_eq!(floor(&room()), Some(120.0));
        assert_eq!(floor(&[table()]), None);
        assert_eq!(floor(&room()), Some(120.0));
    }
}

#[test]
fn a_table_that_passed_for_the_floor_gives_way_to_it_in_the_map_too() {
    let mut robot = Robot::default();
    for step in 0..8 {
        let pose = camera([0.0, 0.0, 1.2], [0.0, 25.0, 0.0]);
        robot.see(
            &[if step < 5 {
                table()
            } else {
                level([3.5, -3.0], [6.0, 3.0], 0.0)
            }],
            pose,
        );
    }
    let kinds: Vec<_> = robot.map().planes.iter().map(|plane| plane.kind).collect();
    assert_eq!(kinds, [Kind::Level, Kind::Floor]);
}

#[test]
fn a_mat_is_not_the_floor_and_neither_is_the_foot_of_a_staircase() {
    let pose = camera([0.0, 0.0, 1.2], [0.0, 25.0, 0.0]);
    let mat = level([0.5, -1.0], [2.0, 1.0], 0.1);
    assert_eq!(floors(&[mat, room()[0]], pose), [Some(2); 2]);
    let landing = level([-4.0, -3.0], [3.0, 3.0], 0.0);
    let below = level([3.0, -5.0], [9.0, 5.0], -1.0);
    assert_eq!(floors(&[landing, below], pose), [Some(1); 2]);
}

#[test]
fn the_road_ahead_is_the_floor_though_a_verge_begins_nearer() {
    let pose = camera([0.0, 0.0, 1.65], [0.0; 3]);
    let verge = panel([0.0, 1.0, 0.0], [9.0, 0.0, 0.0], [0.0, 4.0, -0.2]);
    let road = level([3.5, -1.0], [9.0, 1.0], 0.0);
    assert_eq!(floors(&[verge, road], pose)[0], Some(2));
}

#[test]
fn neither_a_moving_surface_nor_one_without_scale_is_the_floor() {
    let pose = camera([0.0, 0.0, 1.2], [0.0, 25.0, 0.0]);
    let mut segments = look(&[table()], &pose);
    segments[0].moving = true;
    assert_eq!(
        Robot::default().take(&segments, given(pose)).kinds,
        [(1, Kind::Level)]
    );
    segments[0].metric = false;
    assert_eq!(Robot::default().take(&segments, given(pose)).kinds, []);
}
