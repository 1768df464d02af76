//! Local search for the set of structures that is worth most.

use std::sync::Arc;

use super::candidate::Candidate;
use super::context::Context;
use super::state::State;
use super::worth;
use crate::fit::simd;

/// Passes over all moves. The search nearly always ends by itself in two or three.
const MOST_PASSES: usize = 6;

/// The most structures that are looked for unasked.
const MOST_STRUCTURES: usize = 24;

/// Candidates that are compared when a structure must be added.
const FORCED_TRIALS: usize = 6;

/// Nats. A move must gain this much, or the search would chase rounding.
const LEAST_GAIN: f32 = 1.0;

/// Nats. A pass that gains less is the last.
const LEAST_PASS_GAIN: f32 = 40.0;

/// Candidates that may fail to be added before the rest are passed over.
const MOST_FAILURES: usize = 4;

/// The share of its cost that a candidate must gain as it is. A refit may bring the rest.
const LEAST_PROMISE: f32 = 0.3;

/// The share of each structure's matches that their union must explain to be tried.
const LEAST_COVER: f32 = 0.6;

/// Structures that one move changes.
const TOUCHED: f32 = 3.0;

/// Rounds of relabelling and refitting after a move.
const SETTLING_ROUNDS: usize = 3;

/// What further rounds may yet gain: this multiple of the last round's gain, and this many nats.
const OPTIMISM: (f32, f32) = (3.0, 10.0);

/// The best state that moves lead to from those of `picks` that pay for themselves.
pub fn start(context: &Context, pool: &[Candidate], picks: Vec<Candidate>) -> State {
    let mut search = Search::new(context, pool, State::new(context, Vec::new()));
    for pick in picks {
        search.attempt(&[], vec![pick]);
    }
    search.run();
    search.state
}

/// Searches on from `state` if the pool has a structure to add to it.
pub fn extend(context: &Context, pool: &[Candidate], state: State) -> State {
    let mut search = Search::new(context, pool, state);
    let before = search.value;
    search.add();
    if search.value > before {
        search.run();
    }
    search.state
}

/// The best state near `state` with `count` structures, or as many as the matches can hold.
pub fn force(context: &Context, pool: &[Candidate], state: State, count: usize) -> State {
    let mut search = Search::new(context, pool, state);
    while search.state.structures.len() > count && search.take_best(search.smaller()) {}
    while search.state.structures.len() < count && search.take_best(search.larger()) {}
    search.count = search.state.structures.len();
    search.polish();
    search.replace();
    search.state
}

struct Search<'a> {
    context: &'a Context<'a>,
    pool: &'a [Candidate],
    /// The number of structures that moves must keep, or 0.
    count: usize,
    state: State,
    value: f32,
}

impl<'a> Search<'a> {
    fn new(context: &'a Context<'a>, pool: &'a [Candidate], state: State) -> Self {
        Self {
            context,
            pool,
            count: 0,
            value: worth::net(context, &state),
            state,
        }
    }

    fn run(&mut self) {
        for _ in 0..MOST_PASSES {
            let before = self.value;
            self.add();
            self.polish();
            self.merge();
            self.replace();
            if self.value < before + LEAST_PASS_GAIN {
                break;
            }
        }
    }

    /// States with one structure dropped, or two merged.
    fn smaller(&self) -> Vec<State> {
        let present = self.state.structures.len();
        let dropped = (0..present).map(|index| self.trial(&[index], Vec::new()));
        let merged = self
            .state
            .pairs()
            .filter_map(|pair| Some(self.trial(&pair, vec![self.union(pair)?])));
        dropped.chain(merged).collect()
    }

    /// States with one candidate added, or one structure cut into its left and right halves.
    fn larger(&self) -> Vec<State> {
        let present = self.state.structures.len();
        let added = (self.promising(self.state.best.clone()).take(FORCED_TRIALS))
            .map(|(candidate, _)| self.trial(&[], vec![candidate.clone()]));
        let halved = (0..present).filter_map(|index| {
            let members = self.state.members(index);
            let halves = members.chunks(members.len().div_ceil(2).max(1));
            let halves = halves.map(|half| Candidate::of_members(self.context, half));
            Some(self.trial(&[index], halves.collect::<Option<_>>()?))
        });
        let is_larger =
            |state: &State| state.structures.len() > present && !state.sizes().contains(&0);
        added.chain(halved).filter(is_larger).collect()
    }

    /// Moves to the best of `states` even if it is worth less. False if there is none.
    fn take_best(&mut self, states: Vec<State>) -> bool {
        let valued = states
            .into_iter()
            .map(|state| (worth::net(self.context, &state), state));
        let best = valued.max_by(|a, b| a.0.total_cmp(&b.0));
        best.map(|best| (self.value, self.state) = best).is_some()
    }

    /// Tries the candidates that promise most, until several have failed.
    fn add(&mut self) {
        let mut failures = 0;
        let mut tried = vec![0.0; self.state.best.len()];
        while failures < MOST_FAILURES && self.state.structures.len() < MOST_STRUCTURES {
            let mut rivals = self.state.best.clone();
            simd::raise(&mut rivals, &tried);
            let Some((candidate, gain)) = self.promising(rivals).next() else {
                break;
            };
            if gain < LEAST_PROMISE * self.context.priors.cost {
                break;
            }
            simd::raise(&mut tried, &candidate.scores);
            failures += usize::from(!self.attempt(&[], vec![candidate.clone()]));
        }
    }

