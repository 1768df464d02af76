//! Runs the newest job through two stages, on threads of its own.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{self, Receiver};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;

use anyhow::{Result, anyhow};

/// Jobs in work at once. With two, one job's serial steps never leave a second core idle; more
/// would only add latency.
const LANES: usize = 2;

/// Half of the work on a job.
pub trait Stage: Send + 'static {
    type In: Send;
    type Out: Send;

    fn run(&mut self, input: Self::In) -> Result<Self::Out>;

    /// Forgets whatever a panic in [`Stage::run`] may have left half changed.
    fn recover(&mut self) {}
}

/// One job waits at most, and two are worked on at most, so neither latency nor memory can build
/// up. Their first stages may overlap; the second takes them one by one, in order. An error or a
/// panic ends that job only.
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
    started: usize,
    finished: usize,
    max_in_flight: usize,
}

impl<J: Send + 'static, R: Send + 'static> Worker<J, R> {
    /// Starts the threads. They last as long as the process.
    pub fn spawn<A, B>(first: A, second: B) -> Result<Self>
    where
        A: Stage<In = J> + Clone,
        B: Stage<In = A::Out, Out = R>,
    {
        let shared = Arc::new(Shared {
            state: Mutex::new(State {
                waiting: None,
                started: 0,
                finished: 0,
                max_in_flight: 1,
            }),
            changed: Condvar::new(),
        });
        let (second, (report, results)) = (Arc::new(Mutex::new(second)), mpsc::channel());
        for lane in 0..LANES {
            let (shared, mut first, second, report) = (
                shared.clone(),
                first.clone(),
                second.clone(),
                report.clone(),
            );
            let work = move || loop {
                let (turn, job) = shared.wait_for(State::start);
                let half_done = guarded(&mut first, job);
                shared.wait_for(|state| (state.finished == turn).then_some(()));
                let result = half_done.and_then(|input| guarded(&mut *lock(&second), input));
                // Nobody listens only while the process exits.
                let _ = shared.update(|state| {
                    state.finished += 1;
                    report.send(result)
                });
            };
            thread::Builder::new()
                .name(format!("sdf lane {lane}"))
                .spawn::<_, ()>(work)?;
        }
        Ok(Self { shared, results })
    }

    /// Makes `job` the next one and returns the job that it displaces. With `overlap` it may start
    /// while another is in work.
    pub fn submit(&self, job: J, overlap: bool) -> Option<J> {
        self.shared.update(|state| {
            state.max_in_flight = if overlap { LANES } else { 1 };
            state.waiting.replace(job)
        })
    }

    /// The results that have come in since the last call, in the order of their jobs.
    pub fn results(&self) -> impl Iterator<Item = Result<R>> {
        self.results.try_iter()
    }

    pub fn is_busy(&self) -> bool {
        let state = lock(&self.shared.state);
        state.started > state.finished
    }
}

impl<J> State<J> {
    /// The waiting job and its turn. It is picked only once there is room, so it is the newest.
    fn start(&mut self) -> Option<(usize, J)> {
        let has_room = self.started - self.finished < self.max_in_flight;
        let job = self.waiting.take_if(|_| has_room)?;
        self.started += 1;
        Some((self.started - 1, job))
    }
}

impl<J> Shared<J> {
    fn update<T>(&self, change: impl FnOnce(&mut State<J>) -> T) -> T {
        let result = change(&mut lock(&self.state));
        self.changed.notify_all();
        result
    }

    fn wait_for<T>(&self, attempt: impl Fn(&mut State<J>) -> Option<T>) -> T {
        let mut state = lock(&self.state);
        loop {
            if let Some(outcome) = attempt(&mut state) {
                return outcome;
            }
            state = (self.changed.wait(state)).unwrap_or_else(PoisonError::into_inner);
        }
    }
}

/// Locks `mutex`, also after a panic: a job's failure must not stop the next.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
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
    #[derive(Clone)]
    struct Puppet {
        started: Sender<(u32, Sender<Order>)>,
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
            let (order, orders) = mpsc::channel();
            self.started.send((job, order)).unwrap();
            let order = orders.recv()?;
            anyhow::ensure!(!self.broken, "not recovered");
            match order {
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

    struct Strings(Receiver<(u32, Sender<Order>)>);

    impl Strings {
        /// Waits for the stage to start `job`, and returns the way to end it.
        fn begun(&self, job: u32) -> impl FnOnce(Order) + use<> {
            let (started, orders) = self.0.recv_timeout(PATIENCE).unwrap();
            assert_eq!(started, job);
            move |order| orders.send(order).unwrap()
        }
    }

    fn worker() -> (Worker<u32, u32>, Strings, Strings) {
        let [(a, first), (b, second)] = [(); 2].map(|()| {
            let (started, jobs) = mpsc::channel();
            (
                Puppet {
                    started,
                    broken: false,
                },
                Strings(jobs),
            )
        });
        (Worker::spawn(a, b).unwrap(), first, second)
    }

    #[test]
    fn two_jobs_overlap_and_keep_their_order_and_only_the_newest_waits() {
        let (worker, first, second) = worker();
        worker.submit(1, true);
        let slow = first.begun(1);
        worker.submit(2, true);
        first.begun(2)(Order::Pass);
        assert_eq!(worker.submit(3, true), None);
        thread::sleep(Duration::from_millis(50));
        assert_eq!(worker.submit(4, true), Some(3));
        slow(Order::Pass);
        second.begun(1)(Order::Pass);
        second.begun(2)(Order::Pass);
        first.begun(4)(Order::Pass);
    }

    #[test]
    fn without_overlap_a_job_waits_for_the_one_before() {
        let (worker, first, second) = worker();
        worker.submit(1, false);
        first.begun(1)(Order::Pass);
        let end = second.begun(1);
        worker.submit(2, false);
        thread::sleep(Duration::from_millis(50));
        assert_eq!(worker.submit(3, false), Some(2));
        end(Order::Pass);
        first.begun(3)(Order::Pass);
    }

    #[test]
    fn an_error_or_a_panic_in_either_stage_costs_one_job() {
        let (worker, first, second) = worker();
        let outcome = |orders: Vec<Order>| {
            worker.submit(7, false);
            for (stage, order) in [&first, &second].into_iter().zip(orders) {
                stage.begun(7)(order);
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
