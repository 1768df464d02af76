//! A rig's motions in metres: the camera's step, and each thing's box and velocity.

use nalgebra::{Matrix3, Matrix6, Point3, UnitQuaternion, Vector3};

use super::consensus::quantile;
use super::division::Part;
use super::flow::Flow;
use super::movement::{Object, Velocity};
use super::path::{SCALE_ERROR, Step, about};
use super::rigid::DISPARITY_BIAS;
use super::stencil::Pixel;

/// The share of a thing's cells that may lie beyond each side of its box.
const STRAYS: f64 = 0.02;
/// A box is made from at most this many cells.
const MOST_SAMPLES: usize = 500;
/// How far the centre of what is seen may be from a thing's own, as a share of its size.
const HIDDEN: f64 = 0.25;
/// A thing's patches overlap and share their errors, so its fit is this many times less certain,
/// in variance, than their number implies.
const SHARED_ERRORS: f64 = 4.0;
/// Metres. The robot's own body is nearer than this...
const BODY_RANGE: f64 = 2.0;
/// ...moves by less than this many pixels...
const BODY_SHIFT: f64 = 0.5;
/// ...and comes within this many of the image's edge.
const BODY_GAP: f64 = 24.0;

/// The motion of the camera, or of the camera against a thing.
pub fn step(part: &Part, flows: &[Flow]) -> Option<Step> {
    let own: Vec<_> = part.flows(flows).copied().collect();
    let shift = quantile(own.iter().map(|flow| (flow.to - flow.at).norm()), 0.5);
    Some(Step {
        pose: part.rigid?.isometry(),
        covariance: part.rigid?.covariance(&own)?,
        sweep: shift / part.rigid?.stereo.intrinsics.fx,
    })
}

/// Whether a thing is part of the robot, in an image of this size.
pub fn is_own_body(thing: &Part, flows: &[Flow], (width, height): (u32, u32)) -> bool {
    let [low, high] = thing.hull(flows).corners();
    let gap = low.inf(&(Pixel::new(width.into(), height.into()) - high));
    let shift = quantile(
        thing.flows(flows).map(|flow| (flow.to - flow.at).norm()),
        0.5,
    );
    let depth = (thing.rigid).map(|rigid| rigid.stereo.point(low, thing.disparity(flows)).z);
    gap.min() < BODY_GAP && shift < BODY_SHIFT && depth.is_some_and(|depth| depth < BODY_RANGE)
}

/// A thing in the axes that `turn` leads to, which the camera's `travel` is in already. Its label
/// and id are left 0.
pub fn object(
    thing: &Part,
    flows: &[Flow],
    turn: &UnitQuaternion<f64>,
    (travel, seconds): (&Step, Option<f64>),
) -> Option<Object> {
    let (stereo, samples) = (thing.rigid?.stereo, &thing.silhouette.samples);
    let samples = samples.iter().step_by(samples.len() / MOST_SAMPLES + 1);
    let points: Vec<_> = samples.map(|&(at, d)| turn * stereo.point(at, d)).collect();
    let side = |share| Vector3::from_fn(|i, _| quantile(points.iter().map(|p| p[i]), share));
    let (low, high) = (side(STRAYS), side(1.0 - STRAYS));
    let (position, size) = (Point3::from((low + high) / 2.0), high - low);

    let range_error =
        (DISPARITY_BIAS / thing.disparity(flows).max(DISPARITY_BIAS)).powi(2) + SCALE_ERROR.powi(2);
    let own = step(thing, flows).map(|step| step.turned(turn));
    let velocity = own.zip(seconds).map(|(own, seconds)| {
        let earlier = own.pose * position;
        let back = Matrix3::from(travel.pose.rotation.inverse());
        let both: Matrix6<f64> = own.covariance * SHARED_ERRORS + travel.covariance;
        let map = back * about(&earlier.coords).fixed_rows::<3>(0);
        let seen = position - earlier;
        let covariance = map * both * map.transpose() + seen * seen.transpose() * range_error;
        Velocity {
            linear: (position - travel.pose.inverse() * earlier) / seconds,
            covariance: covariance.symmetric_part() / seconds.powi(2),
        }
    });
    Some(Object {
        label: 0,
        id: 0,
        position,
        covariance: position.coords * position.coords.transpose() * range_error
            + Matrix3::identity() * (HIDDEN * size.max()).powi(2),
        size,
        velocity,
        inliers: thing.members.len(),
        confidence: thing.confidence(),
    })
}
