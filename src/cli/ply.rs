//! A result's plane segments as a PLY mesh.

use std::io::{self, Write};

use crate::files::write_mesh;
use crate::pipeline::Output;

/// Writes triangles in the camera's optical frame, each segment in the colour of its id.
pub fn write(out: &mut dyn Write, output: &Output) -> io::Result<()> {
    let unit = if output.planes.iter().all(|plane| plane.metric) {
        "metres"
    } else {
        "units of the camera's travel"
    };
    let planes = (output.planes.iter()).map(|plane| (plane, output.colour(plane.id)));
    write_mesh(
        out,
        planes,
        &format!("x right, y down, z forward, in {unit}"),
    )
}
