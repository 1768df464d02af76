//! Rooms made of rectangles, and the segments that a flawless camera would give of them. The
//! world's z is up.

mod continuity;
mod floor;
mod map;
mod poses;

use geo::{Area, Centroid, Coord, MapCoords, MultiPolygon};
use nalgebra::{Isometry3, Point3, Rotation3, UnitQuaternion, Vector3};

use super::place::Place;
use super::*;
use crate::mask::{Cells, outlines};
use crate::planes::{PlaneSegment, around};
use crate::warning::{Restart, Warning};

const SIZE: [usize; 2] = [200, 150];
const FOCAL: f64 = 125.0;
const TENTH: i64 = 100_000_000;

/// The points `corner + u across + v along` for `u` and `v` from 0 to 1, less an opening.
#[derive(Clone, Copy)]
struct Panel {
    corner: Point3<f64>,
    across: Vector3<f64>,
    along: Vector3<f64>,
    /// From and to along `across`, and the height along `along`, in metres.
    door: [f64; 3],
}

fn panel(corner: [f64; 3], across: [f64; 3], along: [f64; 3]) -> Panel {
    Panel {
        corner: corner.into(),
        across: across.into(),
        along: along.into(),
        door: [0.0; 3],
    }
}

/// A level rectangle from one corner to the opposite one.
fn level([x, y]: [f64; 2], [to_x, to_y]: [f64; 2], z: f64) -> Panel {
    panel([x, y, z], [to_x - x, 0.0, 0.0], [0.0, to_y - y, 0.0])
}

/// An upright rectangle on the floor.
fn upright([x, y]: [f64; 2], [to_x, to_y]: [f64; 2], height: f64) -> Panel {
    panel([x, y, 0.0], [to_x - x, to_y - y, 0.0], [0.0, 0.0, height])
}

/// A floor, a wall at x = 4 with a doorway from y = 0 to 1, a wall at y = 3, and one at x = 6.
fn room() -> Vec<Panel> {
    vec![
        level([-4.0, -3.0], [6.0, 3.0], 0.0),
        Panel {
            door: [3.0, 4.0, 2.0],
            ..upright([4.0, -3.0], [4.0, 3.0], 2.6)
        },
        upright([-4.0, 3.0], [4.0, 3.0], 2.6),
        upright([6.0, -3.0], [6.0, 3.0], 2.6),
    ]
}

/// The optical frame of a camera with REP 103's roll, pitch and yaw, in degrees.
fn camera(position: [f64; 3], angles: [f64; 3]) -> Isometry3<f64> {
    let [roll, pitch, yaw] = angles.map(f64::to_radians);
    let optical = UnitQuaternion::face_towards(&Vector3::x(), &-Vector3::z());
    let body = UnitQuaternion::from_euler_angles(roll, pitch, yaw);
    Isometry3::from_parts(position.into(), body * optical)
}

fn ray([x, y]: [f64; 2]) -> Vector3<f64> {
    let [columns, rows] = SIZE.map(|count| count as f64);
    Vector3::new(x - columns / 2.0, y - rows / 2.0, FOCAL)
}

impl Panel {
    fn seen_from(&self, camera: &Isometry3<f64>) -> Self {
        let inverse = camera.inverse();
        Self {
            corner: inverse * self.corner,
            across: inverse * self.across,
            along: inverse * self.along,
            ..*self
        }
    }

    /// The multiple of a ray from the origin that reaches its plane.
    fn reach(&self, ray: &Vector3<f64>) -> f64 {
        let normal = self.across.cross(&self.along);
        normal.dot(&self.corner.coords) / normal.dot(ray)
    }

    fn hit(&self, ray: &Vector3<f64>) -> Option<f64> {
        let reach = self.reach(ray);
        let offset = ray * reach - self.corner.coords;
        let [(u, width), (v, height)] =
            [self.across, self.along].map(|side| (offset.dot(&side) / side.norm(), side.norm()));
        let is_open = (self.door[0]..self.door[1]).contains(&u) && v < self.door[2];
        let is_inside = (0.0..width).contains(&u) && (0.0..height).contains(&v);
        (reach > 0.0 && reach * FOCAL < 10.0 && is_inside && !is_open).then_some(reach)
    }

