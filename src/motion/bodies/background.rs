//! Which of several motions is the static world's.
//!
//! It is not the one with the most flows: a lorry may fill the view, and the robot's own body is
//! always in it. The world surrounds what moves in it and lies behind it, and it is what
//! stood still a frame ago.

use nalgebra::Matrix2;

use super::Bodies;
use super::model::{BAND, MotionModel, weight};
use crate::grid::Grid;
use crate::mask::Cells;
use crate::motion::flow::klt::Pixel;
use crate::motion::flow::{Flow, thinned};
use crate::motion::quantile;

/// What a flow counts for if it comes from where an object moved a frame ago.
const ON_AN_OBJECT: f64 = 0.1;
/// A motion needs flows that count for this much.
const LEAST_SUPPORT: f64 = 6.0;
/// A flow tells two motions apart if one of them misses it by this misfit.
const DISTINCT: f64 = 10.0 * BAND;
/// Lying further away counts as the volume does, but only up to this ratio of depths, or any far
/// object would win.
const MOST_DEPTH_RATIO: f64 = 2.5;

/// Flows have a past if this share more of them come from one kind of cell than from the other.
const CLEAR_PAST: f64 = 0.4;
/// Objects crowd the view if they cover this share of it.
const CROWDED: f64 = 0.4;
/// Pixels. Parallax that differs by this much from the expected is as good as the same.
const STEADY: f64 = 0.3;
/// Pixels. A static point speaks for this much around it.
const REMEMBERED_REACH: f64 = 8.0;

/// The labels of [`Past`]'s cells.
const MOVED: u8 = 1;
const STOOD: u8 = 2;

/// Where the other frame had objects, and where points that stood still.
#[derive(Debug, Default)]
pub struct Past(Option<Cells>);

impl Past {
    /// Of the shown frame of `bodies`. Only with depth is it certain that a point stood still.
    pub fn of(bodies: &Bodies) -> Self {
        let mut cells = bodies.grid.clone();
        let reach = (REMEMBERED_REACH / cells.side) as usize;
        let grid = Grid {
            columns: cells.columns,
            rows: cells.rows,
        };
        let statics = bodies.world.flows(&bodies.flows);
        for flow in statics.filter(|_| bodies.world.rigid.is_some()) {
            if let Some(cell) = cells.index_at(flow.at.into()) {
                grid.around(cell, reach)
                    .for_each(|cell| cells.labels[cell] = STOOD);
            }
        }
        let moved = bodies.objects.iter().flat_map(|object| &object.mask.cells);
        moved.for_each(|&cell| cells.labels[cell] = MOVED);
        Self(Some(cells))
    }

    /// Whether a flow comes from where an object was.
    pub fn has_moved(&self, flow: &Flow) -> bool {
        self.label(flow.to) == Some(MOVED)
    }

    /// Whether a point of the other frame stood still.
    pub fn stood(&self, at: Pixel) -> bool {
        self.label(at) == Some(STOOD)
    }

    /// Whether objects filled much of the view.
    pub fn was_crowded(&self) -> bool {
        let moved = |cells: &Cells| cells.labels.iter().filter(|&&label| label == MOVED).count();
        (self.0.as_ref())
            .is_some_and(|cells| moved(cells) as f64 > CROWDED * cells.labels.len() as f64)
    }

    /// From -1, if all of `flows` come from objects, to 1, if all come from static points.
    fn standing(&self, flows: &[&Flow]) -> f64 {
        let vote = |flow: &&Flow| match self.label(flow.to) {
            Some(STOOD) => 1.0,
            Some(MOVED) => -1.0,
            _ => 0.0,
        };
        flows.iter().map(vote).sum::<f64>() / flows.len().max(1) as f64
    }

    fn label(&self, at: Pixel) -> Option<u8> {
        let cells = self.0.as_ref()?;
        Some(cells.labels[cells.index_at(at.into())?])
    }
}

/// Whether the motion that is best borne out is still an object's: its flows come from one, and
/// are not what the `expected` motion of the world gives, as they would be if it had stopped.
pub fn is_an_object<M: MotionModel>(motion: &M, expected: &M, flows: &[Flow], past: &Past) -> bool {
    let own: Vec<&Flow> = flows
        .iter()
        .filter(|flow| motion.misfit(flow) < BAND)
        .collect();
    past.standing(&own) < -(1.0 + CLEAR_PAST) / 2.0
        && quantile(own.iter().map(|flow| expected.misfit(flow)), 0.5) > DISTINCT
}

