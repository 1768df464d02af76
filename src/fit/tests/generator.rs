//! Seeded scenes that are hard in the ways that real pairs are: many small structures beside large
//! ones, keypoints in clumps, noise that is unequal and heavy-tailed, surfaces that are not quite
//! flat, a lens that is not quite a pinhole, and wrong matches that cluster.

use nalgebra::{Isometry3, Point3, Vector3};

use super::{Source, motion};
use crate::fit::{Find, FitOptions, Geometry, Intrinsics, Match};

/// Left, top, right and bottom in image 1.
type Window = [f64; 4];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// One to three planes across a wide baseline.
    FewPlanes,
    /// Six to twelve planes across a wide baseline, most of them small.
    ManyPlanes,
    /// Three to eight planes before a rectified rig, among clutter.
    RigPlanes,
    /// One to four things that were moved about on a table.
    Objects,
    /// A street from a driving car, with up to three other cars.
    Driving,
    /// The same with the camera's intrinsics known.
    CalibratedDriving,
}

/// Matches with their true labels, of which 0 is an outlier.
pub struct Scene {
    pub matches: Vec<Match>,
    pub truth: Vec<u32>,
    pub options: FitOptions,
}

pub fn scene(kind: Kind, seed: u64) -> Scene {
    let (size, focal) = match kind {
        Kind::Driving | Kind::CalibratedDriving => ([1242.0, 375.0], 720.0),
        _ => ([640.0, 480.0], 650.0),
    };
    let camera = Intrinsics {
        fx: focal,
        fy: focal,
        cx: size[0] / 2.0,
        cy: size[1] / 2.0,
    };
    let (find, geometry) = match kind {
        Kind::FewPlanes | Kind::ManyPlanes => (Find::Planes, Geometry::Unknown),
        Kind::RigPlanes => {
            let disparity_at_infinity = 0.0;
            let rig = Geometry::Rig {
                disparity_at_infinity,
            };
            (Find::Planes, rig)
        }
        Kind::Objects | Kind::Driving => (Find::Motions, Geometry::Unknown),
        Kind::CalibratedDriving => (Find::Motions, Geometry::Moving(camera)),
    };
    let mut stage = Stage {
        source: Source::new(seed, 1.0),
        camera,
        barrel: 0.0,
        matches: Vec::new(),
        truth: Vec::new(),
    };
    match kind {
        Kind::FewPlanes => stage.buildings(1, 3),
        Kind::ManyPlanes => stage.buildings(6, 12),
        Kind::RigPlanes => stage.room(),
        Kind::Objects => stage.table(),
        Kind::Driving | Kind::CalibratedDriving => stage.street(),
    }
    Scene {
        matches: stage.matches,
        truth: stage.truth,
        options: FitOptions {
            find,
            geometry,
            ..FitOptions::default()
        },
    }
}

/// A plane in a window, as inverse depth: its product with a ray whose z is 1.
#[derive(Clone, Copy)]
struct Facet {
    window: Window,
    nearness: Vector3<f64>,
}

/// A scene in the making.
struct Stage {
    source: Source,
    camera: Intrinsics,
    /// The lens's first radial coefficient.
    barrel: f64,
    matches: Vec<Match>,
    truth: Vec<u32>,
}

impl Stage {
    fn buildings(&mut self, fewest: usize, most: usize) {
        self.barrel = self.source.between(-0.05, 0.01);
        let travel = Vector3::new(
            self.signed(1.2, 3.0),
            self.signed(0.0, 0.3),
            self.signed(0.0, 1.0),
        );
        let pan = self.signed(0.0, 0.08) - travel.x / 10.0;
        let turn = [self.signed(0.0, 0.04), pan, self.signed(0.0, 0.04)];
        let (count, noise) = (self.count(fewest, most), self.spread(0.12, 0.6));
        let density = self.spread(30.0, 70.0) * count as f64;
        for (label, facet) in (1..).zip(self.facets(count, 10.0)) {
            let share = area(facet.window) / area(self.view(0.0));
            let count = (density * share * self.spread(0.5, 3.0)).max(self.spread(14.0, 28.0));
            let (noise, relief) = (noise * self.spread(0.7, 1.5), self.spread(0.0005, 0.003));
            for place in self.places(count as usize, facet.window) {
                let ray = self.ray(place);
                let ripple = 1.0 + relief * (25.0 * ray.x).sin() * (19.0 * ray.y).cos();
                let point = ray * ripple / facet.nearness.dot(&ray);
                self.observe(point, motion(travel.into(), turn), noise, label);
            }
        }
        let share = self.source.between(0.05, 0.6);
        self.mismatch(share);
    }

