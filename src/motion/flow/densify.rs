//! Follows what the static world's motion does not explain, and spreads it to finer sites.
//!
//! Only the coarse sites that are not where that motion sends them get a wider search.

use std::collections::BTreeMap;

use nalgebra::Matrix2;
use rayon::prelude::*;

use super::corners::Rank;
use super::field::{BATCH, FlowField};
use super::klt::{Pixel, structure};
use super::tracker::CONVINCING;
use super::{Flow, Guess, PointDisparity};
use crate::motion::bodies::model::MotionModel;

/// Pixels. A hint speaks for sites up to this far away.
const HINT_REACH: f64 = 40.0;
/// What a search finds must correlate this well, as it is the best of many tries.
const SEARCHED: f64 = 0.9;
/// A patch that grows or shrinks by less than this share is found without knowing of it.
const NOTABLE_NEARING: f64 = 0.08;
/// A flow replaces a static one only if it leaves less than this share of that one's mismatch.
const CLEARLY_BETTER: f64 = 0.5;
/// Guesses that a site gets from its neighbours: the first may lie on another object.
const TRIES: u8 = 2;
/// Rounds of spreading. Each reaches 12 pixels further.
const WAVES: usize = 12;

impl<M: MotionModel> FlowField<'_, M> {
    /// Seeks the sites that are still missing, and spreads all that is not static. `hints` are
    /// flows that may be those of moving objects.
    pub fn add_the_moving(&mut self, hints: &[Flow]) {
        let hints: Vec<_> = hints.iter().filter(|hint| !self.is_static(hint)).collect();
        let missing = std::mem::take(&mut self.missing);
        let seek = |(site, disparity)| {
            let flow = self.anywhere(self.corners.grid.position(site), disparity, &hints)?;
            Some((site, self.excused(flow)))
        };
        let missing = missing.into_par_iter().with_min_len(BATCH);
        let found: Vec<_> = missing.filter_map(seek).collect();
        for index in 0..self.flows.len() {
            self.flows[index] = self.excused(self.flows[index]);
        }
        for (site, flow) in found {
            self.keep(site, flow);
        }
        let moving = self.flows.iter().filter(|flow| !self.is_static(flow));
        let has_depth = self.tracker.rights.is_some();
        let moving = moving.filter(|flow| !(has_depth && self.looks_static(flow)));
        self.spread(moving.copied().collect(), Rank::Fine, WAVES);
    }

    /// Whether a flow's patch looks static where the static world's motion sends it: it has only
    /// slid along its own edge, or the light on its rows has changed.
    pub fn looks_static(&self, flow: &Flow) -> bool {
        /// A patch slides along an edge if less than this share of its gradients lies that way, and
        /// it correlates this well there.
        const EDGE: (f64, f64) = (0.15, 0.8);
        /// It may leave this many times the flow's own mismatch there, and this much more.
        const AS_GOOD: (f64, f64) = (2.5, 0.01);
        /// Pixels. With a smaller residual and more change of disparity, it is that which moves.
        const ALONG_SIGHT: (f64, f64) = (1.5, 0.25);
        let Some(guess) = self.world.predict(flow.at, flow.disparity()) else {
            return false;
        };
        let residual = flow.to - guess.to;
        let nearing = flow.disparities[1].value - flow.disparity() * guess.nearing;
        if residual.norm() < ALONG_SIGHT.0 && nearing.abs() > ALONG_SIGHT.1 {
            return false;
        }
        let compare = |to, linear| {
            self.tracker.compare(
                flow.at,
                &Guess {
                    to,
                    linear,
                    ..guess
                },
            )
        };
        let Some([plain, by_rows]) = compare(guess.to, guess.linear) else {
            return false;
        };
        let slides = |tensor: Matrix2<f64>| {
            residual.dot(&(tensor * residual)) < EDGE.0 * tensor.trace() * residual.norm_squared()
        };
        let is_as_good = |[_, own]: [f64; 2]| 1.0 - by_rows < AS_GOOD.0 * (1.0 - own) + AS_GOOD.1;
        (plain > EDGE.1 && structure(self.tracker.image(), flow.at).is_some_and(slides))
            || compare(flow.to, flow.linear).is_some_and(is_as_good)
    }

    /// Tries the sites up to `rank` around `front`, then those around what that finds, and so on.
    pub fn spread(&mut self, mut front: Vec<Flow>, rank: Rank, waves: usize) {
        for wave in 0..waves {
            // Most flows of the first wave are lone mistakes, so little is spent on them.
            let (reach, thorough) = match rank {
                Rank::Finest => (1, true),
                _ if wave == 0 => (2, false),
                _ => (3, true),
            };
            let tasks = self.tasks(&front, rank, reach);
            tasks.iter().for_each(|task| self.sites[task.0].1 += 1);
            let seek = |(site, parent)| Some((site, self.beside(site, parent, thorough)?));
            let tasks = tasks.into_par_iter().with_min_len(BATCH);
            let found: Vec<_> = tasks.filter_map(seek).collect();
            front.clear();
            for (site, flow) in found {
                self.keep(site, flow);
                self.sites[site].1 = TRIES;
                front.extend(Some(flow).filter(|flow| !self.is_static(flow)));
            }
        }
    }

    /// The open sites near `front`, each with its nearest flow there.
    fn tasks<'b>(&self, front: &'b [Flow], rank: Rank, reach: usize) -> Vec<(usize, &'b Flow)> {
        let is_open = |&site: &usize| {
            let (flow, tries) = self.sites[site];
            let doubtful = |index: u32| self.flows[index as usize].correlation < CONVINCING;
            self.corners.ranks[site] <= rank && tries < TRIES && flow.is_none_or(doubtful)
        };
        let mut nearest = BTreeMap::new();
        for flow in front {
            let own = self.corners.grid.nearest(flow.at);
            for site in self.corners.grid.around(own, reach).filter(is_open) {
                let distance =
                    |flow: &Flow| (flow.at - self.corners.grid.position(site)).norm_squared();
                if site != own {
                    let parent = nearest.entry(site).or_insert(flow);
                    if distance(flow) < distance(parent) {
                        *parent = flow;
                    }
                }
            }
        }
        nearest.into_iter().collect()
    }

    /// A new flow for a site, if it moves as `parent` does or, if the look is `thorough`, is static.
    fn beside(&self, site: usize, parent: &Flow, thorough: bool) -> Option<Flow> {
        let (at, tracker) = (self.corners.grid.position(site), self.tracker);
        let known = self.sites[site].0.map(|index| self.flows[index as usize]);
        let near = || tracker.disparity_near(0, at, parent.disparity());
        let disparity = match known.map(|flow| flow.disparities[0]).or_else(near) {
            Some(disparity) => disparity,
            None if thorough => tracker.disparity(at)?,
            None => return None,
        };
        let Some(moving) = tracker.follow(at, disparity, &parent.guess_for(at)) else {
            return (thorough && known.is_none()).then(|| self.as_static(at, disparity))?;
        };
        let Some(rival) = known.or_else(|| self.as_static(at, disparity)) else {
            return Some(self.excused(moving));
        };
        let elsewhere = self.is_static(&rival) && (rival.to - moving.to).norm_squared() > 0.5;
        let margin = if elsewhere { CLEARLY_BETTER } else { 1.0 };
        match 1.0 - moving.correlation < margin * (1.0 - rival.correlation) {
            true => Some(self.excused(moving)),
            false => known.is_none().then(|| self.excused(rival)),
        }
    }

    /// The best flow that the nearest hint, keeping pace with the camera, or a search gives.
    fn anywhere(&self, at: Pixel, disparity: PointDisparity, hints: &[&Flow]) -> Option<Flow> {
        let distance = |hint: &Flow| (hint.at - at).norm_squared();
        let near = (hints.iter().copied()).filter(|hint| distance(hint) < HINT_REACH.powi(2));
        let hint = near.min_by(|a, b| distance(a).total_cmp(&distance(b)));
        let expected = self.world.predict(at, disparity.value);
        let is_searched = expected.is_some_and(|guess| self.tracker.reaches(guess.to, at));
        // What a search finds may keep its distance, or come nearer twice as fast as the world.
        let searched = || {
            let expected = expected?;
            let to = self.tracker.search(at, expected.to)?;
            let oncoming = Guess {
                to,
                linear: expected.linear * expected.nearing,
                nearing: expected.nearing.powi(2),
            };
            let differs = (oncoming.nearing - 1.0).abs() > NOTABLE_NEARING;
            Some(std::iter::once(Guess::shift(to)).chain(differs.then_some(oncoming)))
        };
        let guesses = (hint.map(|hint| hint.guess_for(at)).into_iter())
            .chain((!is_searched).then(|| Guess::shift(at)))
            .chain(std::iter::once_with(searched).flatten().flatten());
        let mut best: Option<Flow> = None;
        for flow in guesses.filter_map(|guess| self.tracker.follow(at, disparity, &guess)) {
            if flow.correlation > CONVINCING {
                return Some(flow);
            } else if flow.correlation > best.map_or(SEARCHED, |best| best.correlation) {
                best = Some(flow);
            }
        }
        best
    }

    /// On a repeating pattern the disparity may be a period off, which makes a static point seem to
    /// move. If the disparity that its shift implies suits the images too, this is that flow.
    fn excused(&self, flow: Flow) -> Flow {
        let as_static = || {
            let implied = self.world.implied_disparity(&flow)?;
            let off_line = (self.world.predict(flow.at, implied)?.to - flow.to).norm();
            if off_line > 2.0 || (implied - flow.disparity()).abs() < 1.0 {
                return None;
            }
            let disparity = self.tracker.disparity_near(0, flow.at, implied)?;
            let other = self.as_static(flow.at, disparity)?;
            let mismatch = |flow: &Flow| 1.0 - flow.disparities[0].correlation;
            let suits = mismatch(&flow) > 0.5 * CLEARLY_BETTER * mismatch(&other);
            (suits && self.is_static(&other)).then_some(other)
        };
        match self.is_static(&flow) {
            true => flow,
            false => as_static().unwrap_or(flow),
        }
    }
}
