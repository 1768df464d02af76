//! Planes between views whose relative pose is known: from the measured surfaces to structures.

use nalgebra::{Matrix3, Vector2};

use super::describe::Measured;
use super::extraction::{Extraction, History, Surface};
use super::plane::Plane;
use crate::camera::ray;
use crate::context::Context;
use crate::fit::{self, Find, FitOptions, Geometry, Match, Segmentation, Structure};
use crate::frame::ViewPair;
use crate::mask::Cells;
use crate::statistics::median;
use crate::surface::{Disparity, Epipolar, Sample, Slant};
use crate::timings::timed;

/// Pixels. A match belongs to a plane within this distance.
const ON_PLANE: f32 = 1.0;

/// Pixels. A structure of the fitter's that is no flat surface takes the cells within this distance
/// into its mask.
const MASKED: f32 = 2.0;

/// A match as the field sees it.
struct Point {
    at: Vector2<f32>,
    disparity: f32,
    /// The pixels that it moves for a unit of disparity.
    rate: f32,
}

/// Two views with their field.
pub struct Measuring<'a> {
    pub field: &'a Disparity,
    pub pair: &'a ViewPair<'a>,
    /// From where a point should lie in image 2 to where it does.
    pub drift: Option<Matrix3<f64>>,
    /// What the doubt in the camera's motion adds to every plane's: to its distance as a share of
    /// it, and to its normal in radians.
    pub sigmas: [f64; 2],
}

impl Measuring<'_> {
    /// The structures, and what was measured of them. Unless the matches were given or the settings
    /// ask for the fitter's own answer, each surface is a structure.
    pub fn planes(
        &self,
        given: bool,
        history: &mut History,
        context: &mut Context,
    ) -> (Segmentation, Measured) {
        let points = self.points();
        let fitted =
            (given || !context.config.is_refined_freely()).then(|| self.fit(&points, context));
        timed(&mut context.timings.surfaces, || {
            let found = Extraction::new(self.field, &self.pair.views[0].superpixels[0], history);
            match fitted {
                Some((fitted, planes)) => self.as_fitted(fitted, &planes, &points, found),
                None => self.as_measured(&points, found),
            }
        })
    }

    fn points(&self) -> Vec<Point> {
        let geometry = &self.field.geometry;
        let point = |m: &Match| {
            let at = Vector2::new(m.x1, m.y1).cast();
            let disparity = geometry.disparity(at, Vector2::new(m.x2, m.y2).cast());
            let local = geometry.local(at, &Slant::through(at, disparity, Vector2::zeros()));
            let rate = local.map_or(f32::NAN, |local| local.along.norm());
            Point {
                at,
                disparity,
                rate,
            }
        };
        self.pair.matches.rectified.iter().map(point).collect()
    }

    /// The fitter's structures among the matches, and their planes. One camera's matches are
    /// fitted as a rig would see them, so its planes share one motion and have three parameters.
    fn fit(&self, points: &[Point], context: &mut Context) -> (Segmentation, Vec<Slant>) {
        if let Some(rig) = self.pair.optics.rig {
            let fitted = self.pair.fit(Find::Planes, context);
            let planes = planes_of(&fitted, 1.0, rig.disparity_at_infinity());
            return (fitted, planes);
        }
        let rates = points.iter().map(|point| f64::from(point.rate));
        let gain = rates.sum::<f64>() / points.len() as f64;
        let on_rig = |(point, m): (&Point, &Match)| {
            let [x1, y1] = point.at.cast::<f64>().into();
            let x2 = x1 - gain * f64::from(point.disparity);
            Match {
                x1,
                y1,
                x2,
                y2: y1,
                score: m.score,
            }
        };
        let matches: Vec<Match> = points
            .iter()
            .zip(&self.pair.matches.rectified)
            .map(on_rig)
            .collect();
        let options = FitOptions {
            find: Find::Planes,
            method: context.config.method,
            count: context.config.count,
            geometry: Geometry::Rig {
                disparity_at_infinity: 0.0,
            },
        };
        let fitted = timed(&mut context.timings.fitting, || {
            let partition =
                self.pair.views[0].superpixels[0].partition(matches.iter().map(|m| (m.x1, m.y1)));
            fit::segment(&matches, &[partition], &options)
        });
        let planes = planes_of(&fitted, gain, 0.0);
        (fitted, planes)
    }

    /// Each surface as a structure, with the matches on it. Most matches first.
    fn as_measured(&self, points: &[Point], found: Extraction) -> (Segmentation, Measured) {
        /// The median of a Gaussian's magnitude, in standard deviations.
        const MEDIAN: f32 = 0.6745;
        let mut members = vec![Vec::new(); found.surfaces.len()];
        for (index, point) in points.iter().enumerate() {
            if let Some(surface) = point.surface(&found) {
                members[surface].push(index);
            }
        }
        let mut order: Vec<usize> = (0..members.len()).collect();
        order.sort_by_key(|&surface| std::cmp::Reverse(members[surface].len()));
        let mut labels = vec![0; points.len()];
        let structure = |(&index, label): (&usize, u32)| {
            let (surface, members) = (&found.surfaces[index], &members[index]);
            members.iter().for_each(|&index| labels[index] = label);
            let off = |&index: &usize| points[index].off(&surface.plane);
            let typical = median(&mut Vec::from_iter(members.iter().map(off))).unwrap_or(0.0);
            Structure {
                label,
                matrix: self.matrix(&surface.plane),
                inliers: members.len(),
                // A Sampson distance shares the residual between the two images.
                scale: (typical / MEDIAN / std::f32::consts::SQRT_2).into(),
                confidence: surface.confidence,
                degenerate: false,
                background: false,
            }
        };
        let structures = order.iter().zip(1..).map(structure).collect();
        let surfaces: Vec<_> = order.into_iter().map(Some).collect();
        (
            Segmentation { labels, structures },
            self.measured(&surfaces, found),
        )
    }

    /// The fitter's structures, each with the flat surface that most of its matches lie on, if one does.
    fn as_fitted(
        &self,
        mut fitted: Segmentation,
        planes: &[Slant],
        points: &[Point],
        found: Extraction,
    ) -> (Segmentation, Measured) {
        let mut surfaces = Vec::new();
        for (structure, plane) in fitted.structures.iter_mut().zip(planes) {
            let mut votes = vec![0; found.surfaces.len()];
            let own = points
                .iter()
                .zip(&fitted.labels)
                .filter(|(_, label)| **label == structure.label);
            own.filter_map(|(point, _)| point.surface(&found))
                .for_each(|index| votes[index] += 1);
            let is_free = |index: usize| {
                found.surfaces[index].covariance.is_some() && !surfaces.contains(&Some(index))
            };
            let surface = (0..votes.len())
                .find(|&index| 2 * votes[index] > structure.inliers && is_free(index));
            structure.confidence = surface.map_or(structure.confidence, |index| {
                found.surfaces[index].confidence
            });
            if !self.field.geometry.on_rows || self.drift.is_some() {
                structure.matrix = self.matrix(plane);
            }
            surfaces.push(surface);
        }
        let mut measured = self.measured(&surfaces, found);
        for ((plane, surface), label) in planes.iter().zip(&surfaces).zip(1..=u8::MAX) {
            if surface.is_none() {
                label_near(self.field, plane, label, &mut measured.masked);
            }
        }
        (fitted, measured)
    }

    /// A plane's homography from image 1 to image 2, with unit norm and a positive determinant.
    fn matrix(&self, plane: &Slant) -> Matrix3<f64> {
        let from_shown = self.field.geometry.homography(plane);
        let matrix = self.drift.map_or(from_shown, |drift| drift * from_shown);
        matrix / matrix.norm().copysign(matrix.determinant())
    }

    /// `surfaces` has for each structure the index of its surface, if it has one.
    fn measured(&self, surfaces: &[Option<usize>], found: Extraction) -> Measured {
        let Extraction {
            surfaces: all,
            mut cells,
        } = found;
        let mut label_of = [0; 256];
        for (surface, label) in surfaces.iter().zip(1..=u8::MAX) {
            surface.iter().for_each(|index| label_of[index + 1] = label);
        }
        (cells.labels.iter_mut()).for_each(|label| *label = label_of[usize::from(*label)]);
        let geometry = &self.field.geometry;
        let plane = |surface: &Option<usize>| in_space(&all[(*surface)?], geometry, self.sigmas);
        Measured {
            planes: surfaces.iter().map(plane).collect(),
            masked: cells,
            baseline: geometry.baseline,
        }
    }
}

