//! Casts rays into the scene.

use std::sync::OnceLock;

use image::RgbImage;
use nalgebra::{Matrix3, Vector3};
use rayon::prelude::*;

use super::patterns;
use super::rig::{Eye, FOCAL, SIZE, ray};
use super::room::Surface;
use super::texture::{Colour, Texture};

/// How far a pixel gathers light from its centre, in pixels: a little beyond its own square, as
/// behind a real lens.
const PIXEL_REACH: f64 = 0.65;

/// Where a pixel on an edge between surfaces is sampled, across and down.
const EDGE_SAMPLES: [f64; 3] = [-0.4, 0.0, 0.4];

/// The scene as one camera sees it in one frame.
pub struct View {
    faces: Vec<Face>,
}

/// A surface that is turned towards the camera.
struct Face {
    surface: Surface,
    size: [f64; 2],
    /// Takes a ray to `(u, v, 1) / depth` of the point where it meets the surface's plane.
    from_ray: Matrix3<f64>,
}

impl View {
    pub fn new(index: usize, eye: Eye) -> Self {
        let face = |surface: Surface| {
            let to_camera = eye.pose(index).inverse() * surface.body_pose(index);
            let rectangle = surface.rectangle();
            let to_point = Matrix3::from_columns(&[
                to_camera * rectangle.across,
                to_camera * rectangle.along,
                (to_camera * rectangle.corner).coords,
            ]);
            let from_ray = to_point.try_inverse()?;
            (to_point.determinant() < 0.0).then_some(Face {
                surface,
                size: rectangle.size,
                from_ray,
            })
        };
        Self {
            faces: Surface::ALL.into_iter().filter_map(face).collect(),
        }
    }

    /// The nearest surface at a position in the image.
    pub fn surface_at(&self, x: f64, y: f64) -> Option<Surface> {
        self.hit(x, y).map(|(face, _)| face.surface)
    }

    /// The nearest face, and `(u, v, 1) / depth` on it.
    fn hit(&self, x: f64, y: f64) -> Option<(&Face, Vector3<f64>)> {
        let ray = ray(x, y);
        let mut nearest = None;
        let mut inverse_depth = 0.0;
        for face in &self.faces {
            let q = face.from_ray * ray;
            let within = |axis: usize| (0.0..=face.size[axis] * q.z).contains(&q[axis]);
            if q.z > inverse_depth
                && within(0)
                && within(1)
                && !face.surface.is_open_at([q.x / q.z, q.y / q.z])
            {
                (nearest, inverse_depth) = (Some((face, q)), q.z);
            }
        }
        nearest
    }

    /// The texture's mean over the patch that a pixel at this position covers.
    fn colour_at(&self, x: f64, y: f64, textures: &[Texture]) -> Colour {
        let Some((face, q)) = self.hit(x, y) else {
            return Colour::zeros();
        };
        let at = [q.x / q.z, q.y / q.z];
        let reach = [0, 1].map(|axis| {
            let slope = face.from_ray.row(axis) - face.from_ray.row(2) * at[axis];
            (slope[0].powi(2) + slope[1].powi(2)).sqrt() / (q.z * FOCAL) * PIXEL_REACH
        });
        textures[face.surface as usize].mean(at, reach)
    }

    /// The mean of several samples, for a pixel that more than one surface shares.
    fn edge_colour_at(&self, x: f64, y: f64, textures: &[Texture]) -> Colour {
        let samples = EDGE_SAMPLES.map(|dy| EDGE_SAMPLES.map(|dx| (x + dx, y + dy)));
        let samples = samples.as_flattened();
        let colours = samples.iter().map(|&(x, y)| self.colour_at(x, y, textures));
        colours.sum::<Colour>() / samples.len() as f64
    }
}

/// One camera's image of a frame.
pub fn image(index: usize, eye: Eye) -> RgbImage {
    let (view, textures) = (View::new(index, eye), textures());
    let (width, height) = SIZE;
    // The surface at every pixel's corners tells which pixels straddle an edge.
    let corners: Vec<Vec<_>> = (0..=height)
        .into_par_iter()
        .map(|y| {
            let corner = |x| view.surface_at(f64::from(x) - 0.5, f64::from(y) - 0.5);
            (0..=width).map(corner).collect()
        })
        .collect();
    let mut image = RgbImage::new(width, height);
    let lines = image.par_chunks_mut(3 * width as usize).enumerate();
    lines.for_each(|(y, line)| {
        let (above, below) = (&corners[y], &corners[y + 1]);
        for (x, pixel) in line.as_chunks_mut::<3>().0.iter_mut().enumerate() {
            let colour = if [above[x + 1], below[x], below[x + 1]] == [above[x]; 3] {
                view.colour_at(x as f64, y as f64, textures)
            } else {
                view.edge_colour_at(x as f64, y as f64, textures)
            };
            *pixel = [0, 1, 2].map(|channel| (colour[channel] + 0.5) as u8);
        }
    });
    image
}

/// Every surface's texture, painted on first use.
fn textures() -> &'static [Texture] {
    static TEXTURES: OnceLock<[Texture; Surface::ALL.len()]> = OnceLock::new();
    let texture = |surface: Surface| {
        Texture::new(surface.rectangle().size, |at| patterns::colour(surface, at))
    };
    TEXTURES.get_or_init(|| Surface::ALL.map(texture))
}
