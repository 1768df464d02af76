//! Tells a rig whose left and right images have been exchanged.

use crate::fit::Match;
use crate::frame::Extracted;
use crate::vision;

/// With this many seeds in front of the rig, its images are the right way round.
const MANY_SEEDS: usize = 30;
/// Fewer matches than this tell nothing.
const FEWEST_MATCHES: usize = 10;
/// The exchanged images must suit this many times as many matches.
const CLEARLY_MORE: usize = 4;
/// Pixels. A match with more disparity is in front of the rig, whatever its calibration's errors.
const LEAST_DISPARITY: f64 = 1.5;
/// How far a match may be from its row, as a share of the image's width.
const ROW_SLACK: f64 = 0.006;

/// Whether the matches suit the calibration only with the images exchanged. `None` if too few tell.
pub fn are_swapped(frame: &Extracted) -> Option<bool> {
    let (optics, right) = (&frame.optics, frame.right.as_ref()?);
    let (infinity, width) = (optics.rig?.disparity_at_infinity(), right.gray.width());
    let is_in_front = |m: &&Match| {
        m.x1 - m.x2 - infinity > LEAST_DISPARITY
            && (m.y1 - m.y2).abs() < ROW_SLACK * f64::from(width)
    };
    let in_front = |matches: &[Match]| matches.iter().filter(is_in_front).count();
    if in_front(&frame.stereo.as_ref()?.seeds.rectified) >= MANY_SEEDS {
        return Some(false);
    }
    let matches = vision::rough_matches(&frame.left.features, &right.features);
    let matches: Vec<Match> = matches.into_iter().map(|(m, _)| m).collect();
    // Each image was rectified as the other camera's, which has to be undone too.
    let exchange = |m| Some(optics.to_rectified(&crate::fit::reversed(&optics.to_given(m)?)));
    let exchanged: Vec<Match> = matches.iter().filter_map(exchange).collect();
    let (as_given, exchanged) = (in_front(&matches), in_front(&exchanged));
    (as_given.max(exchanged) >= FEWEST_MATCHES)
        .then_some(exchanged > CLEARLY_MORE * as_given && 3 * exchanged > matches.len())
}
