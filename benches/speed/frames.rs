//! Whole stereo frames, and matching and superpixels on their own.

use anyhow::{Context, Result, ensure};
use twoview_sdf::image::GrayImage;
use twoview_sdf::internals::{Extractor, FeatureOptions, Features, Frame, Pipeline, Superpixels};
use twoview_sdf::{Config, Find, Timings, Wants};

use crate::{Race, fastest, plain, stage, timed};

/// The planes that the plain pipeline looks for.
const MOST_PLANES: usize = 6;

pub fn compare(frames: &[Frame], config: &Config) -> Result<()> {
    let (extractor, mut pipeline) = (Extractor::default(), Pipeline::default());
    let mut run = |frame: &Frame, wants| -> Result<Timings> {
        let once = || {
            let output = pipeline.process(extractor.extract(frame.clone(), config)?, wants)?;
            let timings = output.context("a stereo frame has a result")?.timings;
            Ok((timings, stage(&timings, "total")))
        };
        Ok(fastest(once)?.0)
    };
    let mut everything = Wants::default();
    (everything.planes, everything.mask, everything.overlay) = (true, true, true);
    let (mut bare, mut described) = (Vec::new(), Vec::new());
    let (mut plain_stages, mut matching, mut slic) = ([0.0; 3], Race::default(), Race::default());
    for frame in frames {
        bare.push(run(frame, Wants::default())?);
        described.push(run(frame, everything)?);
        let right = frame.right.as_ref().context("there is no right image")?;
        let images = [&frame.left, right].map(|image| image.to_luma8());
        run_plain(&images, &mut plain_stages)?;
        race_matchers(&images, config, &mut matching)?;
        let left = plain::matrix(&images[0])?;
        timed(&mut slic.ours, || {
            Ok(Superpixels::compute(&frame.left, config.superpixels)?)
        })?;
        timed(&mut slic.plain, || plain::slic(&left, config.superpixels))?;
    }

    let count = frames.len();
    let sum = |all: &[Timings], name| all.iter().map(|one| stage(one, name)).sum::<f64>();
    for (name, _) in Timings::default().iter() {
        println!(
            "  our {name:22} {:8.2} ms",
            sum(&described, name) / count as f64
        );
    }
    for (name, total) in ["SIFT", "BFMatcher", "RANSAC"].iter().zip(plain_stages) {
        println!("  plain {name:20} {:8.2} ms", total / count as f64);
    }
    for (name, all) in [
        ("frame, homographies only", &bare),
        ("frame, every output", &described),
    ] {
        let (ours, plain) = (sum(all, "total"), plain_stages.iter().sum());
        Race { ours, plain }.print(name, count);
        println!(
            "    features' share {:15.0} %",
            100.0 * sum(all, "features") / ours
        );
    }
    matching.print("matching alone", count);
    slic.print("superpixels alone", count);
    Ok(())
}

/// Adds to the times of SIFT, matching and fitting. It is spared rectification, masks and planes.
fn run_plain(
    [left, right]: &[GrayImage; 2],
    [sift, matching, fitting]: &mut [f64; 3],
) -> Result<()> {
    let (left, right) = (plain::matrix(left)?, plain::matrix(right)?);
    let (left, right) = timed(sift, || Ok((plain::sift(&left)?, plain::sift(&right)?)))?;
    let matches = timed(matching, || plain::ratio_matches(&left, &right))?;
    timed(fitting, || {
        plain::fit_and_remove(&matches, Find::Planes, MOST_PLANES)
    })
}

/// Both find, for each of our descriptors in either image, the two nearest anywhere in the other,
/// as mutual matching needs. They must agree.
fn race_matchers([left, right]: &[GrayImage; 2], config: &Config, race: &mut Race) -> Result<()> {
    let options = FeatureOptions {
        max_keypoints: config.max_keypoints,
        pixels: config.feature_pixels,
    };
    let (left, right) = (
        Features::detect(left, &options)?,
        Features::detect(right, &options)?,
    );
    let (a, b) = (
        plain::float_rows(left.descriptors())?,
        plain::float_rows(right.descriptors())?,
    );
    let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
    let ours =
        one_thread.install(|| timed(&mut race.ours, || Ok(left.nearest_distances(&right))))?;
    let theirs = timed(&mut race.plain, || {
        Ok([plain::two_nearest(&a, &b)?, plain::two_nearest(&b, &a)?])
    })?;
    let theirs =
        (theirs.iter().flatten()).map(|two| two.map(|m| m.distance.powi(2).round() as u16));
    ensure!(theirs.eq(ours), "the matchers disagree");
    Ok(())
}
