//! Scenes of planes.

use nalgebra::{Isometry3, Vector3};

use super::super::source::motion;
use super::stage::{Stage, Window, area, middle};

/// What keeps the walls of a scene from being plain planes. With any, the matches are three times as
/// many and as precise, as our own are.
#[derive(Clone, Copy, PartialEq)]
pub enum Flaw {
    None,
    Recesses,
    Bow,
    Repetition,
}

/// A plane in a window, as inverse depth: its product with a ray whose z is 1.
#[derive(Clone, Copy)]
struct Facet {
    window: Window,
    nearness: Vector3<f64>,
}

impl Facet {
    /// The factor by which the surface at `place` lies further off than the plane.
    fn deepening(&self, flaw: Flaw, [x, y]: [f64; 2]) -> f64 {
        let [left, top, right, bottom] = self.window;
        let (across, down) = ((x - left) / (right - left), (y - top) / (bottom - top));
        // The wall's side over its distance, at a focal length of 650.
        let side = area(self.window).sqrt() / 650.0;
        let is_window = (3.0 * across).fract() > 0.4 && (2.0 * down).fract() > 0.4;
        match flaw {
            Flaw::Recesses if is_window => 1.0 + 0.025 * side,
            Flaw::Bow => 1.0 + 0.12 * side * (down - 0.5).powi(2),
            _ => 1.0,
        }
    }
}

impl Stage {
    pub fn buildings(&mut self, fewest: usize, most: usize, flaw: Flaw) {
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
        let (noise, density) = match flaw {
            Flaw::None => (noise, density),
            _ => (noise / 3.0, density * 3.0),
        };
        let step = motion(travel.into(), turn);
        for (label, facet) in (1..).zip(self.facets(count, 10.0)) {
            let share = area(facet.window) / area(self.view(0.0));
            let count = (density * share * self.spread(0.5, 3.0)).max(self.spread(14.0, 28.0));
            let (noise, relief) = (noise * self.spread(0.7, 1.5), self.spread(0.0005, 0.003));
            for place in self.places(count as usize, facet.window) {
                let ray = self.ray(place);
                let ripple = 1.0 + relief * (25.0 * ray.x).sin() * (19.0 * ray.y).cos();
                let point = ray * ripple / facet.nearness.dot(&ray);
                self.observe(point * facet.deepening(flaw, place), step, noise, label);
            }
            if flaw == Flaw::Repetition && label == 1 {
                self.one_window_off(facet, step, count as usize / 4, noise);
            }
        }
        let share = self.source.between(0.05, 0.6);
        self.mismatch(share);
    }

    pub fn room(&mut self) {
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

    /// Adds wrong matches on the middle of `facet`, each to the same place one window or storey on.
    fn one_window_off(&mut self, facet: Facet, step: Isometry3<f64>, count: usize, noise: f64) {
        let along = facet.nearness.cross(&Vector3::ith(self.count(0, 1), 1.0));
        let shift = along.normalize() * self.signed(0.4, 0.8);
        let centre = middle(facet.window);
        let part: Window = std::array::from_fn(|k| (facet.window[k] + centre[k % 2]) / 2.0);
        for place in self.places(count, part) {
            let point = self.ray(place) / facet.nearness.dot(&self.ray(place));
            self.observe(point, step * motion(shift.into(), [0.0; 3]), noise, 0);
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
}
