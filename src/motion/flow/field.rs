//! The flows of an image's corners, and the static world's motion among them.

use rayon::prelude::*;

use super::corners::{CornerGrid, Rank};
use super::klt::{Pixel, SIDE};
use super::tracker::{CONVINCING, PointTracker};
use super::{Flow, Guess, PointDisparity, STILL, thinned};
use crate::motion::bodies::model::{BAND, MotionModel};
use crate::motion::quantile;

/// The median misfit of flows whose noise is as stated.
const USUAL_MISFIT: f64 = 1.5;
/// The lens has some dirt, or much, if these shares of the image's corners are fixed to it...
const DIRTY: [f64; 2] = [0.1, 0.25];
/// ...as told from this many.
const DIRT_TRIED: usize = 32;
/// The sites that one thread takes at a time.
pub const BATCH: usize = 32;

/// The corners of the shown image, and the disparities of the coarse ones.
pub struct Corners<'a> {
    pub tracker: &'a PointTracker<'a>,
    pub grid: CornerGrid,
    pub(super) ranks: Vec<Rank>,
    /// The coarse sites that have a disparity, in order. Without a rig that is all.
    pub matched: Vec<(usize, PointDisparity)>,
    /// Those that the right camera should see, and does not.
    unmatched: Vec<usize>,
    has_dirt: bool,
}

/// Covers the shown image with flows: thinly where the static world explains it, densely where not.
pub struct FlowField<'a, M> {
    pub tracker: &'a PointTracker<'a>,
    pub corners: &'a Corners<'a>,
    pub world: M,
    pub flows: Vec<Flow>,
    /// How many times its stated variance a flow really has: 1 or more.
    pub noise: f64,
    /// For each site, its flow and the guesses that it has had.
    pub(super) sites: Vec<(Option<u32>, u8)>,
    /// The coarse sites that have a disparity but no flow.
    pub(super) missing: Vec<(usize, PointDisparity)>,
}

impl<'a> Corners<'a> {
    pub fn new(tracker: &'a PointTracker) -> Self {
        let grid = CornerGrid::over(tracker.image());
        let mut ranks = grid.ranks(tracker.image());
        let coarse = (0..ranks.len()).filter(|&site| ranks[site] == Rank::Coarse);
        let coarse = Vec::from_iter(coarse).into_par_iter().with_min_len(BATCH);
        let measure = |site| (site, tracker.disparity(grid.position(site)));
        let mut coarse: Vec<_> = coarse.map(measure).collect();
        if tracker.rights.is_some() {
            // The right camera does not see this strip, so a disparity there is a look-alike's.
            let disparities = coarse.iter().filter_map(|site| Some(site.1?.value));
            let strip = quantile(disparities, 0.75) + SIDE as f64;
            let is_hidden = |site: usize| grid.position(site).x < strip;
            coarse.retain(|site| !is_hidden(site.0));
            let hidden = (0..grid.columns)
                .take_while(|&column| is_hidden(column))
                .count();
            (ranks.chunks_mut(grid.columns)).for_each(|row| row[..hidden].fill(Rank::Blank));
        }
        let matched = coarse
            .iter()
            .filter_map(|&(site, found)| Some((site, found?)));
        let unmatched = coarse.iter().filter(|site| site.1.is_none());
        Self {
            tracker,
            grid,
            ranks,
            matched: matched.collect(),
            unmatched: unmatched.map(|site| site.0).collect(),
            has_dirt: false,
        }
    }

    /// The flows of about `count` corners all over the image. Each is sought where `expect` sends
    /// a point with its disparity, and then around there.
    pub fn seeds(
        &self,
        count: usize,
        expect: impl Fn(Pixel, f64) -> Option<Guess> + Sync,
    ) -> Vec<Flow> {
        let find = |&(site, disparity): &(usize, PointDisparity)| {
            let at = self.grid.position(site);
            let guess = expect(at, disparity.value)?;
            let direct = self.tracker.follow(at, disparity, &guess);
            if direct.is_some_and(|flow| flow.correlation > CONVINCING) {
                return direct;
            }
            let searched = (self.tracker.search(at, guess.to))
                .and_then(|to| self.tracker.follow(at, disparity, &Guess { to, ..guess }));
            let both = direct.into_iter().chain(searched);
            both.max_by(|a, b| a.correlation.total_cmp(&b.correlation))
        };
        let some = Vec::from_iter(thinned(&self.matched, count));
        let some = some.into_par_iter().with_min_len(BATCH);
        some.filter_map(find).collect()
    }

