//! Runs the newest job through three steps, away from the caller's thread.

use std::sync::Arc;
use std::thread;

use anyhow::{Result, anyhow};
use futures::StreamExt;
use futures::stream::FuturesOrdered;
use tokio::sync::Mutex;
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};
use tokio::task::{spawn_blocking, unconstrained};

use crate::node::ros::panic_text;

/// Jobs in work at once. With two, one job's serial steps never leave a second core idle; more
/// would only add latency.
const LANES: usize = 2;

/// The work on a job. Preparing needs no other job. The other two steps each take the jobs one by
/// one and in order, so one job is measured while the one before is being finished.
pub trait Steps: Send + 'static {
    type Job: Send;
    type Prepared: Send;
    type Measured: Send;
    type Done: Send;
    /// What all jobs are prepared with.
    type Shared: Default + Send + Sync;
    /// What measuring keeps from job to job.
    type Gauge: Default + Send;

    fn prepare(shared: &Self::Shared, job: Self::Job) -> Result<Self::Prepared>;
    fn measure(gauge: &mut Self::Gauge, prepared: Self::Prepared) -> Result<Self::Measured>;
    fn finish(&mut self, measured: Self::Measured) -> Result<Self::Done>;
}

/// What became of a job.
pub enum Fate<T> {
    /// A newer one took its place before it could start.
    Displaced,
    Finished(Result<T>),
}

enum Order<S: Steps> {
    Job { job: S::Job, lanes: usize },
    Call(Box<dyn FnOnce(&mut S) + Send>),
}

/// One job waits at most, and two are worked on at most, so neither latency nor memory can build
/// up. An error or a panic ends that job only.
pub struct Worker<S: Steps> {
    orders: UnboundedSender<Order<S>>,
    fates: UnboundedReceiver<Fate<S::Done>>,
    /// Jobs whose fate has not been collected.
    open: usize,
}

impl<S: Steps> Worker<S> {
    pub fn spawn(steps: S) -> Result<Self> {
        let ((orders, ordered), (tell, fates)) = (unbounded_channel(), unbounded_channel());
        let runtime = tokio::runtime::Builder::new_current_thread()
            .max_blocking_threads(LANES)
            .thread_name("sdf lane")
            .build()?;
        // Tokio's budget could otherwise put off one job's request for its turn past the next's.
        let run = move || runtime.block_on(unconstrained(dispatch(steps, ordered, tell)));
        thread::Builder::new()
            .name("sdf worker".into())
            .spawn(run)?;
        Ok(Self {
            orders,
            fates,
            open: 0,
        })
    }

    /// Makes `job` the next one. With `overlap` it may start while another is in work.
    pub fn submit(&mut self, job: S::Job, overlap: bool) {
        let lanes = if overlap { LANES } else { 1 };
        self.open += usize::from(self.orders.send(Order::Job { job, lanes }).is_ok());
    }

    /// Has `call` made between two jobs, once those now in work are finished.
    pub fn call(&self, call: impl FnOnce(&mut S) + Send + 'static) {
        // The other end lasts as long as this one.
        let _ = self.orders.send(Order::Call(Box::new(call)));
    }

    /// The next fate that is known. Jobs finish in the order in which they came.
    pub fn fate(&mut self) -> Option<Fate<S::Done>> {
        self.fates.try_recv().ok().inspect(|_| self.open -= 1)
    }

    pub fn is_busy(&self) -> bool {
        self.open > 0
    }
}

async fn dispatch<S: Steps>(
    steps: S,
    mut orders: UnboundedReceiver<Order<S>>,
    fates: UnboundedSender<Fate<S::Done>>,
) -> Option<()> {
    // Tokio's mutex is granted in the order of asking, which keeps the jobs in order.
    let gauge = Arc::new(Mutex::new(S::Gauge::default()));
    let (shared, steps) = (Arc::new(S::Shared::default()), Arc::new(Mutex::new(steps)));
    let (mut waiting, mut in_work) = (None, FuturesOrdered::new());
    loop {
        tokio::select! {
            order = orders.recv() => match order? {
                Order::Job { job, lanes } => if waiting.replace((job, lanes)).is_some() {
                    fates.send(Fate::Displaced).ok()?;
                },
                Order::Call(call) => {
                    let turn = steps.clone().lock_owned();
                    tokio::spawn(async {
                        let mut steps = turn.await;
                        spawn_blocking(move || call(&mut steps));
                    });
                }
            },
            Some(outcome) = in_work.next() => fates.send(Fate::Finished(outcome)).ok()?,
        }
        // The job is picked only once there is room, so it is the newest.
        if let Some((job, _)) = waiting.take_if(|(_, lanes)| in_work.len() < *lanes) {
            let (shared, turn) = (shared.clone(), steps.clone().lock_owned());
            let gauge = gauge.clone().lock_owned();
            let measured = async {
                let prepared = blocking(move || S::prepare(&shared, job));
                let (prepared, mut gauge) = tokio::join!(prepared, gauge);
                blocking(move || S::measure(&mut gauge, prepared?)).await
            };
            in_work.push_back(async {
                let (measured, mut steps) = tokio::join!(measured, turn);
                blocking(move || steps.finish(measured?)).await
            });
        }
    }
}

