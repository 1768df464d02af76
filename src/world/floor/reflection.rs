//! Removes what a polished floor mirrors. Nothing is under the floor but behind an edge, and there
//! the images do not show the floor in front of it.

use geo::{Area, BooleanOps, Centroid, Coord, MultiPolygon, Polygon};
use nalgebra::{Point3, Vector2, Vector3};

use super::candidate::STRAY;
use super::level::level_frame;
use super::rig::RigView;
use super::{Floor, MIN_FURNITURE, SAME_LEVEL};
use crate::mask::Cells;
use crate::planes::{PlaneSegment, Planes, around};
use crate::world::shape::{centre, corners, samples};

/// Cuts mirrored parts off the segments and their masks. What is left must have `min_area`.
pub fn remove_reflections(planes: &mut Planes, floor: &Floor, rig: &RigView, min_area: f64) {
    let view = rig.over(&floor.normal, floor.height);
    let to_level = level_frame(&floor.normal).inverse();
    let height = |point: &Point3<f64>| floor.normal.dot(&point.coords) + floor.height;
    let margin = MIN_FURNITURE.min(floor.height).max(SAME_LEVEL);
    let is_low =
        |point: &Point3<f64>| height(point) < -margin - floor.normal_sigma * point.coords.norm();
    planes.segments.retain_mut(|segment| {
        if !segment.metric || !corners(segment).any(|corner| is_low(&corner)) {
            return true;
        }
        let points = samples(segment);
        let low = points.iter().filter(|point| is_low(point));
        let seen: Vec<_> = low
            .filter_map(|point| view.pixel(&(to_level * point.coords).cast()))
            .collect();
        if (seen.len() as f64) < STRAY * points.len() as f64
            || !rig.images.mirrors(&view.floor, &seen)
        {
            return true;
        }
        let own = rig.over(&segment.normal, segment.distance).floor;
        if let Some(cells) = &mut planes.structures.cells {
            unlabel(cells, segment.label, |at| own.at(at) < view.floor.at(at));
        }
        let rise = (segment.pose.rotation.inverse() * floor.normal).xy();
        cut(segment, rise, height(&centre(segment))).is_some() && segment.area >= min_area
    });
}

fn unlabel(cells: &mut Cells, label: u32, is_mirrored: impl Fn(Vector2<f32>) -> bool) {
    for index in 0..cells.labels.len() {
        let is_own = u32::from(cells.labels[index]) == label;
        if is_own && is_mirrored(Vector2::from(cells.centre(index)).cast()) {
            cells.labels[index] = 0;
        }
    }
}

/// Keeps the part of a segment where `rise . point + height` is positive, if there is one.
fn cut(segment: &mut PlaneSegment, rise: Vector2<f64>, height: f64) -> Option<()> {
    let outer = || segment.polygons.iter().flat_map(|polygon| &polygon.outer);
    outer().find(|&&corner| rise.dot(&Vector2::from(corner)) + height > SAME_LEVEL)?;
    let reach = 2.0 * outer().map(|&[x, y]| x.hypot(y)).fold(0.0, f64::max);
    let up = rise.try_normalize(0.0)?;
    let (foot, along) = (
        up * -height / rise.norm(),
        Vector2::new(up.y, -up.x) * reach,
    );
    let ring = [
        foot - along,
        foot + along,
        up * reach + along,
        up * reach - along,
    ];
    let above = Polygon::new(
        ring.iter().map(|corner| (corner.x, corner.y)).collect(),
        Vec::new(),
    );
    let whole = segment.polygons.iter().map(|polygon| {
        let holes = polygon.holes.iter().map(|hole| hole.clone().into());
        Polygon::new(polygon.outer.clone().into(), holes.collect())
    });
    let mut kept: MultiPolygon = whole.collect::<MultiPolygon>().intersection(&above);
    kept.0
        .sort_by(|a, b| b.unsigned_area().total_cmp(&a.unsigned_area()));
    let centroid: Coord = kept.centroid()?.0;
    segment.pose.translation.vector += segment.pose * Vector3::new(centroid.x, centroid.y, 0.0);
    segment.polygons = kept
        .iter()
        .map(|polygon| around(polygon, centroid))
        .collect();
    segment.area = kept.unsigned_area();
    Some(())
}