/// A motion with the misfit of each flow.
struct Candidate<'a, M> {
    motion: &'a M,
    misfits: Vec<f64>,
    /// How much its flows count for.
    support: f64,
}

/// What speaks for one motion against another: the flows that only it explains.
struct Claim {
    extent: f64,
    disparity: f64,
    standing: f64,
}

/// The static world's motion, if any has enough support. `expected` is the last one, carried on.
pub fn choose<M: MotionModel>(
    motions: &[M],
    flows: &[Flow],
    past: &Past,
    expected: &M,
) -> Option<M> {
    let worth = |flow: &Flow| {
        if past.has_moved(flow) {
            ON_AN_OBJECT
        } else {
            1.0
        }
    };
    let candidate = |motion| {
        let misfits: Vec<f64> = flows.iter().map(|flow| M::misfit(motion, flow)).collect();
        let inliers = flows.iter().zip(&misfits).filter(|flow| *flow.1 < BAND);
        let support = inliers
            .map(|(flow, &misfit)| worth(flow) * weight(misfit).sqrt())
            .sum();
        (support >= LEAST_SUPPORT).then_some(Candidate {
            motion,
            misfits,
            support,
        })
    };
    // Far points suit every motion that turns alike, so two are compared on the others.
    let claim = |own: &Candidate<M>, rival: &Candidate<M>| {
        let sole =
            (0..flows.len()).filter(|&i| own.misfits[i] < BAND && rival.misfits[i] > DISTINCT);
        let sole: Vec<_> = sole
            .map(|i| &flows[i])
            .filter(|flow| !flow.is_at_infinity())
            .collect();
        (sole.len() as f64 >= LEAST_SUPPORT).then(|| Claim {
            extent: spread(&sole) * sole.iter().map(|flow| worth(flow)).sum::<f64>().sqrt(),
            disparity: quantile(sole.iter().map(|flow| flow.disparity()), 0.25).max(1.0),
            standing: past.standing(&sole),
        })
    };
    let beats = |next: &Candidate<M>, best: &Candidate<M>| {
        let Some((bid, held)) = claim(next, best).zip(claim(best, next)) else {
            return next.support > best.support;
        };
        let (least, most) = (
            bid.standing.min(held.standing),
            bid.standing.max(held.standing),
        );
        if least < -CLEAR_PAST && most > CLEAR_PAST {
            return bid.standing > held.standing;
        }
        if least > CLEAR_PAST {
            // One has only just set off: an object if it is the nearer, and otherwise the robot,
            // whose body stays in the view as it was.
            let steady = |one: &Candidate<M>| {
                one.support / (STEADY + surprise(one.motion, expected, flows)).powi(2)
            };
            let is_steadier = steady(next) > steady(best);
            if is_steadier == (bid.disparity < held.disparity) {
                return is_steadier;
            }
        }
        let further =
            (held.disparity / bid.disparity).clamp(1.0 / MOST_DEPTH_RATIO, MOST_DEPTH_RATIO);
        bid.extent * further.powi(3) > held.extent
    };
    let candidates = motions.iter().filter_map(candidate);
    let best = candidates.reduce(|best, next| if beats(&next, &best) { next } else { best });
    best.map(|best| *best.motion)
}

/// Pixels. How far the usual point's parallax is from that of the `expected` motion. A bump turns
/// a camera at once, but hardly changes its velocity.
pub fn surprise<M: MotionModel>(motion: &M, expected: &M, flows: &[Flow]) -> f64 {
    /// Flows that are enough for a median.
    const ENOUGH: usize = 30;
    let parallax = |motion: &M, flow: &Flow| {
        Some(motion.predict(flow.at, flow.disparity())?.to - motion.predict(flow.at, 0.0)?.to)
    };
    let difference = |flow| Some((parallax(motion, flow)? - parallax(expected, flow)?).norm());
    quantile(thinned(flows, ENOUGH).filter_map(difference), 0.5)
}

/// Squared pixels. The area that flows are scattered over, as the product of their two deviations.
pub fn spread(flows: &[&Flow]) -> f64 {
    let count = flows.len().max(1) as f64;
    let mean = flows.iter().map(|flow| flow.at).sum::<Pixel>() / count;
    let moment = |flow: &&Flow| (flow.at - mean) * (flow.at - mean).transpose();
    let moments = flows.iter().map(moment).sum::<Matrix2<f64>>() / count;
    moments.determinant().max(0.0).sqrt()
}
