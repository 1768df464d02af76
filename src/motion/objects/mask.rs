//! The outline of a moving object, decided by the pixels around its flows.
//!
//! Each small cell is compared with the other images twice: as part of the object, and as part of
//! the static world. Blank cells say nothing, and are settled by where the flows lie and by their
//! neighbours, with borders drawn to edges in the image.

use std::sync::OnceLock;

use image::GrayImage;
use rayon::prelude::*;

use super::hull::Hull;
use crate::mask::{Cells, best_labels};
use crate::motion::flow::Flow;
use crate::motion::flow::corners::CornerGrid;
use crate::motion::flow::klt::Pixel;
use crate::motion::flow::tracker::PointTracker;
use crate::motion::flow::window::window;
use crate::motion::quantile;

/// The side of the window that is compared, in pixels.
const WINDOW: usize = 4;
/// An image of fewer pixels gets cells of half the side.
const SMALL_IMAGE: u32 = 160_000;
/// Grey levels. Differences of this size are noise.
const NOISE: f32 = 2.5;
/// Unrelated windows differ by about their contrast. An explanation leaves less than this times it.
const EXPLAINED: f32 = 1.5;
/// What lying among an object's flows is worth, in cells of full evidence...
const WITHIN: f32 = 0.3;
/// ...what lying at the end of the margin around them costs...
const BEYOND: f32 = 0.35;
/// ...and what lying nearer to a static flow does.
const NEAR_STATIC: f32 = 0.3;
/// The margin, as a share of the smaller side of the flows' box, and at least in pixels.
const MARGIN: (f64, f64) = (0.35, 10.0);
/// What a cell's score counts for against the price of a border, which is set for planes.
const SCORE: f32 = 1.5;
/// Pixels. A patch takes on an object's motion while its middle is still this far outside.
const FATTENING: f64 = 2.0;
/// An object covers at least this many cells, with at least this evidence.
const FEWEST_CELLS: usize = 24;
const LEAST_EVIDENCE: f64 = 0.1;
/// Sites. How far a static flow speaks for the background.
const STATIC_REACH: u8 = 12;

/// Where a point goes, given the nearest flow that moves as it does.
pub type Carry<'a> = &'a (dyn Fn(Pixel, &Flow) -> Option<Pixel> + Sync);

/// The cells that an object covers.
#[derive(Clone, Debug, Default)]
pub struct ObjectMask {
    pub cells: Vec<usize>,
    /// The middle of each, and the disparity of the flow nearest to it.
    pub samples: Vec<(Pixel, f64)>,
    /// From -1 to 1: how much better its motion explains them than the static world's does.
    pub evidence: f64,
}

impl ObjectMask {
    /// Whether the pixels agree with the flows that there is an object.
    pub fn is_borne_out(&self) -> bool {
        self.cells.len() >= FEWEST_CELLS && self.evidence > LEAST_EVIDENCE
    }
}

/// Cuts objects out of the shown image.
pub struct Masker<'a> {
    tracker: &'a PointTracker<'a>,
    /// The static flows, and how the world moves near one.
    world: (Vec<Flow>, Carry<'a>),
    corners: CornerGrid,
    nearest_static: OnceLock<Vec<Option<u32>>>,
    /// What to multiply the other left image by, and the right one, to match the shown one.
    gains: [f32; 2],
    /// Without labels.
    grid: Cells,
}

/// What one cell says.
#[derive(Clone, Copy, Default)]
struct Verdict {
    /// The object against the static world, from -1 to 1.
    preference: f32,
    /// That, with what the cell's place says.
    score: f32,
    brightness: f32,
    disparity: Option<f64>,
}

type Window = [[f32; WINDOW]; WINDOW];

