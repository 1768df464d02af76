//! The measured surface, cell by cell: how far away it is and which way it faces.

use nalgebra::{Vector2, Vector3};

use super::disparity::Disparity;
use super::epipolar::{Epipolar, Slant};
use super::patch::Sample;
use super::shade::Shade;
use super::sums::Sums;
use crate::grid::Grid;

/// A flat surface keeps to its plane within this share of its depth...
const FLATNESS: f32 = 0.004;

/// ...but no more is allowed than where the depth is this many times the plane's distance, or a
/// plane seen edge-on would hold anything.
const GRAZING: f32 = 5.0;

/// Noise explains this many standard deviations.
const SIGMAS: f32 = 2.0;

/// Radians (20 degrees). A cell on a plane faces its way within this, besides its noise.
const MOST_TURN: f32 = 0.35;

/// Pixels. Interpolation alone errs by this much.
const LEAST_NOISE: f32 = 0.04;

/// Pixels. A neighbour that is further off a cell's plane lies on another surface.
const JUMP: f32 = 1.5;

/// Of the nine cells around a start, so many lie on its surface.
const SURROUNDED: f32 = 7.0;

/// A cell's measurement.
#[derive(Clone, Copy, Debug)]
pub struct Facet {
    pub at: Vector2<f32>,
    pub disparity: f32,
    pub sigma: f32,
    /// The disparity that moves its match by a pixel of the level.
    pub pixel: f32,
    /// The plane through it and the cells around it...
    pub plane: Slant,
    /// ...its unit normal, and the standard deviation of that in radians...
    pub normal: Vector3<f32>,
    pub normal_sigma: f32,
    /// ...and how poorly they pin a plane down: the less, the better a place to start from.
    pub doubt: Option<f32>,
}

/// A plane, ready to be compared with facets.
#[derive(Clone, Copy, Debug)]
pub struct Gauge {
    pub plane: Slant,
    pub normal: Vector3<f32>,
    /// `fx * baseline / distance`.
    pub nearness: f32,
}

pub struct Relief<'a> {
    pub field: &'a Disparity,
    pub grid: Grid,
    pub facets: Vec<Option<Facet>>,
    pub shade: Shade,
}

impl Gauge {
    /// An [`offset`](Self::offset) that may still be the same surface...
    pub const NEAR: f32 = 1.5;

    /// ...and one that is another.
    pub const APART: f32 = 4.0;

    pub fn new(plane: Slant, geometry: &Epipolar) -> Self {
        let facing = geometry.facing(&plane);
        Self {
            plane,
            normal: facing.normalize(),
            nearness: facing.norm(),
        }
    }

    /// The disparity by which a flat surface may depart from the plane where it has `disparity`.
    #[inline]
    pub fn flatness(&self, disparity: f32) -> f32 {
        FLATNESS * self.nearness.min(GRAZING * disparity)
    }

    /// How far a facet is off the plane, as a share of what noise and flatness allow.
    #[inline]
    pub fn offset(&self, facet: &Facet) -> f32 {
        let (noise, flat) = (SIGMAS * facet.sigma, self.flatness(facet.disparity));
        (facet.disparity - self.plane.at(facet.at)) / (noise * noise + flat * flat).sqrt()
    }

    /// Whether a facet lies on the plane and faces its way.
    #[inline]
    pub fn holds(&self, facet: &Facet) -> bool {
        let turn = MOST_TURN + SIGMAS * facet.normal_sigma;
        self.offset(facet).abs() < 1.0 && (facet.normal - self.normal).norm_squared() < turn * turn
    }

    /// What a facet counts in a fit of the plane: a third as much at the limit of what it holds.
    #[inline]
    pub fn weight(&self, facet: &Facet) -> f32 {
        let spread = facet.sigma.powi(2) + (self.flatness(facet.disparity) / 3.0).powi(2);
        1.0 / (spread * (1.0 + 2.0 * self.offset(facet).powi(2)))
    }
}

impl<'a> Relief<'a> {
    pub fn new(field: &'a Disparity) -> Self {
        let shade = Shade::new(&field.levels[0]);
        // A larger patch stands in only where it holds no edge, or that is what it has measured.
        let is_faint = |coarse: &Sample| {
            field
                .grid
                .around(field.cell_at(coarse.at), 1)
                .all(|near| shade.is_smooth(near))
        };
        let sample = |(fine, coarse): (&Option<Sample>, &Option<Sample>)| {
            fine.or_else(|| coarse.filter(is_faint))
        };
        let samples: Vec<_> = field
            .samples
            .iter()
            .zip(&field.coarse)
            .map(sample)
            .collect();
        let facet = |cell: usize| {
            let around = field
                .grid
                .around(cell, 1)
                .filter_map(|other| samples[other].as_ref());
            facet(samples[cell].as_ref()?, around, field)
        };
        Self {
            field,
            grid: field.grid,
            facets: (0..samples.len()).map(facet).collect(),
            shade,
        }
    }

    pub fn gauge(&self, plane: Slant) -> Gauge {
        Gauge::new(plane, &self.field.geometry)
    }

    /// The facets of those of `cells` that have one.
    pub fn of<'b>(&'b self, cells: &'b [usize]) -> impl Iterator<Item = &'b Facet> + Clone {
        cells.iter().filter_map(|&cell| self.facets[cell].as_ref())
    }

    /// The normal equations of `cells`, weighted as `near` says.
    pub fn sums(&self, cells: &[usize], near: &Gauge) -> Sums {
        let mut sums = Sums::default();
        self.of(cells)
            .for_each(|facet| sums.include(facet.at, facet.disparity, near.weight(facet)));
        sums
    }
}

fn facet<'a>(
    own: &Sample,
    around: impl Iterator<Item = &'a Sample>,
    field: &Disparity,
) -> Option<Facet> {
    let pitch = field.levels[0].pitch;
    let sigma = |sample: &Sample| {
        (sample.sigma.powi(2) + (LEAST_NOISE * pitch / sample.rate).powi(2)).sqrt()
    };
    let (mut sums, mut count, mut squares) = (Sums::default(), 0.0, 0.0);
    sums.expect(Vector2::zeros());
    for other in around {
        let off = other.disparity - own.plane().at(other.at);
        if off.abs() * own.rate < JUMP * pitch {
            let weight = sigma(other).powi(-2);
            sums.include(other.at - own.at, off, weight);
            (count, squares) = (count + 1.0, squares + weight * off * off);
        }
    }
    let (change, inverse) = sums.solve()?;
    let explained = change
        .slope
        .push(change.offset)
        .cast::<f64>()
        .dot(&sums.moments) as f32;
    let plane = Slant::through(
        own.at,
        own.disparity + change.offset,
        own.slope + change.slope,
    );
    let gauge = Gauge::new(plane, &field.geometry);
    let normal_sigma = ((inverse.m11 + inverse.m22) as f32).sqrt()
        * field.geometry.intrinsics.fx as f32
        / gauge.nearness;
    let misfit = (squares - explained).max(0.0) / count;
    (own.disparity > 0.0 && normal_sigma.is_finite()).then(|| Facet {
        at: own.at,
        disparity: own.disparity,
        sigma: sigma(own),
        pixel: pitch / own.rate,
        plane,
        normal: gauge.normal,
        normal_sigma,
        doubt: (count >= SURROUNDED).then(|| normal_sigma * (0.3 + misfit).sqrt()),
    })
}
