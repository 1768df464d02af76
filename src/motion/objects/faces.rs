//! Tells the planes that are faces of moving objects from those of the static world.

use crate::camera::Camera;
use crate::motion::stage::Motions;
use crate::planes::PlaneSegment;

/// A plane is a moving object's face if this share of it lies on that object.
const FACE_SHARE: f64 = 0.5;
/// The points of a plane that are looked up for that.
const FACE_POINTS: f64 = 200.0;

/// The label of each segment that is a face of a moving object, with that object's id.
pub fn moving_faces(
    segments: &[PlaneSegment],
    motions: &Motions,
    camera: &Camera,
) -> Vec<(u32, u32)> {
    let Some(cells) = &motions.movement.moving else {
        return Vec::new();
    };
    let (k, to_rectified) = (camera.intrinsics(), camera.to_optical().inverse());
    let ids = &motions.structures.ids;
    let face = |segment: &PlaneSegment| {
        let points = segment.sample((segment.area / FACE_POINTS).sqrt());
        let mut votes = vec![0; ids.len() + 1];
        for point in points.iter().map(|point| to_rectified * point) {
            let pixel = [
                k.fx * point.x / point.z + k.cx,
                k.fy * point.y / point.z + k.cy,
            ];
            let label = cells.index_at(pixel).map_or(0, |cell| cells.labels[cell]);
            votes[usize::from(label)] += 1;
        }
        let (_, &id) = std::iter::zip(&votes[1..], ids).max()?;
        ((points.len() - votes[0]) as f64 > FACE_SHARE * points.len() as f64)
            .then_some((segment.label, id))
    };
    segments.iter().filter_map(face).collect()
}