    /// The segment that it shows within an outline of the image.
    fn segment(&self, label: u32, outline: &MultiPolygon) -> Option<PlaneSegment> {
        let normal = self.across.cross(&self.along).normalize();
        let normal = normal * -normal.dot(&self.corner.coords).signum();
        let x = self.across.normalize();
        let axes = Rotation3::from_basis_unchecked(&[x, normal.cross(&x), normal]);
        let shape = outline.map_coords(|pixel| {
            let ray = ray(pixel.into());
            let local = axes.inverse() * ray * self.reach(&ray);
            Coord::from([local.x, local.y])
        });
        let (centroid, distance) = (shape.centroid()?.0, -normal.dot(&self.corner.coords));
        let origin = axes * Vector3::new(centroid.x, centroid.y, -distance);
        Some(PlaneSegment {
            label,
            id: label,
            metric: true,
            normal,
            distance,
            pose: Isometry3::from_parts(origin.into(), axes.into()),
            polygons: (shape.iter().map(|p| around(p, centroid))).collect(),
            area: shape.unsigned_area(),
            confidence: 0.9,
            normal_sigma: 0.005,
            distance_sigma: 0.005 * origin.norm(),
            ..PlaneSegment::default()
        })
    }
}

/// A segment for each panel in view, whose label is one more than the panel's index.
fn look(panels: &[Panel], camera: &Isometry3<f64>) -> Vec<PlaneSegment> {
    let panels: Vec<_> = panels.iter().map(|p| p.seen_from(camera)).collect();
    let mut cells = Cells::new(SIZE[0], SIZE[1], 1.0);
    for (index, label) in cells.labels.iter_mut().enumerate() {
        let ray = ray([index % SIZE[0], index / SIZE[0]].map(|at| at as f64 + 0.5));
        let hits = (panels.iter().zip(1..)).filter_map(|(p, label)| Some((p.hit(&ray)?, label)));
        *label = (hits.min_by(|a, b| a.0.total_cmp(&b.0))).map_or(0, |(_, label)| label);
    }
    let outlines = outlines(&cells);
    let segments = panels.iter().zip(1..).filter_map(|(panel, label)| {
        let own = outlines.iter().filter(|(of, _)| *of == label);
        panel.segment(label.into(), &own.map(|(_, shape)| shape.clone()).collect())
    });
    segments.filter(|segment| segment.area > 0.05).collect()
}

fn given(pose: Isometry3<f64>) -> Option<Place> {
    let up = Some(Vector3::z());
    Some(Place::Given { pose, up })
}

/// The floor and the map, fed frames a tenth of a second apart.
#[derive(Default)]
struct Robot {
    ground: GroundStage,
    mapper: MapStage,
    stamp: i64,
    restarts: Vec<Restart>,
    warnings: Vec<Warning>,
}

impl Robot {
    fn take(&mut self, segments: &[PlaneSegment], place: Option<Place>) -> Surroundings {
        self.stamp += TENTH;
        let mut warnings = Vec::new();
        let location = (self.mapper).locate(self.stamp, place, segments, &mut warnings);
        let surroundings = self.ground.find(self.stamp, &location, segments);
        let found = (segments, &surroundings);
        (self.mapper).add(self.stamp, &location, found, || None, &mut warnings);
        self.restarts
            .extend(warnings.iter().filter_map(|warning| match warning {
                Warning::MapRestarted(cause) => Some(*cause),
                _ => None,
            }));
        self.warnings.extend(warnings);
        surroundings
    }

    /// Looks at the panels from a pose that it knows.
    fn see(&mut self, panels: &[Panel], pose: Isometry3<f64>) -> Surroundings {
        self.take(&look(panels, &pose), given(pose))
    }

    fn map(&self) -> Map {
        self.mapper.map().snapshot()
    }
}
