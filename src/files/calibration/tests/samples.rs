//! One rig, as each format describes it.

use nalgebra::{Isometry3, Matrix4, Vector3};

use crate::camera::{Calibration, rectify_pair};

pub const INTRINSICS: [[f64; 4]; 2] = [[450.5, 451.0, 370.0, 250.0], [455.0, 454.5, 380.0, 245.0]];
pub const D: [f64; 5] = [-0.28, 0.07, 0.0002, -1e-5, 0.0];

/// Camera 0 or 1 of the rig that every format below describes.
pub fn camera(index: usize) -> Calibration {
    let [fx, fy, cx, cy] = INTRINSICS[index];
    Calibration {
        width: 752,
        height: 480,
        distortion_model: "plumb_bob".into(),
        d: D.into(),
        k: [fx, 0.0, cx, 0.0, fy, cy, 0.0, 0.0, 1.0],
        ..Calibration::default()
    }
}

pub fn right_in_left() -> Isometry3<f64> {
    Isometry3::new(
        Vector3::new(0.11, -0.002, 0.004),
        Vector3::new(0.014, -0.02, 0.003),
    )
}

pub fn rig() -> [Calibration; 2] {
    rectify_pair([&camera(0), &camera(1)], &right_in_left()).unwrap()
}

pub fn rows(transform: Isometry3<f64>) -> [[f64; 4]; 4] {
    Matrix4::from(transform).transpose().into()
}

pub fn spaced(values: &[f64]) -> String {
    values.iter().map(|value| format!("{value:e} ")).collect()
}

/// OpenCV's R and T, which take points from the left camera to the right one.
pub fn r_and_t() -> (Vec<f64>, Vec<f64>) {
    let rows = rows(right_in_left().inverse());
    (
        rows[..3].iter().flat_map(|row| row[..3].to_vec()).collect(),
        rows[..3].iter().map(|row| row[3]).collect(),
    )
}

pub fn kalibr(index: usize, indent: &str) -> String {
    [
        "camera_model: pinhole".to_owned(),
        format!("intrinsics: {:?}", INTRINSICS[index]),
        "distortion_model: radtan".to_owned(),
        format!("distortion_coeffs: {D:?}"),
        "resolution: [752, 480]".to_owned(),
    ]
    .map(|line| format!("{indent}{line}\n"))
    .concat()
}

pub fn camchain() -> String {
    let pose = rows(right_in_left().inverse());
    format!(
        "cam0:\n{}cam1:\n  T_cn_cnm1: {pose:?}\n{}",
        kalibr(0, "  "),
        kalibr(1, "  ")
    )
}

pub fn sensor(index: usize) -> String {
    let left = Isometry3::new(
        Vector3::new(-0.02, -0.06, 0.01),
        Vector3::new(0.1, 0.0, 1.55),
    );
    let data = rows([left, left * right_in_left()][index]).concat();
    let own = kalibr(index, "")
        .replace("radtan", "radial-tangential")
        .replace("coeffs", "coefficients");
    format!(
        "%YAML:1.0\n# General.\nsensor_type: camera\nT_BS:\n  cols: 4\n  rows: 4\n  data: {data:?}\n{own}"
    )
}

pub fn opencv_entries() -> Vec<(&'static str, Vec<f64>)> {
    let (r, t) = r_and_t();
    let [left, right] = rig();
    vec![
        ("M1", left.k.into()),
        ("D1", left.d),
        ("M2", right.k.into()),
        ("D2", right.d),
        ("imageSize", vec![752.0, 480.0]),
        ("R", r),
        ("T", t),
        ("R1", left.r.into()),
        ("R2", right.r.into()),
        ("P1", left.p.into()),
        ("P2", right.p.into()),
    ]
}

pub fn opencv_yaml(part: std::ops::Range<usize>) -> String {
    let entry = |(name, data): &(&str, _)| {
        format!("{name}: !!opencv-matrix\n   dt: d\n   data: {data:?}\n")
    };
    format!(
        "%YAML:1.0\n---\n{}",
        opencv_entries()[part].iter().map(entry).collect::<String>()
    )
}

pub fn opencv_xml() -> String {
    let entry = |(name, data): &(&str, Vec<f64>)| {
        format!(
            "<{name} type_id=\"opencv-matrix\"><dt>d</dt><data>\n{}</data></{name}>\n",
            spaced(data)
        )
    };
    let entries: String = opencv_entries()[..7].iter().map(entry).collect();
    format!("<?xml version=\"1.0\"?>\n<opencv_storage>\n{entries}</opencv_storage>\n")
}

pub fn ini() -> String {
    let section = |c: Calibration| {
        let [k, d, r, p] = [&c.k[..], &c.d, &c.r, &c.p].map(spaced);
        format!(
            "# oST version 5.0 parameters\n\n[image]\n\nwidth\n752\n\nheight\n480\n\n[narrow_stereo/left]\n\n\
             camera matrix\n{k}\n\ndistortion\n{d}\n\nrectification\n{r}\n\nprojection\n{p}\n\n"
        )
    };
    rig().map(section).concat()
}

