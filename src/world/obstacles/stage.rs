//! The stage that finds a rig's obstacles.

use nalgebra::{Point3, Vector2, Vector3};

use super::beams::{Beam, Tracer};
use super::classify::{Class, Classified};
use super::depth::DepthMap;
use super::fan::{Fan, INCREMENT, RANGE_MIN};
use super::limits::Limits;
use super::{ObstacleKind, ObstaclePoint, Obstacles, Scan};
use crate::camera::ray;
use crate::config::Config;
use crate::statistics::quantile;
use crate::warning::Warning;
use crate::world::floor::{FloorSource, Footing, RigView, Surroundings, level_frame};

/// Pixels. Nothing with less disparity is an obstacle: its distance is too uncertain.
const LEAST_DISPARITY: f64 = 3.0;
/// Radians by which a floor that is not in view may be tilted.
const UNSEEN_TILT: f32 = 0.01;
/// Metres. With no floor known, the camera is taken to be at least this high.
const LEAST_HEIGHT: f64 = 0.3;
/// Metres. The edge of a drop is published so far above the floor.
const EDGE_HEIGHT: f32 = 0.2;
/// The share by which a calibration must change the view or the range to begin a new fan.
const NEW_FAN: f32 = 0.1;

/// What the stage keeps from frame to frame.
#[derive(Debug, Default)]
pub struct ObstacleStage {
    /// With the view's width in radians, and the focal length times the baseline, that it is for.
    fan: Option<(Fan, [f32; 2])>,
}

impl ObstacleStage {
    pub fn find(
        &mut self,
        rig: &RigView,
        surroundings: &Surroundings,
        config: &Config,
        warnings: &mut Vec<Warning>,
    ) -> Obstacles {
        if config.max_obstacle_height <= config.min_obstacle_height {
            warnings.push(Warning::NoObstacleHeights);
            return Obstacles::default();
        }
        let footing = (surroundings.footing).unwrap_or_else(|| assumed(rig, surroundings, config));
        let (view, fan) = (
            rig.over(&footing.up, footing.height),
            self.fan(rig, &footing, config),
        );
        let limits = Limits {
            min_height: config.min_obstacle_height as f32,
            max_height: config.max_obstacle_height as f32,
            range: fan.range_max,
            tilt: if footing.source == FloorSource::Seen {
                0.0
            } else {
                UNSEEN_TILT
            },
            body: rig.body,
        };
        let map = DepthMap::new(&rig.images, &view, limits.max_height);
        let cells = Classified::new(&map, &view, &limits, &rig.images);
        if cells.is_blocked(&map, &view) {
            return Obstacles::default();
        }
        let tracer = Tracer {
            map: &map,
            cells: &cells,
            view: &view,
            limits: &limits,
            fan: &fan,
            knows_floor: footing.source != FloorSource::Assumed,
        };
        let (beams, frame) = (tracer.beams(), level_frame(&footing.up));
        let point = |point: Vector3<f32>, cell: usize, kind| ObstaclePoint {
            position: Point3::from(frame.cast() * point),
            kind,
            id: 0,
            pixel: map.centre(map.grid.place(cell)).into(),
        };
        let standing = thinned(&map, &cells).into_iter();
        let standing = standing.map(|cell| point(cells.points[cell], cell, ObstacleKind::Other));
        let edges = beams.iter().enumerate().filter_map(|(index, beam)| {
            let ((range, cell), angle) = (beam.edge?, fan.angle(index));
            let place = Vector2::new(angle.cos(), angle.sin()) * range;
            Some(point(
                place.push(EDGE_HEIGHT - view.height),
                cell,
                ObstacleKind::Drop,
            ))
        });
        let is_seen = |beam: &Beam| beam.is_open || !beam.range.is_nan();
        let reported = |beam: &Beam| {
            if beam.range < RANGE_MIN {
                RANGE_MIN
            } else {
                beam.range
            }
        };
        if !tracer.knows_floor && beams.iter().any(is_seen) {
            warnings.push(Warning::FloorAssumed(footing.height));
        }
        Obstacles {
            points: standing.chain(edges).collect(),
            scan: beams.iter().any(is_seen).then(|| Scan {
                orientation: frame.into(),
                angle_min: fan.angle_min,
                angle_increment: INCREMENT,
                range_min: RANGE_MIN,
                range_max: fan.range_max,
                ranges: beams.iter().map(reported).collect(),
                floor: footing.source,
            }),
        }
    }

