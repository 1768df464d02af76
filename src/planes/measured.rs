//! Planes between views whose relative pose is known: SDF proposes them, and the pixels decide.

use nalgebra::{Matrix3, Vector2};

use super::describe::Measured;
use super::plane::Plane;
use crate::camera::ray;
use crate::context::Context;
use crate::fit::{self, Find, FitOptions, Geometry, Match, Segmentation, Structure};
use crate::frame::ViewPair;
use crate::mask::Cells;
use crate::statistics::median;
use crate::surface::{Disparity, Epipolar, Flat, Flats, Slant};
use crate::timings::timed;

/// A quarter of the matches, evenly taken, is enough for SDF to propose planes: from this many to that.
const PROPOSING: (usize, usize) = (100, 320);

/// Pixels. A match or a cell belongs to a plane within this distance.
const ON_PLANE: f32 = 1.0;

/// Pixels. A structure that is no flat surface takes the cells within this distance into its mask.
const MASKED: f32 = 2.0;

/// The share of the matches that such a structure must have to itself, and the fewest.
const LEFT_OVER: (f64, usize) = (0.012, 10);

/// A match as the field sees it.
struct Point {
    at: Vector2<f32>,
    disparity: f32,
    /// The pixels that it moves for a unit of disparity.
    rate: f32,
}

