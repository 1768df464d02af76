//! A rigid motion seen by one calibrated camera: an essential matrix.
//!
//! Knowing the rotation also tells on which side of infinity a match lies. A car that overtakes
//! keeps to the static world's epipolar lines but runs along them the wrong way, and only this
//! separates it.

use nalgebra::{Matrix3, Matrix5, Rotation3, Vector3, Vector5};

use super::family::{Family, Model, Pose, UNEXPLAINED, Weighted, entries};
use super::fundamental::Fundamental;
use super::moments::factor;
use super::pinhole::Pinhole;
use crate::fit::points::{Points, spaced};
use crate::fit::simd::{larger, smaller};

/// The weight of squared parallax in the wrong direction, against 0.5 for a Sampson distance. It
/// is less because a small error of the rotation shifts all parallax at once.
const BEHIND_WEIGHT: f32 = 0.1;

/// Matches on which starting poses are compared.
const TRIAL_MATCHES: usize = 24;

/// A match as two points at depth 1, and its weight.
type Rays = (Vector3<f64>, Vector3<f64>, f64);

pub struct Essential {
    camera: Pinhole,
}

impl Essential {
    pub fn new(camera: Pinhole) -> Self {
        Self { camera }
    }

    /// The pose in the linear fit, with the lesser of its two rotations.
    fn linear_pose(&self, matches: &[Weighted], near: Option<&Model>) -> Option<Pose> {
        let k = self.camera.project;
        let essential = k.transpose() * Fundamental.fit(matches, near)?.matrix * k;
        let svd = essential.try_svd(true, true, 1e-12, 100)?;
        let (u, v_t) = (svd.u?, svd.v_t?);
        let quarter_turn = Matrix3::new(0.0, -1.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 1.0);
        let [a, b] = [quarter_turn, quarter_turn.transpose()].map(|turn| {
            let rotation = u * turn * v_t;
            rotation * rotation.determinant().signum()
        });
        let rotation = if a.trace() > b.trace() { a } else { b };
        Some(Pose {
            rotation,
            translation: u.column(2).into(),
        })
    }
}

impl Family for Essential {
    fn minimal_size(&self) -> usize {
        Fundamental.minimal_size()
    }

    fn freedom(&self) -> usize {
        5
    }

    fn codimension(&self) -> usize {
        1
    }

    /// Gauss-Newton on the Sampson distance. The linear fit is a poor start on a small or flat
    /// patch, so it competes with the known pose or, failing that, with no rotation at all.
    fn fit(&self, matches: &[Weighted], near: Option<&Model>) -> Option<Model> {
        let Pinhole { unproject, .. } = self.camera;
        let ray = |x: f64, y: f64| unproject * Vector3::new(x, y, 1.0);
        let rays: Vec<Rays> = (matches.iter())
            .map(
                |&Weighted {
                     point: [x, y, u, v],
                     weight,
                 }| (ray(x, y), ray(u, v), weight),
            )
            .collect();
        let few: Vec<Rays> = spaced(&rays, TRIAL_MATCHES).collect();
        let linear = self.linear_pose(matches, near)?;
        let other = near
            .and_then(|model| model.pose)
            .or_else(|| Pose::without_rotation(&few));
        let (pose, _) = (std::iter::once(linear).chain(other))
            .map(|start| start.descended(&few, 2))
            .min_by(|a, b| a.1.total_cmp(&b.1))?;
        let pose = pose.descended(&rays, 1).0;
        let matrix = unproject.transpose() * pose.essential() * unproject;
        matrix.norm().is_normal().then(|| Model {
            matrix: matrix.normalize(),
            pose: Some(pose),
        })
    }

    fn squared_residuals(&self, model: &Model, points: &Points) -> Vec<f32> {
        let mut squared = Fundamental.squared_residuals(model, points);
        let Some(pose) = model.pose else {
            return squared;
        };
        let h = entries(&(self.camera.project * pose.rotation * self.camera.unproject));
        let e: [f32; 3] = (self.camera.project * pose.translation).cast().into();
        points.update(
            &mut squared,
            #[inline(always)]
            move |squared, [x, y, u, v]| {
                let w = 1.0 / (h[6] * x + h[7] * y + h[8]);
                let (far_x, far_y) = (
                    (h[0] * x + h[1] * y + h[2]) * w,
                    (h[3] * x + h[4] * y + h[5]) * w,
                );
                let (dx, dy) = (e[0] - e[2] * far_x, e[1] - e[2] * far_y);
                let behind = larger((far_x - u) * dx + (far_y - v) * dy, 0.0);
                smaller(
                    squared + BEHIND_WEIGHT * behind * behind / (dx * dx + dy * dy),
                    UNEXPLAINED,
                )
            },
        );
        squared
    }
}

