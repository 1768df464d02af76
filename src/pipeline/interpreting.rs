//! The stages that find motions, planes, the floor, obstacles and the map in a measured frame.

use std::sync::Arc;

use super::Measured;
use super::output::{Output, Results, World};
use crate::config::Wants;
use crate::context::Context;
use crate::draw::{Annotations, DrawingStage};
use crate::error::Error;
use crate::faults::{shared_disparity_sigma, widen_sigmas};
use crate::fit::Find;
use crate::frame::{Extracted, Structures};
use crate::motion::{MotionStage, Motions, moving_faces};
use crate::planes::{PlaneStage, Planes};
use crate::surface::Disparity;
use crate::timings::timed;
use crate::warning::Fault;
use crate::world::{GroundStage, Landmarks, MapStage, ObstacleStage, RigView, remove_reflections};

/// Turns measured frames into results, in order.
#[derive(Default)]
pub struct Interpreting {
    pub motions: MotionStage,
    planes: PlaneStage,
    ground: GroundStage,
    obstacles: ObstacleStage,
    pub mapping: MapStage,
    /// For the planes, and for the motions.
    drawing: [DrawingStage; 2],
}

impl Interpreting {
    /// The result for a frame, or `None` if it has nothing to be paired with: it is the first of a
    /// stream of consecutive frames, or the first to show its part of the sensor.
    pub fn process(&mut self, measured: Measured, wants: Wants) -> Result<Option<Output>, Error> {
        let Measured {
            frame,
            disparity,
            fault,
            timings,
            warnings,
        } = measured;
        let config = frame.config.clone();
        let context = Context {
            warnings,
            ..Context::new(&config, wants, timings)
        };
        match fault.filter(|fault| fault.spoils()) {
            Some(fault) => {
                frame.check_keypoints()?;
                Ok(self.withheld(&frame, fault, context))
            }
            None => self.stages(frame, disparity, fault, context),
        }
    }

    /// Forgets earlier frames and their structures. Ids are not reused, and the odometry goes on.
    pub fn forget(&mut self) {
        self.motions.forget();
        self.planes.reset();
        self.ground = GroundStage::default();
        self.mapping.reset();
    }

    fn stages(
        &mut self,
        frame: Arc<Extracted>,
        disparity: Option<Disparity>,
        fault: Option<Fault>,
        mut context: Context,
    ) -> Result<Option<Output>, Error> {
        let (motions, planes) = context.join(
            |context| (self.motions).find(&frame, disparity.as_ref(), fault, context),
            |context| self.planes.find(&frame, disparity.as_ref(), context),
        );
        let (mut motions, mut planes) = (motions?, planes?);
        frame.check_keypoints()?;
        let mut world = World::default();
        if let Some(planes) = &mut planes {
            relate(&frame, planes, motions.as_mut());
            world = self.world(
                &frame,
                disparity.as_ref(),
                planes,
                motions.as_ref(),
                &mut context,
            );
        }
        let output = self.finish(&frame, planes, motions, world, context);
        (self.mapping).remember(move || Landmarks::describe(&frame, &disparity?));
        Ok(output)
    }

    /// The result for a frame whose images are faulty: no structures, and no step of the odometry.
    fn withheld(&mut self, frame: &Extracted, fault: Fault, context: Context) -> Option<Output> {
        let planes = context.config.finds(Find::Planes).then(|| Planes {
            structures: Structures::none(frame),
            ..Planes::default()
        });
        let motions = self.motions.withhold(frame, fault, &context);
        self.finish(frame, planes, motions, World::default(), context)
    }

    /// Draws the pictures that are wanted, and fills in the output.
    fn finish(
        &mut self,
        frame: &Extracted,
        planes: Option<Planes>,
        motions: Option<Motions>,
        world: World,
        mut context: Context,
    ) -> Option<Output> {
        let [of_planes, of_motions] = &mut self.drawing;
        let notes = Annotations {
            surroundings: Some(&world.surroundings),
            obstacles: world.obstacles.as_ref(),
            map_ids: world.map_ids.as_deref(),
        };
        let (planes, motions) = context.join(
            |context| planes.map(|found| (of_planes.planes(frame, &found, notes, context), found)),
            |context| motions.map(|found| (of_motions.motions(frame, &found, context), found)),
        );
        Output::new(
            frame,
            Results {
                planes,
                motions,
                world,
            },
            context,
        )
    }

    /// The floor and the kinds of planes, then obstacles and the map.
    fn world(
        &mut self,
        frame: &Extracted,
        disparity: Option<&Disparity>,
        planes: &mut Planes,
        motions: Option<&Motions>,
        context: &mut Context,
    ) -> World {
        let (stamp, segments, timings) = (frame.stamp, &planes.segments, &mut context.timings);
        let odometry = motions.and_then(|motions| motions.movement.odometry.as_ref());
        let location = timed(&mut timings.mapping, || {
            let place = self.mapping.place(frame.pose, odometry);
            (self.mapping).locate(stamp, place, segments, &mut context.warnings)
        });
        let (config, wants) = (context.config, context.wants);
        let (rig, surroundings) = timed(&mut timings.floor, || {
            let disparity = disparity.filter(|_| wants.planes || wants.obstacles);
            let rig = disparity.and_then(|disparity| RigView::new(frame, disparity, config));
            let (mount, segments) = (frame.mount.as_ref(), &planes.segments);
            let found = (self.ground).search(stamp, &location, mount, rig.as_ref(), segments);
            if let Some((floor, rig)) = found.floor.zip(rig.as_ref()) {
                remove_reflections(planes, &floor, rig, config.min_area);
            }
            (rig, found)
        });
        let objects = motions.map_or(&[][..], |motions| &motions.movement.objects);
        let (obstacles, map_ids) = context.join(
            |context| {
                let rig = rig.filter(|_| wants.obstacles)?;
                timed(&mut context.timings.obstacles, || {
                    let mut found =
                        (self.obstacles).find(&rig, &surroundings, config, &mut context.warnings);
                    found.name_owners(planes, objects);
                    Some(found)
                })
            },
            |context| {
                location.place.filter(|_| wants.map)?;
                let describe = || Landmarks::describe(frame, disparity?);
                let found = (&planes.segments[..], &surroundings);
                Some(timed(&mut context.timings.mapping, || {
                    (self.mapping).add(stamp, &location, found, describe, &mut context.warnings)
                }))
            },
        );
        World {
            surroundings,
            obstacles,
            map_ids,
        }
    }
}

/// What the motions say of the planes: how far their depth is in doubt, and which of them move.
fn relate(frame: &Extracted, planes: &mut Planes, motions: Option<&mut Motions>) {
    let turn_rate = motions.as_ref().and_then(|motions| motions.turn_rate);
    let offset = motions
        .as_ref()
        .map_or(0.0, |motions| motions.disparity_offset);
    let sigma = shared_disparity_sigma(frame, turn_rate).hypot(offset);
    widen_sigmas(&mut planes.segments, frame, sigma);
    if let Some((motions, camera)) = motions.zip(frame.optics.camera()) {
        motions.movement.faces = moving_faces(&planes.segments, motions, camera);
        planes.mark_moving(&motions.movement.faces);
    }
}
