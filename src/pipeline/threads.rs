//! The one pool of threads that all work runs on.

use std::sync::{Arc, Mutex, PoisonError};

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::{Config, Error};
use crate::vision;

/// Checks `config` and does `work` on a pool of its `threads`. Callers that ask for the same
/// number share the pool, so overlapping frames never use more.
pub(super) fn run<T: Send>(
    config: &Config,
    work: impl FnOnce() -> Result<T, Error> + Send,
) -> Result<T, Error> {
    config.check()?;
    vision::keep_opencv_on_calling_thread();
    pool(config.threads)?.install(work)
}

fn pool(threads: usize) -> Result<Arc<ThreadPool>, Error> {
    static LATEST: Mutex<Option<(usize, Arc<ThreadPool>)>> = Mutex::new(None);
    let mut latest = LATEST.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some((_, pool)) = latest.as_ref().filter(|(known, _)| *known == threads) {
        return Ok(pool.clone());
    }
    let builder = ThreadPoolBuilder::new()
        .num_threads(threads)
        .thread_name(|i| format!("sdf-{i}"));
    let refused = |cause| Error::System(format!("cannot start the worker threads: {cause}"));
    let pool = Arc::new(builder.build().map_err(refused)?);
    *latest = Some((threads, pool.clone()));
    Ok(pool)
}
