//! Obstacles as a point cloud and as a laser scan, with the scan's static frame.

use nalgebra::{Isometry3, UnitQuaternion};
use r2r::sensor_msgs::msg::{LaserScan, PointCloud2, PointField};
use r2r::std_msgs::msg::Header;
use r2r::tf2_msgs::msg::TFMessage;
use r2r::{Node, Result};

use super::cloud::dense;
use crate::node::ros::convert::transform;
use crate::node::ros::{LATCHED, Topic};
use crate::world::{FloorSource, Obstacles, Scan};

const FIELDS: [(&str, u8); 5] = [
    ("x", PointField::FLOAT32 as u8),
    ("y", PointField::FLOAT32 as u8),
    ("z", PointField::FLOAT32 as u8),
    ("kind", PointField::UINT32 as u8),
    ("id", PointField::UINT32 as u8),
];

/// Radians. The mount has changed if the level frame has turned by more than this (3 degrees)...
const TURNED: f64 = 0.052;
/// ...and has stayed there for so many scans, which is longer than a robot rocks.
const SETTLED: u32 = 10;

#[derive(Clone)]
pub struct ObstacleTopics {
    cloud: Topic<PointCloud2>,
    scan: Topic<LaserScan>,
    tf_static: Topic<TFMessage>,
    frame: ScanFrame,
}

/// Decides when the scan's frame is sent.
#[derive(Clone, Default)]
struct ScanFrame {
    /// The parent, the orientation, and whether that was only assumed.
    sent: Option<(String, UnitQuaternion<f64>, bool)>,
    /// Another orientation, and the scans in a row that have had it.
    pending: Option<(UnitQuaternion<f64>, u32)>,
}

impl ObstacleTopics {
    pub fn new(node: &mut Node) -> Result<Self> {
        Ok(Self {
            cloud: Topic::new(node, "~/obstacles")?,
            scan: Topic::new(node, "~/scan")?,
            tf_static: Topic::with_qos(node, "/tf_static", LATCHED)?,
            frame: ScanFrame::default(),
        })
    }

    pub fn look(&mut self) -> bool {
        self.cloud.look() | self.scan.look()
    }

    pub fn is_read(&self) -> bool {
        self.cloud.is_read || self.scan.is_read
    }

    pub fn publish(&mut self, header: &Header, obstacles: &Obstacles) -> Result<()> {
        if let Some(found) = obstacles.scan.as_ref().filter(|_| self.scan.is_read) {
            let name = format!("{}_scan", header.frame_id);
            if !header.frame_id.is_empty() && self.frame.is_due(&header.frame_id, found) {
                let pose = Isometry3::from_parts(Default::default(), found.orientation);
                let transforms = vec![transform(header.clone(), &name, &pose)];
                self.tf_static.publish(&TFMessage { transforms })?;
            }
            self.scan.publish(&scan(header, name, found))?;
        }
        // An empty cloud would say that a blind camera sees no obstacle.
        if obstacles.scan.is_some() || !obstacles.points.is_empty() {
            self.cloud.offer(|| cloud(header, obstacles))?;
        }
        Ok(())
    }
}

impl ScanFrame {
    /// Whether this scan's orientation is to be sent, which is then taken as done.
    fn is_due(&mut self, parent: &str, scan: &Scan) -> bool {
        let (now, is_assumed) = (scan.orientation, scan.floor == FloorSource::Assumed);
        let is_due = match self.sent.as_mut().filter(|(known, ..)| known == parent) {
            None => true,
            Some((_, sent, was_assumed)) if sent.angle_to(&now) < TURNED || is_assumed => {
                *was_assumed &= is_assumed;
                self.pending = None;
                false
            }
            Some((.., was_assumed)) => {
                self.pending
                    .take_if(|(held, _)| held.angle_to(&now) > TURNED / 2.0);
                let (_, count) = self.pending.get_or_insert((now, 0));
                *count += 1;
                *was_assumed || *count >= SETTLED
            }
        };
        if is_due {
            (self.sent, self.pending) = (Some((parent.to_owned(), now, is_assumed)), None);
        }
        is_due
    }
}

fn scan(header: &Header, frame_id: String, scan: &Scan) -> LaserScan {
    let last = scan.ranges.len().saturating_sub(1) as f32;
    LaserScan {
        header: Header {
            stamp: header.stamp.clone(),
            frame_id,
        },
        angle_min: scan.angle_min,
        angle_max: scan.angle_min + last * scan.angle_increment,
        angle_increment: scan.angle_increment,
        range_min: scan.range_min,
        range_max: scan.range_max,
        ranges: scan.ranges.clone(),
        ..LaserScan::default()
    }
}

fn cloud(header: &Header, obstacles: &Obstacles) -> PointCloud2 {
    let points = obstacles.points.iter().flat_map(|point| {
        let [x, y, z] = point.position.coords.map(f32::to_bits).into();
        [x, y, z, point.kind as u32, point.id]
    });
    dense(header, FIELDS, points.flat_map(u32::to_le_bytes).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The indices of the scans after which the frame is sent. Each has its pitch in degrees.
    fn sent(scans: impl IntoIterator<Item = (f64, FloorSource)>) -> Vec<usize> {
        let mut frame = ScanFrame::default();
        let scans = scans.into_iter().map(|(pitch, floor)| Scan {
            orientation: UnitQuaternion::from_euler_angles(pitch.to_radians(), 0.0, 0.0),
            angle_min: 0.0,
            angle_increment: 0.0,
            range_min: 0.0,
            range_max: 0.0,
            ranges: Vec::new(),
            floor,
        });
        let due = scans
            .enumerate()
            .filter(|(_, scan)| frame.is_due("camera", scan));
        due.map(|(index, _)| index).collect()
    }

    #[test]
    fn a_rocking_robot_keeps_its_frame_and_a_tilted_mount_gets_a_new_one() {
        let rocking = (0..100).map(|i| (10.0 + 6.0 * f64::from(i).sin(), FloorSource::Seen));
        assert_eq!(sent(rocking), [0]);
        let tilted = (0..40).map(|i| (if i < 5 { 10.0 } else { 20.0 }, FloorSource::Seen));
        assert_eq!(sent(tilted), [0, 14]);
    }

    #[test]
    fn the_first_sight_of_the_floor_replaces_an_assumed_frame_at_once() {
        let (assumed, seen) = ((0.0, FloorSource::Assumed), (15.0, FloorSource::Seen));
        assert_eq!(sent([assumed, assumed, seen, assumed, seen]), [0, 2]);
    }
}
