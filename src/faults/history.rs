//! Judges one camera's image against those before it.

use super::slip;
use super::thumbnail::{BANDS, Change, Channel, Thumbnail};
use crate::statistics::median;

/// Grey levels. A band that has changed by more than this shows motion, and not only noise.
pub const MOVING: f64 = 2.0;
/// A band that moved has stalled if less than this share of its change is left...
const STALLED: f64 = 0.2;
/// ...and goes on if more than this is.
const GOING: f64 = 0.6;
/// A tear needs this many bands of each kind.
const FEWEST_BANDS: usize = 2;
/// After this many torn images in a row, it is the scene that has changed its ways.
const MOST_TORN: u32 = 3;

/// What is kept of one camera's images.
#[derive(Debug, Default)]
pub struct History {
    last: Option<Thumbnail>,
    /// Between the latest two images that were sound and not the same.
    usual: Option<Change>,
    /// Between the last two images.
    latest: Option<Change>,
    torn: u32,
    /// The last sound image did not wrap around. One that always does is a panorama or a pattern.
    had_borders: bool,
}

/// What one image says of its camera.
#[derive(Clone, Copy, Debug, Default)]
pub struct Signs {
    /// It is the same as the last one, to the bit. No sensor is that free of noise.
    pub is_repeat: bool,
    /// Some of its rows are those of the last one.
    pub is_torn: bool,
    pub is_slipped: bool,
    /// Grey levels by which it differs from the last one, and by which earlier ones did.
    pub change: f64,
    pub usual_change: f64,
    /// The same where it differs most.
    pub most_change: f64,
    /// Grey levels; see [`Thumbnail::texture`].
    pub texture: f64,
}

impl History {
    /// `None` if the image is too small to be judged.
    pub fn observe(&mut self, image: Channel, partner: Option<Channel>) -> Option<Signs> {
        let last = self.last.take();
        let now = &*self.last.insert(Thumbnail::new(image)?);
        let change = last.as_ref().and_then(|last| now.change(last));
        if change.is_none() {
            (self.usual, self.had_borders) = (None, false);
        }
        let wraps = slip::wraps(image, partner);
        let is_torn = change.zip(self.usual).is_some_and(|(change, mut usual)| {
            // Rows that have turned blank stop changing too, as when the sky comes into view.
            for band in (0..BANDS).filter(|&band| now.contrast(band) < MOVING) {
                usual.bands[band] = 0.0;
            }
            is_torn(&change.bands, &usual.bands)
        });
        self.torn = if is_torn { self.torn + 1 } else { 0 };
        let overall = |change: Option<Change>| {
            change
                .and_then(|mut change| median(&mut change.bands))
                .unwrap_or(0.0)
        };
        let signs = Signs {
            is_repeat: last.as_ref() == Some(now),
            is_torn: is_torn && self.torn <= MOST_TORN,
            is_slipped: wraps && self.had_borders,
            change: overall(change),
            usual_change: overall(self.usual),
            most_change: change.unwrap_or_default().most,
            texture: now.texture(),
        };
        self.had_borders |= !wraps;
        self.latest = change;
        Some(signs)
    }

    /// Notes that the last image was sound.
    pub fn accept(&mut self) {
        self.usual = self.latest;
    }
}

/// Whether one run of bands has stalled at once, while the rest go on as they did.
fn is_torn(now: &[f64; BANDS], usual: &[f64; BANDS]) -> bool {
    let moved = (0..BANDS).filter(|&band| usual[band] > MOVING);
    let shares: Vec<f64> = moved.map(|band| now[band] / usual[band]).collect();
    let is_stalled = |share: &f64| *share < STALLED;
    let (Some(first), Some(last)) = (
        shares.iter().position(is_stalled),
        shares.iter().rposition(is_stalled),
    ) else {
        return false;
    };
    // The band that holds the tear is neither, and the next shows how abrupt the change is.
    let beyond = [first.checked_sub(2), Some(last + 2)];
    let mut beyond = beyond.into_iter().filter_map(|band| shares.get(band?));
    last + 1 - first >= FEWEST_BANDS
        && shares[first..=last].iter().all(is_stalled)
        && shares.iter().filter(|share| **share > GOING).count() >= FEWEST_BANDS
        && beyond.all(|share| *share > GOING)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::vision::testing::{picture, texture};

    #[test]
    fn stale_rows_are_a_tear_but_rows_that_turn_white_are_none() {
        for is_stale in [true, false] {
            let mut history = History::default();
            let torn = [0.0, 5.0, 10.0, 15.0].map(|shift| {
                let image = picture(256, 192, |x, y| match (y < 96.0, is_stale) {
                    (true, false) if shift > 7.0 => 255.0,
                    (true, true) => 120.0 + 80.0 * texture(x + f64::min(shift, 10.0), y, 1),
                    _ => 120.0 + 80.0 * texture(x + shift, y, 1),
                });
                let signs = history.observe(Channel::of_gray(&image), None).unwrap();
                history.accept();
                signs.is_torn
            });
            assert_eq!(torn, [false, false, false, is_stale]);
        }
    }

    #[test]
    fn a_tear_is_abrupt_and_leaves_the_rest_in_motion() {
        let torn = |now: &dyn Fn(usize) -> f64| is_torn(&std::array::from_fn(now), &[20.0; BANDS]);
        assert!(torn(&|band| if band < 9 { 0.8 } else { 21.0 }));
        assert!(!torn(&|_| 0.8), "the camera has stopped");
        assert!(
            !torn(&|band| band as f64),
            "a turn cancels the parallax of the top rows"
        );
        let bonnet = std::array::from_fn(|band| if band > 17 { 0.8 } else { 20.0 });
        assert!(!is_torn(&bonnet, &bonnet));
    }
}
