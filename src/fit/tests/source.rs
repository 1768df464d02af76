//! Synthetic matches of simple surfaces.

use nalgebra::{Isometry3, Point3, Vector3};

use crate::fit::{Intrinsics, Match};

pub const CAMERA: Intrinsics = Intrinsics {
    fx: 500.0,
    fy: 500.0,
    cx: 320.0,
    cy: 240.0,
};

/// Windows of image 1: left, top, right, bottom.
pub const WHOLE: [f64; 4] = [0.0, 0.0, 640.0, 480.0];

/// A seeded source of synthetic matches.
pub struct Source {
    state: u64,
    /// The standard deviation of each coordinate of image 2, in pixels.
    noise: f64,
}

impl Source {
    pub fn new(seed: u64, noise: f64) -> Self {
        Self { state: seed, noise }
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        self.state = self.state.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let bits = (self.state ^ self.state >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        low + (high - low) * (bits >> 11) as f64 / (1_u64 << 53) as f64
    }

    pub fn error(&mut self) -> f64 {
        self.noise * (0..3).map(|_| self.between(-1.0, 1.0)).sum::<f64>()
    }

    /// Matches in `window` of a surface that moves by `motion`. `depth` takes a ray with z = 1.
    pub fn surface(
        &mut self,
        count: usize,
        [left, top, right, bottom]: [f64; 4],
        motion: Isometry3<f64>,
        depth: impl Fn(Vector3<f64>) -> f64,
    ) -> Vec<Match> {
        let Intrinsics { fx, fy, cx, cy } = CAMERA;
        let one = |_| {
            let (x1, y1) = (self.between(left, right), self.between(top, bottom));
            let ray = Vector3::new((x1 - cx) / fx, (y1 - cy) / fy, 1.0);
            let moved = motion * Point3::from(ray * depth(ray));
            Match {
                x1,
                y1,
                x2: cx + fx * moved.x / moved.z + self.error(),
                y2: cy + fy * moved.y / moved.z + self.error(),
                score: self.between(0.3, 1.0),
            }
        };
        (0..count).map(one).collect()
    }

    pub fn outliers(&mut self, count: usize) -> Vec<Match> {
        let one = |_| {
            let [x1, y1, x2, y2, score] =
                [640.0, 480.0, 640.0, 480.0, 0.7].map(|high| self.between(0.0, high));
            Match {
                x1,
                y1,
                x2,
                y2,
                score,
            }
        };
        (0..count).map(one).collect()
    }
}

/// The plane that crosses the optical axis at `distance`, leaning by these slopes.
pub fn plane(distance: f64, across: f64, down: f64) -> impl Fn(Vector3<f64>) -> f64 {
    move |ray| distance / (1.0 + across * ray.x + down * ray.y)
}

/// A surface that no plane comes close to.
pub fn hills(distance: f64) -> impl Fn(Vector3<f64>) -> f64 {
    move |ray| distance * (1.0 + 0.2 * (9.0 * ray.x).sin() + 0.15 * (11.0 * ray.y).cos())
}

pub fn motion(travel: [f64; 3], turn: [f64; 3]) -> Isometry3<f64> {
    Isometry3::new(travel.into(), turn.into())
}
