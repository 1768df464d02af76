//! How far a rig has come out of line since it was calibrated.
//!
//! On a rectified rig a match keeps its row. The rows that matches do move by are regressed on what
//! a small turn, shift or zoom of the right camera would do.

use nalgebra::{Matrix3, Rotation3, SMatrix, SVector, Vector2, Vector3};

use super::{Rig, matrix_of, ray};
use crate::fit::{Intrinsics, Match};
use crate::statistics::{median, quantile};
use crate::warning::Warning;

/// A new calibration is called for by rows that are further apart than this many pixels, in the
/// middle of the image or anywhere...
const MOST_ROWS: [f64; 2] = [1.5, 4.0];

/// ...or by more roll than this, in radians (0.15 degrees).
const MOST_ROLL: f64 = 0.0026;

/// Pixels. What each cause must explain of a typical match's row, or it is left in: the lenses of a
/// well calibrated rig differ by about as much. Roll counts soonest, as it tilts every plane.
const LEAST_ROWS: [f64; 6] = [0.2, 0.1, 0.2, 0.4, 0.4, 0.1];

/// Pixels. Rows that are further apart than this come from a wrong principal point, not a turn.
const MOST_DISPARITY_SIGMA: f64 = 2.0;

const FEWEST_MATCHES: usize = 16;

/// Pixels: the least and the most noise on a row. With more, the images are no rectified pair.
const NOISE: [f64; 2] = [0.03, 1.0];

/// A cause counts if it lowers the squared residuals by this many variances: four sigmas.
const SIGNIFICANT: f64 = 16.0;

/// Pixels. Causes that the matches pin down no better than this in a corner are not tried.
const MOST_DOUBT: f64 = 0.4;

/// Rounds of reweighting.
const ROUNDS: usize = 8;

/// Pitch, roll, shift, zoom and yaw, each in pixels at one focal length from the middle. Last is a
/// baseline that is not quite level, which moves only near things and is never taken out.
type Causes = SVector<f64, 6>;

/// How the right image is out of line with the left one. It is taken out before anything is fitted.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Drift {
    /// How much lower a point lies in the right image, at the principal point, in pixels.
    pub rows: f64,
    /// How far the right image is turned clockwise about the principal point, in radians.
    pub roll: f64,
    /// The most that rows are apart anywhere in the image, in pixels.
    pub worst_rows: f64,
    /// From where a point should lie in the right image to where it does. `None` if that is too
    /// little to take out.
    pub homography: Option<Matrix3<f64>>,
}

impl Drift {
    /// From rectified matches in images of `size`. `None` if they are too few or too wild to tell.
    pub fn measure(
        matches: &[Match],
        left: &Intrinsics,
        rig: &Rig,
        size: (u32, u32),
    ) -> Option<Self> {
        let cx = left.cx - rig.disparity_at_infinity();
        let k = Intrinsics { cx, ..*left };
        let terms = |pixel: [f64; 2], nearer: f64| {
            let [x, y, _] = ray(&k, pixel).into();
            Causes::new(1.0 + y * y, x, 1.0, y, x * y, nearer / k.fx)
        };
        let (width, height) = (f64::from(size.0), f64::from(size.1));
        let corners = [[0.0, 0.0], [width, 0.0], [0.0, height], [width, height]];
        let mut disparities: Vec<f64> = matches
            .iter()
            .map(|m| m.x1 - m.x2)
            .filter(|d| d.is_finite())
            .collect();
        let far = quantile(&mut disparities, 0.2)?;
        let equation = |m: &Match| (terms([m.x2, m.y1], m.x1 - m.x2 - far), m.y2 - m.y1);
        let mut equations: Vec<_> = matches.iter().map(equation).collect();
        equations.retain(|(terms, rows)| (terms.sum() + rows).is_finite());
        equations
            .sort_by_key(|(terms, rows)| [terms[1], terms[3], terms[5], *rows].map(f64::to_bits));
        let causes =
            significant_causes(&equations, &corners.map(|corner| terms(corner, 0.0)))? / k.fy;

        let [pitch, roll, shift, zoom, yaw, _] = causes.into();
        // Yaw moves a corner's row by x y times what it does to disparity. Where that is less, a small
        // flaw of the lens model would pass for a large yaw, so it is left in.
        let yaw = if width * height > 4.0 * k.fx * k.fy {
            yaw
        } else {
            0.0
        };
        let turn = Rotation3::new(Vector3::new(-pitch, yaw, roll));
        let shear = unfollowed(roll);
        let rest = Matrix3::new(
            1.0 + zoom,
            shear,
            0.0,
            0.0,
            1.0 + zoom,
            shift,
            0.0,
            0.0,
            1.0,
        );
        let homography = matrix_of(&k) * rest * turn * matrix_of(&k).try_inverse()?;
        let rows_at = |pixel: [f64; 2]| transfer(&homography, pixel)[1] - pixel[1];
        let worst_rows = corners
            .into_iter()
            .map(|corner| rows_at(corner).abs())
            .fold(0.0, f64::max);
        Some(Self {
            rows: rows_at([k.cx, k.cy]),
            roll,
            worst_rows,
            homography: ([pitch, roll, shift, zoom, yaw] != [0.0; 5]).then_some(homography),
        })
    }

