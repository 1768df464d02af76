//! The ways in which a static scene can seem to move. An object must beat them all.

use nalgebra::{Matrix3, Vector3};

use super::cluster::{FEWEST_MEMBERS, touch};
use crate::motion::bodies::Body;
use crate::motion::bodies::model::{BAND, MotionModel};
use crate::motion::flow::adjacency::Adjacency;
use crate::motion::flow::disparity::lead;
use crate::motion::flow::field::FlowField;
use crate::motion::flow::klt::Pixel;
use crate::motion::flow::{Flow, thinned};
use crate::motion::odometry::se3::Rigid;
use crate::motion::quantile;

/// The flows of an object that are tried.
const TRIED: usize = 12;

/// One of an object's flows, and a flow beside it that is not.
type Border<'a> = Vec<[&'a Flow; 2]>;

/// Whether a static scene explains an object as well. The cheap readings are tried first.
pub fn is_an_illusion(object: &Body, field: &FlowField<Rigid>, adjacency: &Adjacency) -> bool {
    let flows = &field.flows;
    let tried: Vec<&Flow> = thinned(&object.members, TRIED)
        .map(|&i| &flows[i])
        .collect();
    let border = border(object, flows, adjacency);
    let are_static = || {
        tried
            .iter()
            .filter(|flow| has_static_reading(flow, field))
            .count()
    };
    let checks: [&dyn Fn() -> bool; 5] = [
        &|| 2 * tried.iter().filter(|flow| flow.is_at_infinity()).count() > tried.len(),
        &|| sets_in_gradually(&tried, &border, field),
        &|| lies_behind(&border, field),
        &|| 2 * are_static() >= tried.len(),
        &|| is_an_alias(&tried, field),
    ];
    checks.iter().any(|check| check())
}

fn border<'a>(object: &Body, flows: &'a [Flow], adjacency: &Adjacency) -> Border<'a> {
    let mut is_own = vec![false; flows.len()];
    object.members.iter().for_each(|&flow| is_own[flow] = true);
    let beside = |&own: &usize| adjacency.of(own).iter().map(move |&other| [own, other]);
    let pairs = object.members.iter().flat_map(beside);
    let pairs = pairs.filter(|&[_, other]| !is_own[other]);
    pairs.map(|pair| pair.map(|flow| &flows[flow])).collect()
}

/// Pixels. How far a flow ends from where a static point would.
fn residual(flow: &Flow, field: &FlowField<Rigid>) -> Option<Pixel> {
    Some(flow.to - field.world.carry(flow.at, flow.disparity())?)
}

/// Whether a slight motion is gained bit by bit, as the error of a calibration is. An object gains
/// all of its own in the one step across its border.
fn sets_in_gradually(tried: &[&Flow], border: &Border, field: &FlowField<Rigid>) -> bool {
    /// The share of its motion that an object gains there, and the misfit beyond any such error.
    const LIMITS: (f64, f64) = (0.55, 20.0 * BAND);
    let step =
        |[own, other]: &[&Flow; 2]| Some((residual(own, field)? - residual(other, field)?).norm());
    let whole = tried
        .iter()
        .filter_map(|flow| Some(residual(flow, field)?.norm()));
    quantile(tried.iter().map(|flow| field.misfit(flow)), 0.5) < LIMITS.1
        && quantile(border.iter().filter_map(step), 0.5) < LIMITS.0 * quantile(whole, 0.5)
}

/// Whether the static points all around are nearer, as they are around a reflection or a flare.
fn lies_behind(border: &Border, field: &FlowField<Rigid>) -> bool {
    /// The share of them that decides.
    const ALL: f64 = 0.8;
    let statics = border.iter().filter(|[_, other]| field.is_static(other));
    let disparities: Vec<_> = statics.map(|pair| pair.map(Flow::disparity)).collect();
    let nearer = (disparities.iter()).filter(|&&[own, other]| other > own && !touch(own, other));
    nearer.count() as f64 > ALL * disparities.len() as f64
}

