//! What a bag's TF adds to a frame: its pose, a baseline where `CameraInfo` has none, and a check
//! of the set-up.

use super::transforms::Transforms;
use super::{Bag, Topic, Warn};
use crate::camera::{Calibration, lacks_baseline, with_baseline};
use crate::frame::Frame;
use crate::sync::Timing;
use crate::warning::Warning;
use crate::world::RigFrames;

/// What the messages behind a frame say of it.
pub struct Headers {
    pub timing: Timing,
    pub frames: RigFrames,
    /// Time has jumped back at this frame.
    pub restarted: bool,
}

pub struct Placer {
    /// `None` if the bag has no TF.
    transforms: Option<Transforms>,
    fixed_frame: Option<String>,
    rectified: bool,
    /// The last calibrations that were completed, and what became of them.
    completed: Option<([Calibration; 2], [Calibration; 2])>,
    told_of_no_baseline: bool,
    /// Frames that got no pose.
    lost: u64,
    warn: Warn,
}

impl Placer {
    pub fn new(bag: &Bag, camera: &Topic, fixed_frame: Option<&str>, rectified: bool) -> Self {
        Self {
            transforms: Transforms::new(bag, camera),
            fixed_frame: fixed_frame.map(|name| name.trim_start_matches('/').to_owned()),
            rectified,
            completed: None,
            told_of_no_baseline: false,
            lost: 0,
            warn: bag.warn,
        }
    }

    /// Completes the frame's calibrations and sets its pose. Returns what TF shows to be wrong.
    pub fn fill(&mut self, frame: &mut Frame, headers: &Headers) -> Vec<Warning> {
        if let Some(transforms) = self.transforms.as_mut().filter(|_| headers.restarted) {
            transforms.time_jumped(headers.timing);
        }
        if let Some(pair) = self.completed(frame, headers) {
            [frame.left_calibration, frame.right_calibration] = pair.map(Some);
        }
        self.place(frame, headers);
        let Some(Transforms { tree, .. }) = &self.transforms else {
            return Vec::new();
        };
        let (frames, stamp) = (&headers.frames, frame.stamp);
        let pair = frame
            .left_calibration
            .as_ref()
            .zip(frame.right_calibration.as_ref());
        let baseline = pair.and_then(|pair| frames.check_baseline(tree, stamp, pair.into()));
        let axes = frame
            .pose
            .and_then(|pose| frames.check_axes(tree, stamp, &pose));
        baseline.into_iter().chain(axes).collect()
    }

    fn place(&mut self, frame: &mut Frame, headers: &Headers) {
        let Some((transforms, fixed)) = self.transforms.as_mut().zip(self.fixed_frame.as_ref())
        else {
            return;
        };
        match transforms.lookup(fixed, &headers.frames.camera, headers.timing) {
            Ok(pose) => frame.pose = Some(pose),
            Err(error) if self.lost == 0 => {
                let fault = transforms
                    .fault
                    .as_ref()
                    .map(|fault| format!(" (before that: {fault})"));
                let seconds = frame.stamp as f64 / 1e9;
                (self.warn)(format!(
                    "no pose at {seconds:.3} s: {error}{}",
                    fault.unwrap_or_default()
                ));
            }
            Err(_) => {}
        }
        self.lost += u64::from(frame.pose.is_none());
    }

    /// Says once how many frames had no pose, if the first warning was not the whole of it.
    pub fn report_lost(&mut self) {
        if let count @ 2.. = std::mem::take(&mut self.lost) {
            (self.warn)(format!("TF had no pose for {count} frames"));
        }
    }

    /// The calibrations with a baseline from TF, if they lack one and it has one. It is looked up
    /// once, as a rig is rigid.
    fn completed(&mut self, frame: &Frame, headers: &Headers) -> Option<[Calibration; 2]> {
        let given = [
            frame.left_calibration.clone()?,
            frame.right_calibration.clone()?,
        ];
        if !lacks_baseline(&given[0], &given[1]) {
            return None;
        } else if let Some((_, pair)) = self.completed.as_ref().filter(|(known, _)| *known == given)
        {
            return Some(pair.clone());
        }
        let [from, to] = headers.frames.pair.as_ref()?;
        let pose = self.transforms.as_mut()?.lookup(from, to, headers.timing);
        let found = pose
            .map_err(anyhow::Error::from)
            .and_then(|pose| Ok(with_baseline(&given[0], &given[1], &pose, self.rectified)?));
        match found {
            Ok((pair, said)) => {
                (self.warn)(said);
                Some(self.completed.insert((given, pair)).1.clone())
            }
            Err(error) => {
                if !std::mem::replace(&mut self.told_of_no_baseline, true) {
                    (self.warn)(format!("TF gives no baseline either: {error}"));
                }
                None
            }
        }
    }
}
