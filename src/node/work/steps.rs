//! The three steps of the work on a frame.

use std::sync::{Mutex, OnceLock, PoisonError};

use anyhow::Result;
use r2r::Node;

use super::job::{Job, Summary, Ticket};
use super::worker::Steps;
use crate::config::{Input, Sought};
use crate::decode::{Decoder, halves, looks_side_by_side};
use crate::frame::{Extracted, Extractor, Frame};
use crate::node::input::Picture;
use crate::node::output::{Frames, OdomOrigin, Outputs, Whereabouts};
use crate::node::ros::convert::nanoseconds;
use crate::pipeline::{Interpreting, Measured, Measuring, Output};
use crate::threads;
use crate::warning::Warning;
use crate::world::{MapFrame, SharedMap};

/// A frame's count of restarts, and the frame of its pose. When that changes, earlier frames are
/// forgotten. `None` stands for a frame whose work may have been cut short by a panic.
type Course = Option<(u64, Option<String>)>;

/// Interprets frames and publishes the results.
pub struct Segmenter {
    pub outputs: Outputs,
    pipeline: Interpreting,
    odom: OdomOrigin,
    course: Course,
}

/// What decodes and extracts all frames.
#[derive(Default)]
pub struct Preparation {
    decoder: Mutex<Decoder>,
    extractor: Extractor,
    /// The first image of a single camera looked like two.
    doubled: OnceLock<bool>,
}

/// Measures frames.
#[derive(Default)]
pub struct Gauge {
    stages: Measuring,
    course: Course,
}

impl Segmenter {
    pub fn map(&self) -> SharedMap {
        self.pipeline.mapping.map()
    }

    pub fn new(node: &mut Node) -> r2r::Result<Self> {
        Ok(Self {
            outputs: Outputs::new(node)?,
            pipeline: Interpreting::default(),
            odom: OdomOrigin::default(),
            course: None,
        })
    }

    /// Makes the last frame's pose the odometry's origin.
    pub fn reset_odometry(&mut self) {
        self.pipeline.motions.restart_odometry();
        self.odom.restart();
    }
}

impl Steps for Segmenter {
    type Job = Job;
    type Prepared = (Extracted, Ticket);
    type Measured = (Measured, Ticket);
    /// `None` for a frame that has no earlier one to be compared with.
    type Done = Option<Summary>;
    type Shared = Preparation;
    type Gauge = Gauge;

    fn prepare(shared: &Preparation, job: Job) -> Result<Self::Prepared> {
        let Job {
            images,
            calibrations,
            mut ticket,
            ..
        } = job;
        let decode = |picture: Picture| {
            picture.decode(
                &mut shared
                    .decoder
                    .lock()
                    .unwrap_or_else(PoisonError::into_inner),
            )
        };
        let right_stamp = (images.right.as_ref()).map(|right| nanoseconds(&right.header().stamp));
        let skew = right_stamp.map_or(0, |right| right.saturating_sub(images.stamp));
        let (mut left, mut right) = (decode(images.left)?, images.right.map(decode).transpose()?);
        match ticket.settings.config.input {
            Input::SideBySide => {
                let [first, second] = halves(left)?;
                (left, right) = (first, Some(second));
            }
            Input::Mono if *shared.doubled.get_or_init(|| looks_side_by_side(&left)) => {
                ticket.notes.push(Warning::LooksSideBySide);
            }
            _ => {}
        }
        let [left_calibration, right_calibration] =
            (ticket.tf.rig.take()).map_or(calibrations, |rig| rig.map(Some));
        let frame = Frame {
            stamp: images.stamp,
            left,
            right,
            left_calibration,
            right_calibration,
            pose: ticket.tf.pose,
            skew,
            mount: ticket.tf.mount,
        };
        Ok((
            shared.extractor.extract(frame, &ticket.settings.config)?,
            ticket,
        ))
    }

