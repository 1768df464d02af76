//! Which flows lie side by side, with no other between them.

use super::Flow;
use super::corners::CornerGrid;

/// Sites. A flow's territory reaches this far, so a blank of twice that is bridged.
const REACH: u8 = 9;

/// For each flow, those whose territories touch its own.
pub struct Adjacency(Vec<Vec<usize>>);

impl Adjacency {
    /// Only the `wanted` flows get their neighbours.
    pub fn new(flows: &[Flow], wanted: &[usize], corners: &CornerGrid) -> Self {
        let mut touching = vec![Vec::new(); flows.len()];
        if wanted.is_empty() {
            return Self(touching);
        }
        let mut is_wanted = vec![false; flows.len()];
        wanted.iter().for_each(|&flow| is_wanted[flow] = true);
        let owners = corners.territories(flows.iter().map(|flow| flow.at).enumerate(), REACH);
        for (site, owner) in owners.iter().enumerate() {
            let Some(flow) = owner.filter(|&flow| is_wanted[flow as usize]) else {
                continue;
            };
            let own = &mut touching[flow as usize];
            for other in corners.sides(site).map(|side| owners[side]) {
                let other = other.filter(|_| other != *owner).map(|flow| flow as usize);
                own.extend(other.filter(|other| !own.contains(other)));
            }
        }
        Self(touching)
    }

    pub fn of(&self, flow: usize) -> &[usize] {
        &self.0[flow]
    }

    /// `chosen` divided into the groups that hang together by neighbours that are `linked`.
    pub fn groups(
        &self,
        chosen: impl IntoIterator<Item = usize>,
        linked: impl Fn(usize, usize) -> bool,
    ) -> Vec<Vec<usize>> {
        let chosen = Vec::from_iter(chosen);
        let mut open = vec![false; self.0.len()];
        chosen.iter().for_each(|&flow| open[flow] = true);
        let mut groups = Vec::new();
        for start in chosen {
            if !std::mem::take(&mut open[start]) {
                continue;
            }
            let (mut group, mut next) = (vec![start], 0);
            while let Some(&flow) = group.get(next) {
                for &other in self.of(flow) {
                    if open[other] && linked(flow, other) {
                        open[other] = false;
                        group.push(other);
                    }
                }
                next += 1;
            }
            group.sort_unstable();
            groups.push(group);
        }
        groups
    }
}