/// Whether a flow's patch may be static after all: it looks so where it should be, or
/// its disparity is a little off and its match in time a look-alike.
fn has_static_reading(flow: &Flow, field: &FlowField<Rigid>) -> bool {
    /// Pixels between the other places that are tried: what an alignment bridges.
    const STRIDE: f64 = 4.0;
    let (tracker, world, disparity) = (field.tracker, &field.world, flow.disparity());
    if field.looks_static(flow) {
        return true;
    }
    let per_pixel = disparity / world.parallax(flow).max(STRIDE);
    let nearby = [-1.0, 1.0, -2.0].map(|strides| disparity + strides * STRIDE * per_pixel);
    let twin = |other: f64| {
        tracker.follow(
            flow.at,
            flow.disparities[0],
            &world.predict(flow.at, other.max(0.0))?,
        )
    };
    let mut twins = nearby.into_iter().filter_map(twin);
    twins.any(|twin| (twin.to - flow.to).norm() > STRIDE && twin.correlation > flow.correlation)
}

/// Whether many of an object's points are static ones as well at some other disparity, as on a
/// repeating pattern that was matched a period off in all four images, or most have no one disparity.
fn is_an_alias(tried: &[&Flow], field: &FlowField<Rigid>) -> bool {
    /// The share of the points that may have a static twin.
    const TWINS: f64 = 0.35;
    /// Correlation that a twin may lack in each pair of images, as nothing knows its slant.
    const SLACK: f64 = 0.04;
    /// The share that may have several disparities, within this much correlation.
    const REPEATING: (f64, f64) = (0.6, 0.1);
    let quality = |flow: &Flow| flow.correlation + flow.disparities[0].correlation;
    let (mut twins, mut repeating) = (0.0, 0.0);
    for flow in tried {
        let all = field.tracker.all_disparities(flow.at);
        let mut statics = all
            .iter()
            .filter_map(|&other| field.as_static(flow.at, other));
        let is_twin = |twin| field.is_static(&twin) && quality(&twin) > quality(flow) - 2.0 * SLACK;
        twins += f64::from(statics.any(is_twin));
        let is_judged = field.tracker.sees_whole_row(flow.at);
        repeating += f64::from(is_judged && lead(flow.disparities[0], &all) < REPEATING.1);
    }
    twins > TWINS * tried.len() as f64 || repeating > REPEATING.0 * tried.len() as f64
}

/// Whether a piece lies in the slanted plane of the static points around it, as a shadow on the
/// ground does.
pub fn is_shadow(piece: &Body, field: &FlowField<Rigid>, adjacency: &Adjacency) -> bool {
    /// Pixels of disparity by which a point may miss the plane.
    const FLAT: f64 = 0.6;
    /// The plane's disparity must change this many times as much down the piece, or an upright
    /// object would fit it too.
    const SLANT: f64 = 6.0;
    let flows = &field.flows;
    let border = border(piece, flows, adjacency).into_iter();
    let around = border
        .map(|[_, other]| other)
        .filter(|flow| field.is_static(flow));
    let around: Vec<&Flow> = around.collect();
    let origin: Pixel = flows[piece.members[0]].at;
    let place = |flow: &Flow| (flow.at - origin).push(1.0);
    let (mut normal, mut pull) = (Matrix3::zeros(), Vector3::zeros());
    for flow in piece.flows(flows) {
        normal += place(flow) * place(flow).transpose();
        pull += place(flow) * flow.disparity();
    }
    normal.try_inverse().is_some_and(|inverse: Matrix3<f64>| {
        let plane = inverse * pull;
        let miss = |flow: &Flow| (plane.dot(&place(flow)) - flow.disparity()).abs();
        around.len() >= FEWEST_MEMBERS
            && plane.y * piece.hull(flows).size().y > SLANT * FLAT
            && quantile(piece.flows(flows).map(miss), 0.7) < FLAT
            && quantile(around.iter().map(|flow| miss(flow)), 0.5) < 2.0 * FLAT
    })
}