/// Gives `label` to the squares that have none, where the cell was measured near `plane` and so were
/// most of those beside it.
fn label_near(field: &Disparity, plane: &Slant, label: u8, cells: &mut Cells) {
    let is_near =
        |sample: &Sample| (sample.disparity - plane.at(sample.at)).abs() * sample.rate < MASKED;
    let near: Vec<bool> = field
        .samples()
        .iter()
        .map(|sample| sample.as_ref().is_some_and(is_near))
        .collect();
    for square in 0..cells.labels.len() {
        let cell = field.cell_at(Vector2::from(cells.centre(square)).cast());
        let is_amid = || {
            field
                .grid()
                .beside(cell)
                .filter(|&other| near[other])
                .count()
                >= 2
        };
        if cells.labels[square] == 0 && near[cell] && is_amid() {
            cells.labels[square] = label;
        }
    }
}

/// The planes of structures that were fitted to `x1 - x2 = gain * disparity + at_infinity`.
fn planes_of(fitted: &Segmentation, gain: f64, at_infinity: f64) -> Vec<Slant> {
    let plane = |structure: &Structure| {
        let h = structure.matrix / structure.matrix.m33;
        Slant {
            slope: (Vector2::new(1.0 - h.m11, -h.m12) / gain).cast(),
            offset: ((-h.m13 - at_infinity) / gain) as f32,
        }
    };
    fitted.structures.iter().map(plane).collect()
}

/// `None` unless the surface is flat.
fn in_space(flat: &Surface, geometry: &Epipolar, [scale_sigma, tilt]: [f64; 2]) -> Option<Plane> {
    let to_inverse_depth = geometry.to_inverse_depth();
    let inverse_depth = to_inverse_depth * flat.plane.slope.push(flat.plane.offset).cast();
    let (direction, scaled) = (
        ray(&geometry.intrinsics, flat.centre.cast().into()),
        inverse_depth * scale_sigma,
    );
    let across = Matrix3::identity() * inverse_depth.norm_squared()
        - inverse_depth * inverse_depth.transpose();
    Some(Plane {
        inverse_depth,
        covariance: to_inverse_depth * flat.covariance? * to_inverse_depth.transpose()
            + scaled * scaled.transpose()
            + across * tilt * tilt,
        centre: direction / inverse_depth.dot(&direction),
        metric: true,
    })
}

impl Point {
    /// How far it is from where a plane would put it, in pixels.
    fn off(&self, plane: &Slant) -> f32 {
        (self.disparity - plane.at(self.at)).abs() * self.rate
    }

    /// The index of the surface that it lies on.
    fn surface(&self, found: &Extraction) -> Option<usize> {
        let cell = found.cells.index_at(self.at.cast().into())?;
        let index = usize::from(found.cells.labels[cell]).checked_sub(1)?;
        (self.off(&found.surfaces[index].plane) < ON_PLANE).then_some(index)
    }
}
