//! Damaged bags. That whole ones are read rightly is tested on bags from another project's writer.

use std::collections::BTreeMap;
use std::io::{Cursor, Write};
use std::sync::LazyLock;

use proptest::prelude::*;

use super::record::MAX_RECORD_BYTES;
use super::*;
use crate::files::damage::{self, Damage};
use crate::parameters::Settings;

const FRAMES: u32 = 4;
const TOPICS: [(&str, &str); 3] = [
    ("/tf", "tf2_msgs/TFMessage"),
    ("/camera_info", "sensor_msgs/CameraInfo"),
    ("/image", "sensor_msgs/Image"),
];

fn counted(bytes: &[u8]) -> Vec<u8> {
    [&(bytes.len() as u32).to_le_bytes(), bytes].concat()
}

fn wholes(values: &[u32]) -> Vec<u8> {
    values
        .iter()
        .flat_map(|value| value.to_le_bytes())
        .collect()
}

/// The index of a topic, the second of recording, and a message as ROS 1 serialises it.
fn messages() -> impl Iterator<Item = (u32, u32, Vec<u8>)> {
    (1..=FRAMES).flat_map(|second| {
        let header = |frame| [wholes(&[0, second, 0]), counted(frame)].concat();
        let pose = [0.0, 0.0, second.into(), 0.0, 0.0, 0.0, 1.0]
            .map(f64::to_le_bytes)
            .concat();
        let tf = [wholes(&[1]), header(b"odom"), counted(b"eye"), pose].concat();
        let info = [header(b"eye"), wholes(&[2, 4, 0, 0]), vec![0; 30 * 8 + 25]].concat();
        let image = [
            header(b"eye"),
            wholes(&[2, 4]),
            counted(b"mono8"),
            vec![0],
            wholes(&[4]),
            counted(&[7; 8]),
        ];
        [
            (0, second, tf),
            (1, second, info),
            (2, second, image.concat()),
        ]
    })
}

fn ros1_bag(compression: &str) -> Vec<u8> {
    let fields = |all: &[(&str, &[u8])]| -> Vec<u8> {
        let field =
            |(name, value): &(&str, &[u8])| counted(&[name.as_bytes(), b"=", value].concat());
        all.iter().flat_map(field).collect()
    };
    let record = |op: u8, own: &[(&str, &[u8])], data: &[u8]| {
        [
            counted(&[fields(&[("op", &[op])]), fields(own)].concat()),
            counted(data),
        ]
        .concat()
    };
    let connection = |(id, (topic, kind)): (u32, (&str, &str))| {
        record(
            7,
            &[("conn", &wholes(&[id])), ("topic", topic.as_bytes())],
            &fields(&[("type", kind.as_bytes())]),
        )
    };
    let connections: Vec<u8> = (0..).zip(TOPICS).flat_map(connection).collect();
    let message = |(id, second, data): (u32, u32, Vec<u8>)| {
        record(
            2,
            &[("conn", &wholes(&[id])), ("time", &wholes(&[second, 0]))],
            &data,
        )
    };
    let plain: Vec<u8> = connections
        .iter()
        .copied()
        .chain(messages().flat_map(message))
        .collect();
    let mut packed = Vec::new();
    match compression {
        "bz2" => {
            bzip2::write::BzEncoder::new(&mut packed, bzip2::Compression::fast()).write_all(&plain)
        }
        "lz4" => {
            let mut encoder = lz4::EncoderBuilder::new().build(&mut packed).unwrap();
            encoder.write_all(&plain).and(encoder.finish().1)
        }
        _ => packed.write_all(&plain),
    }
    .unwrap();
    let size = wholes(&[plain.len() as u32]);
    let chunk = record(
        5,
        &[("compression", compression.as_bytes()), ("size", &size)],
        &packed,
    );
    let start = |index: usize| {
        let counts = [wholes(&[index as u32, 0]), wholes(&[3]), wholes(&[1])];
        let own = [
            ("index_pos", &counts[0][..]),
            ("conn_count", &counts[1]),
            ("chunk_count", &counts[2]),
        ];
        [ros1::MAGIC, &record(3, &own, b"  ")].concat()
    };
    let (place, time) = (wholes(&[start(0).len() as u32, 0]), wholes(&[1, 0]));
    let place = [("chunk_pos", &place[..]), ("start_time", &time)];
    let counts = record(6, &place, &wholes(&[0, FRAMES, 1, FRAMES, 2, FRAMES]));
    [
        start(start(0).len() + chunk.len()),
        chunk,
        connections,
        counts,
    ]
    .concat()
}

