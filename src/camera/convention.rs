//! Drivers that fill in `CameraInfo` in a way of their own. The numbers alone cannot tell such a
//! driver from a mistake, so matches between the two images decide.

use nalgebra::{Matrix3, Rotation3};

use super::{Calibration, rig_cameras, rotation};
use crate::fit::Match;
use crate::statistics::median;

/// The fewest matches that settle a convention.
const FEWEST_MATCHES: usize = 12;
/// Pixels. A smaller disparity may have either sign on a rig that has drifted.
const LEAST_DISPARITY: f64 = 1.0;
/// Matches in front of the rig must outnumber those behind it by this factor, or the reverse.
const MAJORITY: usize = 4;
/// Pixels: the noise on a match's row. Calibrations that both come this near are equally good.
const ROW_NOISE: f64 = 0.1;
/// Pixels. Where most matches are further off their rows, they are mismatches and decide nothing.
const MOST_ROWS: f64 = 8.0;

/// How to read the calibrations of a left and a right camera.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Convention {
    /// As `sensor_msgs/CameraInfo` defines them.
    Standard,
    /// The left P has -fx times the baseline and the right one has none, as from an OAK.
    BaselineInLeft,
    /// The right R turns that camera against the left one about axes with x forward and z up, as
    /// for a ZED's raw images. The driver does not say which way, so it may be `reversed`.
    BodyAxes { reversed: bool },
}

impl Convention {
    /// The other convention that these calibrations look like, if any.
    pub fn suspected([left, right]: [&Calibration; 2], rectified: bool) -> Option<Self> {
        let differs = |at: usize| left.p[at] != right.p[at];
        let is_unturned = |camera: &Calibration| rotation(&camera.r) == Ok(Rotation3::identity());
        let has_k_as_p =
            |camera: &Calibration| (0..9).all(|at| camera.k[at] == camera.p[at + at / 3]);
        if left.p[3] < 0.0 && right.p[3] == 0.0 && (0..12).all(|at| at == 3 || !differs(at)) {
            Some(Self::BaselineInLeft)
        } else {
            let is_unrectified = !rectified && has_k_as_p(left) && has_k_as_p(right);
            (is_unrectified && is_unturned(left) && !is_unturned(right))
                .then_some(Self::BodyAxes { reversed: false })
        }
    }

    /// Calibrations in this convention as standard ones.
    pub fn standardised(self, calibrations: [&Calibration; 2]) -> [Calibration; 2] {
        let [mut left, mut right] = calibrations.map(Calibration::clone);
        match self {
            Self::Standard => {}
            Self::BaselineInLeft => std::mem::swap(&mut left.p[3], &mut right.p[3]),
            Self::BodyAxes { reversed } => {
                let to_optical = Matrix3::new(0.0, -1.0, 0.0, 0.0, 0.0, -1.0, 1.0, 0.0, 0.0);
                let r = to_optical * Matrix3::from_row_slice(&right.r) * to_optical.transpose();
                // The matrix is stored by columns, and R by rows.
                let stored = if reversed { r } else { r.transpose() };
                right.r.copy_from_slice(stored.as_slice());
            }
        }
        [left, right]
    }
}

/// Matches in the pixels of two images as given, and what the images come with.
pub struct Evidence<'a> {
    pub matches: &'a [Match],
    pub calibrations: [&'a Calibration; 2],
    pub sizes: [(u32, u32); 2],
    pub rectified: bool,
}

/// How well matches agree with a rig.
struct Agreement {
    /// The median distance between their rows, in pixels, and no less than its noise.
    rows: f64,
    in_front: usize,
    behind: usize,
}

impl Agreement {
    fn is_clearly_better_than(&self, other: &Self) -> bool {
        2.0 * self.rows < other.rows
    }
}

impl Evidence<'_> {
    /// Whether the `suspected` convention holds or the standard one. `None` if the matches do not
    /// tell.
    pub fn settle(&self, suspected: Convention) -> Option<Convention> {
        let under = |convention: Convention| {
            self.agreement(convention.standardised(self.calibrations).each_ref())
        };
        if suspected == Convention::BaselineInLeft {
            let (found, [left, right]) = (under(suspected)?, self.calibrations);
            let exchanged = self.agreement([right, left]);
            let is_exchanged = exchanged.is_some_and(|other| other.is_clearly_better_than(&found));
            let wins = |some, others: usize| {
                some >= FEWEST_MATCHES.max(MAJORITY * others) && found.rows < MOST_ROWS
            };
            return match is_exchanged || wins(found.behind, found.in_front) {
                true => Some(Convention::Standard),
                false => wins(found.in_front, found.behind).then_some(suspected),
            };
        }
        let mut best = (Convention::Standard, under(Convention::Standard)?);
        for other in [false, true].map(|reversed| Convention::BodyAxes { reversed }) {
            let found = under(other).filter(|found| found.is_clearly_better_than(&best.1));
            best = found.map_or(best, |found| (other, found));
        }
        (best.1.rows < MOST_ROWS).then_some(best.0)
    }

    /// `None` if the calibrations make no rig, or there are too few matches.
    fn agreement(&self, calibrations: [&Calibration; 2]) -> Option<Agreement> {
        let ([left, right], rig) = rig_cameras(calibrations, self.sizes, self.rectified).ok()?;
        let offsets = self.matches.iter().filter_map(|m| {
            let ([x1, y1], [x2, y2]) = (
                left.to_rectified([m.x1, m.y1])?,
                right.to_rectified([m.x2, m.y2])?,
            );
            Some((x1 - x2 - rig.disparity_at_infinity(), (y1 - y2).abs()))
        });
        let (disparities, mut rows): (Vec<_>, Vec<_>) = offsets.unzip();
        let count = |sign: f64| {
            disparities
                .iter()
                .filter(|&&d| sign * d > LEAST_DISPARITY)
                .count()
        };
        Some(Agreement {
            rows: median(&mut rows)
                .filter(|_| disparities.len() >= FEWEST_MATCHES)?
                .max(ROW_NOISE),
            in_front: count(1.0),
            behind: count(-1.0),
        })
    }
}

