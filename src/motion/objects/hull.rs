//! A convex outline around points, with a fixed number of sides.

use std::sync::LazyLock;

use crate::motion::flow::klt::Pixel;

const SIDES: usize = 16;

/// The outward normals of the sides, from the x axis toward the y axis.
static NORMALS: LazyLock<[Pixel; SIDES]> = LazyLock::new(|| {
    let quarter = [[1.0, 0.0], [2.0, 1.0], [1.0, 1.0], [1.0, 2.0]];
    std::array::from_fn(|side| {
        let first = Pixel::from(quarter[side % 4]).normalize();
        (0..side / 4).fold(first, |normal, _| Pixel::new(-normal.y, normal.x))
    })
});

/// How far the points reach along each normal.
#[derive(Clone, Copy, Debug)]
pub struct Hull([f64; SIDES]);

impl Hull {
    pub fn of(points: impl IntoIterator<Item = Pixel>) -> Self {
        let mut reaches = [f64::MIN; SIDES];
        for point in points {
            for (reach, normal) in reaches.iter_mut().zip(&*NORMALS) {
                *reach = reach.max(normal.dot(&point));
            }
        }
        Self(reaches)
    }

    /// Pixels. How far a point is outside; negative within.
    pub fn distance(&self, point: Pixel) -> f64 {
        let beyond = std::iter::zip(&self.0, &*NORMALS).map(|(reach, to)| to.dot(&point) - reach);
        beyond.fold(f64::MIN, f64::max)
    }

    /// The top left and bottom right corners of the box around it.
    pub fn corners(&self) -> [Pixel; 2] {
        let [right, bottom, left, top] = [0, 1, 2, 3].map(|side| self.0[side * SIDES / 4]);
        [-Pixel::new(left, top), Pixel::new(right, bottom)]
    }

    /// The sides of that box.
    pub fn size(&self) -> Pixel {
        let [low, high] = self.corners();
        high - low
    }
}
