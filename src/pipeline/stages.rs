//! A frame's whole way, for the node, `sdf run` and a lone pair alike.

use std::sync::Arc;

use super::alignment::{self, Alignment};
use super::motions::{self, Motions};
use super::planes::Planes;
use super::work::Work;
use super::world::Placing;
use super::{Error, Extracted, Output, Wants, threads};

/// Turns extracted frames into results, in order.
#[derive(Default)]
pub struct Pipeline {
    alignment: Alignment,
    motions: Motions,
    planes: Planes,
    /// The floor and the map.
    pub world: Placing,
}

impl Pipeline {
    /// The result for a frame, or `None` if it has nothing to be paired with: it is the first of a
    /// stream of consecutive frames, or the first to show its part of the sensor.
    pub fn process(&mut self, frame: Extracted, wants: Wants) -> Result<Option<Output>, Error> {
        let config = frame.config.clone();
        let work = Work {
            config: &config,
            wants,
            timings: frame.timings,
        };
        threads::run(&config, || self.stages(frame, work))
    }

    /// Forgets earlier frames and their structures, as when time jumps back. Ids are not reused.
    pub fn reset(&mut self) {
        self.alignment = Alignment::default();
        self.motions.reset();
        self.planes.reset();
        self.world.time_jumped();
    }

    /// `frame` comes rectified, with its features and superpixels.
    fn stages(&mut self, frame: Extracted, mut work: Work) -> Result<Option<Output>, Error> {
        let frame = Arc::new(self.alignment.match_rig(frame, &mut work)?);
        let motions = self.motions.find(&frame, &mut work)?;
        let planes = self.planes.find(&frame, &mut work)?;
        let Some(mut output) = joined(planes, motions) else {
            return Ok(None);
        };
        output = output.of_frame(&frame);
        motions::mark_moving_planes(&mut output, &frame);
        self.world.place(&mut output, &frame, &mut work);
        output.timings = work.timings;
        Ok(Some(output))
    }
}

/// The planes with their motions, or whichever of the two there is.
fn joined(planes: Option<Output>, mut motions: Option<Output>) -> Option<Output> {
    let Some(mut planes) = planes else {
        return motions;
    };
    let notes = motions.iter_mut().flat_map(|found| found.notes.drain(..));
    planes.notes.extend(notes);
    planes.motions = motions.map(Box::new);
    Some(planes)
}

impl Output {
    /// With what is known of the frame itself.
    fn of_frame(mut self, frame: &Extracted) -> Self {
        (self.stamp, self.pose) = (frame.stamp, frame.pose);
        if let Some(motions) = &mut self.motions {
            (motions.stamp, motions.pose) = (frame.stamp, frame.pose);
        }
        alignment::report(&mut self, frame);
        self
    }
}
