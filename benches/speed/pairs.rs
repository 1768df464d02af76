//! Superpixels and fitting on labelled pairs, against RANSAC that is told the count.

use std::path::Path;

use anyhow::{Context, Result};
use opencv::core::Point2f;
use twoview_sdf::internals::read_matches;
use twoview_sdf::{Config, Find, Pair, Wants, image, segment_pair};

use crate::{fastest, peers, stage, timed};

pub fn compare(set: &Path, config: &Config) -> Result<()> {
    let mut config = config.clone();
    if set
        .to_string_lossy()
        .trim_end_matches('/')
        .ends_with("-motions")
    {
        config.find = Find::Motions;
    }
    let (mut ours, mut ransac, mut count) = (0.0, 0.0, 0.0);
    for case in set.read_dir()? {
        let case = case?.path();
        let matches = read_matches(&case.join("matches.csv"))?;
        let point = |x: f64, y: f64| Point2f::new(x as f32, y as f32);
        let points: Vec<_> = (matches.iter())
            .map(|m| (point(m.x1, m.y1), point(m.x2, m.y2)))
            .collect();
        let structures = true_count(&case)?;
        timed(&mut ransac, || {
            peers::fit_and_remove(&points, config.find, structures)
        })?;

        let mut pair = Pair::default();
        pair.images = Some([
            image::open(case.join("1.png"))?,
            image::open(case.join("2.png"))?,
        ]);
        pair.matches = Some(matches);
        let once = || {
            let timings = segment_pair(pair.clone(), &config, Wants::default())?.timings;
            Ok((
                (),
                stage(&timings, "superpixels") + stage(&timings, "fitting"),
            ))
        };
        ours += fastest(once)?.1;
        count += 1.0;
    }
    let (factor, ours, ransac) = (ransac / ours, ours / count, ransac / count);
    println!(
        "  superpixels and fitting {ours:8.2} ms, RANSAC {ransac:8.2} ms: {factor:.1} times faster"
    );
    Ok(())
}

/// The highest label, which is the last column.
fn true_count(case: &Path) -> Result<usize> {
    let table = std::fs::read_to_string(case.join("matches.csv"))?;
    let labels = table
        .lines()
        .filter_map(|row| row.rsplit(',').next()?.parse().ok());
    labels.max().context("there are no labels")
}
