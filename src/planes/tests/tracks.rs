use super::*;
use crate::planes::{Link, Plane, Sighting, Tracker};

const LEFT: [f64; 4] = [0.0, 260.0, 300.0, 480.0];
const RIGHT: [f64; 4] = [340.0, 260.0, 640.0, 480.0];

fn plane(normal: Vector3<f64>, distance: f64, window: [f64; 4]) -> Sighting {
    let support = support(homography(normal, distance, stereo()), window);
    let plane = Plane::on_rig(&support, &camera(0.0).intrinsics(), &rig());
    Sighting::new(&support, plane, false, SIZE)
}

fn floor(window: [f64; 4]) -> Sighting {
    plane(-Vector3::y(), 1.5, window)
}

fn wall(distance: f64) -> Sighting {
    plane(-Vector3::z(), distance, RIGHT)
}

/// A thing 60 pixels wide, at column `now` of the shown image and `before` of the other.
fn object(before: f64, now: f64) -> Sighting {
    let back = Matrix3::new_translation(&[before - now, 0.0].into());
    Sighting::new(
        &support(back, [now, 200.0, now + 60.0, 260.0]),
        None,
        false,
        SIZE,
    )
}

#[test]
fn ids_follow_planes_when_their_order_changes() {
    let mut tracker = Tracker::default();
    assert_eq!(
        tracker.update(vec![floor(LEFT), wall(4.0)], Link::Shown),
        [1, 2]
    );
    assert_eq!(
        tracker.update(vec![wall(3.7), floor(LEFT)], Link::Shown),
        [2, 1]
    );
    // The floor's matches are now where the wall's were, and this wall is another one.
    assert_eq!(
        tracker.update(vec![wall(9.0), floor(RIGHT)], Link::Shown),
        [3, 1]
    );
}

#[test]
fn an_id_survives_a_short_gap_and_is_never_reused() {
    let mut tracker = Tracker::default();
    let mut after = |gap| {
        (0..gap).for_each(|_| assert!(tracker.update(Vec::new(), Link::Shown).is_empty()));
        tracker.update(vec![floor(LEFT)], Link::Shown)[0]
    };
    assert_eq!([after(0), after(3), after(10)], [1, 1, 2]);
    tracker.forget();
    assert_eq!(tracker.update(vec![floor(LEFT)], Link::Shown), [3]);
}

#[test]
fn objects_that_change_places_are_followed_through_the_shared_image() {
    let mut tracker = Tracker::default();
    let mut step = |a, b, link| tracker.update(vec![a, b], link);
    assert_eq!(
        step(object(0.0, 200.0), object(580.0, 400.0), Link::Advanced),
        [1, 2]
    );
    assert_eq!(
        step(object(400.0, 200.0), object(200.0, 400.0), Link::Advanced),
        [2, 1]
    );
}
