//! A fused plane as a segment with polygons, and back.

use std::sync::{Arc, OnceLock};

use geo::orient::Direction;
use geo::{Area, Centroid, Coord, LineString, MapCoords, MultiPolygon, Orient, Polygon};
use nalgebra::{Isometry3, UnitQuaternion, Vector3};

use super::estimate::Estimate;
use super::occupancy::{Occupancy, bounds_of};
use super::plane::{FLOOR_VOTES, FusedPlane, Moment, flat};
use super::snapshot::MapPlane;
use crate::planes::{PlaneSegment, around};
use crate::world::kind::Kind;
use crate::world::shape::edges;

/// Views share errors of calibration and pose, so the sigmas count no more of them than this.
const INDEPENDENT_VIEWS: f64 = 10.0;
/// Square metres. Smaller pieces and holes are left out of an outline.
const MIN_PIECE: f64 = 0.02;
/// Metres from which a saved plane is taken to have been seen.
const USUAL_RANGE: f64 = 3.0;

impl FusedPlane {
    /// Its surface as a segment of the fixed frame, or `None` while it has none to show. It is
    /// traced once for each change.
    pub fn segment(&self) -> Option<PlaneSegment> {
        let id = self.id?;
        let traced = self.traced.get_or_init(|| self.trace().map(Arc::new));
        Some(PlaneSegment {
            id,
            label: id,
            ..traced.as_deref()?.clone()
        })
    }

    /// A plane as it was saved. Until it changes, it gives that very segment again.
    pub fn restored(key: u64, saved: MapPlane) -> Self {
        let segment = saved.segment;
        let mut occupancy = Occupancy::over(bounds_of(edges(&segment).map(|[from, _]| from)));
        occupancy.restore(edges(&segment), saved.sightings);
        Self {
            key,
            id: Some(segment.id),
            estimate: Estimate::of_mapped(&segment),
            sightings: saved.sightings,
            first_frame: 0,
            last_seen: Moment {
                frame: 0,
                stamp: saved.last_seen,
            },
            floor_votes: if saved.kind == Kind::Floor {
                FLOOR_VOTES
            } else {
                -1
            },
            apart: Vec::new(),
            area: occupancy.area(),
            greatest_area: 0.0,
            occupancy,
            anchor: segment.pose,
            views: f64::from(saved.sightings).clamp(1.0, INDEPENDENT_VIEWS),
            last_view: None,
            range: USUAL_RANGE,
            confidence: segment.confidence,
            traced: OnceLock::from(Some(Arc::new(segment))),
        }
    }

    fn trace(&self) -> Option<PlaneSegment> {
        let normal = self.estimate.normal;
        let tilt = UnitQuaternion::rotation_between(&(self.anchor * Vector3::z()), &normal)?;
        let on_plane = self.estimate.centre.coords.into();
        let frame = Isometry3::from_parts(on_plane, tilt * self.anchor.rotation);
        let place = self.placement();
        let cast = |at: Coord| Coord::from(flat(&frame, &place(at.into())));
        let is_large =
            |ring: &LineString| Polygon::new(ring.clone(), Vec::new()).unsigned_area() >= MIN_PIECE;
        let outlines = self.occupancy.outlines();
        let pieces = outlines.iter().filter(|piece| is_large(piece.exterior()));
        let mut shape: MultiPolygon = pieces
            .map(|piece| {
                let holes = piece.interiors().iter().filter(|hole| is_large(hole));
                let piece = Polygon::new(piece.exterior().clone(), holes.cloned().collect());
                piece.map_coords(cast).orient(Direction::Default)
            })
            .collect();
        (shape.0).sort_by(|a, b| b.unsigned_area().total_cmp(&a.unsigned_area()));
        let centroid = shape.centroid()?.0;
        let pose = frame * Isometry3::translation(centroid.x, centroid.y, 0.0);
        // Sightings that scatter by more than their sigmas say were less sure than they claimed.
        let excess = (self.estimate.disagreement() / (3.0 * self.views)).max(1.0);
        let independent =
            (self.estimate).scaled((INDEPENDENT_VIEWS / self.views).min(1.0) / excess);
        Some(PlaneSegment {
            metric: true,
            confidence: self.confidence,
            normal,
            distance: -normal.dot(&pose.translation.vector),
            pose,
            polygons: (shape.iter().map(|p| around(p, centroid))).collect(),
            area: shape.unsigned_area(),
            normal_sigma: independent.normal_sigma(),
            distance_sigma: independent.sigma_at(&pose.translation.vector.into()),
            ..PlaneSegment::default()
        })
    }
}
