//! Tells the planes that are faces of moving things from those of the static world.

use crate::pipeline::{Extracted, Output};

/// A plane is a moving thing's face if this share of it lies on that thing.
const FACE_SHARE: f64 = 0.5;
/// The points of a plane that are looked up for that.
const FACE_POINTS: f64 = 200.0;

/// Sets `moving` on the segments that are faces of moving things.
pub fn mark_moving_planes(output: &mut Output, frame: &Extracted) {
    let (Some(motions), Some(camera)) = (&mut output.motions, frame.optics.camera()) else {
        return;
    };
    let Some(cells) = motions.movement.moving.as_ref() else {
        return;
    };
    let (k, to_rectified) = (camera.intrinsics(), camera.to_optical().inverse());
    for plane in &mut output.planes {
        let points = plane.sample((plane.area / FACE_POINTS).sqrt());
        let mut votes = vec![0; motions.ids.len() + 1];
        for point in points.iter().map(|point| to_rectified * point) {
            let pixel = [
                k.fx * point.x / point.z + k.cx,
                k.fy * point.y / point.z + k.cy,
            ];
            let label = cells.index_at(pixel).map_or(0, |cell| cells.labels[cell]);
            votes[usize::from(label)] += 1;
        }
        plane.moving = (points.len() - votes[0]) as f64 > FACE_SHARE * points.len() as f64;
        let owner = std::iter::zip(&votes[1..], &motions.ids).max();
        if let Some((_, &id)) = owner.filter(|_| plane.moving) {
            motions.movement.faces.push((plane.label, id));
        }
    }
}
