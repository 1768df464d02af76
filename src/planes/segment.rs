//! A bounded piece of a plane, and its surface as triangles or points.

use geo::{LineString, Polygon, TriangulateEarcut};
use nalgebra::{Isometry3, Point3, Vector3};

/// The most points that one segment is sampled with, which keeps a cloud to a few megabytes.
const MAX_SAMPLES: usize = 100_000;

/// A bounded piece of a plane, in the optical frame of the camera that its mask belongs to
/// (x right, y down, z forward).
///
/// Lengths are in metres if [`metric`](Self::metric). Otherwise the segments of one frame share
/// an unknown unit: the distance that the camera moved between the two images.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct PlaneSegment {
    /// The label of its structure in this frame.
    pub label: u32,
    /// Names the same plane from frame to frame.
    pub id: u32,
    /// True from a stereo rig or a camera with poses, false from one without.
    pub metric: bool,
    /// The unit normal, facing the camera: `normal . X + distance = 0` on the plane.
    pub normal: Vector3<f64>,
    /// From the camera to the infinite plane; positive.
    pub distance: f64,
    /// Its origin is the segment's centroid and its z axis is the normal.
    pub pose: Isometry3<f64>,
    /// Where the plane was seen, largest piece first, in the xy plane of `pose`.
    pub polygons: Vec<PolygonWithHoles>,
    /// Of the polygons less their holes.
    pub area: f64,
    /// The number of matches that carry its label.
    pub inliers: usize,
    /// From 0 to 1: how likely it is that a flat surface with this normal is really there.
    pub confidence: f64,
    /// It is the face of a moving thing. That is known only where motions are found too.
    pub moving: bool,
    /// Standard deviation of the normal's direction, in radians.
    pub normal_sigma: f64,
    /// Standard deviation of `distance`.
    pub distance_sigma: f64,
}

/// One connected piece of a segment. A ring's first point is not repeated at its end.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct PolygonWithHoles {
    /// Counter-clockwise, seen from the side that the normal points to.
    pub outer: Vec<[f64; 2]>,
    /// Openings inside `outer`, each clockwise.
    pub holes: Vec<Vec<[f64; 2]>>,
}

impl PlaneSegment {
    /// A point of [`polygons`](Self::polygons) in the camera's frame.
    pub fn to_camera(&self, [x, y]: [f64; 2]) -> Point3<f64> {
        self.pose * Point3::new(x, y, 0.0)
    }

    /// Triangles that cover the segment and leave its holes open, in the camera's frame. Each is
    /// counter-clockwise seen from the camera.
    pub fn triangles(&self) -> Vec<[Point3<f64>; 3]> {
        self.polygons
            .iter()
            .flat_map(PolygonWithHoles::triangles)
            .map(|corners| corners.map(|corner| self.to_camera(corner)))
            .collect()
    }

    /// The points of a square grid that fall on the segment, in the camera's frame.
    ///
    /// They are `spacing` apart, or as much further as keeps them to 100,000.
    pub fn sample(&self, spacing: f64) -> Vec<Point3<f64>> {
        let budget = MAX_SAMPLES as f64;
        let perimeter: f64 = self
            .polygons
            .iter()
            .flat_map(PolygonWithHoles::edges)
            .map(|(a, b)| (a[0] - b[0]).hypot(a[1] - b[1]))
            .sum();
        // A shape holds at most area / s^2 + perimeter / s grid points, slivers included.
        let finest =
            (perimeter + (perimeter.powi(2) + 4.0 * budget * self.area).sqrt()) / (2.0 * budget);
        let spacing = spacing.max(finest);
        if !(spacing.is_finite() && spacing > 0.0) {
            return Vec::new();
        }
        self.polygons
            .iter()
            .flat_map(|polygon| polygon.grid_points(spacing))
            .take(MAX_SAMPLES)
            .map(|point| self.to_camera(point))
            .collect()
    }
}

impl PolygonWithHoles {
    /// The outer ring, then the holes.
    pub fn rings(&self) -> impl Iterator<Item = &[[f64; 2]]> {
        std::iter::once(&self.outer)
            .chain(&self.holes)
            .map(Vec::as_slice)
    }

    pub(crate) fn edges(&self) -> impl Iterator<Item = (&[f64; 2], &[f64; 2])> {
        self.rings()
            .flat_map(|ring| ring.iter().zip(ring.iter().cycle().skip(1)))
    }

    fn triangles(&self) -> Vec<[[f64; 2]; 3]> {
        let ring = |points: &Vec<[f64; 2]>| LineString::from(points.clone());
        Polygon::new(ring(&self.outer), self.holes.iter().map(ring).collect())
            .earcut_triangles_iter()
            .filter_map(|triangle| {
                let [a, b, c] = triangle.to_array().map(<[f64; 2]>::from);
                let turn = (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0]);
                (turn != 0.0).then_some(if turn > 0.0 { [a, b, c] } else { [a, c, b] })
            })
            .collect()
    }

    /// The multiples of `spacing` inside it, row by row: those between pairs of edge crossings.
    fn grid_points(&self, spacing: f64) -> impl Iterator<Item = [f64; 2]> + use<> {
        let steps = move |from: f64, to: f64| {
            ((from / spacing).ceil() as i64..(to / spacing).ceil() as i64)
                .map(move |step| step as f64 * spacing)
        };
        let mut crossings = Vec::new();
        for (a, b) in self.edges() {
            let slope = (b[0] - a[0]) / (b[1] - a[1]);
            let rows = steps(a[1].min(b[1]), a[1].max(b[1]));
            crossings.extend(rows.map(|y| [a[0] + (y - a[1]) * slope, y]));
        }
        crossings.sort_by(|a, b| a[1].total_cmp(&b[1]).then(a[0].total_cmp(&b[0])));
        let spans = crossings.as_chunks::<2>().0.to_vec();
        spans
            .into_iter()
            .flat_map(move |[[from, y], [to, _]]| steps(from, to).map(move |x| [x, y]))
    }
}
