//! A result as a short table for people.

use std::io::{self, Write};

use super::console::counted;
use crate::fit::{Find, Structure};
use crate::pipeline::Output;
use crate::planes::PlaneSegment;

/// Writes the structures, then the motions that go with them, if any.
pub fn write(out: &mut dyn Write, output: &Output) -> io::Result<()> {
    let mut parts = [output].into_iter().chain(output.motions.as_deref());
    parts.try_for_each(|part| write_structures(out, part))
}

/// Writes a summary line, then a line for each structure.
fn write_structures(out: &mut dyn Write, output: &Output) -> io::Result<()> {
    let (labels, structures) = (&output.segmentation.labels, &output.segmentation.structures);
    let noun = match output.find {
        Find::Planes => "plane",
        Find::Motions => "motion",
    };
    writeln!(
        out,
        "{} in {}, {}",
        counted(structures.len(), noun),
        counted(labels.len(), "match"),
        counted(
            labels.iter().filter(|&&label| label == 0).count(),
            "outlier"
        ),
    )?;
    if structures.is_empty() {
        return Ok(());
    }
    let geometry = if output.planes.is_empty() {
        ""
    } else {
        "  normal                distance"
    };
    writeln!(out, "label  inliers  scale/px  confidence{geometry}")?;
    for structure in structures {
        let Structure {
            label,
            inliers,
            scale,
            confidence,
            ..
        } = structure;
        write!(
            out,
            "{label:5}  {inliers:7}  {scale:8.2}  {confidence:10.2}"
        )?;
        if let Some(plane) = output.planes.iter().find(|plane| plane.label == *label) {
            write_plane(out, plane)?;
        }
        let background = if structure.background {
            "  background"
        } else {
            ""
        };
        let degenerate = if structure.degenerate {
            "  no parallax"
        } else {
            ""
        };
        writeln!(out, "{background}{degenerate}")?;
    }
    Ok(())
}

fn write_plane(out: &mut dyn Write, plane: &PlaneSegment) -> io::Result<()> {
    let [x, y, z] = plane.normal.into();
    let unit = if plane.metric { "m" } else { "x travel" };
    write!(
        out,
        "  {x:+.3} {y:+.3} {z:+.3}  {:6.2} {unit}",
        plane.distance
    )
}