fn mcap_bag(compression: Option<::mcap::Compression>) -> Vec<u8> {
    let mut bytes = Cursor::new(Vec::new());
    let mut writer = ::mcap::WriteOptions::new()
        .compression(compression)
        .create(&mut bytes)
        .unwrap();
    let channels = TOPICS.map(|(topic, kind)| {
        let schema = writer.add_schema(kind, "ros1msg", b"").unwrap();
        writer
            .add_channel(schema, topic, "ros1", &BTreeMap::new())
            .unwrap()
    });
    for (id, second, data) in messages() {
        let time = u64::from(second) * 1_000_000_000;
        let header = ::mcap::records::MessageHeader {
            channel_id: channels[id as usize],
            sequence: 0,
            log_time: time,
            publish_time: time,
        };
        writer.write_to_known_channel(&header, &data).unwrap();
    }
    writer.finish().unwrap();
    drop(writer);
    bytes.into_inner()
}

fn sqlite_bag() -> Vec<u8> {
    let file = tempfile::NamedTempFile::new().unwrap();
    let database = rusqlite::Connection::open(&file).unwrap();
    let tables = "PRAGMA page_size = 512; PRAGMA synchronous = OFF;
        CREATE TABLE topics(id INTEGER PRIMARY KEY, name, type, serialization_format);
        CREATE TABLE messages(id INTEGER PRIMARY KEY, topic_id, timestamp, data);";
    database.execute_batch(tables).unwrap();
    for (id, (topic, kind)) in (0..).zip(TOPICS) {
        database
            .execute(
                "INSERT INTO topics VALUES (?, ?, ?, 'ros1')",
                (id, topic, kind),
            )
            .unwrap();
    }
    for message in messages() {
        database
            .execute(
                "INSERT INTO messages VALUES (NULL, ?, ? * 1000000000, ?)",
                message,
            )
            .unwrap();
    }
    std::fs::read(&file).unwrap()
}

/// Each with whether it is MCAP with compressed chunks, whose lengths nothing but the limit bounds.
static BAGS: LazyLock<Vec<(Vec<u8>, bool)>> = LazyLock::new(|| {
    let packed = |bytes: Vec<u8>| zstd::encode_all(&bytes[..], 1).unwrap();
    vec![
        (ros1_bag("none"), false),
        (ros1_bag("lz4"), false),
        (ros1_bag("bz2"), false),
        (sqlite_bag(), false),
        (packed(sqlite_bag()), false),
        (mcap_bag(None), false),
        (packed(mcap_bag(None)), false),
        (mcap_bag(Some(::mcap::Compression::Zstd)), true),
        (mcap_bag(Some(::mcap::Compression::Lz4)), true),
    ]
});

/// The heights of the camera in the frames that can be read.
fn heights(path: &Path) -> Result<Vec<Option<f64>>> {
    let (bag, settings) = (Bag::open(path, drop)?.unwrap(), Settings::default());
    let cameras = choose_cameras(&bag.topics, &[], &[], &settings)?;
    let frames = BagFrames::new(&bag, &cameras, &settings, Some("odom")).flatten();
    Ok(frames
        .map(|read| Some(read.frame.pose?.translation.z))
        .collect())
}

#[test]
fn every_storage_gives_its_frames_with_their_poses() {
    for (index, (bytes, _)) in BAGS.iter().enumerate() {
        let mut file = tempfile::NamedTempFile::new().unwrap();
        file.write_all(bytes).unwrap();
        assert_eq!(
            heights(file.path()).unwrap(),
            [1.0, 2.0, 3.0, 4.0].map(Some),
            "{index}"
        );
    }
}

proptest! {
    #![proptest_config(damage::seeded(4000))]

    #[test]
    fn a_damaged_bag_gives_no_more_than_its_frames(kind in 0..9usize, damage in Damage::any()) {
        let (bytes, unbounded) = &BAGS[kind];
        let file = damage.file(bytes);
        let read = || heights(file.path()).map_or(0, |heights| heights.len());
        let (frames, largest) = if *unbounded { damage::measured(read) } else { (damage::frugally(read), 0) };
        prop_assert!(frames <= FRAMES as usize && largest <= MAX_RECORD_BYTES + (1 << 20));
    }

    #[test]
    fn damaged_metadata_leaves_the_files_beside_it(damage in Damage::any()) {
        let folder = tempfile::tempdir().unwrap();
        let (bag, text) = (folder.path().join("a.mcap"), b"rosbag2_bagfile_information:\n  relative_file_paths:\n  - a.mcap\n");
        std::fs::write(&bag, "").unwrap();
        std::fs::copy(damage.file(text), folder.path().join(metadata::NAME)).unwrap();
        prop_assert_eq!(damage::frugally(|| metadata::files(folder.path(), drop)).unwrap(), [bag]);
    }
}
