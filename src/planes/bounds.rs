//! Bounds planes by their masks, which makes them segments.

use geo::{Area, Centroid, Coord, LineString, MapCoords, MultiPolygon, Polygon};
use nalgebra::{Isometry3, Rotation3, UnitQuaternion, Vector3};

use super::{Plane, PlaneSegment, PolygonWithHoles};
use crate::camera::Camera;
use crate::mask::{Cells, outlines};

/// A point whose parallax is below this many pixels fits any plane, so segments end there.
const MIN_PARALLAX: f64 = 2.0;

/// Where segments end and which are too small to keep.
#[derive(Clone, Copy, Debug)]
pub struct Bounds {
    max_range: f64,
    min_area: f64,
}

impl Bounds {
    /// `max_range` is narrowed to what views `baseline` apart can measure. All three are in the
    /// planes' unit of length.
    pub fn new(camera: &Camera, baseline: f64, max_range: f64, min_area: f64) -> Self {
        Self {
            max_range: max_range.min(camera.intrinsics().fx * baseline / MIN_PARALLAX),
            min_area,
        }
    }
}

/// The segments of `planes`, where the plane at index `i` has label `i + 1` in `cells`. Their ids
/// and inlier counts are left at 0.
pub fn segments(
    planes: &[Option<Plane>],
    cells: &Cells,
    camera: &Camera,
    bounds: Bounds,
) -> Vec<PlaneSegment> {
    let in_range = in_range(planes, cells, camera, bounds.max_range);
    let outlines = outlines(&in_range);
    std::iter::zip(planes, 1..=u8::MAX)
        .filter_map(|(plane, label)| {
            let own = outlines.iter().filter(|(of, _)| *of == label);
            let in_pixels = own.map(|(_, outline)| {
                outline.map_coords(|position| cells.to_pixel(position.into()).into())
            });
            segment(label, plane.as_ref()?, &in_pixels.collect(), camera)
        })
        .filter(|segment| segment.area >= bounds.min_area)
        .collect()
}

/// The cells that lie wholly within `max_range` on their plane.
fn in_range(planes: &[Option<Plane>], cells: &Cells, camera: &Camera, max_range: f64) -> Cells {
    let (k, half) = (camera.intrinsics(), cells.side / 2.0);
    let mut kept = cells.clone();
    cells.grid().for_each_run(&cells.labels, |run| {
        let plane = planes.get(usize::from(cells.labels[run.start]) - 1);
        let is_near = |cell: usize| {
            let [x, y] = cells.centre(cell);
            let near = |[dx, dy]: [f64; 2]| {
                let point = plane
                    .and_then(|plane| plane.as_ref()?.point_at(&k, [x + dx * half, y + dy * half]));
                point.is_some_and(|point| point.norm_squared() <= max_range * max_range)
            };
            ([[-1.0, -1.0], [1.0, -1.0], [-1.0, 1.0], [1.0, 1.0]].into_iter()).all(near)
        };
        // What is in range of a plane is convex, so only a run's ends can be beyond it.
        let first = run.clone().find(|&cell| is_near(cell)).unwrap_or(run.end);
        let last = (first..run.end).rfind(|&cell| is_near(cell));
        kept.labels[run.start..first].fill(0);
        kept.labels[last.map_or(first, |last| last + 1)..run.end].fill(0);
    });
    kept
}

/// Casts `outline`, in rectified pixels, onto `plane`.
fn segment(
    label: u8,
    plane: &Plane,
    outline: &MultiPolygon,
    camera: &Camera,
) -> Option<PlaneSegment> {
    let k = camera.intrinsics();
    let axes = axes(plane.normal());
    let cast = |pixel: Coord| {
        let point = plane.point_at(&k, pixel.into()).ok_or(())?;
        let local = axes.inverse_transform_vector(&point);
        Ok::<_, ()>(Coord::from([local.x, local.y]))
    };
    let mut shape = outline.try_map_coords(cast).ok()?;
    shape
        .0
        .sort_by(|a, b| b.unsigned_area().total_cmp(&a.unsigned_area()));
    let centroid = shape.centroid()?.0;
    let orientation = camera.to_optical() * axes;
    let origin = orientation * Vector3::new(centroid.x, centroid.y, -plane.distance());
    Some(PlaneSegment {
        label: label.into(),
        metric: plane.metric,
        normal: camera.to_optical() * plane.normal(),
        distance: plane.distance(),
        pose: Isometry3::from_parts(origin.into(), UnitQuaternion::from(orientation)),
        polygons: shape.iter().map(|piece| around(piece, centroid)).collect(),
        area: shape.unsigned_area(),
        normal_sigma: plane.normal_sigma(),
        distance_sigma: plane.distance_sigma(),
        ..PlaneSegment::default()
    })
}

/// Axes with z along `normal` and x as near the camera's x as can be, or for a wall beside the
/// camera, its z.
fn axes(normal: Vector3<f64>) -> Rotation3<f64> {
    let sideways = normal.x.abs() > std::f64::consts::FRAC_1_SQRT_2;
    let guide = if sideways { Vector3::z() } else { Vector3::x() };
    let y = normal.cross(&guide).normalize();
    Rotation3::from_basis_unchecked(&[y.cross(&normal), y, normal])
}

/// `polygon` with open rings, measured from `origin`.
pub fn around(polygon: &Polygon, origin: Coord) -> PolygonWithHoles {
    let open = |ring: &LineString| {
        ring.lines()
            .map(|edge| (edge.start - origin).into())
            .collect()
    };
    PolygonWithHoles {
        outer: open(polygon.exterior()),
        holes: polygon.interiors().iter().map(open).collect(),
    }
}
