//! The node's own thread: it moves messages and answers calls, and never works on an image.

use std::num::NonZero;
use std::time::{Duration, Instant};

use anyhow::Result;
use r2r::builtin_interfaces::msg::Time;
use r2r::diagnostic_msgs::msg::DiagnosticArray;
use r2r::std_msgs::msg::Header;
use r2r::{Clock, Node, Publisher, QosProfile};

use super::arguments::Arguments;
use super::health::{Health, Surroundings};
use super::inputs::CameraInput;
use super::intake::Intake;
use super::log::{Level, Logger};
use super::outputs::Outputs;
use super::parameters::ParameterServer;
use super::stages::{Extract, Job, Segment, Summary};
use super::worker::Worker;
use crate::parameters::{Settings, Target};

/// The longest wait for a message, and so for a signal to be noticed.
const SPIN: Duration = Duration::from_millis(50);

/// As is usual for `/diagnostics`.
const REPORT_PERIOD: Duration = Duration::from_secs(1);

pub struct Executor {
    node: Node,
    settings: Settings,
    logger: Logger,
    parameters: ParameterServer,
    intake: Intake,
    worker: Worker<Job, Option<Summary>>,
    outputs: Outputs,
    health: Health,
    diagnostics: Publisher<DiagnosticArray>,
    last_report: Instant,
    cores: usize,
}

impl Executor {
    pub fn new(mut node: Node, command_line: &[String]) -> Result<Self> {
        let (name, namespace) = (node.name()?, node.namespace()?);
        let target = Target {
            namespace: Some(&namespace),
            name: &name,
        };
        let arguments = Arguments::new(command_line, target)?;
        let (settings, warnings) = arguments.settings()?;
        let logger = Logger::new(&mut node)?;
        for warning in &warnings {
            logger.log(Level::Warn, warning);
        }
        let outputs = Outputs::new(&mut node)?;
        let cameras = CameraInput::all(&mut node, &arguments, &settings)?;
        let topics: Vec<_> = cameras.iter().map(|camera| &*camera.topic).collect();
        logger.log(
            Level::Info,
            &format!("listening on {}", topics.join(" and ")),
        );
        Ok(Self {
            parameters: ParameterServer::new(&mut node)?,
            diagnostics: node.create_publisher("/diagnostics", QosProfile::default())?,
            worker: Worker::spawn(Extract::default(), Segment::new(outputs.clone()))?,
            intake: Intake::new(cameras),
            health: Health::new(),
            last_report: Instant::now(),
            cores: std::thread::available_parallelism().map_or(1, NonZero::get),
            node,
            settings,
            logger,
            outputs,
        })
    }

    /// Waits briefly for messages and deals with all that came.
    pub fn step(&mut self) {
        self.node.spin_once(SPIN);
        self.pass_frames_on();
        for outcome in self.worker.results() {
            self.health.finished(outcome);
        }
        for outcome in [
            self.serve_parameters(),
            self.follow_latched_info(),
            self.report(),
        ] {
            if let Err(error) = outcome {
                let text = format!("a call into ROS failed: {error}");
                self.logger.throttled("rcl", Level::Warn, &text);
            }
        }
    }

    fn pass_frames_on(&mut self) {
        // Two frames that overlap get half of the threads each. With no limit each gets every
        // core, so that a frame which is alone finishes sooner.
        let (overlap, threads) = match self.settings.config.threads {
            0 => (self.cores > 1, 0),
            1 => (false, 1),
            threads => (true, threads / 2),
        };
        for frame in self.intake.frames(&self.settings, &mut self.health) {
            let read = self.outputs.readers().any();
            let Some(mut job) = self.intake.job(frame, &self.settings, read) else {
                self.health.unread();
                continue;
            };
            job.ticket.settings.config.threads = threads;
            if self.worker.submit(job, overlap).is_some() {
                self.health.overloaded();
            }
        }
    }

    fn serve_parameters(&mut self) -> r2r::Result<()> {
        self.parameters.serve(&mut self.settings)?;
        let time_source = self.node.get_time_source();
        if self.settings.use_sim_time {
            time_source.enable_sim_time(&mut self.node)?;
        } else {
            time_source.disable_sim_time();
        }
        let now = self.now();
        self.parameters.announce(&self.settings, now)
    }

    fn follow_latched_info(&mut self) -> r2r::Result<()> {
        let mut cameras = self.intake.cameras.iter_mut();
        cameras.try_for_each(|camera| camera.follow_latched_info(&mut self.node))
    }

    fn report(&mut self) -> r2r::Result<()> {
        if self.last_report.elapsed() < REPORT_PERIOD {
            return Ok(());
        }
        self.last_report = Instant::now();
        let around = Surroundings {
            node: &self.node,
            settings: &self.settings,
            cameras: &self.intake.cameras,
            sync_drops: self.intake.sync.drops(),
            stamp_gap: self.intake.sync.gap().map(Duration::from_nanos),
            busy: self.worker.is_busy(),
            read: self.outputs.readers().any(),
        };
        let status = vec![self.health.report(&around, &mut self.logger)];
        let header = Header {
            stamp: self.now(),
            frame_id: String::new(),
        };
        self.diagnostics
            .publish(&DiagnosticArray { header, status })
    }

    /// By the node's clock, which follows `/clock` under `use_sim_time`.
    fn now(&self) -> Time {
        let clock = self.node.get_ros_clock();
        let now = clock.lock().ok().and_then(|mut clock| clock.get_now().ok());
        Clock::to_builtin_time(&now.unwrap_or_default())
    }
}
