//! Plane segments as a PLY mesh.

use std::io::{self, Write};

use crate::planes::PlaneSegment;

/// Single precision is good to a quarter of a millimetre up to this many metres. Not every reader
/// takes double precision, so only meshes that reach further have it.
const SINGLE_REACH: f64 = 4096.0;

/// Writes each segment's triangles in its colour. `comment` says what their frame and unit are.
pub fn write_mesh<'a>(
    out: &mut dyn Write,
    planes: impl Iterator<Item = (&'a PlaneSegment, [u8; 3])>,
    comment: &str,
) -> io::Result<()> {
    let triangles: Vec<_> = planes
        .flat_map(|(plane, colour)| {
            let triangles = plane.triangles().into_iter();
            triangles.map(move |corners| (corners, plane.label, colour))
        })
        .collect();
    let mut corners = triangles.iter().flat_map(|(corners, ..)| corners);
    let is_far = corners.any(|corner| corner.coords.amax() > SINGLE_REACH);
    let number = if is_far { "double" } else { "float" };
    writeln!(
        out,
        "ply\nformat ascii 1.0\n\
         comment {comment}\n\
         element vertex {}\n\
         property {number} x\nproperty {number} y\nproperty {number} z\n\
         property uchar red\nproperty uchar green\nproperty uchar blue\n\
         element face {}\n\
         property list uchar int vertex_indices\nproperty int label\n\
         end_header",
        3 * triangles.len(),
        triangles.len(),
    )?;
    for (corners, _, [red, green, blue]) in &triangles {
        for at in corners {
            match is_far {
                true => write!(out, "{:.4} {:.4} {:.4}", at.x, at.y, at.z)?,
                false => write!(out, "{} {} {}", at.x as f32, at.y as f32, at.z as f32)?,
            }
            writeln!(out, " {red} {green} {blue}")?;
        }
    }
    for (first, (_, label, _)) in (0..).step_by(3).zip(&triangles) {
        writeln!(out, "3 {first} {} {} {label}", first + 1, first + 2)?;
    }
    Ok(())
}
