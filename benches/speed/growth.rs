//! Time and memory against image size and match count.

use anyhow::{Context, Result};
use twoview_sdf::image::imageops::FilterType;
use twoview_sdf::internals::demo_frame;
use twoview_sdf::{Config, Match, Pair, Wants, segment_pair};

use crate::{fastest, stage};

pub fn measure(config: &Config) -> Result<()> {
    let frame = demo_frame(0);
    let right = frame.right.context("the built-in scene is stereo")?;
    println!("\nMatches on three planes, a fifth of them wrong");
    for count in [1_000, 10_000, 100_000, 1_000_000] {
        let mut pair = Pair::default();
        pair.matches = Some((0..count).map(scattered_match).collect());
        report(&format!("{count} matches"), &pair, config)?;
    }
    println!("\nThe built-in scene enlarged, in grey, with mask and overlay");
    for factor in [1.0, 10_f64.sqrt(), 10.0] {
        let [width, height] =
            [right.width(), right.height()].map(|side| (f64::from(side) * factor) as u32);
        let mut pair = Pair::default();
        pair.images = Some([&frame.left, &right].map(|image| {
            image
                .grayscale()
                .resize_exact(width, height, FilterType::Triangle)
        }));
        report(&format!("{width}x{height}"), &pair, config)?;
    }
    Ok(())
}

fn report(name: &str, pair: &Pair, config: &Config) -> Result<()> {
    let mut wants = Wants::default();
    (wants.mask, wants.overlay) = (true, true);
    // This makes Linux forget the peak so far.
    std::fs::write("/proc/self/clear_refs", "5")?;
    let (planes, time) = fastest(|| {
        let output = segment_pair(pair.clone(), config, wants)?;
        Ok((
            output.segmentation.structures.len(),
            stage(&output.timings, "total"),
        ))
    })?;
    let status = std::fs::read_to_string("/proc/self/status")?;
    let peak = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB"));
    let megabytes = peak
        .context("the peak is not known")?
        .trim()
        .parse::<f64>()?
        * 1024e-6;
    println!("  {name:26} {time:8.1} ms, {planes} planes, the process peaks at {megabytes:.0} MB");
    Ok(())
}

fn scattered_match(index: u32) -> Match {
    // Multiples of square roots spread evenly and never repeat.
    let spread = |prime: f64| (f64::from(index) * prime.sqrt()).fract();
    let (x1, y1) = (750.0 * spread(2.0), 480.0 * spread(3.0));
    let disparity = [10.0 + 0.02 * x1, 40.0, 5.0 + 0.05 * y1][(x1 / 250.0) as usize];
    let (x2, y2) = match index % 5 {
        0 => (750.0 * spread(5.0), 480.0 * spread(7.0)),
        _ => (x1 - disparity + spread(5.0) - 0.5, y1 + spread(7.0) - 0.5),
    };
    Match {
        x1,
        y1,
        x2,
        y2,
        score: 0.0,
    }
}