    /// The first frame's fan, for as long as the rig is the same.
    fn fan(&mut self, rig: &RigView, footing: &Footing, config: &Config) -> Fan {
        let geometry = &rig.surface.geometry;
        let [right, bottom] = rig.size.cast::<f64>().add_scalar(-1.0).into();
        let (cx, cy) = (geometry.intrinsics.cx, geometry.intrinsics.cy);
        let (cx, cy) = (cx.clamp(0.0, right), cy.clamp(0.0, bottom));
        let edges = [[0.0, cy], [right, cy], [cx, 0.0], [cx, bottom]];
        let edges = edges.map(|pixel| rig.to_optical * ray(&geometry.intrinsics, pixel));
        let focal_baseline = geometry.intrinsics.fx * geometry.baseline;
        let rig_now = [edges[0].angle(&edges[1]) as f32, focal_baseline as f32];
        let is_same = |(_, then): &(Fan, [f32; 2])| {
            (0..2).all(|i| (rig_now[i] / then[i] - 1.0).abs() < NEW_FAN)
        };
        self.fan = self.fan.filter(is_same);
        let (fan, _) = self.fan.get_or_insert_with(|| {
            let left = level_frame(&footing.up) * Vector3::y();
            let bearings = edges.map(|edge| edge.dot(&left).atan2(edge.z) as f32);
            let ends = [f32::min, f32::max].map(|end| bearings.into_iter().fold(bearings[0], end));
            let least = LEAST_DISPARITY * f64::from(rig.images.pitch());
            (
                Fan::new(ends, config.max_range.min(focal_baseline / least) as f32),
                rig_now,
            )
        });
        *fan
    }
}

/// With no floor known: an upright camera, and a floor under all that it sees within range.
fn assumed(rig: &RigView, surroundings: &Surroundings, config: &Config) -> Footing {
    /// The share of the samples that may be mismatched.
    const STRAY: f64 = 0.02;
    let up = if surroundings.up_assumed {
        -Vector3::y()
    } else {
        surroundings.up
    };
    let view = rig.over(&up, 1.0);
    let samples = rig.surface.samples().iter().flatten();
    let near = samples.filter(|sample| f64::from(sample.disparity) > LEAST_DISPARITY);
    let points = near.map(|sample| view.point(sample.at, sample.disparity).cast::<f64>());
    let mut depths: Vec<f64> =
        (points.filter(|p| p.norm() < config.max_range).map(|p| -p.z)).collect();
    Footing {
        up,
        height: quantile(&mut depths, 1.0 - STRAY)
            .unwrap_or(0.0)
            .max(LEAST_HEIGHT),
        source: FloorSource::Assumed,
    }
}

/// The nearest obstacle cell of every two by two.
fn thinned(map: &DepthMap, cells: &Classified) -> Vec<usize> {
    let mut kept = Vec::new();
    for row in (0..map.grid.rows).step_by(2) {
        for column in (0..map.grid.columns).step_by(2) {
            let four =
                [[0, 0], [1, 0], [0, 1], [1, 1]].map(|[x, y]| map.grid.cell([column + x, row + y]));
            let standing = four
                .into_iter()
                .filter(|&cell| cells.classes[cell] == Class::Obstacle);
            kept.extend(standing.max_by_key(|&cell| map.disparity[cell].to_bits()));
        }
    }
    kept
}
