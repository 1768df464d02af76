//! The TF frames that a rig's messages name, and the mistakes in a set-up that TF can show.

use nalgebra::{Isometry3, Vector3};

use super::TfTree;
use crate::camera::{Calibration, stated_baseline};
use crate::warning::Warning;

/// The share by which a drawing's baseline and a calibration's may differ. Real ones differ by 1 or 2 %.
const BASELINE_TOLERANCE: f64 = 0.1;
/// Metres. Frames that are nearer than this say nothing of a baseline.
const SAME_PLACE: f64 = 1e-3;
/// The cosine of 10 degrees, within which two axes count as the same.
const PARALLEL: f64 = 0.985;
/// The sine of 20 degrees, within which an axis counts as horizontal.
const LEVEL: f64 = 0.34;

/// The names in the headers of a frame's images and calibrations.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct RigFrames {
    /// The frame of the left or only camera, which results are in.
    pub camera: String,
    /// The frames of the left and the right camera, if they have different names.
    pub pair: Option<[String; 2]>,
}

impl RigFrames {
    /// Each list has the left name first, and an empty one where there is none. The images' names
    /// count first, unless one image `has_both` views: that may name the middle of the rig.
    pub fn new<'a>(mut images: [&'a str; 2], calibrations: [&'a str; 2], has_both: bool) -> Self {
        if has_both && !calibrations[0].is_empty() {
            images = calibrations;
        }
        let pairs = [images, calibrations, [images[0], calibrations[1]]];
        let is_pair =
            |[left, right]: &[&str; 2]| left != right && !left.is_empty() && !right.is_empty();
        Self {
            camera: images[0].to_owned(),
            pair: pairs
                .into_iter()
                .find(is_pair)
                .map(|pair| pair.map(String::from)),
        }
    }

    /// A warning if the calibrations have a baseline, and TF has another one.
    pub fn check_baseline(
        &self,
        tree: &TfTree,
        stamp: i64,
        [left, right]: [&Calibration; 2],
    ) -> Option<Warning> {
        let [from, to] = self.pair.as_ref()?;
        let in_tf = tree.lookup(from, to, stamp).ok()?.translation.vector.norm();
        let calibrated = stated_baseline(left, right);
        let differs = in_tf.min(calibrated) > SAME_PLACE
            && (calibrated / in_tf - 1.0).abs() > BASELINE_TOLERANCE;
        differs.then_some(Warning::BaselinesDiffer { calibrated, in_tf })
    }

    /// A warning if the camera's frame has the axes of a body, with x forward and z up. `pose` is
    /// that frame in one whose z is up.
    pub fn check_axes(&self, tree: &TfTree, stamp: i64, pose: &Isometry3<f64>) -> Option<Warning> {
        let is_named_optical = |frame: &str| frame.to_lowercase().contains("optical");
        let looks_along_x = |child: &&str| {
            tree.lookup(&self.camera, child, stamp).is_ok_and(|pose| {
                (pose * Vector3::z()).x > PARALLEL && (pose * Vector3::y()).z < -PARALLEL
            })
        };
        // An optical frame lies so only on a camera that looks at the ceiling.
        let is_upright = (pose * Vector3::y()).z.abs() < LEVEL && (pose * Vector3::z()).z > LEVEL;
        let optical = tree.children(&self.camera).find(looks_along_x);
        let is_body = optical.is_some() || (is_upright && !is_named_optical(&self.camera));
        is_body.then(|| Warning::NoOpticalFrame {
            frame: self.camera.clone(),
            instead: optical.map(String::from),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::camera::testing::calibration;
    use crate::world::Link;

    const OPTICAL: [f64; 4] = [-0.5, 0.5, -0.5, 0.5];
    const UNTURNED: [f64; 4] = [0.0, 0.0, 0.0, 1.0];

    fn tree() -> TfTree {
        let mut tree = TfTree::default();
        for (parent, child, y, rotation) in [
            ("base", "link", 0.0, UNTURNED),
            ("link", "left", 0.0, OPTICAL),
            ("link", "right", -0.12, OPTICAL),
            ("base", "bare", 0.0, UNTURNED),
            ("base", "ceiling_optical", 0.0, UNTURNED),
            ("base", "downwards", 0.0, [1.0, 0.0, 0.0, 0.0]),
        ] {
            let (stamp, translation) = (None, [0.0, y, 0.0]);
            tree.insert(&Link {
                parent,
                child,
                stamp,
                translation,
                rotation,
            })
            .unwrap();
        }
        tree
    }

    #[test]
    fn the_images_name_the_frames_unless_they_cannot() {
        for (images, infos, has_both, expected) in [
            (["a", "b"], ["c", "d"], false, "a: a b"),
            (["a", "a"], ["c", "d"], false, "a: c d"),
            (["a", "a"], ["", "d"], false, "a: a d"),
            (["middle", ""], ["c", "d"], true, "c: c d"),
            (["a", "a"], ["a", "a"], false, "a:  "),
        ] {
            let RigFrames { camera, pair } = RigFrames::new(images, infos, has_both);
            assert_eq!(
                format!("{camera}: {}", pair.unwrap_or_default().join(" ")),
                expected
            );
        }
    }

    #[test]
    fn only_a_frame_with_the_axes_of_a_body_is_warned_of() {
        let tree = tree();
        let check = |camera| {
            let pose = tree.lookup("base", camera, 0).unwrap();
            RigFrames::new([camera, ""], ["", ""], false).check_axes(&tree, 0, &pose)
        };
        assert!(
            check("link")
                .unwrap()
                .to_string()
                .contains("such as 'left'")
        );
        assert!(check("bare").is_some());
        assert_eq!(
            ["left", "ceiling_optical", "downwards"].map(check),
            [None, None, None]
        );
    }

    #[test]
    fn a_baseline_may_differ_a_little_from_that_of_tf() {
        let frames = RigFrames::new(["left", "right"], ["", ""], false);
        let differs = |baseline| {
            let pair = [&calibration(0.0), &calibration(baseline)];
            frames.check_baseline(&tree(), 0, pair).is_some()
        };
        assert_eq!(
            [0.0, 0.075, 0.118, 0.47].map(differs),
            [false, true, false, true]
        );
    }
}
