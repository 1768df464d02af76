//! A keyframe in JSON. Its landmarks are bytes in Base64, as numbers would take three times the room.

use base64::prelude::{BASE64_STANDARD, Engine};
use nalgebra::Point3;
use serde::{Deserialize, Serialize};

use crate::vision::Descriptor;
use crate::world::{Keyframe, Landmarks, pose_from};

/// A landmark is x, y and z as little-endian `f32`, and then its descriptor.
const POINT_BYTES: usize = 3 * size_of::<f32>();
const LANDMARK_BYTES: usize = POINT_BYTES + size_of::<Descriptor>();

/// Each is converted as it is written or read, so the text of all is never in memory at once.
#[derive(Clone, Serialize, Deserialize)]
#[serde(into = "Record", try_from = "Record")]
pub struct StoredKeyframe(pub Keyframe);

#[derive(Serialize, Deserialize)]
struct Record {
    stamp_ns: i64,
    position: [f64; 3],
    orientation: [f64; 4],
    pixel_angle: f64,
    baseline: f64,
    landmarks: String,
}

impl From<StoredKeyframe> for Record {
    fn from(StoredKeyframe(keyframe): StoredKeyframe) -> Self {
        let (landmarks, mut bytes) = (&keyframe.landmarks, Vec::new());
        for (point, descriptor) in std::iter::zip(&landmarks.points, &landmarks.descriptors) {
            bytes.extend(point.iter().flat_map(|value| value.to_le_bytes()));
            bytes.extend(descriptor);
        }
        Self {
            stamp_ns: keyframe.stamp,
            position: keyframe.pose.translation.vector.into(),
            orientation: keyframe.pose.rotation.coords.into(),
            pixel_angle: landmarks.pixel,
            baseline: landmarks.baseline,
            landmarks: BASE64_STANDARD.encode(bytes),
        }
    }
}

impl TryFrom<Record> for StoredKeyframe {
    type Error = String;

    fn try_from(record: Record) -> Result<Self, String> {
        let pose = pose_from(record.position, record.orientation)
            .map_err(|cause| format!("a keyframe is unusable: {cause}"))?;
        let landmarks = landmarks(&record).ok_or("a keyframe's landmarks are unusable")?;
        Ok(Self(Keyframe::new(record.stamp_ns, pose, landmarks)))
    }
}

fn landmarks(record: &Record) -> Option<Landmarks> {
    let bytes = BASE64_STANDARD.decode(&record.landmarks).ok()?;
    let (all, []) = bytes.as_chunks::<LANDMARK_BYTES>() else {
        return None;
    };
    let landmark = |bytes: &[u8; LANDMARK_BYTES]| {
        let values = bytes.as_chunks().0;
        let point = Point3::from([0, 1, 2].map(|axis| f32::from_le_bytes(values[axis])));
        Some((point, *bytes.last_chunk()?))
    };
    let found = all.iter().map(landmark).collect::<Option<_>>()?;
    Landmarks::new(found, record.pixel_angle, record.baseline)
}
