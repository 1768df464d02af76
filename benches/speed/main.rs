//! Times the pipeline stage by stage beside OpenCV's SGBM and RANSAC, on one thread.
//!
//!     cargo bench --features benchmark -- FOLDER...
//!
//! A folder is a stereo sequence, or a set of labelled pairs whose name ends in `-planes` or
//! `-motions`. With no folder it times the built-in scene, and growing images and match counts.

mod frames;
mod growth;
mod pairs;
mod peers;

use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::Result;
use twoview_sdf::internals::{FrameFolder, demo_frame, read_poses};
use twoview_sdf::{Config, Frame, Timings};

/// Each piece of work is done this often, and the fastest counts.
const REPEATS: usize = 3;

fn main() -> Result<()> {
    twoview_sdf::keep_freed_memory();
    opencv::core::set_num_threads(0)?;
    let mut config = Config::default();
    config.threads = 1;
    let arguments = std::env::args_os().skip(1).filter(|word| word != "--bench");
    let folders: Vec<PathBuf> = arguments.map(PathBuf::from).collect();
    println!("OpenCV {}", opencv::core::get_version_string()?);
    if folders.is_empty() {
        growth::measure(&config)?;
        println!("\nThe built-in scene");
        return frames::compare(&Vec::from_iter((0..20).map(demo_frame)), &config);
    }
    config.rectified = false;
    for folder in folders {
        println!("\n{}", folder.display());
        if folder.join("right").is_dir() {
            frames::compare(&read_frames(&folder)?, &config)?;
        } else {
            pairs::compare(&folder, &config)?;
        }
    }
    Ok(())
}

/// A sequence's frames, with the poses of its `poses.txt` if it has one.
fn read_frames(folder: &Path) -> Result<Vec<Frame>> {
    let (mut files, poses) = (FrameFolder::open(folder)?, folder.join("poses.txt"));
    let poses = poses.exists().then(|| read_poses(&poses)).transpose()?;
    let count = files.count();
    let read = |index| {
        let mut frame = files.read(index)?;
        frame.pose = poses.as_ref().and_then(|poses| poses.at(frame.stamp).ok());
        Ok(frame)
    };
    (0..count).map(read).collect()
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
