//! The disparities of single points.
//!
//! Which match a point has across the rig is read from the measured surface. It is only polished
//! here, on the very patch that is followed in time, so that its error is the same in both frames.

use super::PointDisparity;
use super::klt::Pixel;
use super::tracker::{CONVINCING, PointTracker};

/// Pixels within which two disparities are one.
const SAME: f64 = 2.0;
/// The peaks along a row that are tried as a point's look-alikes.
const MOST_PEAKS: usize = 5;
/// The largest disparity that is sought, as a share of the image's width.
const WIDEST_DISPARITY: f64 = 0.2;

impl PointTracker<'_> {
    /// The disparity of a point of the shown frame. Zero without a rig.
    ///
    /// The surface's patches are larger, so at a border the point may lie on that of the next cell.
    pub fn disparity(&self, at: Pixel) -> Option<PointDisparity> {
        let Some(surface) = self.surface else {
            return Some(PointDisparity::default());
        };
        let pixel = (at * self.pitch).cast();
        let cell = surface.cell_at(pixel);
        let beside = surface
            .grid()
            .beside(cell)
            .map(|cell| &surface.samples()[cell]);
        let own = std::iter::once(&surface.samples()[cell]);
        let samples = own.chain(beside).chain([&surface.coarse()[cell]]).flatten();
        let (mut best, mut tried) = (None::<PointDisparity>, [f32::NAN; 6]);
        for (index, sample) in samples.enumerate() {
            let guess = sample.plane().at(pixel);
            if tried
                .iter()
                .any(|old| f64::from(old - guess).abs() < SAME * self.pitch)
            {
                continue;
            }
            tried[index] = guess;
            let found = self.polished(at, guess).into_iter().chain(best);
            best = found.max_by(|a, b| a.correlation.total_cmp(&b.correlation));
            if best.is_some_and(|best| best.correlation > CONVINCING) {
                break;
            }
        }
        best
    }

    /// Every disparity that the images allow for a point of the shown frame.
    pub fn all_disparities(&self, at: Pixel) -> Vec<PointDisparity> {
        let Some(surface) = self.surface else {
            return Vec::new();
        };
        let cell = surface.cell_at((at * self.pitch).cast());
        let widest = WIDEST_DISPARITY * f64::from(self.image().width()) * self.pitch;
        let peaks = surface.peaks(cell, -2.0..widest as f32, Default::default());
        let peaks = peaks.into_iter().take(MOST_PEAKS);
        peaks.filter_map(|peak| self.polished(at, peak.1)).collect()
    }

    /// How much better a point's disparity correlates than any other that its row allows. `None`
    /// near the left edge, where the true one may be out of view.
    pub fn lead(&self, at: Pixel, own: PointDisparity) -> Option<f64> {
        self.sees_whole_row(at)
            .then(|| lead(own, &self.all_disparities(at)))
    }

    /// Whether the right image holds all places that a point could be at.
    pub fn sees_whole_row(&self, at: Pixel) -> bool {
        at.x > WIDEST_DISPARITY * f64::from(self.image().width())
    }

    /// The disparity of a point near what the surface gives, in its full-size pixels.
    fn polished(&self, at: Pixel, of_surface: f32) -> Option<PointDisparity> {
        let right = self.rights?[0];
        let column = at.x - right.infinity - f64::from(of_surface) / self.pitch;
        self.disparity_near(0, at, right.place(at, 0.0).x - column)
    }
}

/// How much better `own` correlates than any other of a point's disparities.
pub fn lead(own: PointDisparity, all: &[PointDisparity]) -> f64 {
    let rivals = all
        .iter()
        .filter(|other| (other.value - own.value).abs() > SAME);
    rivals.fold(1.0, |lead, rival| {
        (own.correlation - rival.correlation).min(lead)
    })
}
