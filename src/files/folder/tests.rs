use proptest::prelude::*;

use super::*;
use crate::files::damage::{self, Damage};

fn open(names: &[&str]) -> Result<FrameFolder, FileError> {
    let folder = tempfile::tempdir().unwrap();
    for path in names.iter().map(|name| folder.path().join(name)) {
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, "").unwrap();
    }
    FrameFolder::open(folder.path())
}

#[test]
fn images_come_in_natural_order_without_strays() {
    let folder = open(&["f10.png", "f2.JPG", "F3.tif", "._f1.png", "notes.txt"]).unwrap();
    assert_eq!(folder.names(), ["f2", "F3", "f10"]);
    assert_eq!(folder.stamps, [0, 100_000_000, 200_000_000]);
}

#[test]
fn frames_that_differ_only_in_their_extension_keep_it() {
    let folder = open(&["a.png", "a.jpg", "b.png"]).unwrap();
    assert_eq!(folder.names(), ["a.jpg", "a.png", "b.png"]);
}

#[test]
fn names_that_are_times_become_stamps() {
    let seconds = open(&["12.5.png", "12.25.png"]).unwrap();
    assert_eq!(seconds.stamps, [12_250_000_000, 12_500_000_000]);
    let nanoseconds = open(&["left/1700000000000000001.png"]).unwrap();
    assert_eq!(nanoseconds.stamps, [1_700_000_000_000_000_001]);
}

#[test]
fn sides_may_be_named_differently_but_not_have_gaps() {
    assert!(open(&["left/l1.png", "right/r1.png"]).unwrap().is_stereo());
    assert!(open(&["left-1.png", "right-1.png"]).unwrap().is_stereo());
    assert!(open(&["left/l1.png", "left/l2.png", "right/r2.png", "right/r3.png"]).is_err());
    for names in [
        &["left/1.png", "left/2.png", "right/2.png"][..],
        &["left/1.png", "left/2.png", "right/2.png", "right/3.png"],
    ] {
        let error = open(names).err().unwrap().to_string();
        assert!(error.contains("'1' would be paired with '2'"), "{error}");
    }
}

/// A folder of files with these contents.
fn tree(files: &[(&str, &str)]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, content) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, content).unwrap();
    }
    folder
}

const LISTS: [(&str, &str, [i64; 2]); 4] = [
    (
        "times.txt",
        "0.000000e+00\n1.037359e-01\n2.073381e-01\n",
        [0, 207_338_100],
    ),
    (
        "image_0/timestamps.txt",
        "2011-09-26 13:02:44.329372928\n2012-02-29 00:00:00\n2012-03-01 00:00:01.5\n",
        [1_317_042_164_329_372_928, 1_330_560_001_500_000_000],
    ),
    (
        "image_0.txt",
        "# time name\n7.25 image_0/02.png\n5 image_0/00.png\n",
        [5_000_000_000, 7_250_000_000],
    ),
    (
        "image_0/data.csv",
        "#timestamp [ns],filename\r\n40,00.png\r\n90,02.png\r\n",
        [40, 90],
    ),
];

#[test]
fn stamps_come_from_the_list_that_a_data_set_has() {
    for (name, list, stamps) in LISTS {
        let root = tree(&[("image_0/00.png", ""), ("image_0/02.png", ""), (name, list)]);
        assert_eq!(
            FrameFolder::open(root.path()).unwrap().stamps,
            stamps,
            "{name}"
        );
    }
    let root = tree(&[
        ("rgb/00.png", ""),
        ("rgb/07.png", ""),
        ("times.txt", "0.5\n"),
    ]);
    let folder = FrameFolder::open(root.path()).unwrap();
    assert_eq!(folder.stamps, [0, 100_000_000]);
    assert!(folder.warnings[0].contains("times.txt: it has no time for '07'"));
}

#[test]
fn data_sets_are_found_below_the_folders_that_they_unpack_into() {
    for (names, stereo) in [
        (
            &[
                "MH_01/mav0/cam0/data/1.png",
                "MH_01/mav0/cam1/data/1.png",
                "__MACOSX/a",
            ][..],
            true,
        ),
        (
            &[
                "day/drive/image_02/data/1.png",
                "day/drive/image_03/data/1.png",
                "day/notes.txt",
            ],
            true,
        ),
        (
            &["rgb/1.png", "rgb/2.png", "depth/1.png", "preview.png"],
            false,
        ),
        (&["data/1.png", "data.csv"], false),
    ] {
        let folder = open(names).unwrap();
        assert_eq!((&folder.names()[0][..], folder.is_stereo()), ("1", stereo));
    }
}

#[test]
fn another_folder_is_described_and_its_cameras_can_be_named() {
    let root = tree(&[("a/1.png", ""), ("b/1.png", ""), ("notes.txt", "")]);
    let error = FrameFolder::open(root.path()).err().unwrap().to_string();
    for part in [
        "a/ (1 image), b/ (1 image), notes.txt",
        "EuRoC",
        "sdf run LEFT RIGHT",
    ] {
        assert!(error.contains(part), "{error}");
    }
    let [left, right] = ["a", "b"].map(|name| root.path().join(name));
    assert!(FrameFolder::list(&left, Some(&right)).unwrap().is_stereo());
}

#[test]
fn frames_named_by_time_pair_up_across_a_gap() {
    let names = [
        "cam0/1.1.png",
        "cam0/1.2.png",
        "cam0/1.3.png",
        "cam1/1.1.png",
        "cam1/1.3.png",
    ];
    let folder = open(&names).unwrap();
    assert_eq!(folder.stamps, [1_100_000_000, 1_300_000_000]);
    assert_eq!(
        folder.warnings,
        ["left out 1 image with no partner of the same time"]
    );
}

proptest! {
    #![proptest_config(damage::seeded(300))]

    #[test]
    fn a_damaged_list_gives_stamps_or_an_error(index in 0..LISTS.len(), damage in Damage::any()) {
        let file = damage.file(LISTS[index].1.as_bytes());
        let images = ["00.png", "02.png"].map(PathBuf::from);
        if let Ok(found) = damage::frugally(|| stamps::in_list(file.path(), &images)) {
            prop_assert_eq!(found.len(), images.len());
        }
    }
}
