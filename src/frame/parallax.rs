//! Whether two frames are far enough apart for the reference frame to move on.

use nalgebra::{Matrix3, Vector2, Vector3};

use crate::fit::{Find, Intrinsics, Match, rotation_between};

/// The fewest matches that show a moving object: a fundamental matrix's sample and two more.
const SMALLEST_OBJECT: usize = 10;

/// Matches on one object move alike, to within this share of their motion.
const ALIKE: f64 = 0.3;

/// Whether the matches have moved by `min_parallax`, once the camera's rotation is taken out
/// (which takes `intrinsics`). Planes need half of the matches to, and motions one object.
pub fn has_parallax(
    matches: &[Match],
    intrinsics: Option<Intrinsics>,
    min_parallax: f64,
    find: Find,
) -> bool {
    let mut flows = match intrinsics {
        Some(intrinsics) => flows_without_rotation(matches, &intrinsics),
        None => matches
            .iter()
            .map(|m| Vector2::new(m.x2 - m.x1, m.y2 - m.y1))
            .collect(),
    };
    flows.retain(|flow| flow.norm() >= min_parallax);
    // Wrong matches move far too, but not alike.
    let is_shared = |flow: &Vector2<f64>| {
        let alike = flows
            .iter()
            .filter(|&other| (other - flow).norm() <= ALIKE * flow.norm());
        alike.take(SMALLEST_OBJECT).count() == SMALLEST_OBJECT
    };
    2 * flows.len() >= matches.len() || (find == Find::Motions && flows.iter().any(is_shared))
}

/// What is left of each match's motion, in pixels, after the rotation that fits most of them.
fn flows_without_rotation(matches: &[Match], k: &Intrinsics) -> Vec<Vector2<f64>> {
    /// Each round fits the better half of the matches, which sheds wrong ones and moving objects.
    const ROUNDS: usize = 3;
    let ray = |x: f64, y: f64| Vector3::new((x - k.cx) / k.fx, (y - k.cy) / k.fy, 1.0).normalize();
    let mut rays: Vec<_> = matches
        .iter()
        .map(|m| (ray(m.x1, m.y1), ray(m.x2, m.y2)))
        .collect();
    let mut rotation = Matrix3::identity();
    for _ in 0..ROUNDS {
        let error =
            |(from, to): &(Vector3<f64>, Vector3<f64>)| (rotation * from - to).norm_squared();
        rays.sort_by_cached_key(|pair| error(pair).to_bits());
        let half = rays[..rays.len() / 2]
            .iter()
            .map(|&(from, to)| (from, to, 1.0));
        rotation = rotation_between(half).unwrap_or(rotation);
    }
    let pixel = |ray: Vector3<f64>| Vector2::new(k.fx * ray.x, k.fy * ray.y) / ray.z;
    rays.iter()
        .map(|(from, to)| pixel(*to) - pixel(rotation * from))
        .collect()
}
