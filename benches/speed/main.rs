//! Times the pipeline stage by stage beside a plain OpenCV one, on one thread.
//!
//!     cargo bench --features benchmark -- FOLDER...
//!
//! A folder is a stereo sequence, or a set of labelled pairs whose name ends in `-planes` or
//! `-motions`. With no folder it times the built-in scene, and growing images and match counts.

mod frames;
mod growth;
mod pairs;
mod plain;

use std::path::PathBuf;
use std::time::Instant;

use anyhow::Result;
use twoview_sdf::internals::{FrameFolder, demo_frame};
use twoview_sdf::{Config, Timings};

/// Each piece of work is done this often, and the fastest counts.
const REPEATS: usize = 3;

/// Frames that are timed of one sequence, evenly taken. The plain pipeline takes seconds for each.
const MOST_FRAMES: usize = 7;

fn main() -> Result<()> {
    opencv::core::set_num_threads(0)?;
    let mut config = Config::default();
    config.threads = 1;
    let arguments = std::env::args_os().skip(1).filter(|word| word != "--bench");
    let folders: Vec<PathBuf> = arguments.map(PathBuf::from).collect();
    println!("OpenCV {}", opencv::core::get_version_string()?);
    if folders.is_empty() {
        growth::measure(&config)?;
        println!("\nThe built-in scene");
        return frames::compare(&[0, 40, 80].map(demo_frame), &config);
    }
    config.rectified = false;
    for folder in folders {
        println!("\n{}", folder.display());
        if folder.join("right").is_dir() {
            let mut files = FrameFolder::open(&folder)?;
            let frames: Result<Vec<_>, _> = (0..files.count())
                .step_by(files.count().div_ceil(MOST_FRAMES))
                .map(|i| files.read(i))
                .collect();
            frames::compare(&frames?, &config)?;
        } else {
            pairs::compare(&folder, &config)?;
        }
    }
    Ok(())
}

/// Does `work` and adds the milliseconds that it takes to `total`.
fn timed<T>(total: &mut f64, mut work: impl FnMut() -> Result<T>) -> Result<T> {
    let (result, time) = fastest(|| {
        let start = Instant::now();
        Ok((work()?, start.elapsed().as_secs_f64() * 1e3))
    })?;
    *total += time;
    Ok(result)
}

/// The fastest of several runs of `work`, which reports its own time.
fn fastest<T>(mut work: impl FnMut() -> Result<(T, f64)>) -> Result<(T, f64)> {
    (1..REPEATS).try_fold(work()?, |best, _| {
        work().map(|next| if next.1 < best.1 { next } else { best })
    })
}

/// The milliseconds that one stage took.
fn stage(timings: &Timings, name: &str) -> f64 {
    let times = timings.iter().filter(|(stage, _)| *stage == name);
    times.map(|(_, time)| time.as_secs_f64() * 1e3).sum()
}

/// Our total time and OpenCV's for the same work, in milliseconds.
#[derive(Default)]
struct Race {
    ours: f64,
    plain: f64,
}

impl Race {
    fn print(&self, name: &str, cases: usize) {
        let [ours, plain] = [self.ours, self.plain].map(|total| total / cases as f64);
        let factor = plain / ours;
        println!("  {name:26} {ours:8.2} ms, plain {plain:8.2} ms: {factor:5.1} times faster");
    }
}