impl Pose {
    fn essential(&self) -> Matrix3<f64> {
        self.translation.cross_matrix() * self.rotation
    }

    /// The best pure translation.
    fn without_rotation(rays: &[Rays]) -> Option<Self> {
        let outer = |(p, q, weight): &Rays| p.cross(q) * p.cross(q).transpose() * *weight;
        let normal = rays.iter().map(outer).sum::<Matrix3<f64>>() + Matrix3::identity() * 1e-18;
        let inverse = factor(normal)?.inverse().normalize();
        let translation = (inverse.pow(4) * Vector3::new(0.3, 0.2, 0.9)).try_normalize(0.0)?;
        Some(Self {
            rotation: Matrix3::identity(),
            translation,
        })
    }

    /// The best pose within `steps` Gauss-Newton steps, facing the matches, and its cost.
    fn descended(self, rays: &[Rays], steps: usize) -> (Self, f64) {
        let mut best = self.facing(rays);
        for _ in 0..steps {
            match best.0.stepped(rays).map(|pose| pose.facing(rays)) {
                Some(next) if next.1 < best.1 => best = next,
                _ => break,
            }
        }
        best
    }

    /// This pose or its reverse, whichever puts the matches in front, and the sum of its squared
    /// residuals.
    fn facing(self, rays: &[Rays]) -> (Self, f64) {
        let (essential, t) = (self.essential(), self.translation);
        let (mut sampson, mut behind, mut ahead) = (0.0, 0.0, 0.0);
        for (p, q, weight) in rays {
            let (line, back) = (essential * p, essential.tr_mul(q));
            sampson += weight * line.dot(q).powi(2) / squared_gradient(&line, &back);
            let turned = self.rotation * p;
            let far = turned.xy() / turned.z;
            let direction = t.xy() - far * t.z;
            let parallax = (q.xy() - far).dot(&direction);
            let squared = weight * parallax * parallax / (direction.norm_squared() + 1e-18);
            *(if parallax < 0.0 {
                &mut behind
            } else {
                &mut ahead
            }) += squared;
        }
        let translation = if behind > ahead { -t } else { t };
        (
            Self {
                translation,
                ..self
            },
            sampson + f64::from(BEHIND_WEIGHT) * behind.min(ahead),
        )
    }

    fn stepped(&self, rays: &[Rays]) -> Option<Self> {
        let t = self.translation;
        let across = t.cross(&Vector3::ith(t.iamin(), 1.0)).normalize();
        let tangents = [across, t.cross(&across)];
        let (mut normal, mut slope) = (Matrix5::zeros(), Vector5::zeros());
        for (p, q, weight) in rays {
            let turned = self.rotation * p;
            let (line, back) = (t.cross(&turned), self.rotation.tr_mul(&q.cross(&t)));
            let (error, gradient) = (line.dot(q), squared_gradient(&line, &back));
            // Differentiating at the corrected match accounts for the change of the gradient.
            let shift = error / gradient;
            let turned = turned - self.rotation * back.xy().push(0.0) * shift;
            let q = q - line.xy().push(0.0) * shift;
            let (by_turn, by_shift) = (turned.cross(&q.cross(&t)), turned.cross(&q));
            let [a, b] = tangents.map(|tangent| tangent.dot(&by_shift));
            let jacobian = Vector5::new(by_turn.x, by_turn.y, by_turn.z, a, b);
            let weighted = jacobian * (weight / gradient);
            normal += weighted * jacobian.transpose();
            slope += weighted * error;
        }
        normal.set_diagonal(&(normal.diagonal() * (1.0 + 1e-5)));
        let step = -factor(normal)?.solve(&slope);
        Some(Self {
            rotation: Rotation3::new(step.xyz()).matrix() * self.rotation,
            translation: (t + tangents[0] * step[3] + tangents[1] * step[4]).normalize(),
        })
    }
}

/// The Sampson denominator from a match's two epipolar lines, kept above 0 at the epipole.
fn squared_gradient(line: &Vector3<f64>, back: &Vector3<f64>) -> f64 {
    line.xy().norm_squared() + back.xy().norm_squared() + 1e-8
}
