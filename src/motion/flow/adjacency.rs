//! Which flows lie side by side, with no other between them.

use super::Flow;
use super::corners::CornerGrid;

/// Sites. A flow's territory reaches this far, so a blank of twice that is bridged.
const REACH: u8 = 9;

/// For each flow, those whose territories touch its own.
pub struct Adjacency(Vec<Vec<usize>>);

impl Adjacency {
    pub fn new(flows: &[Flow], corners: &CornerGrid) -> Self {
        let owners = corners.territories(flows.iter().map(|flow| flow.at).enumerate(), REACH);
        let rows = owners.chunks_exact(corners.columns);
        let beside = rows.flat_map(|row| row.iter().zip(&row[1..]));
        let below = owners.iter().zip(&owners[corners.columns..]);
        let mut touching = vec![Vec::new(); flows.len()];
        beside.chain(below).for_each(|pair| {
            if let (&Some(a), &Some(b)) = pair
                && a != b
                && !touching[a as usize].contains(&(b as usize))
            {
                touching[a as usize].push(b as usize);
                touching[b as usize].push(a as usize);
            }
        });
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
