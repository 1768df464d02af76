//! Messages about planes in space: a frame's segments, its floor, and the map.

use nalgebra::Vector3;
use r2r::geometry_msgs::msg::{Point32, Polygon};
use r2r::shape_msgs::msg::Plane;
use r2r::std_msgs::msg::Header;
use r2r::twoview_sdf::msg::{
    self, ClassifiedPlane, ClassifiedPlaneArray, MapPlane, PlaneArray, PlaneKind, PlaneMap,
};

use super::structures::earlier_stamp;
use crate::node::ros::convert::{header, pose, time};
use crate::pipeline::Output;
use crate::planes::PlaneSegment;
use crate::world::{Floor, Kind, Map};

pub fn planes(header: &Header, output: &Output) -> PlaneArray {
    PlaneArray {
        header: header.clone(),
        earlier_stamp: earlier_stamp(header, output),
        planes: output.planes.iter().map(segment).collect(),
    }
}

pub fn classified(header: &Header, output: &Output) -> ClassifiedPlaneArray {
    let owner = |label| {
        let faces = &output.of_motions()?.movement.faces;
        Some(faces.iter().find(|(face, _)| *face == label)?.1)
    };
    let planes = output.planes.iter().map(|one| ClassifiedPlane {
        segment: segment(one),
        kind: (output.surroundings.kind_of(one.label)).map_or(PlaneKind::UNKNOWN as u8, kind),
        moving: one.moving,
        object_id: owner(one.label).unwrap_or(0),
    });
    ClassifiedPlaneArray {
        header: header.clone(),
        planes: planes.collect(),
    }
}

pub fn floor(header: &Header, floor: &Floor, up_assumed: bool) -> msg::Floor {
    msg::Floor {
        header: header.clone(),
        label: floor.label,
        id: floor.id,
        plane: equation(floor.normal, floor.height),
        height: floor.height,
        roll: floor.roll,
        pitch: floor.pitch,
        height_sigma: floor.height_sigma,
        normal_sigma: floor.normal_sigma,
        up_assumed,
    }
}

pub fn map(frame: &str, map: &Map) -> PlaneMap {
    let planes = map.planes.iter().map(|plane| {
        let fused = segment(&plane.segment);
        MapPlane {
            id: fused.id,
            kind: kind(plane.kind),
            plane: fused.plane,
            pose: fused.pose,
            boundary: fused.boundary,
            area: fused.area,
            sightings: plane.sightings,
            last_seen: time(plane.last_seen),
            normal_sigma: fused.normal_sigma,
            distance_sigma: fused.distance_sigma,
        }
    });
    PlaneMap {
        header: header(map.stamp, frame),
        planes: planes.collect(),
    }
}

fn kind(kind: Kind) -> u8 {
    match kind {
        Kind::Floor => PlaneKind::FLOOR as u8,
        Kind::Level => PlaneKind::LEVEL as u8,
        Kind::Wall => PlaneKind::WALL as u8,
        Kind::Ceiling => PlaneKind::CEILING as u8,
        Kind::Slope => PlaneKind::SLOPE as u8,
    }
}

fn equation(normal: Vector3<f64>, distance: f64) -> Plane {
    Plane {
        coef: vec![normal.x, normal.y, normal.z, distance],
    }
}

fn segment(segment: &PlaneSegment) -> msg::PlaneSegment {
    let boundary = segment
        .polygons
        .iter()
        .map(|polygon| msg::PolygonWithHoles {
            outer: ring(&polygon.outer),
            holes: polygon.holes.iter().map(|hole| ring(hole)).collect(),
        });
    msg::PlaneSegment {
        label: segment.label,
        id: segment.id,
        metric: segment.metric,
        plane: equation(segment.normal, segment.distance),
        pose: pose(&segment.pose),
        boundary: boundary.collect(),
        area: segment.area,
        inliers: segment.inliers as u32,
        confidence: segment.confidence,
        normal_sigma: segment.normal_sigma,
        distance_sigma: segment.distance_sigma,
    }
}

fn ring(points: &[[f64; 2]]) -> Polygon {
    let points = points.iter().map(|&[x, y]| Point32 {
        x: x as f32,
        y: y as f32,
        z: 0.0,
    });
    Polygon {
        points: points.collect(),
    }
}
