//! Triangles, lines, arrows and text in one colour.

use nalgebra::{Point3, Similarity3, Translation3};
use r2r::geometry_msgs::msg::Vector3;
use r2r::std_msgs::msg::ColorRGBA;
use r2r::visualization_msgs::msg::Marker;

use crate::node::ros::convert::{point, pose};

/// Of labels, which stand out best against the fills in it.
pub const WHITE: [u8; 3] = [255; 3];

/// Fills let labels, obstacles and each other show through.
const FILL_OPACITY: f32 = 0.42;

// Sizes are fractions of the pen's range.
const LINE_WIDTH: f64 = 0.004;
pub const TEXT_HEIGHT: f64 = 0.05;

#[derive(Clone, Copy)]
pub struct Pen<'a> {
    /// What all markers of a message share.
    pub blank: &'a Marker,
    pub id: u32,
    pub colour: [u8; 3],
    /// From how far away the drawing is looked at, before it is placed.
    pub range: f64,
    /// Takes what is drawn into the markers' frame.
    pub placement: Similarity3<f64>,
}

impl<'a> Pen<'a> {
    pub fn new(blank: &'a Marker, range: f64) -> Self {
        Self {
            blank,
            id: 0,
            colour: WHITE,
            range,
            placement: Similarity3::identity(),
        }
    }

    /// RViz shades a marker of one colour, which leaves side walls black, but not coloured corners.
    pub fn fill(&self, namespace: &str, triangles: Vec<[Point3<f64>; 3]>) -> Marker {
        let corners = triangles.into_flattened();
        let mut marker = self.marker(namespace, Marker::TRIANGLE_LIST as i32, corners, [1.0; 3]);
        let colour = ColorRGBA {
            a: FILL_OPACITY,
            ..marker.color.clone()
        };
        marker.colors = vec![colour; marker.points.len()];
        marker
    }

    pub fn strip(&self, namespace: &str, points: impl Iterator<Item = Point3<f64>>) -> Marker {
        let scale = [self.size(1.5 * LINE_WIDTH), 1.0, 1.0];
        self.marker(namespace, Marker::LINE_STRIP as i32, points, scale)
    }

    pub fn dots(&self, namespace: &str, points: impl Iterator<Item = Point3<f64>>) -> Marker {
        let scale = [self.size(4.0 * LINE_WIDTH); 3];
        self.marker(namespace, Marker::POINTS as i32, points, scale)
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
        let white = Self {
            colour: WHITE,
            ..*self
        };
        Marker {
            pose: pose(&Translation3::from(self.placement * at).into()),
            text,
            ..white.marker(namespace, Marker::TEXT_VIEW_FACING as i32, [], scale)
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
            points: points
                .into_iter()
                .map(|p| point(self.placement * p))
                .collect(),
            scale: Vector3 { x, y, z },
            color: ColorRGBA { r, g, b, a: 1.0 },
            ..self.blank.clone()
        }
    }

    fn size(&self, fraction: f64) -> f64 {
        fraction * self.range * self.placement.scaling()
    }
}

/// RViz refuses empty geometry, and numbers that are not finite in single precision.
pub fn is_drawable(marker: &Marker) -> bool {
    let mut points = marker.points.iter().chain([&marker.pose.position]);
    let finite = points.all(|p| [p.x, p.y, p.z].iter().all(|&v| (v as f32).is_finite()));
    finite && !(marker.points.is_empty() && marker.text.is_empty())
}
