//! How well a region's plane is known.

use nalgebra::{Matrix3, Vector2, Vector3};

use super::moments::Moments;
use super::region::Region;
use super::surfels::Surfels;
use crate::camera::matrix_of;

/// A region is cut into this many pieces along each of its axes, to see how they disagree.
const PIECES: usize = 4;

/// What the pieces' disagreement is multiplied by. Neighbouring pieces err alike, and a region
/// holds only cells that agree with its plane.
const DISAGREEMENT: f64 = 4.0;

/// So many patches see each pixel.
const OVERLAP: f64 = 3.0;

/// Pixels of disparity that no calibration gets right: at the principal point, and added over one
/// focal length across and down.
const LENS: [f64; 3] = [0.1, 0.12, 0.25];

/// What a poor calibration adds over one focal length. A plane must be of use even then.
const POOR_LENS: f32 = 0.44;

/// Radians by which it misplaces the camera's axes.
const AXES: f64 = 0.0015;

/// The uncertainty of a plane.
#[derive(Clone, Copy, Debug)]
pub struct Uncertainty {
    /// Of its slopes and offset, with what the calibration adds.
    pub covariance: Matrix3<f64>,
    /// The standard deviation of its normal in radians, if the calibration is a poor one.
    pub normal_sigma: f32,
}

impl Uncertainty {
    /// `None` if the cells do not fix a plane.
    pub fn of(region: &Region, surfels: &Surfels) -> Option<Self> {
        let (model, field) = (&region.model, surfels.field);
        let moments = surfels.moments(&region.cells, model);
        let inverse = moments.information().try_inverse()?;
        let sandwich = inverse * disagreement(region, surfels, &moments)? * inverse;
        let covariance = sandwich * DISAGREEMENT + inverse * OVERLAP;

        let (nearness, normal) = (f64::from(model.nearness), model.normal.cast::<f64>());
        let to_facing = matrix_of(&field.geometry.intrinsics).transpose() / nearness;
        let to_turn = (Matrix3::identity() - normal * normal.transpose()) * to_facing;

        let rate = field
            .geometry
            .local(moments.centre(), &model.plane)?
            .along
            .norm();
        let mut lens =
            Vector3::new(LENS[1], LENS[2], LENS[0]) * f64::from(field.finest().pitch / rate);
        lens.y = lens
            .y
            .hypot(field.shear_sigma * field.geometry.intrinsics.fy);
        let of_facing = lens.map(|part| (part / nearness).hypot(AXES));
        let calibration = to_facing.try_inverse()? * Matrix3::from_diagonal(&of_facing);
        let covariance = covariance + calibration * calibration.transpose();
        let normal_sigma = (to_turn * covariance * to_turn.transpose()).trace().sqrt() as f32;
        normal_sigma.is_finite().then(|| Self {
            covariance,
            normal_sigma: normal_sigma.hypot(POOR_LENS / region.parallax(surfels)),
        })
    }
}

/// The sum over a region's pieces of the square of how each pulls on the plane.
fn disagreement(region: &Region, surfels: &Surfels, moments: &Moments) -> Option<Matrix3<f64>> {
    let (model, centre) = (&region.model, moments.centre());
    let whiten = moments.spread().cholesky()?.l().try_inverse()?;
    let mut pulls = [[Vector3::<f64>::zeros(); PIECES]; PIECES];
    for surfel in surfels.of(&region.cells) {
        // Cells that are spread evenly reach the root of 3 standard deviations from their middle.
        let place: Vector2<f32> = whiten * (surfel.at - centre) / 3.0_f32.sqrt();
        let [i, j] = [place.x, place.y]
            .map(|at| (((at + 1.0) * PIECES as f32 / 2.0) as usize).min(PIECES - 1));
        let pull = model.offset(surfel) * model.weight(surfel);
        pulls[i][j] += (surfel.at.push(1.0) * pull).cast();
    }
    Some(
        pulls
            .as_flattened()
            .iter()
            .map(|pull| pull * pull.transpose())
            .sum(),
    )
}
