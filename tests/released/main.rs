//! Programs written against the released library still compile and work. Each function names every
//! item of its release, with its type.

use std::time::Duration;

use twoview_sdf::image::{DynamicImage, GrayImage, Luma, RgbImage};
use twoview_sdf::nalgebra::{Isometry3, Matrix3, Point3, Vector3};
use twoview_sdf::{
    Calibration, CalibrationState, Config, Error, Find, Frame, Match, Method, Output, Pair,
    PlaneSegment, PolygonWithHoles, ResultFrame, Roi, Segmentation, Stream, Structure, Timings,
    Wants, segment_matches, segment_pair,
};

/// A wall of random tiles, 2.5 m away, from `steps` baselines to the right.
fn wall(steps: u32) -> DynamicImage {
    let shade = |x: u32, y: u32| {
        let tile = (x + 12 * steps) / 7 + 100 * (y / 7);
        Luma([(tile.pow(2).wrapping_mul(2_654_435_761) >> 24) as u8])
    };
    GrayImage::from_fn(320, 240, shade).into()
}

fn camera(steps: f64) -> Calibration {
    Calibration {
        width: 320,
        height: 240,
        distortion_model: String::from("plumb_bob"),
        d: vec![0.0; 5],
        k: [300.0, 0.0, 160.0, 0.0, 300.0, 120.0, 0.0, 0.0, 1.0],
        r: [0.0; 9],
        p: [
            300.0,
            0.0,
            160.0,
            -30.0 * steps,
            0.0,
            300.0,
            120.0,
            0.0,
            0.0,
            0.0,
            1.0,
            0.0,
        ],
        binning: [0_u32; 2],
        roi: Roi {
            x_offset: 0,
            y_offset: 0,
            width: 0,
            height: 0,
        },
    }
}

#[test]
fn a_program_for_4781835_segments_a_pair() -> Result<(), Error> {
    let (mut config, mut wants, mut pair) = (Config::default(), Wants::default(), Pair::default());
    (config.rectified, config.find, config.method) = (true, Find::Planes, Method::Refined);
    (config.count, config.superpixels, config.threads) = (0_usize, 150_usize, 1_usize);
    (config.max_keypoints, config.feature_pixels) = (1200_usize, 200_000_usize);
    (config.max_range, config.min_area) = (20.0_f64, 0.05_f64);
    (wants.mask, wants.overlay, wants.planes) = (true, true, true);
    (pair.images, pair.matches) = (Some([wall(0), wall(1)]), None::<Vec<Match>>);
    pair.calibrations = vec![camera(0.0), camera(1.0)];
    let output: Output = segment_pair(pair, &config, wants)?;

    let _: (i64, Option<i64>, Find, [usize; 2]) = (
        output.stamp,
        output.earlier_stamp,
        output.find,
        output.keypoints,
    );
    let _: (&Vec<u32>, &Vec<Match>, &Vec<u32>) =
        (&output.ids, &output.matches, &output.segmentation.labels);
    let _: (&Option<GrayImage>, &Option<RgbImage>) = (&output.mask, &output.overlay);
    let _: Vec<(&'static str, Duration)> = Timings::iter(&output.timings).collect();
    assert_eq!(output.calibration, CalibrationState::Rig);
    assert_eq!(output.calibration.problem(), None::<String>);
    let _ = [
        CalibrationState::Missing,
        CalibrationState::Camera,
        CalibrationState::Unusable(String::new()),
    ];

    let s: &Structure = &output.segmentation.structures[0];
    let _: (u32, Matrix3<f64>, usize, [f64; 2], [bool; 2]) = (
        s.label,
        s.matrix,
        s.inliers,
        [s.scale, s.confidence],
        [s.degenerate, s.background],
    );
    let plane: &PlaneSegment = &output.planes[0];
    let _: (u32, u32, bool, usize) = (plane.label, plane.id, plane.metric, plane.inliers);
    let _: (Vector3<f64>, Isometry3<f64>, [f64; 2]) =
        (plane.normal, plane.pose, [plane.area, plane.confidence]);
    let _: (Vec<[Point3<f64>; 3]>, Vec<Point3<f64>>) = (plane.triangles(), plane.sample(0.5));
    let PolygonWithHoles { outer, holes } = &plane.polygons[0];
    let rings: Vec<&[[f64; 2]]> = plane.polygons[0].rings().collect();
    assert_eq!(rings.len(), 1 + holes.len());
    assert!(
        (plane.distance - 2.5).abs() < 0.02 && (plane.to_camera(outer[0]).z - 2.5).abs() < 0.05
    );

    (config.method, config.count) = (Method::Paper, 1);
    let Match {
        x1: _,
        y1: _,
        x2: _,
        y2: _,
        score: _,
    } = output.matches[0];
    let found: Segmentation = segment_matches(&output.matches, &config)?;
    assert_eq!(found.structures.len(), 1);

    config.superpixels = 0;
    let refused = segment_matches(&output.matches, &config);
    assert!(matches!(
        refused,
        Err(Error::Setting {
            name: "superpixels",
            reason: _
        })
    ));
    let _ = [
        Error::ImageSize {
            width: 0,
            height: 0,
        },
        Error::TooManyMatches(0),
        Error::Input(""),
        Error::System(String::new()),
    ];
    Ok(())
}

#[test]
fn a_program_for_3428dd7_follows_a_stream() -> Result<(), Error> {
    let (mut config, mut wants) = (Config::default(), Wants::default());
    (config.also_motions, config.surface_pixels, wants.planes) = (true, 700_000_usize, true);
    config.result_frame = [
        ResultFrame::Images,
        ResultFrame::Raw,
        ResultFrame::Rectified,
    ][0];
    let (mut stream, mut outputs) = (Stream::new(config), Vec::<Output>::new());
    for step in 0..3 {
        let mut frame = Frame::default();
        (frame.stamp, frame.pose) = (i64::from(step) * 100_000_000, None::<Isometry3<f64>>);
        (frame.left, frame.right) = (wall(step), Some(wall(step + 1)));
        (frame.left_calibration, frame.right_calibration) = (Some(camera(0.0)), Some(camera(1.0)));
        outputs.extend(stream.push(frame, wants)?);
    }
    stream.reset();

    let (last, plane) = (&outputs[2], &outputs[2].planes[0]);
    let _: (&Vec<String>, bool, [f64; 2]) = (
        &last.notes,
        plane.moving,
        [plane.normal_sigma, plane.distance_sigma],
    );
    let motions: &Option<Box<Output>> = &last.motions;
    assert!(
        motions
            .as_ref()
            .is_some_and(|motions| motions.find == Find::Motions)
    );
    let pose: Option<Isometry3<f64>> = last.odometry();
    assert!(pose.is_some_and(|pose| (pose.translation.x - 0.2).abs() < 0.005));
    Ok(())
}