    /// Pixels. How far all disparities may be off, at this focal length. Rows show a turn of the
    /// right camera about two of its axes, and one that is in doubt has turned about the third too.
    pub fn disparity_sigma(&self, focal: f64) -> f64 {
        match self.warning() {
            Some(_) => self.rows.hypot(self.roll * focal).min(MOST_DISPARITY_SIGMA),
            None => 0.0,
        }
    }

    /// Pixels a row by which all disparities may be sheared, one way or the other.
    pub fn shear_sigma(&self) -> f64 {
        /// Real lenses have moved columns by 1.2 to 1.6 times what they did to rows.
        const COLUMNS: f64 = 1.5;
        COLUMNS * unfollowed(self.roll).abs()
    }

    /// What to tell the user, if the rig needs a new calibration.
    pub fn warning(&self) -> Option<Warning> {
        let is_far = self.rows.abs() > MOST_ROWS[0] || self.worst_rows > MOST_ROWS[1];
        (is_far || self.roll.abs() > MOST_ROLL).then(|| Warning::Drift {
            rows: self.rows.abs(),
            worst_rows: self.worst_rows,
            roll: self.roll.abs().to_degrees(),
        })
    }
}

/// The part of a roll that columns are not moved by. A slight shear of the lens model moves rows as
/// roll does, but columns the other way. So the columns follow a roll only once it is more than a
/// calibration's flaw (0.1 degrees), and fully once it is warned of.
fn unfollowed(roll: f64) -> f64 {
    roll * (3.0 * (1.0 - roll.abs() / MOST_ROLL)).clamp(0.0, 1.0)
}

/// Where a homography puts a pixel.
pub fn transfer(homography: &Matrix3<f64>, pixel: [f64; 2]) -> [f64; 2] {
    let mapped = homography * Vector2::from(pixel).push(1.0);
    (mapped.xy() / mapped.z).into()
}

/// Fits all causes robustly, and then keeps the fewest that explain the matches as well.
fn significant_causes(equations: &[(Causes, f64)], corners: &[Causes]) -> Option<Causes> {
    if equations.len() < FEWEST_MATCHES {
        return None;
    }
    let mut causes = Causes::ith(
        2,
        median(&mut Vec::from_iter(equations.iter().map(|(_, rows)| *rows)))?,
    );
    let (mut products, mut moments, mut noise) = (SMatrix::zeros(), Causes::zeros(), 0.0);
    for _ in 0..ROUNDS {
        let residual = |(terms, rows): &(Causes, f64)| (terms.dot(&causes) - rows).abs();
        noise = (1.48 * median(&mut Vec::from_iter(equations.iter().map(residual)))?).max(NOISE[0]);
        (products, moments) = (SMatrix::zeros(), Causes::zeros());
        for equation @ (terms, rows) in equations {
            // Tukey's biweight.
            let weight = (1.0 - (residual(equation) / (4.7 * noise)).powi(2))
                .max(0.0)
                .powi(2);
            products += terms * terms.transpose() * weight;
            moments += terms * (rows * weight);
        }
        causes = inverse(&products, u8::MAX)? * moments;
    }
    let rated = (0..1_u8 << causes.len()).filter_map(|chosen| {
        let inverse = inverse(&products, chosen)?;
        let doubt = |corner: &Causes| noise * corner.dot(&(inverse * corner)).sqrt();
        let causes = Some(inverse * moments)
            .filter(|_| corners.iter().all(|corner| doubt(corner) < MOST_DOUBT))?;
        let gain = causes.dot(&moments) / (noise * noise);
        let cost = |i: usize| SIGNIFICANT + products.m33 * (LEAST_ROWS[i] / noise).powi(2);
        let costs: f64 = (0..causes.len())
            .filter(|i| chosen >> i & 1 == 1)
            .map(cost)
            .sum();
        Some((gain - costs, causes))
    });
    let (_, best) = rated.max_by(|a, b| a.0.total_cmp(&b.0))?;
    let on_row = |causes: &Causes| {
        equations
            .iter()
            .filter(|(terms, rows)| (terms.dot(causes) - rows).abs() < NOISE[1])
            .count()
    };
    let is_borne_out =
        on_row(&best) >= FEWEST_MATCHES && 10 * on_row(&best) >= 9 * on_row(&Causes::zeros());
    (noise < NOISE[1] && is_borne_out).then_some(best)
}

/// What takes the moments to the least-squares causes, where those whose bit in `chosen` is not set
/// are held at 0.
fn inverse(products: &SMatrix<f64, 6, 6>, chosen: u8) -> Option<SMatrix<f64, 6, 6>> {
    let free = SMatrix::from_diagonal(&Causes::from_fn(|i, _| f64::from(chosen >> i & 1)));
    // The rest keeps the matrix regular, also where all matches lie on one row.
    let rest = SMatrix::identity() * (1.0 + 1e-9) - free;
    Some(free * (free * products * free + rest).cholesky()?.inverse() * free)
}