impl<'a> Masker<'a> {
    pub fn new(tracker: &'a PointTracker, statics: Vec<Flow>, carry: Carry<'a>) -> Self {
        let image = tracker.image();
        let corners = CornerGrid::over(image);
        let side = if image.len() < SMALL_IMAGE as usize {
            2
        } else {
            4
        };
        let count = |length: u32| length.div_ceil(side) as usize;
        Self {
            tracker,
            corners,
            nearest_static: OnceLock::new(),
            gains: gains(tracker, &statics),
            world: (statics, carry),
            grid: Cells::new(count(image.width()), count(image.height()), side.into()),
        }
    }

    /// The cells that masks are made of, without labels.
    pub fn grid(&self) -> Cells {
        self.grid.clone()
    }

    /// The mask of the object that has these flows.
    pub fn cut(&self, flows: &[Flow], carry: Carry) -> ObjectMask {
        let hull = Hull::of(flows.iter().map(|flow| flow.at));
        let margin = (MARGIN.0 * hull.size().min()).max(MARGIN.1);
        let [low, high] = hull.corners();
        let [Some([left, top]), Some([right, bottom])] =
            [low.add_scalar(-margin), high.add_scalar(margin)].map(|at| self.place(at))
        else {
            return ObjectMask::default();
        };
        let mut patch = Cells::new(right + 1 - left, bottom + 1 - top, self.grid.side);
        let columns = patch.columns;
        let in_grid =
            |cell: usize| (top + cell / columns) * self.grid.columns + left + cell % columns;
        let origin = Pixel::new(left as f64, top as f64) * self.grid.side;
        let local =
            CornerGrid::spanning(patch.to_pixel([columns as f64, patch.rows as f64]).into());
        let places = flows.iter().map(|flow| flow.at - origin).enumerate();
        let nearest = local.territories(places, u8::MAX);

        let judge = |cell: usize| {
            let at = Pixel::from(patch.centre(cell)) + origin;
            let outside = (hull.distance(at) + FATTENING) / margin;
            let own = nearest[local.nearest(at - origin)].filter(|_| outside < 1.0);
            let verdict = own.and_then(|own| self.judge(at, &flows[own as usize], carry, outside));
            verdict.unwrap_or(Verdict {
                score: if outside < 1.0 { 0.0 } else { -1.0 },
                ..Verdict::default()
            })
        };
        let cells = (0..patch.labels.len()).into_par_iter().with_min_len(256);
        let verdicts: Vec<_> = cells.map(judge).collect();
        let scored = verdicts
            .iter()
            .map(|verdict| (SCORE * verdict.score, verdict.brightness));
        let (scores, brightness): (Vec<_>, Vec<_>) = scored.unzip();
        patch.labels = best_labels(&[scores], &brightness, columns);

        let mut holds = vec![false; patch.labels.len()];
        let held = flows.iter().map(|flow| (flow.at - origin).into());
        (held.filter_map(|at| patch.index_at(at))).for_each(|cell| holds[cell] = true);
        let mut regions = patch.regions();
        regions.retain(|region| region.iter().any(|&cell| holds[cell]));
        let cells = regions.concat();
        let total: f32 = cells.iter().map(|&cell| verdicts[cell].preference).sum();
        let sample = |&cell: &usize| {
            Some((
                Pixel::from(patch.centre(cell)) + origin,
                verdicts[cell].disparity?,
            ))
        };
        ObjectMask {
            samples: cells.iter().filter_map(sample).collect(),
            evidence: f64::from(total) / cells.len().max(1) as f64,
            cells: cells.into_iter().map(in_grid).collect(),
        }
    }

    /// The column and row of the cell nearest to a pixel.
    fn place(&self, at: Pixel) -> Option<[usize; 2]> {
        let [x, y] = self.grid.to_position(at.into());
        Some([
            (x as usize).min(self.grid.columns.checked_sub(1)?),
            (y as usize).min(self.grid.rows.checked_sub(1)?),
        ])
    }