    fn room(&mut self) {
        let (step, count) = (motion([-0.15, 0.0, 0.0], [0.0; 3]), self.count(3, 8));
        let noise = self.spread(0.04, 0.15);
        for (label, facet) in (1..).zip(self.facets(count, 3.0)) {
            let share = area(facet.window) / area(self.view(0.0));
            let count = (500.0 * share * self.spread(0.4, 2.5)).max(self.spread(14.0, 28.0));
            let noise = noise * self.spread(0.7, 1.5);
            for place in self.places(count as usize, facet.window) {
                let ray = self.ray(place);
                self.observe(ray / facet.nearness.dot(&ray), step, noise, label);
            }
        }
        for _ in 0..self.count(1, 4) {
            let (window, depth) = (self.window([90.0, 110.0]), self.spread(1.2, 2.0));
            let count = self.count(10, 60);
            for place in self.places(count, window) {
                let point = self.ray(place) * depth * self.spread(0.85, 1.15);
                self.observe(point, step, noise, 0);
            }
        }
    }

    fn table(&mut self) {
        let (mut windows, noise) = (Vec::new(), self.spread(0.3, 0.6));
        for label in 1..=self.count(1, 4) as u32 {
            let size = [self.spread(80.0, 220.0), self.spread(80.0, 220.0)];
            let Some(window) = self.free_window(size, &mut windows) else {
                continue;
            };
            let centre = self.ray(middle(window));
            let turn = [0.15, 0.45, 0.3].map(|most| self.signed(0.0, most));
            let shift = [0.2, 0.1, 0.15].map(|most| self.signed(0.0, most));
            let step = motion((centre + Vector3::from(shift)).into(), turn)
                * motion((-centre).into(), [0.0; 3]);
            let (lean, bulge) = (self.signed(0.0, 0.5), self.spread(0.1, 0.9));
            let (count, noise) = (self.spread(13.0, 110.0), noise * self.spread(0.7, 1.5));
            for place in self.places(count as usize, window) {
                let ray = self.ray(place);
                let off = ray - centre;
                let depth = 1.0 + lean * off.x + bulge * (off.x.abs() + (-off.y).max(0.0));
                self.observe(ray * depth, step, noise, label);
            }
        }
        let share = self.source.between(0.25, 0.65);
        self.mismatch(share);
    }

    fn street(&mut self) {
        let turn = [0.006, 0.05, 0.005].map(|most| self.signed(0.0, most));
        let travel = [self.signed(0.0, 0.1), 0.0, -self.source.between(1.5, 4.5)];
        let (step, noise) = (motion(travel, turn), self.spread(0.12, 0.35));
        let mut cars = Vec::new();
        for label in 2..2 + self.count(0, 3) as u32 {
            let (across, depth) = (self.signed(0.0, 8.0), self.spread(11.0, 30.0));
            let [left, top] = self.pixel(Vector3::new(across - 1.3, 0.1, depth));
            let [right, bottom] = self.pixel(Vector3::new(across + 1.3, 1.6, depth));
            let window = [left, top, right, bottom];
            if cars.iter().any(|&other| overlap(window, other)) {
                continue;
            }
            cars.push(window);
            // Most head nearly our way, and so nearly keep to the epipolar lines of the street.
            let heading = self.spread(0.02, 0.9) * self.signed(1.0, 1.0);
            let speed = self.signed(1.5, 4.0);
            let own = motion(
                [speed * heading.sin(), 0.0, speed * heading.cos()],
                [0.0; 3],
            );
            let count = self.spread(15.0, 110.0);
            for place in self.places(count as usize, window) {
                let along = (place[0] - left) / (right - left) - 0.5;
                let side = 6.0 * (-along * across.signum() - 0.15).max(0.0);
                let glass = 1.5 * (0.4 - (place[1] - top) / (bottom - top)).max(0.0);
                self.observe(
                    self.ray(place) * (depth + side + glass),
                    step * own,
                    noise,
                    label,
                );
            }
        }
        let walls = [self.spread(6.0, 18.0), self.spread(6.0, 18.0)];
        for _ in 0..self.count(8, 14) {
            let (window, count) = (self.window([280.0, 170.0]), self.spread(8.0, 70.0));
            let (foliage, noise) = (self.spread(1.01, 1.3), noise * self.spread(0.6, 1.8));
            let end = self.spread(30.0, 120.0);
            for place in self.places(count as usize, window) {
                let ray = self.ray(place);
                let wall = (walls[usize::from(ray.x > 0.0)] / ray.x.abs()).min(end);
                let depth = (wall * self.spread(1.0, foliage)).min(1.65 / ray.y.max(0.0));
                let spot = [place[0], place[1], place[0], place[1]];
                if !cars.iter().any(|&car| overlap(spot, car)) {
                    self.observe(ray * depth, step, noise, 1);
                }
            }
        }
    }

