//! What is really in each frame of the scene, as the left camera sees it.

use nalgebra::{Isometry3, Matrix3, Point3, Vector3};

use super::render::View;
use super::rig::{BASELINE, CENTRE, Eye, FOCAL, SIZE, ray};
pub use super::room::Surface;

/// A surface's plane, `normal . X + distance = 0`, with a unit normal that faces the camera.
#[derive(Clone, Copy, Debug)]
pub struct Plane {
    pub normal: Vector3<f64>,
    pub distance: f64,
}

/// The truth about one frame.
pub struct Truth {
    index: usize,
    view: View,
}

impl Truth {
    pub fn new(index: usize) -> Self {
        let view = View::new(index, Eye::Left);
        Self { index, view }
    }

    /// The surface at a position in the left image.
    pub fn surface_at(&self, x: f64, y: f64) -> Surface {
        self.view.surface_at(x, y).expect("the room is closed")
    }

    /// The fraction of the left image that shows a surface.
    pub fn share(&self, surface: Surface) -> f64 {
        let shown = grid().filter(|&[x, y]| self.surface_at(x, y) == surface);
        shown.count() as f64 / grid().count() as f64
    }

    /// The same, counting only what the right camera sees too.
    pub fn stereo_share(&self, surface: Surface) -> f64 {
        let right = View::new(self.index, Eye::Right);
        let shown = grid()
            .filter(|&[x, y]| self.surface_at(x, y) == surface)
            .filter(|&[x, y]| {
                let [u, v] = self.in_right_image(x, y);
                u >= 0.0 && right.surface_at(u, v) == Some(surface)
            });
        shown.count() as f64 / grid().count() as f64
    }

    pub fn plane(&self, surface: Surface) -> Plane {
        let (rectangle, pose) = (surface.rectangle(), body_in_camera(surface, self.index));
        let normal = pose * rectangle.across.cross(&rectangle.along);
        let distance = -normal.dot(&(pose * rectangle.corner).coords);
        Plane { normal, distance }
    }

    /// The point that a position in the left image shows, in the left camera's frame.
    pub fn point_at(&self, x: f64, y: f64) -> Point3<f64> {
        let Plane { normal, distance } = self.plane(self.surface_at(x, y));
        (ray(x, y) * -distance / normal.dot(&ray(x, y))).into()
    }

    /// Takes a surface's points from this frame's left camera to that of another frame.
    pub fn motion(&self, surface: Surface, to: usize) -> Isometry3<f64> {
        body_in_camera(surface, to) * body_in_camera(surface, self.index).inverse()
    }

    /// The fundamental matrix of that motion: `x2' F x1 = 0`.
    pub fn fundamental(&self, surface: Surface, to: usize) -> Matrix3<f64> {
        let motion = self.motion(surface, to);
        let to_ray = Matrix3::new(1.0, 0.0, -CENTRE[0], 0.0, 1.0, -CENTRE[1], 0.0, 0.0, FOCAL);
        let essential =
            motion.translation.vector.cross_matrix() * motion.rotation.to_rotation_matrix();
        (to_ray.transpose() * essential * to_ray).normalize()
    }

    /// Where a position in the left image is in the right one, hidden there or not.
    pub fn in_right_image(&self, x: f64, y: f64) -> [f64; 2] {
        project(self.point_at(x, y) - Vector3::x() * BASELINE)
    }

    /// Where a position in the left image is in that of another frame, hidden there or not.
    pub fn in_frame(&self, x: f64, y: f64, to: usize) -> [f64; 2] {
        project(self.motion(self.surface_at(x, y), to) * self.point_at(x, y))
    }
}

fn body_in_camera(surface: Surface, index: usize) -> Isometry3<f64> {
    Eye::Left.pose(index).inverse() * surface.body_pose(index)
}

fn project(point: Point3<f64>) -> [f64; 2] {
    [0, 1].map(|axis| CENTRE[axis] + FOCAL * point[axis] / point.z)
}

/// Every fourth pixel of every fourth row.
fn grid() -> impl Iterator<Item = [f64; 2]> {
    let steps = |end| (0..end).step_by(4).map(f64::from);
    steps(SIZE.1).flat_map(move |y| steps(SIZE.0).map(move |x| [x, y]))
}

mod tests {
    use image::{DynamicImage, imageops::interpolate_bilinear};

    use super::*;
    use crate::demo::{ROUND, frame};

    /// The upper quartile of the difference in grey between a surface's pixels and where `moved` says they went.
    fn mismatch(
        truth: &Truth,
        surface: Surface,
        images: [&DynamicImage; 2],
        moved: impl Fn(f64, f64) -> [f64; 2],
    ) -> u8 {
        let [first, second] = images.map(DynamicImage::to_luma8);
        let mut differences: Vec<u8> = grid()
            .filter(|&[x, y]| truth.surface_at(x, y) == surface)
            .filter_map(|[x, y]| {
                let [u, v] = moved(x, y);
                let there = interpolate_bilinear(&second, u as f32, v as f32)?;
                Some(there[0].abs_diff(first[(x as u32, y as u32)][0]))
            })
            .collect();
        differences.sort_unstable();
        differences[differences.len() * 3 / 4]
    }

    #[test]
    fn the_images_agree_with_the_true_geometry() {
        let (truth, now, later) = (Truth::new(7), frame(7), frame(9));
        let stereo = [&now.left, now.right.as_ref().unwrap()];
        let large = Surface::ALL.into_iter().filter(|&s| truth.share(s) > 0.02);
        assert!(large.clone().count() >= 5);
        for surface in large {
            let exact = mismatch(&truth, surface, stereo, |x, y| truth.in_right_image(x, y));
            let off = mismatch(&truth, surface, stereo, |x, y| {
                truth.in_right_image(x + 2.0, y)
            });
            let flow = mismatch(&truth, surface, [&now.left, &later.left], |x, y| {
                truth.in_frame(x, y, 9)
            });
            assert!(
                exact <= 4 && flow <= 5 && off > 2 * exact,
                "{surface:?}: {exact} in stereo, {flow} in time, {off} when 2 px off"
            );
        }
    }

    #[test]
    fn the_box_breaks_the_rooms_epipolar_constraint() {
        let truth = Truth::new(7);
        let room = truth.fundamental(Surface::Floor, 9);
        let mut worst = [0.0_f64; 2];
        for [x, y] in grid() {
            let [u, v] = truth.in_frame(x, y, 9);
            let line = room * Vector3::new(x, y, 1.0);
            let distance = (line.dot(&Vector3::new(u, v, 1.0)) / line.xy().norm()).abs();
            let body = usize::from(truth.surface_at(x, y).moves());
            worst[body] = worst[body].max(distance);
        }
        assert!(worst[0] < 1e-6 && worst[1] > 3.0, "{worst:?}");
    }

    #[test]
    fn floor_back_wall_and_box_stay_in_view() {
        for index in (0..ROUND).step_by(3) {
            let truth = Truth::new(index);
            for surface in [Surface::Floor, Surface::BackWall, Surface::BoxTop] {
                assert!(truth.share(surface) > 0.002, "{surface:?} in frame {index}");
                assert!(truth.plane(surface).distance > 0.0);
            }
        }
    }
}