    /// `own` is the object's nearest flow, and `outside` the distance from their hull in margins.
    fn judge(&self, at: Pixel, own: &Flow, carry: Carry, outside: f64) -> Option<Verdict> {
        let shown: Window = window(self.tracker.image(), at)?;
        let brightness = mean(&shown);
        let contrast = difference(&shown, &[[brightness; WINDOW]; WINDOW], 1.0);
        let nearest_static = self.nearest_static.get_or_init(|| {
            let places = self.world.0.iter().map(|flow| flow.at).enumerate();
            self.corners.territories(places, STATIC_REACH)
        });
        let rival = nearest_static[self.corners.nearest(at)];
        let rival = rival.map(|index| &self.world.0[index as usize]);

        let as_object = self.mismatch(&shown, at, own, carry);
        let as_world = self.mismatch(&shown, at, rival.unwrap_or(own), self.world.1);
        let versus = |other: f32, object: f32| (other - object) / (other + object + 2.0 * NOISE);
        // What has come into view is explained by neither.
        let unexplained = EXPLAINED * contrast + 2.0 * NOISE;
        let (preference, fit) = match (as_object, as_world) {
            (Some(object), Some(world)) => (
                versus(world, object),
                versus(world.min(unexplained), object),
            ),
            (Some(object), None) => (0.0, versus(unexplained, object)),
            (None, Some(world)) => (0.0, versus(world, unexplained).min(0.0)),
            (None, None) => (0.0, 0.0),
        };
        let place = match outside > 0.0 {
            true => -BEYOND * outside as f32,
            false => WITHIN,
        };
        let nearer = rival.is_some_and(|rival| (rival.at - at).norm() < (own.at - at).norm());
        Some(Verdict {
            preference,
            score: fit + place - NEAR_STATIC * f32::from(nearer),
            brightness,
            disparity: Some(own.disparity()),
        })
    }

    /// Grey levels. How far a window is from those of the other images, if it moves with `flow`.
    fn mismatch(&self, shown: &Window, at: Pixel, flow: &Flow, carry: Carry) -> Option<f32> {
        let other = window(&self.tracker.lefts[1][0], carry(at, flow)?)?;
        let in_time = difference(shown, &other, self.gains[0]);
        let across = self.tracker.rights.and_then(|rights| {
            let there = rights[0].place(at, flow.disparity());
            let left = window(&self.tracker.stereo_lefts[0][0], at)?;
            let right = window(&rights[0].levels[0], there)?;
            Some(difference(&left, &right, self.gains[1]))
        });
        Some(across.map_or(in_time, |across| (2.0 * in_time + across) / 3.0))
    }
}

/// The usual ratio of the shown image's brightness to the other left one's, and to the right one's.
fn gains(tracker: &PointTracker, statics: &[Flow]) -> [f32; 2] {
    /// Flows that are enough for a median.
    const SAMPLE: usize = 100;
    let usual = |images: [&GrayImage; 2], place: &dyn Fn(&Flow) -> Pixel| {
        let sample = statics.iter().step_by(statics.len() / SAMPLE + 1);
        let ratios = sample.filter_map(|flow| {
            let here = mean(&window(images[0], flow.at)?);
            Some(f64::from(
                (here + 1.0) / (mean(&window(images[1], place(flow))?) + 1.0),
            ))
        });
        quantile(ratios.chain([1.0]), 0.5) as f32
    };
    let across = tracker.rights.map(|rights| {
        let place = |flow: &Flow| rights[0].place(flow.at, flow.disparity());
        usual([&tracker.stereo_lefts[0][0], &rights[0].levels[0]], &place)
    });
    let in_time = usual(tracker.lefts.map(|levels| &levels[0]), &|flow| flow.to);
    [in_time, across.unwrap_or(1.0)]
}

fn mean(window: &Window) -> f32 {
    difference(window, window, 0.0)
}

/// The mean absolute difference between `a` and `gain` times `b`.
fn difference(a: &Window, b: &Window, gain: f32) -> f32 {
    let mut sums = [0.0; WINDOW];
    for (a, b) in a.iter().zip(b) {
        for i in 0..WINDOW {
            sums[i] += (a[i] - gain * b[i]).abs();
        }
    }
    sums.iter().sum::<f32>() / (WINDOW * WINDOW) as f32
}