    /// `count` planes about `depth` away that tile the view. Each comes from a cut through an
    /// earlier one, and is folded at the cut or set off from it by a step.
    fn facets(&mut self, count: usize, depth: f64) -> Vec<Facet> {
        let nearness = Vector3::new(self.signed(0.0, 0.7), self.signed(0.0, 0.2), 1.0) / depth;
        let window = self.view(30.0);
        let mut facets = vec![Facet { window, nearness }];
        while facets.len() < count {
            let index = self.count(0, facets.len() - 1);
            let (mut old, axis) = (facets[index], self.count(0, 2) / 2);
            let (mut new, share) = (old, self.source.between(0.15, 0.5));
            let [near, far] = [[axis, axis + 2], [axis + 2, axis]][self.count(0, 1)];
            let cut = old.window[near] + share * (old.window[far] - old.window[near]);
            (new.window[far], old.window[near]) = (cut, cut);
            let hinge = Vector3::ith(axis, 1.0) - Vector3::z() * self.ray([cut; 2])[axis];
            new.nearness = if self.count(0, 2) > 0 {
                old.nearness + hinge * self.signed(0.8, 2.5) / depth
            } else {
                old.nearness * (1.0 + self.signed(0.04, 0.25))
            };
            let [left, top, right, bottom] = new.window;
            let in_range = [[left, top], [right, top], [left, bottom], [right, bottom]]
                .iter()
                .all(|&corner| (0.4..1.8).contains(&(depth * new.nearness.dot(&self.ray(corner)))));
            if in_range && (right - left).min(bottom - top) > 45.0 {
                facets[index] = old;
                facets.push(new);
            }
        }
        facets
    }

    /// Adds wrong matches until they are `share` of all. A third lie anywhere, a third join two
    /// unrelated keypoints, and a third join two patches of like texture.
    fn mismatch(&mut self, share: f64) {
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
    fn observe(&mut self, point: Vector3<f64>, step: Isometry3<f64>, noise: f64, label: u32) {
        let moved = (step * Point3::from(point)).coords;
        let (first, [x, y]) = (self.pixel(point), self.pixel(moved));
        let flow = (x - first[0]).hypot(y - first[1]);
        let noise = noise * (1.0 + flow / 200.0) * (0.5 * self.source.error()).exp();
        let second = [x, y].map(|value| value + noise * self.source.error());
        if moved.z > 0.0 && overlap([x, y, x, y], self.view(-80.0)) {
            self.push(first, second, label);
        }
    }

    fn push(&mut self, [x1, y1]: [f64; 2], [x2, y2]: [f64; 2], label: u32) {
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
    fn places(&mut self, count: usize, window: Window) -> Vec<[f64; 2]> {
        let clumps = [(); 3].map(|()| self.within(window));
        let place = |index: usize| {
            let anywhere = self.within(window);
            let clump = clumps.get(index % 6).unwrap_or(&anywhere);
            [0, 1].map(|axis| clump[axis] + 0.25 * (anywhere[axis] - clump[axis]))
        };
        (0..count).map(place).collect()
    }

    /// A window of `size` that overlaps none of `taken`, to which it is added.
    fn free_window(&mut self, size: [f64; 2], taken: &mut Vec<Window>) -> Option<Window> {
        let window = (0..50)
            .map(|_| self.window(size))
            .find(|&window| !taken.iter().any(|&other| overlap(window, other)))?;
        taken.push(window);
        Some(window)
    }

    fn window(&mut self, [width, height]: [f64; 2]) -> Window {
        let [.., right, bottom] = self.view(0.0);
        let [x, y] = self.within([0.0, 0.0, right - width, bottom - height]);
        [x, y, x + width, y + height]
    }

    fn within(&mut self, window: Window) -> [f64; 2] {
        [0, 1].map(|axis| self.source.between(window[axis], window[axis + 2]))
    }

    /// The image less a margin.
    fn view(&self, margin: f64) -> Window {
        let Intrinsics { cx, cy, .. } = self.camera;
        [margin, margin, 2.0 * cx - margin, 2.0 * cy - margin]
    }

    fn ray(&self, [x, y]: [f64; 2]) -> Vector3<f64> {
        let Intrinsics { fx, fy, cx, cy } = self.camera;
        Vector3::new((x - cx) / fx, (y - cy) / fy, 1.0)
    }

    fn pixel(&self, point: Vector3<f64>) -> [f64; 2] {
        let Intrinsics { fx, fy, cx, cy } = self.camera;
        let flat = point.xy() / point.z;
        let bent = flat * (1.0 + self.barrel * flat.norm_squared());
        [cx + fx * bent.x, cy + fy * bent.y]
    }

    fn count(&mut self, fewest: usize, most: usize) -> usize {
        self.source.between(fewest as f64, most as f64 + 1.0) as usize
    }

    /// A number whose logarithm is even between those of `low` and `high`.
    fn spread(&mut self, low: f64, high: f64) -> f64 {
        self.source.between(low.ln(), high.ln()).exp()
    }

    /// A number of either sign whose size is between `low` and `high`.
    fn signed(&mut self, low: f64, high: f64) -> f64 {
        let sign = self.source.between(-1.0, 1.0);
        self.source.between(low, high).copysign(sign)
    }
}

fn area([left, top, right, bottom]: Window) -> f64 {
    (right - left) * (bottom - top)
}

fn middle([left, top, right, bottom]: Window) -> [f64; 2] {
    [(left + right) / 2.0, (top + bottom) / 2.0]
}

fn overlap(a: Window, b: Window) -> bool {
    (0..2).all(|axis| a[axis] < b[axis + 2] && b[axis] < a[axis + 2])
}
