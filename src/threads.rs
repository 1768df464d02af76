//! The threads that all work runs on.

use std::sync::{Mutex, PoisonError};

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::config::Config;
use crate::error::Error;
use crate::vision;

/// Pools that no call is using, each with the setting that it was made for.
static IDLE: Mutex<Vec<(usize, ThreadPool)>> = Mutex::new(Vec::new());

/// Checks `config` and does `work` on a pool of its `threads`.
///
/// Calls that overlap get a pool each. In a shared one, a thread that waits for part of one frame
/// takes on a long part of the next, and the first frame stands still until that is done.
pub fn run<T: Send>(
    config: &Config,
    work: impl FnOnce() -> Result<T, Error> + Send,
) -> Result<T, Error> {
    config.check()?;
    vision::keep_opencv_on_calling_thread();
    let idle = || IDLE.lock().unwrap_or_else(PoisonError::into_inner);
    let known = {
        let mut idle = idle();
        idle.retain(|(threads, _)| *threads == config.threads);
        idle.pop()
    };
    let pool = known.map_or_else(|| start(config.threads), |(_, pool)| Ok(pool))?;
    let result = pool.install(work);
    idle().push((config.threads, pool));
    result
}

fn start(threads: usize) -> Result<ThreadPool, Error> {
    let builder = ThreadPoolBuilder::new()
        .num_threads(threads)
        .thread_name(|i| format!("sdf-{i}"));
    let refused = |cause| Error::System(format!("cannot start the worker threads: {cause}"));
    builder.build().map_err(refused)
}
