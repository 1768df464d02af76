//! A rig's motions in metres: the camera's step, and each object's box and velocity.

use nalgebra::{Matrix3, Matrix6, Point3, UnitQuaternion, Vector3};

use crate::motion::bodies::Body;
use crate::motion::flow::Flow;
use crate::motion::flow::klt::Pixel;
use crate::motion::movement::{Object, Velocity};
use crate::motion::odometry::se3::DISPARITY_BIAS;
use crate::motion::odometry::step::{SCALE_ERROR, Step, about};
use crate::motion::quantile;

/// The share of an object's cells that may lie beyond each side of its box.
const STRAYS: f64 = 0.02;
/// A box is made from at most this many cells.
const MOST_SAMPLES: usize = 500;
/// How far the centre of what is seen may be from an object's own, as a share of its size.
const HIDDEN: f64 = 0.25;
/// An object's patches overlap and share their errors, so its fit is this many times less certain,
/// in variance, than their number implies.
const SHARED_ERRORS: f64 = 4.0;
/// Metres. The robot's own body is nearer than this...
const BODY_RANGE: f64 = 2.0;
/// ...moves by less than this many pixels...
const BODY_SHIFT: f64 = 0.5;
/// ...and comes within this many of the image's edge.
const BODY_GAP: f64 = 24.0;

/// The motion of the camera, or of the camera against an object.
pub fn step(body: &Body, flows: &[Flow]) -> Option<Step> {
    Step::new(&body.rigid?, &Vec::from_iter(body.flows(flows).copied()))
}

/// Whether an object is part of the robot, in an image of this size.
pub fn is_own_body(object: &Body, flows: &[Flow], (width, height): (u32, u32)) -> bool {
    let [low, high] = object.hull(flows).corners();
    let gap = low.inf(&(Pixel::new(width.into(), height.into()) - high));
    let shift = quantile(
        object.flows(flows).map(|flow| (flow.to - flow.at).norm()),
        0.5,
    );
    let depth = (object.rigid).map(|rigid| rigid.stereo.point(low, object.disparity(flows)).z);
    gap.min() < BODY_GAP && shift < BODY_SHIFT && depth.is_some_and(|depth| depth < BODY_RANGE)
}

/// An object in the axes that `turn` leads to, which the camera's `travel` is in already. Its label
/// and id are left 0.
pub fn object(
    object: &Body,
    flows: &[Flow],
    turn: &UnitQuaternion<f64>,
    (travel, seconds): (&Step, Option<f64>),
) -> Option<Object> {
    let (stereo, samples) = (object.rigid?.stereo, &object.mask.samples);
    let samples = samples.iter().step_by(samples.len() / MOST_SAMPLES + 1);
    let points: Vec<_> = samples.map(|&(at, d)| turn * stereo.point(at, d)).collect();
    let side = |share| Vector3::from_fn(|i, _| quantile(points.iter().map(|p| p[i]), share));
    let (low, high) = (side(STRAYS), side(1.0 - STRAYS));
    let (position, size) = (Point3::from((low + high) / 2.0), high - low);

    let range_error = (DISPARITY_BIAS / object.disparity(flows).max(DISPARITY_BIAS)).powi(2)
        + SCALE_ERROR.powi(2);
    let own = step(object, flows).map(|step| step.turned(turn));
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
        inliers: object.members.len(),
        confidence: object.confidence(),
    })
}
