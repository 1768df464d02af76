//! The life of a process: its command line, its node, and the signals that end it.

mod arguments;
mod profile;

use std::panic;

use anyhow::{Context as _, Result, anyhow};
use r2r::{Context, Node};
use tokio::signal::unix::{SignalKind, signal};

use super::ros::panic_text;
pub use arguments::{Arguments, CommandLine};

/// Makes the process's node and runs `work` on it until that ends. SIGINT and SIGTERM drop it at
/// its next `await`, which is a success.
pub fn run_node(name: &str, work: impl AsyncFnOnce(Node) -> Result<()>) -> Result<()> {
    let profile = profile::offer();
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?;
    runtime.block_on(async {
        let mut interrupt = signal(SignalKind::interrupt())?;
        let mut terminate = signal(SignalKind::terminate())?;
        let node = Node::create(context()?, name, "").context("creating the node")?;
        if let Err(cause) = profile.map(drop) {
            r2r::log_warn!(
                node.logger(),
                "{cause:#}, so best-effort subscribers may lose large messages"
            );
        }
        tokio::select! {
            _ = interrupt.recv() => Ok(()),
            _ = terminate.recv() => Ok(()),
            outcome = work(node) => outcome,
        }
    })
}

/// Starts rcl. r2r panics on arguments that rcl refuses; here that is an error with rcl's reason.
fn context() -> Result<Context> {
    let hook = panic::take_hook();
    panic::set_hook(Box::new(|_| {}));
    let outcome = panic::catch_unwind(Context::create);
    panic::set_hook(hook);
    Ok(outcome.map_err(|panic| anyhow!("{}", panic_text(&*panic)))??)
}
