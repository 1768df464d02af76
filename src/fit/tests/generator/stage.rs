//! The camera, the keypoints and the wrong matches that all scenes share.

use nalgebra::{Isometry3, Point3, Vector3};

use super::super::source::Source;
use crate::fit::{Intrinsics, Match};

/// Left, top, right and bottom in image 1.
pub type Window = [f64; 4];

/// A scene in the making.
pub struct Stage {
    pub source: Source,
    pub camera: Intrinsics,
    /// The lens's first radial coefficient.
    pub barrel: f64,
    pub matches: Vec<Match>,
    pub truth: Vec<u32>,
}

impl Stage {
    /// Adds wrong matches until they are `share` of all. A third lie anywhere, a third join two
    /// unrelated keypoints, and a third join two patches of like texture.
    pub fn mismatch(&mut self, share: f64) {
        let right = self.matches.len();
        let third = (right as f64 * share / (1.0 - share) / 3.0) as usize;
        let mut ends = [Vec::new(), Vec::new()];
        for (image, ends) in ends.iter_mut().enumerate() {
            ends.extend((0..third).map(|_| self.within(self.view(0.0))));
            for _ in 0..third {
                let index = self.count(0, right - 1);
                let Match { x1, y1, x2, y2, .. } = self.matches[index];
                let near = [[x1, y1], [x2, y2]][image];
                ends.push(near.map(|value| value + self.signed(0.0, 15.0)));
            }
            for start in (0..third).step_by(15) {
                let window = self.window([120.0, 120.0]);
                ends.extend((start..third.min(start + 15)).map(|_| self.within(window)));
            }
        }
        for (&first, &second) in ends[0].iter().zip(&ends[1]) {
            self.push(first, second, 0);
        }
    }

    /// Adds the match of `point`, if image 2 still shows it. Its error grows with its flow, and
    /// differs from match to match, which makes the tails heavy.
    pub fn observe(&mut self, point: Vector3<f64>, step: Isometry3<f64>, noise: f64, label: u32) {
        let moved = (step * Point3::from(point)).coords;
        let (first, [x, y]) = (self.pixel(point), self.pixel(moved));
        let flow = (x - first[0]).hypot(y - first[1]);
        let noise = noise * (1.0 + flow / 200.0) * (0.5 * self.source.error()).exp();
        let second = [x, y].map(|value| value + noise * self.source.error());
        if moved.z > 0.0 && overlap([x, y, x, y], self.view(-80.0)) {
            self.push(first, second, label);
        }
    }

    pub fn push(&mut self, [x1, y1]: [f64; 2], [x2, y2]: [f64; 2], label: u32) {
        let score = self.source.between(0.0, 0.7) + if label > 0 { 0.3 } else { 0.0 };
        self.matches.push(Match {
            x1,
            y1,
            x2,
            y2,
            score,
        });
        self.truth.push(label);
    }

    /// Keypoints in `window`, half of them in three clumps.
    pub fn places(&mut self, count: usize, window: Window) -> Vec<[f64; 2]> {
        let clumps = [(); 3].map(|()| self.within(window));
        let place = |index: usize| {
            let anywhere = self.within(window);
            let clump = clumps.get(index % 6).unwrap_or(&anywhere);
            [0, 1].map(|axis| clump[axis] + 0.25 * (anywhere[axis] - clump[axis]))
        };
        (0..count).map(place).collect()
    }

    /// A window of `size` that overlaps none of `taken`, to which it is added.
    pub fn free_window(&mut self, size: [f64; 2], taken: &mut Vec<Window>) -> Option<Window> {
        let window = (0..50)
            .map(|_| self.window(size))
            .find(|&window| !taken.iter().any(|&other| overlap(window, other)))?;
        taken.push(window);
        Some(window)
    }

    pub fn window(&mut self, [width, height]: [f64; 2]) -> Window {
        let [.., right, bottom] = self.view(0.0);
        let [x, y] = self.within([0.0, 0.0, right - width, bottom - height]);
        [x, y, x + width, y + height]
    }

    pub fn within(&mut self, window: Window) -> [f64; 2] {
        [0, 1].map(|axis| self.source.between(window[axis], window[axis + 2]))
    }

    /// The image less a margin.
    pub fn view(&self, margin: f64) -> Window {
        let Intrinsics { cx, cy, .. } = self.camera;
        [margin, margin, 2.0 * cx - margin, 2.0 * cy - margin]
    }

    pub fn ray(&self, [x, y]: [f64; 2]) -> Vector3<f64> {
        let Intrinsics { fx, fy, cx, cy } = self.camera;
        Vector3::new((x - cx) / fx, (y - cy) / fy, 1.0)
    }

    pub fn pixel(&self, point: Vector3<f64>) -> [f64; 2] {
        let Intrinsics { fx, fy, cx, cy } = self.camera;
        let flat = point.xy() / point.z;
        let bent = flat * (1.0 + self.barrel * flat.norm_squared());
        [cx + fx * bent.x, cy + fy * bent.y]
    }

    pub fn count(&mut self, fewest: usize, most: usize) -> usize {
        self.source.between(fewest as f64, most as f64 + 1.0) as usize
    }

    /// A number whose logarithm is even between those of `low` and `high`.
    pub fn spread(&mut self, low: f64, high: f64) -> f64 {
        self.source.between(low.ln(), high.ln()).exp()
    }

    /// A number of either sign whose size is between `low` and `high`.
    pub fn signed(&mut self, low: f64, high: f64) -> f64 {
        let sign = self.source.between(-1.0, 1.0);
        self.source.between(low, high).copysign(sign)
    }
}

pub fn area([left, top, right, bottom]: Window) -> f64 {
    (right - left) * (bottom - top)
}

pub fn middle([left, top, right, bottom]: Window) -> [f64; 2] {
    [(left + right) / 2.0, (top + bottom) / 2.0]
}

pub fn overlap(a: Window, b: Window) -> bool {
    (0..2).all(|axis| a[axis] < b[axis + 2] && b[axis] < a[axis + 2])
}
