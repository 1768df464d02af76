use nalgebra::{Isometry3, Vector3};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::source::*;
use crate::fit::model::{self, Model};
use crate::fit::points::Distinct;
use crate::fit::{Find, FitOptions, Geometry, Match};

const RIG: Geometry = Geometry::Rig {
    disparity_at_infinity: 0.0,
};

/// Fits every other match. Returns the model and the largest residual of all, in pixels.
fn fit_half(matches: &[Match], find: Find, geometry: Geometry) -> Option<(Model, f64)> {
    let Distinct { frame, points, .. } = Distinct::new(matches)?;
    let family = model::family(
        &FitOptions {
            find,
            geometry,
            ..FitOptions::default()
        },
        frame,
    );
    let half: Vec<u32> = (0..points.len() as u32).step_by(2).collect();
    let model = family.fit_subset(&points, &half)?;
    let worst = family
        .squared_residuals(&model, &points)
        .into_iter()
        .fold(0.0, f32::max);
    Some((model, f64::from(worst.sqrt()) / frame.pixel))
}

fn motions() -> impl Strategy<Value = Isometry3<f64>> {
    let travel = prop::array::uniform3(-0.6..0.6_f64)
        .prop_filter("some travel", |t| Vector3::from(*t).norm() > 0.2);
    (travel, prop::array::uniform3(-0.2..0.2_f64)).prop_map(|(travel, turn)| motion(travel, turn))
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_homography_predicts_the_rest_of_its_plane(
        seed: u64, motion in motions(), across in -0.6..0.6, down in -0.6..0.6,
    ) {
        let matches = Source::new(seed, 0.0).surface(24, WHOLE, motion, plane(5.0, across, down));
        let (_, worst) = fit_half(&matches, Find::Planes, Geometry::Unknown).unwrap();
        prop_assert!(worst < 0.01, "{worst}");
    }

    #[test]
    fn a_disparity_plane_predicts_the_rest_of_its_plane(
        seed: u64, baseline in 0.05..0.6_f64, across in -0.6..0.6, down in -0.6..0.6,
    ) {
        let step = motion([-baseline, 0.0, 0.0], [0.0; 3]);
        let matches = Source::new(seed, 0.0).surface(12, WHOLE, step, plane(5.0, across, down));
        let (_, worst) = fit_half(&matches, Find::Planes, RIG).unwrap();
        prop_assert!(worst < 0.01, "{worst}");
    }

    #[test]
    fn a_motion_predicts_the_rest_of_its_body(seed: u64, motion in motions()) {
        let matches = Source::new(seed, 0.0).surface(40, WHOLE, motion, hills(5.0));
        for geometry in [Geometry::Unknown, Geometry::Moving(CAMERA)] {
            let (_, worst) = fit_half(&matches, Find::Motions, geometry).unwrap();
            prop_assert!(worst < 0.05, "{worst} with {geometry:?}");
        }
    }

    #[test]
    fn a_noisy_motion_has_rank_two_and_stays_near_its_matches(seed: u64, motion in motions()) {
        let matches = Source::new(seed, 0.3).surface(200, WHOLE, motion, hills(5.0));
        for geometry in [Geometry::Unknown, Geometry::Moving(CAMERA)] {
            let (model, worst) = fit_half(&matches, Find::Motions, geometry).unwrap();
            prop_assert!(model.matrix.singular_values().min() < 1e-12);
            prop_assert!(worst < 1.5, "{worst} with {geometry:?}");
        }
    }

    #[test]
    fn collinear_points_determine_nothing(seed: u64, slope in 0.2..2.0, shift in -40.0..40.0) {
        let mut matches = Source::new(seed, 0.0).outliers(30);
        for m in &mut matches {
            (m.y1, m.x2, m.y2) = (slope * m.x1, m.x1 + shift, slope * m.x1);
        }
        for (find, geometry) in [
            (Find::Planes, Geometry::Unknown),
            (Find::Planes, RIG),
            (Find::Motions, Geometry::Unknown),
            (Find::Motions, Geometry::Moving(CAMERA)),
        ] {
            prop_assert!(fit_half(&matches, find, geometry).is_none());
        }
    }
}
