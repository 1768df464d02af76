use super::*;
use crate::planes::Plane;

const LOWER_HALF: [f64; 4] = [100.0, 300.0, 540.0, 450.0];
const WHOLE: [f64; 4] = [20.0, 20.0, 620.0, 460.0];

fn floor() -> Vector3<f64> {
    Vector3::new(0.05, -1.0, -0.1).normalize()
}

fn on_rig(support: &Support) -> Option<Plane> {
    Plane::on_rig(support, &camera(0.0).intrinsics(), &rig())
}

fn from_motion(support: &Support, others: &[Match]) -> Option<Plane> {
    Plane::from_motion(support, others, &camera(0.0).intrinsics())
}

fn assert_is(plane: Option<Plane>, normal: Vector3<f64>, distance: f64) {
    let plane = plane.unwrap();
    assert!((plane.normal() - normal).norm() < 1e-6, "{plane:?}");
    assert!((plane.distance() - distance).abs() < 1e-6, "{plane:?}");
}

#[test]
fn a_rig_measures_a_plane_whatever_its_principal_points() {
    let mut right = calibration(BASELINE);
    right.p[2] += 12.0;
    let rig = Rig::new(&camera(0.0), &Camera::new(&right, SIZE, true).unwrap()).unwrap();
    let shifted =
        Matrix3::new_translation(&[12.0, 0.0].into()) * homography(floor(), 1.5, stereo());
    let plane = Plane::on_rig(
        &support(shifted, LOWER_HALF),
        &camera(0.0).intrinsics(),
        &rig,
    );
    assert_is(plane, floor(), 1.5);
}

#[test]
fn there_is_no_plane_at_or_beyond_infinity_or_without_parallax() {
    assert_eq!(on_rig(&support(Matrix3::identity(), WHOLE)), None);
    let behind = homography(-Vector3::z(), -5.0, stereo());
    assert_eq!(on_rig(&support(behind, WHOLE)), None);
    let mut flagged = support(homography(floor(), 1.5, stereo()), LOWER_HALF);
    flagged.degenerate = true;
    assert_eq!(on_rig(&flagged), None);
}

#[test]
fn the_stated_uncertainty_is_the_scatter_of_noisy_fits() {
    const TRIALS: u32 = 400;
    let mut ratios = [0.0; 2];
    for trial in 0..TRIALS {
        let mut noisy = support(homography(floor(), 1.5, stereo()), LOWER_HALF);
        let (mut information, mut moment) = (Matrix3::zeros(), Vector3::zeros());
        for (m, i) in noisy.inliers.iter_mut().zip(0..) {
            m.x2 += hash(i, 2, trial) - 0.5;
            let row = Vector3::new(m.x1, m.y1, 1.0);
            information += row * row.transpose();
            moment += row * m.x2;
        }
        let fitted = information.try_inverse().unwrap() * moment;
        noisy.homography.set_row(0, &fitted.transpose());
        let plane = on_rig(&noisy).unwrap();
        ratios[0] += (plane.normal().angle(&floor()) / plane.normal_sigma()).powi(2);
        ratios[1] += ((plane.distance() - 1.5) / plane.distance_sigma()).powi(2);
    }
    for ratio in ratios.map(|sum| (sum / f64::from(TRIALS)).sqrt()) {
        assert!((0.85..1.15).contains(&ratio), "errors are {ratio} sigmas");
    }
}

#[test]
fn one_camera_moving_along_a_wall_gives_its_normal_and_relative_distance() {
    let wall = Vector3::new(0.2, 0.1, -1.0).normalize();
    let motion = Isometry3::new(Vector3::new(0.5, 0.0, 0.0), Vector3::new(0.02, -0.05, 0.01));
    let plane = from_motion(&support(homography(wall, 4.0, motion), WHOLE), &[]);
    assert!(!plane.unwrap().metric);
    assert_is(plane, wall, 4.0 / 0.5);
}

#[test]
fn a_floor_ahead_is_ambiguous_until_matches_off_it_decide() {
    let forward = Isometry3::new(Vector3::new(0.0, 0.0, -0.5), Vector3::y() * 0.02);
    let ground = support(homography(floor(), 1.5, forward), LOWER_HALF);
    assert_eq!(from_motion(&ground, &ground.inliers), None);
    let wall = support(
        homography(-Vector3::z(), 6.0, forward),
        [20.0, 20.0, 620.0, 250.0],
    );
    assert_is(from_motion(&ground, &wall.inliers), floor(), 1.5 / 0.5);
}

#[test]
fn a_camera_that_barely_moves_gives_no_normal() {
    for travel in [0.0, 0.001] {
        let motion = Isometry3::new(Vector3::x() * travel, Vector3::new(0.02, -0.05, 0.01));
        let wall = support(homography(-Vector3::z(), 4.0, motion), WHOLE);
        assert_eq!(from_motion(&wall, &[]), None, "after {travel} m");
    }
}
