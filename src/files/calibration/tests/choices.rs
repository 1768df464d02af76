//! Files that describe several cameras, sizes or lenses, or leave a unit open.

use nalgebra::Vector3;

use super::*;

fn assert_alike(found: &[Calibration], expected: &[Calibration]) {
    let numbers = |c: &Calibration| [&c.k[..], &c.d[..D.len()], &c.r, &c.p].concat();
    assert_eq!(found.len(), expected.len());
    for (found, expected) in found.iter().map(numbers).zip(expected.iter().map(numbers)) {
        let is_near = std::iter::zip(&found, &expected).all(|(a, b)| (a - b).abs() < 1e-9);
        assert!(is_near, "{found:?} is not {expected:?}");
    }
}

#[test]
fn the_size_of_the_image_chooses_the_resolution_of_a_zed() {
    let small = |index| Calibration {
        width: 672,
        height: 376,
        ..camera(index)
    };
    let expected = rectify_pair([&small(0), &small(1)], &right_in_left()).unwrap();
    for text in [zed(), zed().replace('.', ",")] {
        assert_alike(
            &read_for(&[&text], sized(672, 376)).unwrap().cameras,
            &expected,
        );
    }
    let error = read_for(&[&zed()], sized(640, 360))
        .unwrap_err()
        .to_string();
    assert!(
        error.contains("672x376, 1280x720, but the image is 640x360"),
        "{error}"
    );
}

#[test]
fn the_finer_lens_models_of_a_zed_are_taken() {
    let lens = |entries: &str| {
        let text = format!("{}[LEFT_DISTO]\n{}", zed(), entries.replace(' ', "\n"));
        let left = read_for(&[&text], sized(672, 376))
            .unwrap()
            .cameras
            .remove(0);
        format!("{} {:?}", left.distortion_model, left.d)
    };
    assert_eq!(
        lens("k1=1 k2=2 k3=3 k4=4 k5=5 k6=6 p1=7 p2=8"),
        "rational_polynomial [1.0, 2.0, 7.0, 8.0, 3.0, 4.0, 5.0, 6.0]"
    );
    assert_eq!(
        lens("k1=1 k2=2 k3=3 k4=4"),
        "equidistant [1.0, 2.0, 3.0, 4.0]"
    );
}

#[test]
fn depthai_is_scaled_and_cropped_to_the_image_and_knows_its_own_rectification() {
    assert_alike(&read(&[&depthai()]).unwrap().cameras, &rig());
    let left = read_for(&[&depthai()], sized(376, 200))
        .unwrap()
        .cameras
        .remove(0);
    assert_eq!(left.k[..6], [225.25, 0.0, 185.0, 0.0, 225.5, 105.0]);
    let subject = Subject {
        rectified: true,
        ..sized(752, 480)
    };
    let found = read_for(&[&depthai()], subject).unwrap();
    let shift = -455.0 * right_in_left().translation.vector.norm();
    assert!(
        !found.raw_only
            && found
                .cameras
                .iter()
                .all(|c| c.k == camera(1).k && c.d.is_empty())
    );
    assert!((found.cameras[1].p[3] - shift).abs() < 1e-9);
}

#[test]
fn orb_slam_has_a_baseline_only_for_a_real_pair() {
    let old = "%YAML:1.0\nCamera.fx:500\nCamera.fy: 500\nCamera.cx: 320\nCamera.cy: 240\n";
    let new = old.replace("Camera.", "Camera1.") + "Camera.type: \"Rectified\"\n";
    for (text, shifts) in [
        (old.to_owned(), &[0.0][..]),
        (format!("{old}Camera.bf: 50"), &[0.0, -50.0]),
        (format!("{old}Camera.bf: 50\nDepthMapFactor: 5000"), &[0.0]),
        (format!("{new}Stereo.b: 0.1"), &[0.0, -50.0]),
    ] {
        let found = read(&[&text]).unwrap().cameras;
        assert_eq!(
            Vec::from_iter(found.iter().map(|c| c.p[3])),
            shifts,
            "{text}"
        );
    }
}

#[test]
fn topics_and_names_choose_among_the_cameras_of_kalibr() {
    let section = |number: usize, index, topic: &str, pose: Isometry3<f64>| {
        let own = kalibr(index, "  ");
        format!(
            "cam{number}:\n  rostopic: {topic}\n  T_cn_cnm1: {:?}\n{own}",
            rows(pose)
        )
    };
    let aside = Isometry3::new(Vector3::new(0.3, 0.0, 0.01), Vector3::new(0.0, 0.1, 0.0));
    // The rig's right camera comes first, and its left one last.
    let text = [
        section(0, 1, "/b/image_raw", aside),
        section(1, 1, "/c/image_raw", aside),
        section(2, 0, "/a/image_raw", right_in_left() * aside.inverse()),
    ];
    let of = |text: &str, names: &[&str]| {
        let subject = Subject::of(None, names.iter().map(Path::new));
        read_for(&[text], subject).unwrap()
    };
    for names in [
        ["/a/image_raw", "/b/image_raw"],
        ["/a/image_mono/compressed", "/b/image_mono/compressed"],
        ["/set/cam2/data/1.png", "/set/cam0/data/1.png"],
    ] {
        let found = of(&text.concat(), &names);
        assert_alike(&found.cameras, &rig());
        assert!(found.doubts.is_empty());
    }
    assert_eq!(of(&text.concat(), &["/a/image_raw"]).cameras, [camera(0)]);
    assert!(of(&text.concat(), &["/x", "/y"]).doubts[0].contains("cam0 and cam1 are used"));
    let two = text[0].clone() + &section(1, 0, "/a/image_raw", right_in_left());
    assert_alike(&of(&two, &["/left.png", "/right.png"]).cameras, &rig());
}

#[test]
fn a_baseline_that_may_be_in_squares_is_doubted() {
    let text = opencv_yaml(0..6);
    let doubts = |x: f64| read(&[&format!("{text}T: [{x}, 0, 0]")]).unwrap().doubts;
    assert!(doubts(-0.54).is_empty());
    assert!(doubts(-3.3)[0].contains("baseline of 3.30"));
}
