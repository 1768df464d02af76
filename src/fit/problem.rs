//! One fitting job, prepared once for either method, and the form of its answer.

use super::model::{self, Family, Model};
use super::neighbours::{self, Nearest};
use super::points::{Distinct, Points, spaced};
use super::types::{FitOptions, Match, Partition};

/// Structures are searched for among at most this many matches, evenly taken, and then all are
/// labelled. It bounds time and memory; a structure needs about 0.5 % of the matches beyond it.
const MOST_SEARCHED: usize = 4000;

pub struct Problem<'a> {
    pub options: FitOptions,
    pub family: Box<dyn Family>,
    /// Every distinct match.
    pub all: Distinct,
    /// The matches that are searched. Indices refer to these unless said otherwise.
    pub points: Points,
    /// The input row of each of `points`.
    pub rows: Vec<usize>,
    /// The matching score of each of `points`.
    pub scores: Vec<f64>,
    pub nearest: Vec<Nearest>,
    pub partitions: &'a [Partition],
}

impl<'a> Problem<'a> {
    /// `None` if the matches cannot hold a structure.
    pub fn new(
        matches: &[Match],
        partitions: &'a [Partition],
        options: &FitOptions,
    ) -> Option<Self> {
        let all = Distinct::new(matches)?;
        let family = model::family(options, all.frame);
        if all.points.len() < family.sample_size() {
            return None;
        }
        let every: Vec<u32> = (0..all.points.len() as u32).collect();
        let searched: Vec<u32> = spaced(&every, MOST_SEARCHED).collect();
        let points = all.points.subset(&searched);
        let rows: Vec<usize> = searched
            .iter()
            .map(|&i| all.row_of_point[i as usize])
            .collect();
        let scores = rows.iter().map(|&row| matches[row].score).collect();
        let nearest = neighbours::nearest(&points, &points);
        Some(Self {
            options: *options,
            family,
            all,
            points,
            rows,
            scores,
            nearest,
            partitions,
        })
    }

    /// The same job with only the matches at `indices` searched.
    pub fn narrowed(&self, indices: &[u32]) -> Self {
        let points = self.points.subset(indices);
        Self {
            options: self.options,
            family: model::family(&self.options, self.all.frame),
            all: self.all.clone(),
            rows: indices.iter().map(|&i| self.rows[i as usize]).collect(),
            scores: indices.iter().map(|&i| self.scores[i as usize]).collect(),
            nearest: neighbours::nearest(&points, &points),
            points,
            partitions: self.partitions,
        }
    }

    /// One pixel in the fitter's unit.
    pub fn pixel(&self) -> f32 {
        self.all.frame.pixel as f32
    }
}

/// A structure as a method finds it.
pub struct Found {
    pub model: Model,
    /// From 0 to 1.
    pub confidence: f32,
}

/// A method's answer.
#[derive(Default)]
pub struct Solution {
    pub found: Vec<Found>,
    /// For every distinct match, an index into `found`, or `None` for an outlier.
    pub owners: Vec<Option<usize>>,
}
