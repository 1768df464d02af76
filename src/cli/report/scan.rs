//! The scan as JSON.

use serde::Serialize;

use crate::world::Scan;

#[derive(Serialize)]
pub struct ScanReport<'a> {
    orientation: [f64; 4],
    angle_min: f32,
    angle_increment: f32,
    range_min: f32,
    range_max: f32,
    /// JSON has neither infinity nor NaN, so both become null...
    ranges: &'a [f32],
    /// ...and this tells them apart.
    free: Vec<bool>,
    floor: &'static str,
}

impl<'a> ScanReport<'a> {
    pub fn new(scan: &'a Scan) -> Self {
        Self {
            orientation: scan.orientation.coords.into(),
            angle_min: scan.angle_min,
            angle_increment: scan.angle_increment,
            range_min: scan.range_min,
            range_max: scan.range_max,
            ranges: &scan.ranges,
            free: scan
                .ranges
                .iter()
                .map(|range| range.is_infinite())
                .collect(),
            floor: scan.floor.name(),
        }
    }
}
