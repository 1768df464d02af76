//! A stream of frames, for the library's users.

use std::path::Path;

use image::DynamicImage;

use crate::camera::Calibration;
use crate::config::{Config, Input, Wants};
use crate::error::Error;
use crate::files::{Subject, read_calibrations, read_map, save_map};
use crate::frame::{Extractor, Frame};
use crate::pipeline::{Output, Pipeline};
use crate::world::Map;

/// Works on the frames of one rig or camera in order, as the node does, and keeps their ids.
///
/// Frames with a right image are a rig's. Those without are paired with earlier ones, and give
/// planes in metres if they come with a calibration and a pose.
///
/// # Example
///
/// ```
/// use twoview_sdf::image::{DynamicImage, GrayImage, Luma};
/// use twoview_sdf::{Config, Frame, PlaneKind, Stream, Wants};
///
/// // A tiled wall 2.5 m ahead and a floor 0.5 m below, from `steps` of 10 cm to the right.
/// let view = |steps: u32| -> DynamicImage {
///     GrayImage::from_fn(320, 240, |x, y| {
///         let shift = f64::from(steps) * f64::max(12.0, (f64::from(y) - 100.0) / 5.0);
///         let tile = ((f64::from(x) + shift) / 7.0) as u32 + 100 * (y / 7);
///         Luma([(tile.pow(2).wrapping_mul(2_654_435_761) >> 24) as u8])
///     })
///     .into()
/// };
/// # let folder = tempfile::tempdir()?;
/// # let (calibration, map_file) = (folder.path().join("rig.yaml"), folder.path().join("map.json"));
/// # let keys = "Camera.fx: 300\nCamera.fy: 300\nCamera.cx: 160\nCamera.cy: 100\nCamera.bf: 30";
/// # std::fs::write(&calibration, keys)?;
///
/// let (mut config, mut wants) = (Config::default(), Wants::default());
/// config.also_motions = true;
/// (wants.planes, wants.obstacles, wants.map) = (true, true, true);
/// let mut stream = Stream::new(config);
/// stream.load_calibration(&[calibration], &view(0))?;
///
/// for step in 0..4 {
///     let mut frame = Frame::default();
///     frame.stamp = i64::from(step) * 100_000_000;
///     (frame.left, frame.right) = (view(step), Some(view(step + 1)));
///     let output = stream.push(frame, wants)?.ok_or("no result")?;
///
///     assert!((output.floor().ok_or("no floor")?.height - 0.5).abs() < 0.02);
///     assert!(output.planes.iter().any(|plane| output.kind_of(plane) == Some(PlaneKind::Wall)));
///     assert!(output.objects().is_empty());
///     let scan = output.obstacles.and_then(|found| found.scan).ok_or("no scan")?;
///     assert!((scan.ranges[scan.ranges.len() / 2] - 2.5).abs() < 0.1);
/// }
///
/// let kinds: Vec<_> = stream.map().planes.iter().map(|plane| plane.kind).collect();
/// assert!(kinds.contains(&PlaneKind::Floor) && kinds.contains(&PlaneKind::Wall));
/// stream.save_map(&map_file)?;
/// Stream::new(Config::default()).load_map(&map_file)?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Stream {
    config: Config,
    /// For frames that come without their own.
    calibrations: Vec<Calibration>,
    extractor: Extractor,
    pipeline: Pipeline,
}

impl Stream {
    /// A stream that has seen no frame yet.
    pub fn new(config: Config) -> Self {
        Self {
            config,
            calibrations: Vec::new(),
            extractor: Extractor::default(),
            pipeline: Pipeline::default(),
        }
    }

    /// Reads the calibration for frames that come without one, from `files` as `sdf --calibration`
    /// takes them: one camera's, a left and a right one, or a rig's. `image` is one of the left
    /// camera's, as some files describe several sizes or cameras.
    ///
    /// If the files hold no rectification, images count as raw from now on, whatever
    /// [`Config::rectified`] says. Returns what may have been misread, a sentence each.
    ///
    /// # Errors
    ///
    /// If there are more than two files, or one cannot be read as a calibration.
    pub fn load_calibration(
        &mut self,
        files: &[impl AsRef<Path>],
        image: &DynamicImage,
    ) -> Result<Vec<String>, Error> {
        if files.len() > 2 {
            return Err(Error::Input("there are more than two calibrations"));
        }
        let paths: Vec<_> = files.iter().map(|file| file.as_ref().to_owned()).collect();
        let subject = Subject {
            rectified: self.config.rectified,
            ..Subject::of(Some(image), [])
        };
        let found = read_calibrations(&paths, &subject)?;
        self.config.rectified &= !found.raw_only;
        self.calibrations = found.cameras;
        Ok(found.doubts)
    }

    /// The result for the next frame, or `None` if it needs an earlier one and there is none.
    ///
    /// # Errors
    ///
    /// If a setting is out of range, or an image is beyond the limits.
    pub fn push(&mut self, mut frame: Frame, mut wants: Wants) -> Result<Option<Output>, Error> {
        if frame.left_calibration.is_none() && !self.calibrations.is_empty() {
            [frame.left_calibration, frame.right_calibration] =
                [0, 1].map(|side| self.calibrations.get(side).cloned());
        }
        wants.planes |= wants.map;
        self.config.input = if frame.right.is_some() {
            Input::Stereo
        } else {
            Input::Mono
        };
        self.pipeline
            .process(self.extractor.extract(frame, &self.config)?, wants)
    }

    /// The planes of the frames that [wanted a map](Wants::map), in the frame of their poses. A rig
    /// without poses maps by its own odometry, which takes [`Config::also_motions`].
    pub fn map(&self) -> Map {
        self.pipeline.map().snapshot()
    }

    /// Saves the map as JSON or PLY, as the ending of `path` says.
    ///
    /// # Errors
    ///
    /// If `path` has another ending or cannot be written.
    pub fn save_map(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        Ok(save_map(path.as_ref(), &self.pipeline.map().saved())?)
    }

    /// Carries on with a map that was saved as JSON. One that was made by a rig's own odometry
    /// joins [the map](Self::map) once the place is recognised.
    ///
    /// # Errors
    ///
    /// If the file cannot be read as a map. Nothing changes then.
    pub fn load_map(&mut self, path: impl AsRef<Path>) -> Result<(), Error> {
        self.pipeline.map().load(read_map(path.as_ref())?, None);
        Ok(())
    }

    /// Forgets earlier frames, as when a recording starts again. Ids are not reused.
    pub fn reset(&mut self) {
        self.pipeline.reset();
    }
}
