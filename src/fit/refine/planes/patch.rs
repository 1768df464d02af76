//! A plane with its matches, and how two of them lie to each other.

use nalgebra::{Matrix2, Matrix4, Vector2, Vector3, Vector4};

use crate::fit::model::{Family, Homography, Model};
use crate::fit::points::{Points, spaced};
use crate::fit::problem::Solution;
use crate::fit::refine::context::Context;
use crate::fit::refine::reweighting::reweighted;
use crate::fit::simd::{positions, smaller};
use crate::statistics::quantile;

/// Members on which a patch is measured.
const SAMPLE: usize = 96;

/// Units, added to a patch's spread in every direction. Across a thinner strip, such as a sill, a
/// slope cannot be told from noise.
const LEAST_SPREAD: f32 = 5.0;

/// The share of a patch's matches, nearest first, whose distance to another is the gap between them.
const RIM: f64 = 0.1;

pub struct Patch {
    pub model: Model,
    pub confidence: f32,
    /// Indices of distinct matches, in order.
    pub members: Vec<u32>,
    /// Some of the members, evenly taken.
    pub sample: Points,
    /// Their median squared residual.
    pub misfit: f32,
    centre: Vector4<f32>,
    covariance: Matrix4<f32>,
}

impl Patch {
    /// One for each plane that has enough matches, largest first.
    pub fn of_each(context: &Context, solution: &Solution) -> Vec<Self> {
        let mut patches: Vec<Self> = (solution.found.iter().enumerate())
            .filter_map(|(index, found)| {
                let members = positions(solution.owners.iter().map(|&o| o == Some(index)));
                (members.len() >= Homography.sample_size())
                    .then(|| Self::new(context, found.model, found.confidence, members))
            })
            .collect();
        patches.sort_by_key(|patch| std::cmp::Reverse(patch.members.len()));
        patches
    }

    fn new(context: &Context, model: Model, confidence: f32, members: Vec<u32>) -> Self {
        let all = &context.problem.all.points;
        let sample: Points = spaced(&members, SAMPLE).map(|i| all.get(i)).collect();
        let (count, places) = (sample.len() as f32, || sample.iter().map(Vector4::from));
        let centre = places().sum::<Vector4<f32>>() / count;
        let products = places().map(|p| (p - centre) * (p - centre).transpose());
        Self {
            covariance: products.sum::<Matrix4<f32>>() / count,
            misfit: squared_residual(&Homography, &model, &sample, 0.5),
            model,
            confidence,
            members,
            sample,
            centre,
        }
    }

    /// One patch of both. The fit starts from this one's, and so stays on the wall.
    pub fn with(&self, context: &Context, other: &Self) -> Self {
        let mut members = [self.members.as_slice(), &other.members].concat();
        members.sort_unstable();
        let points = context.problem.all.points.subset(&members);
        let model = reweighted(context, self.model, &points);
        let confidence = self.confidence.max(other.confidence);
        Self::new(context, model, confidence, members)
    }

    /// The geometric mean of its two standard deviations in the images.
    pub fn size(&self) -> f32 {
        size(&self.covariance)
    }

    /// The [size](Self::size) of both together.
    pub fn size_with(&self, other: &Self) -> f32 {
        let share = self.members.len() as f32 / (self.members.len() + other.members.len()) as f32;
        let apart = (self.centre - other.centre) * (self.centre - other.centre).transpose();
        size(&(self.covariance * share + (other.covariance + apart * share) * (1.0 - share)))
    }

    /// The distance of `other`'s rim from this patch in image 1, over the sum of their sizes.
    pub fn gap(&self, other: &Self) -> f32 {
        let nearest = |[x, y, ..]: [f32; 4]| {
            let distances = (self.sample.iter()).map(|p| (p[0] - x).powi(2) + (p[1] - y).powi(2));
            distances.fold(f32::MAX, smaller)
        };
        let mut squared: Vec<f32> = other.sample.iter().map(nearest).collect();
        quantile(&mut squared, RIM).map_or(f32::MAX, f32::sqrt) / (self.size() + other.size())
    }

    /// The median distance of `other`'s matches from this patch's centre in image 1, in standard
    /// deviations. Its own rim is at about 2.
    pub fn remoteness(&self, other: &Self) -> f32 {
        let precision = self.precision();
        let offsets = (other.sample.iter()).map(|[x, y, ..]| Vector2::new(x, y) - self.centre.xy());
        let mut squared: Vec<f32> = offsets.map(|d| d.dot(&(precision * d))).collect();
        quantile(&mut squared, 0.5).map_or(f32::MAX, f32::sqrt)
    }

    /// How fast `other`'s parallax against this plane changes across image 1. It is next to nothing
    /// if the two are parallel.
    pub fn slope(&self, other: &Self) -> f32 {
        let moment = |[x, y, u, v]: [f32; 4]| {
            let mapped = (self.model.matrix * Vector3::new(x, y, 1.0).cast()).cast::<f32>();
            let parallax = mapped.xy() / mapped.z - Vector2::new(u, v);
            parallax * (Vector2::new(x, y) - other.centre.xy()).transpose()
        };
        let moments: Matrix2<f32> = other.sample.iter().map(moment).sum();
        (moments * other.precision()).norm() / other.sample.len() as f32
    }

    /// The squared distance from this plane that `share` of `other`'s matches stay within.
    pub fn squared_offset(&self, other: &Self, share: f64) -> f32 {
        squared_residual(&Homography, &self.model, &other.sample, share)
    }

    /// The inverse covariance in image 1.
    fn precision(&self) -> Matrix2<f32> {
        let floor = Matrix2::identity() * LEAST_SPREAD.powi(2);
        let covariance = self.covariance.fixed_view::<2, 2>(0, 0) + floor;
        covariance.try_inverse().unwrap_or_default()
    }
}

/// The squared residual under `model` that `share` of `points` stay within.
pub fn squared_residual(family: &impl Family, model: &Model, points: &Points, share: f64) -> f32 {
    quantile(&mut family.squared_residuals(model, points), share).unwrap_or(0.0)
}

fn size(covariance: &Matrix4<f32>) -> f32 {
    let mean = (covariance.fixed_view::<2, 2>(0, 0) + covariance.fixed_view::<2, 2>(2, 2)) / 2.0;
    mean.determinant().max(0.0).sqrt().sqrt()
}