async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    spawn_blocking(work)
        .await
        .map_err(|failure| match failure.try_into_panic() {
            Ok(panic) => anyhow!("internal error: {}", panic_text(&*panic)),
            Err(cancelled) => cancelled.into(),
        })?
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc::{self, Receiver, Sender};
    use std::time::Duration;

    use super::*;

    const PATIENCE: Duration = Duration::from_secs(60);

    type Report = Sender<(u32, Sender<Cue>)>;

    enum Cue {
        Pass,
        Fail,
        Panic,
    }

    /// In each step it says which job it has, then does as it is told.
    struct Puppet(Report);

    fn obey(report: &Report, job: u32) -> Result<u32> {
        let (cue, cues) = mpsc::channel();
        report.send((job, cue)).unwrap();
        match cues.recv()? {
            Cue::Pass => Ok(job),
            Cue::Fail => Err(anyhow!("failed")),
            Cue::Panic => panic!("job {job} panicked"),
        }
    }

    impl Steps for Puppet {
        type Job = (u32, [Report; 2]);
        type Prepared = (u32, Report);
        type Measured = u32;
        type Done = u32;
        type Shared = ();
        type Gauge = ();

        fn prepare((): &(), (job, [now, next]): Self::Job) -> Result<Self::Prepared> {
            Ok((obey(&now, job)?, next))
        }

        fn measure((): &mut (), (job, report): Self::Prepared) -> Result<u32> {
            obey(&report, job)
        }

        fn finish(&mut self, job: u32) -> Result<u32> {
            obey(&self.0, job)
        }
    }

    struct Show {
        worker: Worker<Puppet>,
        reports: [Report; 2],
        steps: [Receiver<(u32, Sender<Cue>)>; 3],
    }

    impl Show {
        fn new() -> Self {
            let [(a, first), (b, second), (c, third)] = [(); 3].map(|()| mpsc::channel());
            Self {
                worker: Worker::spawn(Puppet(c)).unwrap(),
                reports: [a, b],
                steps: [first, second, third],
            }
        }

        fn submit(&mut self, job: u32, overlap: bool) {
            self.worker.submit((job, self.reports.clone()), overlap);
        }

        /// Waits for a step to start on `job`, and returns the way to end it.
        fn begun(&self, step: usize, job: u32) -> impl FnOnce(Cue) + use<> {
            let (started, cues) = self.steps[step].recv_timeout(PATIENCE).unwrap();
            assert_eq!(started, job);
            move |cue| cues.send(cue).unwrap()
        }

        fn fate(&mut self) -> String {
            match self.worker.fates.blocking_recv().unwrap() {
                Fate::Displaced => "displaced".into(),
                Fate::Finished(Ok(job)) => job.to_string(),
                Fate::Finished(Err(error)) => error.to_string(),
            }
        }
    }

    #[test]
    fn two_jobs_overlap_and_keep_their_order_and_only_the_newest_waits() {
        let mut show = Show::new();
        show.submit(1, true);
        let slow = show.begun(0, 1);
        show.submit(2, true);
        show.begun(0, 2)(Cue::Pass);
        show.submit(3, true);
        show.submit(4, true);
        assert_eq!(show.fate(), "displaced");
        slow(Cue::Pass);
        show.begun(1, 1)(Cue::Pass);
        let finishing = show.begun(2, 1);
        show.begun(1, 2)(Cue::Pass);
        finishing(Cue::Pass);
        show.begun(2, 2)(Cue::Pass);
        show.begun(0, 4)(Cue::Pass);
    }

    #[test]
    fn without_overlap_a_job_waits_for_the_one_before_and_so_does_a_call() {
        let mut show = Show::new();
        show.submit(1, false);
        let end = show.begun(0, 1);
        show.worker.call(|puppet| drop(puppet.finish(9)));
        show.submit(2, false);
        show.submit(3, false);
        assert_eq!(show.fate(), "displaced");
        end(Cue::Pass);
        show.begun(1, 1)(Cue::Pass);
        show.begun(2, 1)(Cue::Pass);
        show.begun(2, 9)(Cue::Pass);
        show.begun(0, 3)(Cue::Pass);
    }

    #[test]
    fn an_error_or_a_panic_in_any_step_costs_one_job() {
        let mut show = Show::new();
        let mut outcome = |cues: Vec<Cue>| {
            show.submit(7, false);
            for (step, cue) in cues.into_iter().enumerate() {
                show.begun(step, 7)(cue);
            }
            show.fate()
        };
        let panicked = "internal error: job 7 panicked";
        assert_eq!(outcome(vec![Cue::Panic]), panicked);
        assert_eq!(outcome(vec![Cue::Pass, Cue::Panic]), panicked);
        assert_eq!(outcome(vec![Cue::Fail]), "failed");
        assert_eq!(outcome(vec![Cue::Pass, Cue::Pass, Cue::Panic]), panicked);
        assert_eq!(outcome(vec![Cue::Pass, Cue::Pass, Cue::Pass]), "7");
    }
}