    /// If some of the image is fixed to the lens, leaves out what of that has found a match by
    /// chance. Returns whether it is much of the image.
    pub fn ignore_dirt(&mut self) -> bool {
        let unmatched = self.unmatched.len() as f64;
        let share = unmatched / (unmatched + self.matched.len() as f64).max(1.0);
        let is_dirt = |site: usize| {
            let at = self.grid.position(site);
            !self.are_matched_around(at) && self.tracker.stays(at)
        };
        let tried = thinned(&self.unmatched, DIRT_TRIED);
        let found = tried.clone().filter(|&&site| is_dirt(site)).count();
        let dirt = share * found as f64 / tried.count().max(1) as f64;
        if dirt > DIRTY[0] {
            let clean = self.matched.iter().filter(|site| !is_dirt(site.0));
            (self.matched, self.has_dirt) = (clean.copied().collect(), true);
        }
        dirt > DIRTY[1]
    }

    /// Whether a flow is that of dirt on the lens.
    pub fn is_dirt(&self, flow: &Flow) -> bool {
        self.has_dirt && flow.shift().norm() < STILL && !self.are_matched_around(flow.at)
    }

    /// Whether the two cameras agree on many of the corners around a point. Dirt on one lens finds
    /// its like on the other only here and there.
    fn are_matched_around(&self, at: Pixel) -> bool {
        /// The sites that are looked at each way, and the share of their corners that is needed.
        const AROUND: (usize, f64) = (10, 0.4);
        let around = self.grid.around(self.grid.nearest(at), AROUND.0);
        let (mut all, mut unmatched) = (0.0, 0.0);
        for site in around.filter(|&site| self.ranks[site] == Rank::Coarse) {
            all += 1.0;
            unmatched += f64::from(self.unmatched.binary_search(&site).is_ok());
        }
        all - unmatched >= AROUND.1 * all
    }
}

impl<'a, M: MotionModel> FlowField<'a, M> {
    /// Seeks each of the `sites` where `world` sends it, and refits that to what is found.
    pub fn new(corners: &'a Corners, sites: &[(usize, PointDisparity)], world: M) -> Self {
        let mut field = Self {
            tracker: corners.tracker,
            corners,
            world,
            flows: Vec::with_capacity(sites.len()),
            noise: 1.0,
            sites: vec![(None, 0); corners.ranks.len()],
            missing: sites.to_vec(),
        };
        field.seek_static();
        // With depth a wide band lets a shift and a turn together take in a large, slow object.
        let bands = &[8.0, 2.0, 1.0][usize::from(corners.tracker.rights.is_some())..];
        let refitted = world.updated(&field.sample(), bands);
        field.adopt(refitted.unwrap_or(world));
        field
    }

    /// Seeks the sites that have no flow where the static world's motion sends them.
    pub fn seek_static(&mut self) {
        let missing = std::mem::take(&mut self.missing);
        let seek =
            |&(site, disparity): &_| self.as_static(self.corners.grid.position(site), disparity);
        let found: Vec<_> = missing.par_iter().with_min_len(BATCH).map(seek).collect();
        for (site, flow) in std::iter::zip(missing, found) {
            match flow {
                Some(flow) => self.keep(site.0, flow),
                None => self.missing.push(site),
            }
        }
    }

    /// Takes another motion for the static world's, and measures the noise against it.
    pub fn adopt(&mut self, world: M) {
        let misfits = self.sample().into_iter().map(|flow| world.misfit(&flow));
        let near = misfits.filter(|&misfit| misfit < 4.0 * BAND);
        (self.world, self.noise) = (world, (quantile(near, 0.5) / USUAL_MISFIT).max(1.0));
    }

    /// Enough of the flows to fit a motion to.
    pub fn sample(&self) -> Vec<Flow> {
        const ENOUGH: usize = 400;
        thinned(&self.flows, ENOUGH).copied().collect()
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
        match self.corners.ranks[self.corners.grid.nearest(flow.at)] {
            Rank::Finest => 1.0 / 3.0,
            _ => 1.0,
        }
    }

    /// The flow of a point near where the static world's motion sends it, if there is one.
    pub fn as_static(&self, at: Pixel, disparity: PointDisparity) -> Option<Flow> {
        let guess = self.world.predict(at, disparity.value)?;
        self.tracker.follow(at, disparity, &guess)
    }

    pub(super) fn keep(&mut self, site: usize, flow: Flow) {
        match self.sites[site].0 {
            Some(index) => self.flows[index as usize] = flow,
            None => {
                self.sites[site].0 = Some(self.flows.len() as u32);
                self.flows.push(flow);
            }
        }
    }
}
