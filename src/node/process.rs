//! The life of the process: start-up, signals and exit.

use std::panic;

use anyhow::{Context as _, Result, anyhow};
use r2r::{Context, Node};
use tokio::signal::unix::{SignalKind, signal};

use super::executor::Executor;
use super::worker::panic_text;

const NODE_NAME: &str = "sdf";

const USAGE: &str = "\
Finds planes or motions in a stream of camera images.

Usage: sdf_node [--ros-args [--params-file FILE] [-p NAME:=VALUE] [-r FROM:=TO] ...]

The package's config/sdf.yaml describes every parameter.";

/// Runs `sdf_node`. It exits with 0 on SIGINT or SIGTERM, and with 1 if it cannot start.
pub fn main() -> ! {
    let arguments = std::env::args_os().skip(1);
    let arguments: Vec<_> = arguments
        .map(|a| a.to_string_lossy().into_owned())
        .collect();
    if let [only] = arguments.as_slice()
        && matches!(only.as_str(), "-h" | "--help")
    {
        println!("{USAGE}");
        std::process::exit(0);
    }
    let outcome = until_signalled(run(&arguments));
    if let Err(error) = &outcome {
        r2r::log_fatal!(
            NODE_NAME,
            "cannot start: {}",
            format!("{error:#}").replace('\0', " ")
        );
    }
    // SAFETY: the node is gone and no other thread logs through rcl. `_exit` has no preconditions;
    // unlike `exit`, it does not destroy OpenCV's globals under a frame that is still in work.
    unsafe {
        r2r_rcl::rcl_logging_fini();
        libc::_exit(i32::from(outcome.is_err()))
    }
}

async fn run(arguments: &[String]) -> Result<()> {
    let node = Node::create(context()?, NODE_NAME, "").context("creating the node")?;
    let mut executor = Executor::new(node, arguments)?;
    loop {
        executor.step();
        tokio::task::yield_now().await;
    }
}

/// Runs `work` until it ends. SIGINT and SIGTERM drop it at its next `await`, which is a success.
pub fn until_signalled(work: impl Future<Output = Result<()>>) -> Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?;
    runtime.block_on(async {
        let mut interrupt = signal(SignalKind::interrupt())?;
        let mut terminate = signal(SignalKind::terminate())?;
        tokio::select! {
            _ = interrupt.recv() => Ok(()),
            _ = terminate.recv() => Ok(()),
            outcome = work => outcome,
        }
    })
}

/// Starts rcl. r2r panics on arguments that rcl refuses; here that is an error with rcl's reason.
pub fn context() -> Result<Context> {
    let hook = panic::take_hook();
    panic::set_hook(Box::new(|_| {}));
    let outcome = panic::catch_unwind(Context::create);
    panic::set_hook(hook);
    Ok(outcome.map_err(|panic| anyhow!("{}", panic_text(&*panic)))??)
}
