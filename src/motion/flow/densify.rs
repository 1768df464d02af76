//! Covers the shown image with flows: thinly where the static world explains it, densely where not.
//!
//! Each coarse site is first sought where the static world's motion sends it. Only those that are
//! not found there get a wider search, and only what that finds is spread to finer sites.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::corners::{CornerGrid, Rank};
use super::klt::{Pixel, SIDE};
use super::tracker::{CONVINCING, PointTracker};
use super::{Flow, Guess, PointDisparity};
use crate::motion::bodies::hypotheses::{BAND, MotionModel, quantile};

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
/// The median misfit of flows whose noise is as stated.
const USUAL_MISFIT: f64 = 1.5;
/// The sites that a search without any prediction tries.
const BLIND_SITES: usize = 300;
/// The sites that one thread takes at a time.
const BATCH: usize = 32;

/// The flows of an image, and the motion of the static world among them.
pub struct FlowField<'a, P> {
    pub tracker: &'a PointTracker<'a>,
    pub corners: CornerGrid,
    pub world: P,
    pub flows: Vec<Flow>,
    /// How many times its stated variance a flow really has: 1 or more.
    pub noise: f64,
    ranks: Vec<Rank>,
    /// For each site, its flow and the guesses that it has had.
    sites: Vec<(Option<u32>, u8)>,
    /// The coarse sites that have a disparity but no flow.
    missing: Vec<(usize, PointDisparity)>,
}

/// Flows found with no prediction at all, for when there are no seeds.
pub fn blind(tracker: &PointTracker) -> Vec<Flow> {
    let corners = CornerGrid::over(tracker.image());
    let sites = coarse(&corners.ranks(tracker.image()));
    let find = |&site: &usize| {
        let at = corners.position(site);
        let disparity = tracker.disparity(at)?;
        tracker.follow(at, disparity, &Guess::shift(tracker.search(at, at)?))
    };
    let stride = sites.len().div_ceil(BLIND_SITES).max(1);
    sites.par_iter().step_by(stride).filter_map(find).collect()
}

fn coarse(ranks: &[Rank]) -> Vec<usize> {
    let sites = 0..ranks.len();
    sites.filter(|&site| ranks[site] == Rank::Coarse).collect()
}

impl<'a, P: MotionModel> FlowField<'a, P> {
    /// Seeks every coarse site where `world` sends it, and refits that to what is found.
    pub fn of_the_static(tracker: &'a PointTracker, world: P) -> Self {
        Self::of_some(tracker, world, &|_, _| true)
    }

    /// The same for the sites whose disparities are `wanted`.
    pub fn of_some(
        tracker: &'a PointTracker,
        world: P,
        wanted: &(dyn Fn(Pixel, PointDisparity) -> bool + Sync),
    ) -> Self {
        let corners = CornerGrid::over(tracker.image());
        let ranks = corners.ranks(tracker.image());
        let mut field = Self {
            tracker,
            corners,
            world,
            flows: Vec::new(),
            noise: 1.0,
            sites: vec![(None, 0); ranks.len()],
            ranks,
            missing: Vec::new(),
        };
        let seek = |site: usize| {
            let at = corners.position(site);
            let disparity = tracker.disparity(at).filter(|&own| wanted(at, own))?;
            Some((site, disparity, field.as_static(at, disparity)))
        };
        let sites = coarse(&field.ranks).into_par_iter().with_min_len(BATCH);
        let mut found: Vec<_> = sites.filter_map(seek).collect();
        if tracker.rights.is_some() {
            // The right camera does not see this strip, so a disparity there is a look-alike's.
            let strip = quantile(found.iter().map(|found| found.1.value), 0.75) + SIDE as f64;
            let is_hidden = |site: usize| corners.position(site).x < strip;
            found.retain(|found| !is_hidden(found.0));
            let hidden = (0..corners.count()).filter(|&site| is_hidden(site));
            hidden.for_each(|site| field.ranks[site] = Rank::Blank);
        }
        for (site, disparity, flow) in found {
            match flow {
                Some(flow) => field.keep(site, flow),
                None => field.missing.push((site, disparity)),
            }
        }
        let refitted = world.updated(&field.flows, &[8.0, 2.0, 1.0]);
        field.world = refitted.unwrap_or(world);
        let misfits = field.flows.iter().map(|flow| field.misfit(flow));
        let near = misfits.filter(|&misfit| misfit < 4.0 * BAND);
        field.noise = (quantile(near, 0.5) / USUAL_MISFIT).max(1.0);
        field
    }

    /// Of a flow, taken as part of the static world.
    pub fn misfit(&self, flow: &Flow) -> f64 {
        self.world.misfit(flow) / self.noise
    }

    /// Whether the static world explains a flow.
    pub fn is_static(&self, flow: &Flow) -> bool {
        self.misfit(flow) < BAND
    }

    /// The share of a flow's patch that no other one covers.
    pub fn novelty(&self, flow: &Flow) -> f64 {
        match self.ranks[self.corners.nearest(flow.at)] {
            Rank::Finest => 1.0 / 3.0,
            _ => 1.0,
        }
    }

    /// Whether the images would about as well suit a static point in this flow's place, at any depth.
    pub fn has_static_twin(&self, flow: &Flow) -> bool {
        /// Correlation that a twin may lack, as nothing knows the slant of its surface.
        const SLACK: f64 = 0.04;
        let quality = |flow: &Flow| flow.correlation + flow.disparities[0].correlation;
        let twin = |disparity: PointDisparity| self.as_static(flow.at, disparity);
        let mut twins = self.tracker.all_disparities(flow.at).filter_map(twin);
        twins.any(|twin| self.is_static(&twin) && quality(&twin) > quality(flow) - 2.0 * SLACK)
    }

    /// Seeks the sites that are still missing, and spreads all that is not static. `hints` are
    /// flows that may be those of moving objects.
    pub fn add_the_moving(&mut self, hints: &[Flow]) {
        let hints: Vec<_> = hints.iter().filter(|hint| !self.is_static(hint)).collect();
        let missing = std::mem::take(&mut self.missing);
        let seek = |(site, disparity)| {
            let flow = self.anywhere(self.corners.position(site), disparity, &hints)?;
            Some((site, self.excused(flow)))
        };
        let missing = missing.into_par_iter().with_min_len(BATCH);
        let found: Vec<_> = missing.filter_map(seek).collect();
        self.flows = self.flows.iter().map(|&flow| self.excused(flow)).collect();
        for (site, flow) in found {
            self.keep(site, flow);
        }
        let moving = self.flows.iter().filter(|flow| !self.is_static(flow));
        self.spread(moving.copied().collect(), Rank::Fine, WAVES);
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
            self.ranks[site] <= rank && tries < TRIES && flow.is_none_or(doubtful)
        };
        let mut nearest = BTreeMap::new();
        for flow in front {
            let own = self.corners.nearest(flow.at);
            for site in self.corners.around(own, reach).filter(is_open) {
                let distance = |flow: &Flow| (flow.at - self.corners.position(site)).norm_squared();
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
        let (at, tracker) = (self.corners.position(site), self.tracker);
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

    fn as_static(&self, at: Pixel, disparity: PointDisparity) -> Option<Flow> {
        let guess = self.world.predict(at, disparity.value)?;
        self.tracker.follow(at, disparity, &guess)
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

    fn keep(&mut self, site: usize, flow: Flow) {
        match self.sites[site].0 {
            Some(index) => self.flows[index as usize] = flow,
            None => {
                self.sites[site].0 = Some(self.flows.len() as u32);
                self.flows.push(flow);
            }
        }
    }
}