pub fn projection(camera: usize) -> String {
    spaced(&[
        700.0,
        0.0,
        600.0,
        [0.0, -350.0, 42.0, -315.0][camera],
        0.0,
        700.0,
        180.0,
        0.0,
        0.0,
        0.0,
        1.0,
        0.0,
    ])
}

pub fn cam_to_cam() -> String {
    let still = (
        vec![1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0],
        vec![0.0; 3],
    );
    let section = |n: usize| {
        let (r, t) = [still.clone(), r_and_t()][n % 2].clone();
        let [k, d, r, t] = [&camera(n % 2).k[..], &D, &r, &t].map(spaced);
        format!(
            "S_0{n}: 7.52e+02 4.8e+02\nK_0{n}: {k}\nD_0{n}: {d}\nR_0{n}: {r}\nT_0{n}: {t}\n\
             S_rect_0{n}: 1.242e+03 3.75e+02\nP_rect_0{n}: {}\n",
            projection(n)
        )
    };
    format!(
        "calib_time: 09-Jan-2012 13:57:47\n{}",
        [0, 1, 2, 3].map(section).concat()
    )
}

pub fn orb_slam3() -> String {
    let camera = |index: usize| -> String {
        let names = ["fx", "fy", "cx", "cy", "k1", "k2", "p1", "p2", "k3"];
        let line = |(name, value)| format!("Camera{}.{name}: {value}\n", index + 1);
        names
            .iter()
            .zip(INTRINSICS[index].iter().chain(&D))
            .map(line)
            .collect()
    };
    format!(
        "%YAML:1.0\nFile.version: \"1.0\"\nCamera.type: \"PinHole\"\n{}{}Camera.width: 752\n\
         Camera.height: 480\nStereo.T_c1_c2: !!opencv-matrix\n  rows: 4\n  cols: 4\n  data: {:?}\n",
        camera(0),
        camera(1),
        rows(right_in_left()).concat()
    )
}

/// Its keys for the rectified camera are beside those for the raw ones.
pub fn orb_slam2() -> String {
    let side = |(name, c): (&str, Calibration)| {
        let matrices = [("D", &c.d[..]), ("K", &c.k), ("R", &c.r), ("P", &c.p)];
        let matrix =
            |(key, data)| format!("{name}.{key}: !!opencv-matrix\n   dt: d\n   data:{data:?}\n");
        format!(
            "{name}.height: 480\n{name}.width:752\n{}",
            matrices.map(matrix).concat()
        )
    };
    let sides: String = ["LEFT", "RIGHT"].into_iter().zip(rig()).map(side).collect();
    format!("%YAML:1.0\nCamera.fx: 435.2\nCamera.bf: 47.9\n{sides}Viewer.PointSize:2\n")
}

/// The rig at 672x376, and another resolution that must not be taken.
pub fn zed() -> String {
    let section = |(side, [fx, fy, cx, cy]): (&str, [f64; 4])| {
        let [k1, k2, p1, p2, k3] = D;
        format!(
            "[{side}_CAM_HD]\nfx=700\nfy=700\ncx=640\ncy=360\nk1=0\nk2=0\n\n[{side}_CAM_VGA]\n\
             fx={fx}\nfy={fy}\ncx={cx}\ncy={cy}\nk1={k1}\nk2={k2}\np1={p1}\np2={p2}\nk3={k3}\n\n"
        )
    };
    let to_right = right_in_left().inverse();
    let [rx, cv, rz] = to_right.rotation.scaled_axis().into();
    let [tx, ty, tz] = (to_right.translation.vector * 1000.0).into();
    let cameras = [("LEFT", INTRINSICS[0]), ("RIGHT", INTRINSICS[1])]
        .map(section)
        .concat();
    format!(
        "{cameras}[STEREO]\nBaseline={}\nTY={ty}\nTZ={tz}\nCV_HD=0.1\nCV_VGA={cv}\nRX_VGA={rx}\nRZ_VGA={rz}\n",
        -tx
    )
}

/// The left camera leads to the right one, and that to the colour camera.
pub fn depthai() -> String {
    let camera = |socket: i32, index: usize, next: i32| {
        let (r, t) = r_and_t();
        serde_json::json!([socket, {
            "cameraType": 0, "width": 752, "height": 480, "distortionCoeff": D,
            "intrinsicMatrix": camera(index).k.chunks(3).collect::<Vec<_>>(),
            "extrinsics": {
                "toCameraSocket": next, "rotationMatrix": r.chunks(3).collect::<Vec<_>>(),
                "translation": {"x": 100.0 * t[0], "y": 100.0 * t[1], "z": 100.0 * t[2]},
            },
        }])
    };
    let sockets = serde_json::json!({"leftCameraSocket": 1, "rightCameraSocket": 2});
    let cameras = [camera(0, 0, -1), camera(2, 1, 0), camera(1, 0, 2)];
    format!(
        "{:#}",
        serde_json::json!({"cameraData": cameras, "stereoRectificationData": sockets})
    )
}
