//! An unbounded plane in the fixed frame, kept as weighted moments so that sightings add up.

use nalgebra::{Isometry3, Matrix2, Matrix3, Point3, Vector3};

use crate::planes::PlaneSegment;
use crate::world::shape::{centre, range, spread};

/// Radians that a pose's orientation is taken to err by: 0.3 degrees.
const POSE_TURN: f64 = 0.005;
/// Metres that its position is taken to err by.
const POSE_SHIFT: f64 = 0.005;
/// The share of a distance that calibration or the scale of odometry is taken to err by.
const SCALE_ERROR: f64 = 0.005;
/// Radians that a part of a real surface tilts by against the whole: 1 degree.
const UNEVENNESS: f64 = 0.0175;
/// No saved plane is taken to be more certain than this, in metres and radians.
const LEAST_SIGMA: f64 = 1e-4;

/// What is known of a plane. The weights are inverse variances.
#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    /// The point of the plane that is known best.
    pub centre: Point3<f64>,
    /// Of unit length, facing the side that it was seen from.
    pub normal: Vector3<f64>,
    /// Of the offset at `centre`.
    weight: f64,
    /// Along a direction in the plane, the weight of its tilt that way. Along the normal, how far
    /// the sightings disagree, as a chi-square.
    scatter: Matrix3<f64>,
}

impl Estimate {
    /// What a segment says when seen from `camera`. `None` if it has no extent or is not finite.
    pub fn of(segment: &PlaneSegment, camera: &Isometry3<f64>) -> Option<Self> {
        let spread = spread(segment);
        let narrowness = spread.try_inverse()?;
        // Points spread evenly over the segment, of the weight that gives its normal_sigma.
        let variance = segment.normal_sigma.powi(2) / narrowness.trace();
        let mut tilt = narrowness * variance;
        (0..2).for_each(|axis| tilt[(axis, axis)] += POSE_TURN.powi(2));
        // distance_sigma holds at the camera's foot, where the normal's error adds to it.
        let lever = (range(segment).powi(2) - segment.distance.powi(2)).max(0.0);
        let at_centre = segment.distance_sigma.powi(2) - segment.normal_sigma.powi(2) * lever;
        let of_pose = POSE_SHIFT.powi(2)
            + POSE_TURN.powi(2) * lever
            + (SCALE_ERROR * segment.distance).powi(2);
        let axes = (camera.rotation * segment.pose.rotation).to_rotation_matrix();
        let across = axes.matrix().fixed_columns::<2>(0);
        let estimate = Self {
            centre: camera * centre(segment),
            normal: camera * segment.normal,
            weight: (variance.max(at_centre) + of_pose).recip(),
            scatter: across * tilt.try_inverse()? * across.transpose(),
        };
        let sum = estimate.scatter.sum() + estimate.centre.coords.sum() + estimate.normal.sum();
        (sum.is_finite() && variance >= 0.0 && estimate.weight > 0.0).then_some(estimate)
    }

    /// What a plane of a saved map says, whose `distance_sigma` holds at its centroid.
    pub fn of_mapped(segment: &PlaneSegment) -> Self {
        let [tilt, offset] =
            [segment.normal_sigma, segment.distance_sigma].map(|sigma| sigma.max(LEAST_SIGMA));
        let spread = spread(segment) + Matrix2::identity() * LEAST_SIGMA;
        let narrowness = spread.trace() / spread.determinant();
        let axes = segment.pose.rotation.to_rotation_matrix();
        let across = axes.matrix().fixed_columns::<2>(0);
        Self {
            centre: centre(segment),
            normal: segment.normal,
            weight: offset.powi(-2),
            scatter: across * (spread * narrowness / tilt.powi(2)) * across.transpose(),
        }
    }

    /// The same plane in another frame.
    pub fn shifted(&self, motion: &Isometry3<f64>) -> Self {
        let turn = motion.rotation.to_rotation_matrix();
        Self {
            centre: motion * self.centre,
            normal: turn * self.normal,
            weight: self.weight,
            scatter: turn * self.scatter * turn.inverse(),
        }
    }

    /// The same plane with `share` of the weight.
    pub fn scaled(&self, share: f64) -> Self {
        Self {
            weight: self.weight * share,
            scatter: self.scatter * share,
            ..*self
        }
    }

    /// The plane that suits both best.
    pub fn joined(&self, other: &Self) -> Self {
        let (weight, between) = (self.weight + other.weight, other.centre - self.centre);
        let share = other.weight / weight;
        let scatter =
            self.scatter + other.scatter + between * between.transpose() * (self.weight * share);
        let eigen = scatter.symmetric_eigen();
        let normal = eigen.eigenvectors.column(eigen.eigenvalues.imin());
        Self {
            centre: self.centre + between * share,
            normal: normal * normal.dot(&self.normal).signum(),
            weight,
            scatter,
        }
    }

    /// What it costs to take both for parts of one real surface: a chi-square with three degrees
    /// of freedom.
    pub fn mismatch(&self, other: &Self) -> f64 {
        self.uneven().joined(&other.uneven()).disagreement()
    }

    /// The chi-square of all that has been joined in it.
    pub fn disagreement(&self) -> f64 {
        self.normal.dot(&(self.scatter * self.normal))
    }

    /// How far a point is in front of it.
    pub fn height_of(&self, point: &Point3<f64>) -> f64 {
        self.normal.dot(&(point - self.centre))
    }

    /// Standard deviation of the normal's direction, in radians.
    pub fn normal_sigma(&self) -> f64 {
        self.tilt_covariance().trace().sqrt()
    }

    /// Standard deviation of where the plane is, near a point.
    pub fn sigma_at(&self, point: &Point3<f64>) -> f64 {
        let lever = point - self.centre;
        (self.weight.recip() + lever.dot(&(self.tilt_covariance() * lever))).sqrt()
    }

    /// With a tilt that is less certain by the unevenness, and without its own disagreement.
    fn uneven(&self) -> Self {
        let covariance = self.tilt_covariance() + Matrix3::identity() * UNEVENNESS.powi(2);
        Self {
            scatter: self.inverse_in_plane(&covariance),
            ..*self
        }
    }

    fn tilt_covariance(&self) -> Matrix3<f64> {
        self.inverse_in_plane(&self.scatter)
    }

    /// The inverse of a matrix as it acts within the plane, and zero along the normal.
    fn inverse_in_plane(&self, matrix: &Matrix3<f64>) -> Matrix3<f64> {
        let along = self.normal * self.normal.transpose();
        let within = Matrix3::identity() - along;
        let inverse = (matrix + along * matrix.trace()).try_inverse();
        within * inverse.unwrap_or_default() * within
    }
}
