use nalgebra::{Isometry3, Point3};
use serde_json::{Value, json};

use super::*;
use crate::world::{Keyframe, Landmarks, MAX_PLANES};

const RELEASED: &str = "tests/released/3428dd7/map-command-poses.json";

/// A released map with a keyframe, and a second submap.
fn map() -> SavedMap {
    let mut map = read_map(Path::new(RELEASED)).unwrap();
    let found = (1..=30).map(|i| (Point3::new(0.1, -0.3, f32::from(i)), [i % 16; 128]));
    let landmarks = Landmarks::new(found.collect(), 0.01, 0.1).unwrap();
    (map.main.keyframes).push(Keyframe::new(
        7,
        Isometry3::translation(1.0, 2.0, 3.0),
        landmarks,
    ));
    let mut aside = map.main.clone();
    (aside.map.planes, aside.detached) = (map.main.map.planes.split_off(3), true);
    map.set_aside.push(aside);
    map
}

fn as_json(map: &SavedMap) -> Value {
    let mut text = Vec::new();
    json::write(&mut text, map).unwrap();
    serde_json::from_slice(&text).unwrap()
}

fn read(text: &str) -> Result<SavedMap, String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    read_map(file.path()).map_err(|error| error.to_string())
}

#[test]
fn submaps_and_keyframes_come_back_also_after_an_editor_has_saved_them() {
    let (map, pretty) = (map(), format!("\u{feff}{:#}\n", as_json(&map())));
    let back = read(&pretty.replace('\n', "\r\n")).unwrap();
    assert_eq!((back.planes(), back.last_id), (map.planes(), map.last_id));
    assert_eq!(
        (back.main.detached, back.set_aside[0].detached),
        (false, true)
    );
    let [before, after] = [&map, &back].map(|map| &map.main.keyframes[0]);
    assert_eq!((before.stamp, before.pose), (after.stamp, after.pose));
    assert_eq!(before.landmarks.points, after.landmarks.points);
    assert_eq!(before.landmarks.descriptors, after.landmarks.descriptors);
}

#[test]
fn each_kind_of_damage_is_named() {
    let good = as_json(&map());
    let copy = |id: usize| {
        let mut plane = good["planes"][0].clone();
        (plane["id"], plane["polygons"]) = (
            json!(100 + id),
            json!([{"outer": [[0, 0], [1, 0], [0, 1]], "holes": []}]),
        );
        plane
    };
    for (pointer, value, cause) in [
        ("/format_version", json!(3), "newer"),
        ("", json!({"format_version": 9, "planes": 1}), "newer"),
        ("", json!([1, 2]), "not a map"),
        ("", json!({}), "missing field"),
        ("/up", json!([0, 0, 0]), "'up'"),
        ("/frame_id", json!("a\0"), "'frame_id'"),
        (
            "/planes",
            (0..MAX_PLANES).map(copy).collect(),
            "the limit is 2048",
        ),
        (
            "/planes/1/id",
            good["planes"][0]["id"].clone(),
            "two planes",
        ),
        ("/last_id", json!(u32::MAX), "too large"),
        ("/planes/0/kind", json!("roof"), "kind"),
        ("/planes/0/normal", json!([0, 0, 0]), "normal"),
        ("/planes/0/normal_sigma", json!(-1), "sigma"),
        ("/planes/0/position/0", json!(1e300), "position"),
        ("/planes/0/orientation", json!([0, 0, 0, 0]), "quaternion"),
        ("/planes/0/polygons", json!([]), "no area"),
        (
            "/planes/0/polygons/0/outer/0/0",
            json!(1e200),
            "too far out",
        ),
        ("/set_aside/0/planes/0/area", json!(null), "damaged"),
        ("/keyframes/0/landmarks", json!("AAAA"), "landmarks"),
        (
            "/keyframes/0/landmarks",
            json!("f39/".repeat(1400)),
            "landmarks",
        ),
        ("/keyframes/0/baseline", json!(0), "landmarks"),
    ] {
        let mut bad = good.clone();
        *bad.pointer_mut(pointer).unwrap() = value;
        let error = read(&bad.to_string()).unwrap_err();
        assert!(error.contains(cause), "{pointer}: {error}");
    }
    assert!(read("ply\n").unwrap_err().contains("mesh"));
}

#[test]
fn a_huge_file_and_a_folder_are_refused_unread() {
    let file = tempfile::NamedTempFile::new().unwrap();
    file.as_file().set_len(1 << 30).unwrap();
    for (path, cause) in [
        (file.path(), "over the limit"),
        (Path::new("src"), "not a file"),
    ] {
        assert!(read_map(path).unwrap_err().to_string().contains(cause));
    }
}
