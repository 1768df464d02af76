//! Plane segments as a PLY mesh.

use std::io::{self, Write};

use crate::scene::{PlaneSegment, colour};

/// Writes triangles in the camera's optical frame, each segment in the colour of its id.
pub fn write(out: &mut dyn Write, planes: &[PlaneSegment]) -> io::Result<()> {
    let triangles: Vec<_> = planes
        .iter()
        .flat_map(|plane| {
            plane
                .triangles()
                .into_iter()
                .map(move |corners| (plane, corners))
        })
        .collect();
    let metric = planes.iter().all(|plane| plane.metric);
    let unit = if metric {
        "metres"
    } else {
        "units of the camera's travel"
    };
    writeln!(
        out,
        "ply\nformat ascii 1.0\n\
         comment x right, y down, z forward, in {unit}\n\
         element vertex {}\n\
         property float x\nproperty float y\nproperty float z\n\
         property uchar red\nproperty uchar green\nproperty uchar blue\n\
         element face {}\n\
         property list uchar int vertex_indices\nproperty int label\n\
         end_header",
        3 * triangles.len(),
        triangles.len(),
    )?;
    for (plane, corners) in &triangles {
        let [red, green, blue] = colour(plane.id);
        for at in corners.map(|corner| corner.cast::<f32>()) {
            writeln!(out, "{} {} {} {red} {green} {blue}", at.x, at.y, at.z)?;
        }
    }
    for (first, (plane, _)) in (0..).step_by(3).zip(&triangles) {
        writeln!(out, "3 {first} {} {} {}", first + 1, first + 2, plane.label)?;
    }
    Ok(())
}