/// Whether matches keep their rows far better in the images as `given` than once they are
/// `rectified`: the images have then been rectified twice.
pub fn is_rectified_already(given: &[Match], rectified: &[Match]) -> bool {
    /// Pixels. Rectified images show up to this much between rows when they are matched distorted.
    const MOST_LEFT: f64 = 1.5;
    /// How many times worse the rows must have become, and at least in pixels.
    const WORSE: [f64; 2] = [3.0, 1.5];
    let [before, after] = [given, rectified].map(|matches| {
        let mut rows = Vec::from_iter(matches.iter().map(|m| (m.y1 - m.y2).abs()));
        median(&mut rows).unwrap_or_default()
    });
    given.len() >= FEWEST_MATCHES && before < MOST_LEFT && after > (WORSE[0] * before).max(WORSE[1])
}

#[cfg(test)]
mod tests {
    use nalgebra::{Point3, Vector3};

    use super::*;
    use crate::camera::testing::{BASELINE, FOCAL, SIZE, calibration};

    /// Of a grid of points, where `turn` takes the right camera's rays to the left one's.
    fn matches(turn: Rotation3<f64>) -> Vec<Match> {
        let pixel = |p: Point3<f64>| [320.0 + FOCAL * p.x / p.z, 240.0 + FOCAL * p.y / p.z];
        let seen = |i: i32| {
            let point = Point3::new(
                f64::from(i % 7 - 3) / 3.0,
                f64::from(i / 7 - 2) / 3.0,
                f64::from(2 + i % 3),
            );
            let ([x1, y1], [x2, y2]) = (
                pixel(point),
                pixel(turn.inverse() * (point - Vector3::x() * BASELINE)),
            );
            Match {
                x1,
                y1,
                x2,
                y2,
                score: 0.0,
            }
        };
        (0..35).map(seen).collect()
    }

    fn settled(calibrations: [&Calibration; 2], matches: &[Match]) -> Option<Convention> {
        let evidence = Evidence {
            matches,
            calibrations,
            sizes: [SIZE; 2],
            rectified: false,
        };
        evidence.settle(Convention::suspected(calibrations, false).unwrap())
    }

    #[test]
    fn the_images_tell_a_baseline_in_the_left_p_from_swapped_cameras() {
        let (pair, matches) = (
            [&calibration(BASELINE), &calibration(0.0)],
            matches(Rotation3::identity()),
        );
        let swapped: Vec<_> = matches.iter().map(crate::fit::reversed).collect();
        assert_eq!(settled(pair, &matches), Some(Convention::BaselineInLeft));
        assert_eq!(settled(pair, &swapped), Some(Convention::Standard));
        assert_eq!(settled(pair, &matches[..5]), None);
        assert_eq!(Convention::suspected([pair[1], pair[0]], false), None);
    }

    #[test]
    fn calibrations_in_the_wrong_order_are_not_taken_for_that() {
        let turn = Rotation3::new(Vector3::new(0.01, 0.0, 0.0));
        let right = Calibration {
            r: std::array::from_fn(|at| turn[(at / 3, at % 3)]),
            ..calibration(BASELINE)
        };
        assert_eq!(
            settled([&right, &calibration(0.0)], &matches(turn)),
            Some(Convention::Standard)
        );
    }

    #[test]
    fn the_images_tell_which_axes_the_right_r_turns_about() {
        let [right, down, ahead] = [0.004, -0.009, 0.002];
        let matches = matches(Rotation3::new(Vector3::new(right, down, ahead)));
        for (axis, expected) in [
            ([right, down, ahead], Convention::Standard),
            (
                [ahead, -right, -down],
                Convention::BodyAxes { reversed: false },
            ),
            (
                [-ahead, right, down],
                Convention::BodyAxes { reversed: true },
            ),
        ] {
            let turn = Rotation3::new(axis.into());
            let turned = Calibration {
                r: std::array::from_fn(|at| turn[(at / 3, at % 3)]),
                ..calibration(BASELINE)
            };
            assert_eq!(
                settled([&calibration(0.0), &turned], &matches),
                Some(expected)
            );
        }
    }
}
