//! Runs the newest job through two stages, each on a thread of its own.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{self, Receiver};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;

use anyhow::{Result, anyhow};

/// Half of the work on a job.
pub trait Stage: Send + 'static {
    type In: Send;
    type Out: Send;

    fn run(&mut self, input: Self::In) -> Result<Self::Out>;

    /// Forgets whatever a panic in [`Stage::run`] may have left half changed.
    fn recover(&mut self);
}

/// One job waits at most, and two are worked on at most, so neither latency nor memory can build
/// up. An error or a panic ends that job only.
pub struct Worker<J, R> {
    shared: Arc<Shared<J>>,
    results: Receiver<Result<R>>,
}

struct Shared<J> {
    state: Mutex<State<J>>,
    changed: Condvar,
}

struct State<J> {
    waiting: Option<J>,
    in_flight: usize,
    max_in_flight: usize,
}

impl<J: Send + 'static, R: Send + 'static> Worker<J, R> {
    /// Starts the threads. They last as long as the process.
    pub fn spawn<A, B>(mut first: A, mut second: B) -> Result<Self>
    where
        A: Stage<In = J>,
        B: Stage<In = A::Out, Out = R>,
    {
        let shared = Arc::new(Shared {
            state: Mutex::new(State {
                waiting: None,
                in_flight: 0,
                max_in_flight: 1,
            }),
            changed: Condvar::new(),
        });
        let (hand_over, handed_over) = mpsc::channel();
        let (report, results) = mpsc::channel();
        let (jobs, slots) = (shared.clone(), shared.clone());
        thread::Builder::new()
            .name("sdf first half".into())
            .spawn(move || while hand_over.send(guarded(&mut first, jobs.take())).is_ok() {})?;
        thread::Builder::new()
            .name("sdf second half".into())
            .spawn(move || {
                for half_done in handed_over {
                    let result = half_done.and_then(|input| guarded(&mut second, input));
                    slots.update(|state| state.in_flight -= 1);
                    if report.send(result).is_err() {
                        break;
                    }
                }
            })?;
        Ok(Self { shared, results })
    }

    /// Makes `job` the next one and returns the job that it displaces. With `overlap` it may start
    /// while another is in its second stage.
    pub fn submit(&self, job: J, overlap: bool) -> Option<J> {
        self.shared.update(|state| {
            state.max_in_flight = if overlap { 2 } else { 1 };
            state.waiting.replace(job)
        })
    }

    /// The results that have come in since the last call, in the order of their jobs.
    pub fn results(&self) -> impl Iterator<Item = Result<R>> {
        self.results.try_iter()
    }

    pub fn is_busy(&self) -> bool {
        self.shared.lock().in_flight > 0
    }
}

impl<J> Shared<J> {
    fn lock(&self) -> MutexGuard<'_, State<J>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn update<T>(&self, change: impl FnOnce(&mut State<J>) -> T) -> T {
        let result = change(&mut self.lock());
        self.changed.notify_one();
        result
    }

    /// Waits for room first and picks the job second, so the job is as new as can be.
    fn take(&self) -> J {
        let mut state = self.lock();
        loop {
            let has_room = state.in_flight < state.max_in_flight;
            if let Some(job) = state.waiting.take_if(|_| has_room) {
                state.in_flight += 1;
                return job;
            }
            state = (self.changed.wait(state)).unwrap_or_else(PoisonError::into_inner);
        }
    }
}

fn guarded<S: Stage>(stage: &mut S, input: S::In) -> Result<S::Out> {
    catch_unwind(AssertUnwindSafe(|| stage.run(input))).unwrap_or_else(|panic| {
        stage.recover();
        Err(anyhow!("internal error: {}", panic_text(&*panic)))
    })
}

/// The message that a panic was raised with.
pub fn panic_text(panic: &(dyn Any + Send)) -> &str {
    let owned = panic.downcast_ref::<String>().map(String::as_str);
    owned.or(panic.downcast_ref().copied()).unwrap_or("a panic")
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc::Sender;
    use std::time::Duration;

    use super::*;

    const PATIENCE: Duration = Duration::from_secs(60);

    /// Says which job it has, then does as it is told.
    struct Puppet {
        started: Sender<u32>,
        orders: Receiver<Order>,
        broken: bool,
    }

    enum Order {
        Pass,
        Fail,
        Panic,
    }

    impl Stage for Puppet {
        type In = u32;
        type Out = u32;

        fn run(&mut self, job: u32) -> Result<u32> {
            self.started.send(job)?;
            anyhow::ensure!(!self.broken, "not recovered");
            match self.orders.recv()? {
                Order::Pass => Ok(job),
                Order::Fail => Err(anyhow!("failed")),
                Order::Panic => {
                    self.broken = true;
                    panic!("job {job} panicked")
                }
            }
        }

        fn recover(&mut self) {
            self.broken = false;
        }
    }

    struct Strings(Receiver<u32>, Sender<Order>);

    impl Strings {
        fn expect(&self, job: u32) -> &Self {
            assert_eq!(self.0.recv_timeout(PATIENCE), Ok(job));
            self
        }

        fn order(&self, order: Order) {
            self.1.send(order).unwrap();
        }
    }

    fn worker() -> (Worker<u32, u32>, Strings, Strings) {
        let [(a, first), (b, second)] = [(); 2].map(|()| {
            let ((started, jobs), (order, orders)) = (mpsc::channel(), mpsc::channel());
            let puppet = Puppet {
                started,
                orders,
                broken: false,
            };
            (puppet, Strings(jobs, order))
        });
        (Worker::spawn(a, b).unwrap(), first, second)
    }

    #[test]
    fn two_jobs_overlap_and_only_the_newest_waits() {
        let (worker, first, second) = worker();
        worker.submit(1, true);
        first.expect(1).order(Order::Pass);
        second.expect(1);
        worker.submit(2, true);
        first.expect(2).order(Order::Pass);
        assert_eq!(worker.submit(3, true), None);
        thread::sleep(Duration::from_millis(50));
        assert_eq!(worker.submit(4, true), Some(3));
        second.order(Order::Pass);
        first.expect(4);
    }

    #[test]
    fn without_overlap_a_job_waits_for_the_one_before() {
        let (worker, first, second) = worker();
        worker.submit(1, false);
        first.expect(1).order(Order::Pass);
        second.expect(1);
        worker.submit(2, false);
        thread::sleep(Duration::from_millis(50));
        assert_eq!(worker.submit(3, false), Some(2));
        second.order(Order::Pass);
        first.expect(3);
    }

    #[test]
    fn an_error_or_a_panic_in_either_stage_costs_one_job() {
        let (worker, first, second) = worker();
        let outcome = |orders: Vec<Order>| {
            worker.submit(7, false);
            for (stage, order) in [&first, &second].into_iter().zip(orders) {
                stage.expect(7).order(order);
            }
            let result = worker.results.recv_timeout(PATIENCE).unwrap();
            result.map_or_else(|error| error.to_string(), |job| job.to_string())
        };
        let panicked = "internal error: job 7 panicked";
        assert_eq!(outcome(vec![Order::Panic]), panicked);
        assert_eq!(outcome(vec![Order::Pass, Order::Panic]), panicked);
        assert_eq!(outcome(vec![Order::Fail]), "failed");
        assert_eq!(outcome(vec![Order::Pass, Order::Pass]), "7");
        assert!(!worker.is_busy());
    }
}