    fn measure(gauge: &mut Gauge, (extracted, ticket): Self::Prepared) -> Result<Self::Measured> {
        let course = course(&ticket);
        if gauge.course.take() != course {
            gauge.stages = Measuring::default();
        }
        let measured = threads::run(&ticket.settings.config, || {
            Ok(gauge.stages.process(extracted))
        });
        gauge.course = course;
        Ok((measured?, ticket))
    }

    fn finish(&mut self, (measured, ticket): Self::Measured) -> Result<Self::Done> {
        let (course, last) = (course(&ticket), self.course.take());
        if last != course {
            self.pipeline.forget();
            self.outputs.view.reset();
        }
        if last.is_some_and(|(restarts, _)| restarts != ticket.restarts) {
            self.reset_odometry();
        }
        let mut frames = (self.odom).frames(&ticket.header, &ticket.settings, ticket.tf.mount);
        let map_frame = map_frame(&ticket, frames.as_ref());
        self.outputs.look();
        let wants = self.outputs.wants(map_frame.is_some());
        match map_frame {
            Some(frame) if frame.own_odometry => self.pipeline.mapping.odometry_frame = frame,
            Some(frame) => self.pipeline.mapping.fixed_frame = frame,
            None => {}
        }
        let output = threads::run(&ticket.settings.config, || {
            self.pipeline.process(measured, wants)
        });
        self.course = course;
        let Some(output) = output? else {
            return Ok(None);
        };
        if let Some(frames) = &mut frames {
            self.odom.follow(&output, frames);
        }
        let mut summary = summary(&output, &ticket);
        let Outputs { view, tf, .. } = &mut self.outputs;
        let whereabouts = whereabouts(&ticket, &output, frames.as_ref());
        view.publish(&ticket.header, &output, whereabouts, tf.as_ref())?;
        (self.outputs).publish(&ticket.header, output, frames.as_ref(), &ticket.settings)?;
        summary.latency = ticket.arrived.elapsed();
        Ok(Some(summary))
    }
}

fn course(ticket: &Ticket) -> Course {
    let frame = ticket.settings.pose_frame().map(String::from);
    Some((ticket.restarts, frame))
}

/// Where this frame's planes are mapped, if they are.
fn map_frame(ticket: &Ticket, odometry: Option<&Frames>) -> Option<MapFrame> {
    let (settings, config) = (&ticket.settings, &ticket.settings.config);
    match settings.pose_frame() {
        Some(fixed) => ticket.tf.pose.map(|_| MapFrame::fixed(fixed)),
        None if config.is_stereo() && config.sought() == Sought::Both => Some(MapFrame {
            name: settings.odom_frame.clone(),
            own_odometry: true,
            from_poses: odometry?.origin,
        }),
        None => None,
    }
}

fn whereabouts<'a>(ticket: &'a Ticket, output: &Output, odom: Option<&Frames>) -> Whereabouts<'a> {
    let own = || Some(odom?.origin * output.odometry()?);
    match ticket.settings.pose_frame() {
        Some(fixed) => Whereabouts::InTf(fixed, ticket.tf.pose),
        None => Whereabouts::Own(own()),
    }
}

fn summary(output: &Output, ticket: &Ticket) -> Summary {
    let movement = output.of_motions().map(|motions| &motions.movement);
    let odometry = movement.and_then(|movement| movement.odometry.as_ref());
    let lost = odometry.and_then(|odometry| odometry.lost);
    let notes = [&ticket.tf.troubles[..], &ticket.notes, &output.warnings].concat();
    let parts = std::iter::once(output).chain(output.motions.as_deref());
    Summary {
        keypoints: output.keypoints,
        matches: output.matches.len(),
        structures: parts.map(|part| part.segmentation.structures.len()).sum(),
        calibration: output.calibration.clone(),
        baseline: ticket.tf.baseline.clone(),
        drift: output.drift,
        notes,
        posed: ticket
            .settings
            .pose_frame()
            .map(|_| ticket.tf.pose.is_some()),
        tracking: odometry.map(|_| lost.is_none()),
        objects: odometry
            .and(movement)
            .map(|movement| movement.objects.len()),
        floor_height: output.surroundings.floor.map(|floor| floor.height),
        timings: output.timings,
        latency: Default::default(),
    }
}
