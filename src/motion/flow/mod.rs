//! One point, followed from the shown frame into the other.

pub mod adjacency;
pub mod block_match;
pub mod corners;
pub mod densify;
pub mod disparity;
pub mod field;
pub mod klt;
pub mod projector;
pub mod tracker;
pub mod window;

use nalgebra::Matrix2;

use crate::fit::Match;
use klt::Pixel;

/// Pixels. What no alignment gets below: blur, aliasing and the lens model see to that.
const LEAST_NOISE: f64 = 0.1;
/// What grows with the length of a flow, as a share of it: the patch changes its look.
const NOISE_OF_LENGTH: f64 = 0.02;

/// Pixels. From this disparity on, its ratio between two frames is good to a few percent.
const TELLING_DISPARITY: f64 = 8.0;

/// Pixels. What is fixed to the lens shifts by less than this, though the scene around it pulls.
pub const STILL: f64 = 1.0;

/// Where a point is expected in the other frame.
#[derive(Clone, Copy, Debug)]
pub struct Guess {
    pub to: Pixel,
    /// How its surroundings are warped on the way.
    pub linear: Matrix2<f64>,
    /// On a rig, its disparity there as a multiple of that here.
    pub nearing: f64,
}

/// A disparity in pixels, counted from that of infinity.
#[derive(Clone, Copy, Debug, Default)]
pub struct PointDisparity {
    pub value: f64,
    pub variance: f64,
    /// Of the left and the right patch.
    pub correlation: f64,
}

/// A point of the shown left image, and where it is in the other frame.
#[derive(Clone, Copy, Debug)]
pub struct Flow {
    pub at: Pixel,
    pub to: Pixel,
    /// The warp that it was aligned under.
    pub linear: Matrix2<f64>,
    /// Of `to`.
    pub covariance: Matrix2<f64>,
    /// Of the two left patches.
    pub correlation: f64,
    /// In the shown frame and in the other. Zero without a rig.
    pub disparities: [PointDisparity; 2],
}

impl Guess {
    /// A mere shift.
    pub fn shift(to: Pixel) -> Self {
        Self {
            to,
            linear: Matrix2::identity(),
            nearing: 1.0,
        }
    }
}

impl Flow {
    /// A match with only the noise that every one has.
    pub fn between(at: Pixel, to: Pixel) -> Self {
        let variance = LEAST_NOISE.powi(2) + NOISE_OF_LENGTH.powi(2) * (to - at).norm_squared();
        Self {
            at,
            to,
            linear: Matrix2::identity(),
            covariance: Matrix2::identity() * variance,
            correlation: 1.0,
            disparities: Default::default(),
        }
    }

    /// A match in pixels that are `pitch` times finer.
    pub fn of_match(m: &Match, pitch: f64) -> Self {
        let [at, to] = [Pixel::new(m.x1, m.y1), Pixel::new(m.x2, m.y2)].map(|end| end / pitch);
        Self::between(at, to)
    }

    /// The inverse of [`Self::of_match`].
    pub fn as_match(&self, pitch: f64) -> Match {
        let [first, second] = [self.at, self.to].map(|end| end * pitch);
        Match {
            x1: first.x,
            y1: first.y,
            x2: second.x,
            y2: second.y,
            score: self.correlation,
        }
    }

    /// The same shift, one frame on.
    pub fn continued(&self) -> Self {
        Self {
            at: self.at * 2.0 - self.to,
            to: self.at,
            ..*self
        }
    }

    /// From the shown frame to the other.
    pub fn shift(&self) -> Pixel {
        self.to - self.at
    }

    /// Whether a rig has measured it to be as good as at infinity, where only flare and captions move.
    pub fn is_at_infinity(&self) -> bool {
        /// Pixels.
        const LEAST_DISPARITY: f64 = 1.5;
        self.disparities[0].variance > 0.0 && self.disparity() < LEAST_DISPARITY
    }

    /// In the shown frame.
    pub fn disparity(&self) -> f64 {
        self.disparities[0].value
    }

    /// What it says of another point of the same surface.
    pub fn guess_for(&self, at: Pixel) -> Guess {
        let [here, there] = self.disparities.map(|disparity| disparity.value.max(1.0));
        // A surface grows as its disparity does, which tells better than the guess that found it.
        let growth = match here > TELLING_DISPARITY {
            true => there / here / self.linear.determinant().abs().sqrt(),
            false => 1.0,
        };
        Guess {
            to: self.to + self.linear * (at - self.at) * growth,
            linear: self.linear * growth,
            nearing: there / here,
        }
    }
}

/// At most `count` of `items`, evenly spread.
pub fn thinned<T>(items: &[T], count: usize) -> impl Iterator<Item = &T> + Clone {
    let count = count.min(items.len());
    (0..count).map(move |index| &items[index * items.len() / count])
}
