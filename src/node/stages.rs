//! The two halves of the work on a frame.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use anyhow::Result;
use r2r::std_msgs::msg::Header;

use super::inputs::Picture;
use super::outputs::Outputs;
use super::worker::{Stage, lock};
use crate::decode::Decoder;
use crate::parameters::Settings;
use crate::pipeline::{CalibrationState, Extracted, Extractor, Frame, Pipeline, Timings};
use crate::scene::Calibration;
use crate::sync::Synced;

/// A frame with all that is needed to work on it.
pub struct Job {
    pub images: Synced<Picture>,
    pub left_calibration: Option<Calibration>,
    pub right_calibration: Option<Calibration>,
    pub ticket: Ticket,
}

/// What stays with a frame through both halves.
pub struct Ticket {
    pub header: Header,
    /// As they were when the frame arrived, so a change never applies to half a frame.
    pub settings: Settings,
    /// How often time has jumped back. Unlike a flag, a count survives a dropped frame.
    pub restarts: u64,
    pub arrived: Instant,
}

/// What diagnostics want to know of a published result.
pub struct Summary {
    pub keypoints: [usize; 2],
    pub matches: usize,
    pub structures: usize,
    pub calibration: CalibrationState,
    pub timings: Timings,
    /// From the frame's arrival until its last message was published.
    pub latency: Duration,
}

/// Decodes a frame and finds its features and superpixels. Its clones share what they know.
#[derive(Clone, Default)]
pub struct Extract {
    decoder: Arc<Mutex<Decoder>>,
    extractor: Arc<Extractor>,
}

impl Stage for Extract {
    type In = Job;
    type Out = (Extracted, Ticket);

    fn run(&mut self, job: Job) -> Result<Self::Out> {
        let decode = |picture: Picture| picture.decode(&mut lock(&self.decoder));
        let frame = Frame {
            stamp: job.images.stamp,
            left: decode(job.images.left)?,
            right: job.images.right.map(decode).transpose()?,
            left_calibration: job.left_calibration,
            right_calibration: job.right_calibration,
            pose: None,
        };
        let extracted = self.extractor.extract(frame, &job.ticket.settings.config)?;
        Ok((extracted, job.ticket))
    }
}

/// Matches, fits and publishes.
pub struct Segment {
    pipeline: Pipeline,
    outputs: Outputs,
    restarts: u64,
}

impl Segment {
    pub fn new(outputs: Outputs) -> Self {
        Self {
            pipeline: Pipeline::default(),
            outputs,
            restarts: 0,
        }
    }
}

impl Stage for Segment {
    type In = (Extracted, Ticket);
    /// `None` for a frame that has no earlier one to be compared with.
    type Out = Option<Summary>;

    fn run(&mut self, (extracted, ticket): Self::In) -> Result<Self::Out> {
        if std::mem::replace(&mut self.restarts, ticket.restarts) != ticket.restarts {
            self.pipeline.reset();
        }
        let readers = self.outputs.readers();
        let Some(output) = self.pipeline.process(extracted, readers.wants())? else {
            return Ok(None);
        };
        let (header, spacing) = (&ticket.header, ticket.settings.cloud_spacing);
        self.outputs.publish_matches(readers, header, &output)?;
        self.outputs
            .publish_planes(readers, header, &output, spacing)?;
        self.outputs
            .publish_images(header, output.mask, output.overlay)?;
        Ok(Some(Summary {
            keypoints: output.keypoints,
            matches: output.matches.len(),
            structures: output.segmentation.structures.len(),
            calibration: output.calibration,
            timings: output.timings,
            latency: ticket.arrived.elapsed(),
        }))
    }

    fn recover(&mut self) {
        self.pipeline.reset();
    }
}
