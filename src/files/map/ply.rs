//! Plane segments as a PLY mesh.

use std::io::{self, Write};

use crate::planes::PlaneSegment;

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
    writeln!(
        out,
        "ply\nformat ascii 1.0\n\
         comment {comment}\n\
         element vertex {}\n\
         property float x\nproperty float y\nproperty float z\n\
         property uchar red\nproperty uchar green\nproperty uchar blue\n\
         element face {}\n\
         property list uchar int vertex_indices\nproperty int label\n\
         end_header",
        3 * triangles.len(),
        triangles.len(),
    )?;
    for (corners, _, [red, green, blue]) in &triangles {
        for at in corners.map(|corner| corner.cast::<f32>()) {
            writeln!(out, "{} {} {} {red} {green} {blue}", at.x, at.y, at.z)?;
        }
    }
    for (first, (_, label, _)) in (0..).step_by(3).zip(&triangles) {
        writeln!(out, "3 {first} {} {} {label}", first + 1, first + 2)?;
    }
    Ok(())
}
