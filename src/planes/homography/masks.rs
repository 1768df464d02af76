//! Masks of planes that are known only by their homographies.

use image::GrayImage;
use rayon::prelude::*;

use super::evidence::Comparison;
use crate::camera::Rig;
use crate::fit::Support;
use crate::mask::{Cells, best_labels};

/// The most planes that get a mask, largest first. Each costs one pass over the image.
const MAX_PLANES: usize = 64;
/// A region is kept if it holds this many of its plane's matches...
const MIN_MATCHES: usize = 2;
/// ...or covers this share of the image. Chance agreement makes only small regions.
const MIN_UNMATCHED_SHARE: f64 = 0.01;

/// Gives each cell of the shown image to the plane whose homography explains its pixels, if one
/// does. `gray` holds the shown image, then the other, both rectified.
pub fn by_appearance(gray: [&GrayImage; 2], planes: &[Support], rig: Option<&Rig>) -> Cells {
    let comparison = Comparison::new(gray, rig);
    let mut cells = comparison.cells();
    if planes.is_empty() || cells.labels.is_empty() {
        return cells;
    }
    let evidence: Vec<_> = planes[..planes.len().min(MAX_PLANES)]
        .par_iter()
        .map(|plane| comparison.evidence(&plane.homography))
        .collect();
    cells.labels = best_labels(&evidence, &comparison.brightness, cells.columns);
    drop_stray_regions(&mut cells, planes);
    cells
}

/// Clears the small regions that no matches vouch for, such as the strip where a plane's
/// extension cuts through something else.
fn drop_stray_regions(cells: &mut Cells, planes: &[Support]) {
    let mut matches = vec![0; cells.labels.len()];
    for (plane, label) in planes.iter().zip(1..=u8::MAX) {
        for m in &plane.inliers {
            if let Some(cell) = cells.index_at([m.x1, m.y1]) {
                matches[cell] += usize::from(cells.labels[cell] == label);
            }
        }
    }
    let large = MIN_UNMATCHED_SHARE * cells.labels.len() as f64;
    for region in cells.regions() {
        let held: usize = region.iter().map(|&cell| matches[cell]).sum();
        if held < MIN_MATCHES && (region.len() as f64) < large {
            region.iter().for_each(|&cell| cells.labels[cell] = 0);
        }
    }
}