    /// Refits every structure on its own matches.
    fn polish(&mut self) {
        while self.accept(self.state.refitted(self.context, 0), self.least_gross()) {}
    }

    /// Tries one structure in place of two.
    fn merge(&mut self) {
        let mut done: Vec<[Arc<Candidate>; 2]> = Vec::new();
        loop {
            let structures = &self.state.structures;
            let is_new = |&[a, b]: &[usize; 2]| {
                !done
                    .iter()
                    .any(|[x, y]| Arc::ptr_eq(x, &structures[a]) && Arc::ptr_eq(y, &structures[b]))
            };
            let Some(pair) = self.state.pairs().find(is_new) else {
                break;
            };
            done.push(pair.map(|index| Arc::clone(&structures[index])));
            if let Some(union) = self.union(pair)
                && pair.iter().all(|&index| self.covers(&union, index))
            {
                self.attempt(&pair, vec![union]);
            }
        }
    }

    /// Tries none, one and two candidates in place of each structure.
    fn replace(&mut self) {
        for index in (0..self.state.structures.len()).rev() {
            if index >= self.state.structures.len() || self.attempt(&[index], Vec::new()) {
                continue;
            }
            let rest = State::new(self.context, self.state.without(&[index]));
            let best: Vec<Candidate> = self
                .promising(rest.best)
                .take(2)
                .map(|(c, _)| c.clone())
                .collect();
            let _ = (1..=best.len()).any(|count| self.attempt(&[index], best[..count].to_vec()));
        }
    }

    /// Candidates by what they gain over `rivals` and over those before them, with that gain.
    fn promising(
        &self,
        mut rivals: Vec<f32>,
    ) -> impl Iterator<Item = (&'a Candidate, f32)> + use<'a> {
        let pool = self.pool;
        std::iter::from_fn(move || {
            let gains = pool
                .iter()
                .map(|candidate| (candidate, simd::excess(&candidate.scores, &rivals)));
            let (candidate, gain) = gains
                .max_by(|a, b| a.1.total_cmp(&b.1))
                .filter(|best| best.1 > 0.0)?;
            simd::raise(&mut rivals, &candidate.scores);
            Some((candidate, gain))
        })
    }

    /// One candidate for the matches of two structures.
    fn union(&self, [a, b]: [usize; 2]) -> Option<Candidate> {
        let members = simd::positions(
            self.state
                .owners
                .iter()
                .map(|&o| (o == a as u32) | (o == b as u32)),
        );
        Candidate::of_union(self.context, &members)
    }

    /// Whether `candidate` explains most of a structure's matches.
    fn covers(&self, candidate: &Candidate, index: usize) -> bool {
        let members = self.state.members(index);
        let explained = members
            .iter()
            .filter(|&&i| candidate.scores[i as usize] > 0.0);
        explained.count() as f32 >= LEAST_COVER * members.len() as f32
    }

    /// The state with the structures at `removed` exchanged for `added`, settled.
    fn trial(&self, removed: &[usize], added: Vec<Candidate>) -> State {
        self.settled(removed, added, f32::NEG_INFINITY)
    }

    /// Like [`Self::trial`], but it stops refitting once `target` is clearly out of reach.
    fn settled(&self, removed: &[usize], added: Vec<Candidate>, target: f32) -> State {
        let mut structures = self.state.without(removed);
        let new = added.len();
        structures.extend(added.into_iter().map(Arc::new));
        let mut state = State::new(self.context, structures);
        let mut before = worth::gross(self.context, &state);
        for _ in 0..SETTLING_ROUNDS {
            state = state.refitted(self.context, state.structures.len().saturating_sub(new));
            let now = worth::gross(self.context, &state);
            let in_reach = now + OPTIMISM.0 * (now - before).max(0.0) + OPTIMISM.1;
            if now == before || in_reach < target {
                break;
            }
            before = now;
        }
        state
    }

    fn attempt(&mut self, removed: &[usize], added: Vec<Candidate>) -> bool {
        let least_gross = self.least_gross();
        self.accept(self.settled(removed, added, least_gross), least_gross)
    }

    /// The gross value below which a move is not worth pricing in full. It touches only a few
    /// structures, and so can save only their share of the borders and tolls.
    fn least_gross(&self) -> f32 {
        let untouched = (1.0 - TOUCHED / self.state.structures.len() as f32).max(0.0);
        self.value + untouched * (worth::gross(self.context, &self.state) - self.value)
    }

    /// Moves to `state` if it is worth more.
    fn accept(&mut self, state: State, least_gross: f32) -> bool {
        let gross = worth::gross(self.context, &state);
        if gross < least_gross + LEAST_GAIN
            || (self.count > 0 && state.structures.len() != self.count)
        {
            return false;
        }
        let value = gross - worth::layout_costs(self.context, &state);
        let better = value >= self.value + LEAST_GAIN;
        if better {
            (self.state, self.value) = (state, value);
        }
        better
    }
}