/// A structure before it has its label.
struct Draft {
    plane: Slant,
    /// Its index among the flat surfaces, if it is one.
    flat: Option<usize>,
    members: Vec<usize>,
    confidence: f64,
    degenerate: bool,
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
    /// ask for the fitter's own answer, each flat surface is a structure.
    pub fn planes(&self, given: bool, context: &mut Context) -> (Segmentation, Measured) {
        let points = self.points();
        let keeps_fit = given || !context.config.is_refined_freely();
        let step = if keeps_fit {
            1
        } else {
            let wanted = (context.config.max_keypoints / 4).clamp(PROPOSING.0, PROPOSING.1);
            points.len().div_ceil(wanted).max(1)
        };
        let (fitted, proposals) = self.propose(&points, step, keeps_fit, context);
        timed(&mut context.timings.surfaces, || {
            let flats = Flats::find(self.field, &proposals, |x, y| {
                self.pair.views[0].superpixels[0].label_at(x, y)
            });
            let drafts = match keeps_fit {
                true => as_fitted(&fitted, &proposals, &points, &flats),
                false => self.as_measured(&fitted, &proposals, &points, &flats),
            };
            let mut segmentation = if keeps_fit {
                fitted
            } else {
                self.segmentation(&drafts, &points)
            };
            for (structure, draft) in segmentation.structures.iter_mut().zip(&drafts) {
                structure.confidence = draft.confidence;
                if !(keeps_fit && self.field.geometry.on_rows && self.drift.is_none()) {
                    structure.matrix = self.matrix(&draft.plane);
                }
            }
            (segmentation, self.measured(&drafts, flats))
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

    /// SDF's structures among every `step`th match, and their planes. One camera's matches are
    /// fitted as a rig would see them, so its planes share one motion and have three parameters.
    fn propose(
        &self,
        points: &[Point],
        step: usize,
        keeps_fit: bool,
        context: &mut Context,
    ) -> (Segmentation, Vec<Slant>) {
        if keeps_fit && let Some(rig) = self.pair.optics.rig {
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
            .step_by(step)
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

    /// The flat surfaces, and the proposals that still have matches of their own. Most matches first.
    fn as_measured(
        &self,
        fitted: &Segmentation,
        proposals: &[Slant],
        points: &[Point],
        flats: &Flats,
    ) -> Vec<Draft> {
        let surfaces = flats.flats.iter().enumerate().map(|(index, flat)| Draft {
            plane: flat.plane,
            flat: Some(index),
            members: Vec::new(),
            confidence: flat.confidence,
            degenerate: false,
        });
        let mut drafts: Vec<Draft> = surfaces.collect();
        let mut free = Vec::new();
        for (index, point) in points.iter().enumerate() {
            match point.flat(flats) {
                Some(flat) => drafts[flat].members.push(index),
                None if flats.is_ambiguous_at(self.field, point.at) => {}
                None => free.push(index),
            }
        }
        let fewest = ((LEFT_OVER.0 * points.len() as f64) as usize).max(LEFT_OVER.1);
        for (structure, plane) in fitted.structures.iter().zip(proposals) {
            let is_on = |index: &usize| points[*index].off(plane) < ON_PLANE;
            let members: Vec<usize> = free.iter().copied().filter(is_on).collect();
            // What is left of a flat surface's own proposal is its fringe, not another structure.
            let all = points
                .iter()
                .filter(|point| point.off(plane) < ON_PLANE)
                .count();
            let holds_most =
                |draft: &Draft| 2 * draft.members.iter().filter(|index| is_on(index)).count() > all;
            if let Some(own) = drafts.iter_mut().find(|draft| holds_most(draft)) {
                let joins = |index: &usize| points[*index].off(&own.plane) < ON_PLANE / 2.0;
                let fringe: Vec<usize> = free.extract_if(.., |index| joins(index)).collect();
                own.members.extend(fringe);
            } else if members.len() >= fewest {
                free.retain(|index| !is_on(index));
                drafts.push(Draft::new(structure, *plane, None, members));
            }
        }
        drafts.sort_by_key(|draft| std::cmp::Reverse(draft.members.len()));
        drafts
    }

    fn segmentation(&self, drafts: &[Draft], points: &[Point]) -> Segmentation {
        /// The median of a Gaussian's magnitude, in standard deviations.
        const MEDIAN: f32 = 0.6745;
        let mut labels = vec![0; points.len()];
        let structure = |(draft, label): (&Draft, u32)| {
            draft
                .members
                .iter()
                .for_each(|&index| labels[index] = label);
            let mut residuals: Vec<f32> = draft
                .members
                .iter()
                .map(|&index| points[index].off(&draft.plane))
                .collect();
            // A Sampson distance shares the residual between the two images.
            let scale = median(&mut residuals).unwrap_or(0.0) / MEDIAN / std::f32::consts::SQRT_2;
            Structure {
                label,
                matrix: Matrix3::zeros(),
                inliers: draft.members.len(),
                scale: scale.into(),
                confidence: draft.confidence,
                degenerate: draft.degenerate,
                background: false,
            }
        };
        let structures = drafts.iter().zip(1..).map(structure).collect();
        Segmentation { labels, structures }
    }

    /// A plane's homography from image 1 to image 2, with unit norm and a positive determinant.
    fn matrix(&self, plane: &Slant) -> Matrix3<f64> {
        let from_shown = self.field.geometry.homography(plane);
        let matrix = self.drift.map_or(from_shown, |drift| drift * from_shown);
        matrix / matrix.norm().copysign(matrix.determinant())
    }

    fn measured(
        &self,
        drafts: &[Draft],
        Flats {
            flats, mut cells, ..
        }: Flats,
    ) -> Measured {
        let mut label_of = [0; 256];
        for (draft, label) in drafts.iter().zip(1..=u8::MAX) {
            draft
                .flat
                .into_iter()
                .for_each(|index| label_of[index + 1] = label);
        }
        (cells.labels.iter_mut()).for_each(|label| *label = label_of[usize::from(*label)]);
        let mut masked: Cells = cells.clone();
        for (draft, label) in drafts
            .iter()
            .zip(1..=u8::MAX)
            .filter(|(draft, _)| draft.flat.is_none())
        {
            self.field
                .label_near(&draft.plane, MASKED, label, &mut masked);
        }
        let geometry = &self.field.geometry;
        let plane = |draft: &Draft| Some(in_space(&flats[draft.flat?], geometry, self.sigmas));
        Measured {
            planes: drafts.iter().map(plane).collect(),
            flat: cells,
            masked,
            baseline: geometry.baseline,
        }
    }
}

/// The fitter's structures, each with the flat surface that most of its matches lie on, if one does.
fn as_fitted(
    fitted: &Segmentation,
    proposals: &[Slant],
    points: &[Point],
    flats: &Flats,
) -> Vec<Draft> {
    let mut taken = vec![false; flats.flats.len()];
    let draft = |(structure, plane): (&Structure, &Slant)| {
        let mut votes = vec![0; taken.len()];
        let own = points
            .iter()
            .zip(&fitted.labels)
            .filter(|(_, label)| **label == structure.label);
        own.filter_map(|(point, _)| point.flat(flats))
            .for_each(|flat| votes[flat] += 1);
        let flat =
            (0..votes.len()).find(|&flat| 2 * votes[flat] > structure.inliers && !taken[flat]);
        let mut draft = Draft::new(structure, *plane, flat, Vec::new());
        if let Some(flat) = flat {
            (taken[flat], draft.confidence) = (true, flats.flats[flat].confidence);
        }
        draft
    };
    fitted.structures.iter().zip(proposals).map(draft).collect()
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

fn in_space(flat: &Flat, geometry: &Epipolar, [scale_sigma, tilt]: [f64; 2]) -> Plane {
    let to_inverse_depth = geometry.to_inverse_depth();
    let inverse_depth = to_inverse_depth * flat.plane.slope.push(flat.plane.offset).cast();
    let (direction, scaled) = (
        ray(&geometry.intrinsics, flat.centre.cast().into()),
        inverse_depth * scale_sigma,
    );
    let across = Matrix3::identity() * inverse_depth.norm_squared()
        - inverse_depth * inverse_depth.transpose();
    Plane {
        inverse_depth,
        covariance: to_inverse_depth * flat.covariance * to_inverse_depth.transpose()
            + scaled * scaled.transpose()
            + across * tilt * tilt,
        centre: direction / inverse_depth.dot(&direction),
        metric: true,
    }
}

impl Draft {
    fn new(structure: &Structure, plane: Slant, flat: Option<usize>, members: Vec<usize>) -> Self {
        Self {
            plane,
            flat,
            members,
            confidence: structure.confidence,
            degenerate: structure.degenerate,
        }
    }
}

impl Point {
    /// How far it is from where a plane would put it, in pixels.
    fn off(&self, plane: &Slant) -> f32 {
        (self.disparity - plane.at(self.at)).abs() * self.rate
    }

    /// The index of the flat surface that it lies on.
    fn flat(&self, flats: &Flats) -> Option<usize> {
        let cell = flats.cells.index_at(self.at.cast().into())?;
        let index = usize::from(flats.cells.labels[cell]).checked_sub(1)?;
        (self.off(&flats.flats[index].plane) < ON_PLANE).then_some(index)
    }
}
