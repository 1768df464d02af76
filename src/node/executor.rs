//! The node's own thread: it moves messages and answers calls, and never works on an image.

use std::num::NonZero;
use std::time::{Duration, Instant};

use anyhow::Result;
use r2r::builtin_interfaces::msg::Time;
use r2r::diagnostic_msgs::msg::DiagnosticArray;
use r2r::std_msgs::msg::Header;
use r2r::{Clock, Node, Publisher, QosProfile};

use super::health::{Health, Surroundings};
use super::input::Cameras;
use super::intake::Intake;
use super::output::{MapOutput, Outputs};
use super::ros::{Level, Logger, TF, Topic};
use super::services::{MapServices, OdometryService, ParameterServer};
use super::startup::{CommandLine, run_node};
use super::work::{Fate, Segmenter, Worker};
use crate::parameters::{Settings, Target};

const NODE_NAME: &str = "sdf";

const USAGE: &str = "\
Finds planes and motions in a stream of camera images.

Usage: sdf_node [--ros-args [--params-file FILE] [-p NAME:=VALUE] [-r FROM:=TO] ...]

The package's config/sdf.yaml describes every parameter.";

/// The longest wait for a message, and so for a signal to be noticed.
const SPIN: Duration = Duration::from_millis(50);

/// Between reports, as is usual for `/diagnostics`.
const REPORT_PERIOD: Duration = Duration::from_secs(1);

/// Runs `sdf_node`. It exits with 0 on SIGINT or SIGTERM, and with 1 if it cannot start.
pub fn main() -> ! {
    let outcome = CommandLine::of_process(USAGE).and_then(|line| {
        let work = async |node| {
            let mut executor = Executor::new(node, &line)?;
            loop {
                executor.step();
                tokio::task::yield_now().await;
            }
        };
        run_node(NODE_NAME, work)
    });
    if let Err(error) = &outcome {
        let cause = format!("{error:#}").replace('\0', " ");
        r2r::log_fatal!(NODE_NAME, "cannot start: {cause}");
    }
    // SAFETY: the node is gone and no other thread logs through rcl. `_exit` has no preconditions;
    // unlike `exit`, it does not destroy OpenCV's globals under a frame that is still in work.
    unsafe {
        r2r_rcl::rcl_logging_fini();
        libc::_exit(i32::from(outcome.is_err()))
    }
}

struct Executor {
    node: Node,
    settings: Settings,
    logger: Logger,
    parameters: ParameterServer,
    map_services: MapServices,
    odometry_service: OdometryService,
    intake: Intake,
    worker: Worker<Segmenter>,
    audience: Audience,
    health: Health,
    diagnostics: Publisher<DiagnosticArray>,
    last_report: Instant,
    /// The worker has been given a publisher on `/tf`.
    broadcasts: bool,
    cores: usize,
}

/// Copies of the worker's topics, to see who reads them.
struct Audience(Outputs, MapOutput);

impl Audience {
    /// Whether every frame is of use: to a subscriber, to the map or to TF.
    fn is_there(&mut self, settings: &Settings) -> bool {
        let kept =
            settings.publish_tf || settings.pose_frame().is_some() || !settings.map_file.is_empty();
        kept || self.0.look() || self.1.is_read()
    }
}

impl Executor {
    fn new(mut node: Node, line: &CommandLine) -> Result<Self> {
        let (name, namespace) = (node.name()?, node.namespace()?);
        let arguments = line.for_node(Target {
            namespace: Some(&namespace),
            name: &name,
        });
        let (settings, warnings) = arguments.settings()?;
        let logger = Logger::new(&mut node)?;
        for warning in &warnings {
            logger.log(Level::Warn, warning);
        }
        let segmenter = Segmenter::new(&mut node)?;
        let view = segmenter.outputs.view.clone();
        let map_services = MapServices::new(&mut node, segmenter.map(), view, &settings)?;
        let mut intake = Intake::new(Cameras::new(&mut node, &arguments, &settings)?);
        intake.subscribe(&mut node, &settings)?;
        let topics: Vec<_> = intake
            .cameras
            .images
            .iter()
            .map(|one| &*one.topic)
            .collect();
        logger.log(
            Level::Info,
            &format!("listening on {}", topics.join(" and ")),
        );
        Ok(Self {
            parameters: ParameterServer::new(&mut node)?,
            odometry_service: OdometryService::new(&mut node)?,
            diagnostics: node.create_publisher("/diagnostics", QosProfile::default())?,
            audience: Audience(segmenter.outputs.clone(), map_services.output.clone()),
            map_services,
            worker: Worker::spawn(segmenter)?,
            health: Health::new(),
            last_report: Instant::now(),
            broadcasts: false,
            cores: std::thread::available_parallelism().map_or(1, NonZero::get),
            node,
            settings,
            logger,
            intake,
        })
    }

    /// Waits briefly for messages and deals with all that came.
    fn step(&mut self) {
        self.node.spin_once(SPIN);
        self.pass_frames_on();
        while let Some(fate) = self.worker.fate() {
            match fate {
                Fate::Displaced => self.health.overloaded(),
                Fate::Finished(outcome) => self.health.finished(outcome),
            }
        }
        self.map_services.serve(&self.settings);
        self.odometry_service.serve(&self.worker);
        for outcome in [
            self.serve_parameters(),
            self.intake.subscribe(&mut self.node, &self.settings),
            self.advertise_tf(),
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
        let is_read = || self.audience.is_there(&self.settings);
        for mut job in self.intake.jobs(&self.settings, &mut self.health, is_read) {
            job.ticket.settings.config.threads = threads;
            self.worker.submit(job, overlap);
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

    fn advertise_tf(&mut self) -> r2r::Result<()> {
        if !self.broadcasts && (self.settings.publish_tf || self.audience.0.view.topic.look()) {
            let tf = Some(Topic::with_qos(&mut self.node, "/tf", TF)?);
            self.worker.call(|segmenter| segmenter.outputs.tf = tf);
            self.broadcasts = true;
        }
        Ok(())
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
            paired: self.intake.sync_options(&self.settings).paired,
            sync_drops: self.intake.sync.drops(),
            stamp_gap: self.intake.sync.gap().map(Duration::from_nanos),
            busy: self.worker.is_busy(),
            read: self.audience.is_there(&self.settings),
            map: self.map_services.report(&self.logger),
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
