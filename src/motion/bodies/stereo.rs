//! Divides the flows of a rig between the static world and moving objects.

use super::model::MotionModel;
use super::{Bodies, Body};
use crate::motion::flow::Flow;
use crate::motion::flow::field::FlowField;
use crate::motion::flow::klt::Pixel;
use crate::motion::objects::cluster;
use crate::motion::objects::mask::Masker;
use crate::motion::odometry::se3::Rigid;
use crate::motion::quantile;
use crate::warning::Lost;

/// The static world needs this many flows.
pub const FEWEST_STATIC: usize = 20;
/// Pixels. With less parallax than this, a fundamental matrix is one of many.
const LEAST_PARALLAX: f64 = 0.35;

/// Finds the objects and their masks, and gives the static world what is left. `hints` are flows
/// that may be those of objects.
pub fn divide(mut field: FlowField<Rigid>, hints: &[Flow]) -> Result<Bodies, Lost> {
    field.add_the_moving(hints);
    let (candidates, members) = cluster::find(&mut field);
    let flows = &field.flows;
    let statics: Vec<_> = members.iter().map(|&flow| flows[flow]).collect();
    let world = field.world.updated(&statics, &[field.noise]);
    let world = world.filter(|_| statics.len() >= FEWEST_STATIC);
    let world = world.ok_or(Lost::NoAgreement)?;

    let carry = |rigid: Rigid| move |at: Pixel, near: &Flow| rigid.carry(at, near.disparity());
    let as_world = carry(world);
    let masker = Masker::new(field.tracker, statics, &as_world);
    let masked = |mut object: Body| {
        let (rigid, own) = (object.rigid?, Vec::from_iter(object.flows(flows).copied()));
        object.mask = masker.cut(&own, &carry(rigid));
        (object.mask.is_borne_out()).then(|| with_matrix(object, rigid, flows))
    };
    let objects = candidates.into_iter().filter_map(masked).collect();
    let body = Body {
        evidence: members.len() as f64 / FEWEST_STATIC as f64,
        members,
        ..Body::default()
    };
    Ok(Bodies {
        world: with_matrix(body, world, flows),
        objects,
        grid: masker.grid(),
        flows: field.flows,
    })
}

fn with_matrix(body: Body, rigid: Rigid, flows: &[Flow]) -> Body {
    let parallax = quantile(body.flows(flows).map(|flow| rigid.parallax(flow)), 0.85);
    Body {
        matrix: rigid.fundamental(),
        degenerate: parallax < LEAST_PARALLAX,
        rigid: Some(rigid),
        ..body
    }
}
