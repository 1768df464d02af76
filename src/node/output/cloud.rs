//! Plane segments as a point cloud for mappers.

use r2r::sensor_msgs::msg::{PointCloud2, PointField};
use r2r::std_msgs::msg::Header;

use crate::pipeline::Output;

/// Each takes four bytes. By PCL's convention `rgb` is `0x00RRGGBB` declared as a float.
const FIELDS: [(&str, u8); 5] = [
    ("x", PointField::FLOAT32 as u8),
    ("y", PointField::FLOAT32 as u8),
    ("z", PointField::FLOAT32 as u8),
    ("rgb", PointField::FLOAT32 as u8),
    ("id", PointField::UINT32 as u8),
];
const POINT_STEP: u32 = 4 * FIELDS.len() as u32;

/// Points `spacing` metres apart on the metric segments that stay put, all finite.
///
/// They stay in the camera's frame, because mappers cast their rays from the frame's origin.
pub fn cloud(header: &Header, output: &Output, spacing: f64) -> PointCloud2 {
    let mut data = Vec::new();
    for segment in output.planes.iter().filter(|s| s.metric && !s.moving) {
        let [red, green, blue] = output.colour(segment.id);
        let points = segment.sample(spacing);
        data.reserve(points.len() * POINT_STEP as usize);
        for point in points {
            let position = [point.x as f32, point.y as f32, point.z as f32];
            if position.iter().all(|value| value.is_finite()) {
                data.extend(position.map(f32::to_le_bytes).as_flattened());
                data.extend([blue, green, red, 0]);
                data.extend(segment.id.to_le_bytes());
            }
        }
    }
    dense(header, FIELDS, data)
}

/// An unordered cloud of finite points, whose five fields take four bytes each.
pub fn dense(header: &Header, fields: [(&str, u8); 5], data: Vec<u8>) -> PointCloud2 {
    let fields = fields.into_iter().zip((0..).step_by(4));
    let fields = fields.map(|((name, datatype), offset)| PointField {
        name: name.to_owned(),
        offset,
        datatype,
        count: 1,
    });
    PointCloud2 {
        header: header.clone(),
        height: 1,
        width: data.len() as u32 / POINT_STEP,
        fields: fields.collect(),
        is_bigendian: false,
        point_step: POINT_STEP,
        row_step: data.len() as u32,
        data,
        is_dense: true,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::node::output::testing::{showing, wall_with_window};

    /// One field of every point, found by its name as a consumer would.
    fn column(cloud: &PointCloud2, name: &str) -> Vec<[u8; 4]> {
        let field = cloud.fields.iter().find(|field| field.name == name);
        let at = field.unwrap().offset as usize;
        let points = cloud.data.chunks(cloud.point_step as usize);
        points.map(|p| p[at..at + 4].try_into().unwrap()).collect()
    }

    #[test]
    fn points_cover_the_segment_but_not_its_hole() {
        let wall = wall_with_window(7);
        let output = showing(vec![wall.clone()]);
        let cloud = cloud(&Header::default(), &output, 0.1);
        assert_eq!(cloud.data.len() as u32, cloud.width * cloud.point_step);
        assert!((f64::from(cloud.width) * 0.01 - wall.area).abs() < 0.3);

        let [x, y, z] = ["x", "y", "z"].map(|name| column(&cloud, name));
        for index in 0..x.len() {
            let [x, y, z] = [x[index], y[index], z[index]].map(f32::from_le_bytes);
            assert!((z - 3.0).abs() < 1e-5);
            assert!((0.49..1.01).contains(&x.abs().max(y.abs())), "{x} {y}");
        }
        let [red, green, blue] = output.colour(7).map(u32::from);
        let rgb = (red << 16 | green << 8 | blue).to_le_bytes();
        assert_eq!(column(&cloud, "rgb"), vec![rgb; x.len()]);
        assert_eq!(column(&cloud, "id"), vec![[7, 0, 0, 0]; x.len()]);
    }

    #[test]
    fn unscaled_broken_and_moving_segments_leave_an_empty_cloud_with_its_fields() {
        let [mut unscaled, mut broken, mut moving] = [1, 2, 3].map(wall_with_window);
        (unscaled.metric, moving.moving) = (false, true);
        broken.pose.translation.x = f64::NAN;
        let cloud = cloud(
            &Header::default(),
            &showing(vec![unscaled, broken, moving]),
            0.1,
        );
        assert_eq!((cloud.width, cloud.row_step, cloud.data.len()), (0, 0, 0));
        assert!(column(&cloud, "x").is_empty());
    }
}
