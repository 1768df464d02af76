//! Triangles, lines, arrows and text in one thing's colour.

use nalgebra::{Point3, Translation3};
use r2r::geometry_msgs::msg::Vector3;
use r2r::std_msgs::msg::ColorRGBA;
use r2r::visualization_msgs::msg::Marker;

use crate::node::ros::convert::{point, pose};

/// Fills let the cloud, the grid and each other show through.
const FILL_OPACITY: f32 = 0.55;

// Sizes are fractions of a thing's range, so that they suit a desk as well as a street.
const LINE_WIDTH: f64 = 0.005;
pub const TEXT_HEIGHT: f64 = 0.05;

pub struct Pen<'a> {
    /// What all markers of a message share.
    pub blank: &'a Marker,
    pub id: u32,
    pub colour: [u8; 3],
    /// How far away the thing is.
    pub range: f64,
    /// Enlarges the drawing about the origin.
    pub zoom: f64,
}

impl<'a> Pen<'a> {
    pub fn new(blank: &'a Marker, id: u32, colour: [u8; 3], range: f64) -> Self {
        Self {
            blank,
            id,
            colour,
            range,
            zoom: 1.0,
        }
    }

    pub fn fill(&self, namespace: &str, triangles: Vec<[Point3<f64>; 3]>) -> Marker {
        let corners = triangles.into_flattened();
        let mut marker = self.marker(namespace, Marker::TRIANGLE_LIST as i32, corners, [1.0; 3]);
        marker.color.a = FILL_OPACITY;
        marker
    }

    pub fn lines(&self, namespace: &str, lines: impl Iterator<Item = [Point3<f64>; 2]>) -> Marker {
        let scale = [self.size(LINE_WIDTH), 1.0, 1.0];
        self.marker(namespace, Marker::LINE_LIST as i32, lines.flatten(), scale)
    }

    pub fn arrow(&self, namespace: &str, ends: [Point3<f64>; 2]) -> Marker {
        let shaft_head_tip = [2.0, 5.0, 6.0].map(|widths| self.size(widths * LINE_WIDTH));
        self.marker(namespace, Marker::ARROW as i32, ends, shaft_head_tip)
    }

    pub fn text(&self, namespace: &str, at: Point3<f64>, text: String) -> Marker {
        // For text, x is the width of a space.
        let scale = [0.3, 1.0, 1.0].map(|heights| self.size(heights * TEXT_HEIGHT));
        Marker {
            pose: pose(&Translation3::from(at * self.zoom).into()),
            text,
            ..self.marker(namespace, Marker::TEXT_VIEW_FACING as i32, [], scale)
        }
    }

    fn marker(
        &self,
        namespace: &str,
        kind: i32,
        points: impl IntoIterator<Item = Point3<f64>>,
        [x, y, z]: [f64; 3],
    ) -> Marker {
        let [r, g, b] = self.colour.map(|value| f32::from(value) / 255.0);
        Marker {
            ns: namespace.to_owned(),
            id: self.id as i32,
            type_: kind,
            action: Marker::ADD as i32,
            pose: pose(&Default::default()),
            points: points.into_iter().map(|p| point(p * self.zoom)).collect(),
            scale: Vector3 { x, y, z },
            color: ColorRGBA { r, g, b, a: 1.0 },
            ..self.blank.clone()
        }
    }

    fn size(&self, fraction: f64) -> f64 {
        fraction * self.range * self.zoom
    }
}

/// RViz refuses empty geometry, and numbers that are not finite in single precision.
pub fn is_drawable(marker: &Marker) -> bool {
    let mut points = marker.points.iter().chain([&marker.pose.position]);
    let finite = points.all(|p| [p.x, p.y, p.z].iter().all(|&v| (v as f32).is_finite()));
    finite && !(marker.points.is_empty() && marker.text.is_empty())
}
