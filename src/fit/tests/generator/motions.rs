//! Scenes in which things move.

use nalgebra::Vector3;

use super::super::source::motion;
use super::stage::{Stage, middle, overlap};

impl Stage {
    pub fn table(&mut self) {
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

    pub fn street(&mut self) {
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
}
