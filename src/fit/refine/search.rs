//! Local search for the set of structures that is worth most.

use std::sync::Arc;

use super::Context;
use super::candidate::{Candidate, SEARCH_MEMBERS};
use super::pool::Pool;
use super::state::State;
use crate::fit::simd;

/// Passes over all moves. The search nearly always ends by itself in two or three.
const MOST_PASSES: usize = 6;

/// The most structures that are looked for unasked.
const MOST_STRUCTURES: usize = 24;

/// Nats. A move must gain this much, or the search would chase rounding.
const LEAST_GAIN: f32 = 1.0;

/// The best state found with `count` structures, or with any number if that is 0.
pub fn choose(context: &Context, pool: &Pool, count: usize) -> State {
    let state = State::new(context, Vec::new());
    let mut search = Search {
        context,
        pool: &pool.candidates,
        count: 0,
        state,
        value: 0.0,
    };
    for pick in &pool.picks {
        search.attempt(&[], vec![pick.clone()]);
    }
    search.run();
    if count > 0 {
        search.force(count);
    }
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
    fn run(&mut self) {
        for _ in 0..MOST_PASSES {
            let before = self.value;
            self.add();
            self.polish();
            self.merge();
            self.replace();
            if self.value < before + 5.0 * LEAST_GAIN {
                break;
            }
        }
    }

    /// Adds or removes whichever structure loses least until there are `count`.
    fn force(&mut self, count: usize) {
        for _ in 0..count.min(self.pool.len()) + MOST_STRUCTURES {
            let present = self.state.structures.len();
            let trials: Vec<State> = match present.cmp(&count) {
                std::cmp::Ordering::Equal => break,
                std::cmp::Ordering::Less => (self.promising(self.state.best.clone()).take(12))
                    .flat_map(|(candidate, _)| {
                        let mut unsettled = self.state.structures.clone();
                        unsettled.push(Arc::new(candidate.clone()));
                        [
                            self.trial(&[], vec![candidate.clone()]),
                            State::new(self.context, unsettled),
                        ]
                    })
                    .filter(|state| state.structures.len() > present && !state.sizes().contains(&0))
                    .collect(),
                std::cmp::Ordering::Greater => (0..present)
                    .map(|index| self.trial(&[index], Vec::new()))
                    .chain(
                        pairs(present)
                            .filter_map(|pair| Some(self.trial(&pair, vec![self.union(pair)?]))),
                    )
                    .collect(),
            };
            let valued = trials.into_iter().map(|state| (self.worth(&state), state));
            let Some(best) = valued.max_by(|a, b| a.0.total_cmp(&b.0)) else {
                break;
            };
            (self.value, self.state) = best;
        }
        self.count = self.state.structures.len();
        self.polish();
        self.replace();
    }

    /// Tries the candidates that promise most, until several in a row have failed.
    fn add(&mut self) {
        let mut failures = 0;
        let mut tried = vec![0.0; self.state.best.len()];
        while failures < self.context.priors.failures as usize
            && self.state.structures.len() < MOST_STRUCTURES
        {
            let mut rivals = self.state.best.clone();
            simd::raise(&mut rivals, &tried);
            let Some((candidate, gain)) = self.promising(rivals).next() else {
                break;
            };
            if gain < 0.3 * candidate.cost(self.context) {
                break;
            }
            simd::raise(&mut tried, &candidate.scores);
            failures += usize::from(!self.attempt(&[], vec![candidate.clone()]));
        }
    }

    /// Refits every structure on its own matches.
    fn polish(&mut self) {
        while self.accept(self.state.refitted(self.context, 0)) {}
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
            let Some(pair) = pairs(structures.len()).find(is_new) else {
                break;
            };
            done.push(pair.map(|index| Arc::clone(&structures[index])));
            if let Some(union) = self.union(pair) {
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
        Candidate::of_members(self.context, &members)?.refit(self.context, &members, SEARCH_MEMBERS)
    }

    /// The state with the structures at `removed` exchanged for `added`, settled.
    fn trial(&self, removed: &[usize], added: Vec<Candidate>) -> State {
        let mut structures = self.state.without(removed);
        let new = added.len();
        structures.extend(added.into_iter().map(Arc::new));
        let mut state = State::new(self.context, structures);
        for _ in 0..self.context.priors.settle as usize {
            state = state.refitted(self.context, state.structures.len().saturating_sub(new));
        }
        state
    }

    fn attempt(&mut self, removed: &[usize], added: Vec<Candidate>) -> bool {
        self.accept(self.trial(removed, added))
    }

    /// Moves to `state` if it is worth more.
    fn accept(&mut self, state: State) -> bool {
        let gross = state.gross_value(self.context);
        if gross < self.value + LEAST_GAIN
            || (self.count > 0 && state.structures.len() != self.count)
        {
            return false;
        }
        let value = gross - state.border_cost(self.context);
        let better = value >= self.value + LEAST_GAIN;
        if better {
            (self.state, self.value) = (state, value);
        }
        better
    }

    fn worth(&self, state: &State) -> f32 {
        state.gross_value(self.context) - state.border_cost(self.context)
    }
}

fn pairs(count: usize) -> impl Iterator<Item = [usize; 2]> {
    (0..count).flat_map(|b| (0..b).map(move |a| [a, b]))
}
