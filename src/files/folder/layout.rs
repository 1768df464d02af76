//! Where in a folder the images, the stamps and the calibration are.

use std::iter::successors;
use std::path::{Component, Path, PathBuf, absolute};

use super::listing::{by_side, images_in, sorted_entries, sorted_files};
use crate::files::FileError;

/// What the folders of a left and a right camera are called, in order of preference: by this
/// project, EuRoC, KITTI's odometry and raw data in grey and in colour, and TUM.
const CAMERAS: [&[&str]; 7] = [
    &["left", "right"],
    &["cam0", "cam1"],
    &["image_0", "image_1"],
    &["image_00", "image_01"],
    &["image_2", "image_3"],
    &["image_02", "image_03"],
    &["rgb"],
];

/// A camera's folder may keep its images in one of these.
const DATA: [&str; 2] = ["data", "data_rect"];

/// EuRoC keeps its cameras in this folder.
const BODY: &str = "mav0";

const STAMP_LISTS: [&str; 3] = ["timestamps.txt", "data.csv", "times.txt"];

/// How many folders deep an archive may have put a data set.
const MAX_WRAPPERS: usize = 3;

/// Entries of a folder that an error lists.
const ENTRIES_SHOWN: usize = 12;

const KITTI_FILES: [&str; 2] = ["calib.txt", "calib_cam_to_cam.txt"];

/// The left images, and the right ones or none.
type Images = [Vec<PathBuf>; 2];

/// The files that describe some images.
pub struct Layout {
    /// None, one or two.
    pub calibrations: Vec<PathBuf>,
    /// They have the names that this project gives them.
    pub own_names: bool,
    /// A list of stamps.
    pub stamps: Option<PathBuf>,
}

impl Layout {
    /// Of a folder of images, or of a data set that lies in or below `folder`.
    pub fn find(folder: &Path) -> Result<(Self, Images), FileError> {
        let direct = images_in(folder)?;
        // One picture beside a data set is its preview.
        if (direct.len() < 2 || folder.join("left").is_dir())
            && let Some(found) = Self::of_data_set(folder, MAX_WRAPPERS)?
        {
            return Ok(found);
        }
        let images = if direct.is_empty() {
            camera_images(folder)?
        } else {
            direct
        };
        let layout = Self::beside(Some(folder), &[folder]);
        Ok((layout, by_side(images).into()))
    }

    /// Of two cameras' folders, wherever they are.
    pub fn named(left: &Path, right: &Path) -> Result<(Self, Images), FileError> {
        let images = [camera_images(left)?, camera_images(right)?];
        let [left, right] = [left, right].map(camera_folder);
        // What lies beside them is only theirs if they are the pair that it would be about.
        let is_pair = |names: &&[&str]| match names {
            [a, b] => left.ends_with(a) && right == left.with_file_name(b),
            _ => false,
        };
        let root = left.parent().filter(|_| CAMERAS.iter().any(is_pair));
        Ok((Self::beside(root, &[&left, &right]), images))
    }

    fn of_data_set(root: &Path, wrappers: usize) -> Result<Option<(Self, Images)>, FileError> {
        for base in [root.to_owned(), root.join(BODY)] {
            for names in CAMERAS {
                let folders = names.iter().map(|name| base.join(name));
                let folders: Vec<_> = folders.take_while(|folder| folder.is_dir()).collect();
                if !folders.is_empty() {
                    let mut images = Images::default();
                    for (images, folder) in images.iter_mut().zip(&folders) {
                        *images = camera_images(folder)?;
                    }
                    let folders: Vec<_> = folders.iter().map(PathBuf::as_path).collect();
                    return Ok(Some((Self::beside(Some(&base), &folders), images)));
                }
            }
        }
        match &sorted_entries(root, |path| path.is_dir() && !path.ends_with("__MACOSX"))?[..] {
            [only] if wrappers > 0 => Self::of_data_set(only, wrappers - 1),
            _ => Ok(None),
        }
    }

    /// What describes the one or two `cameras`: in their folders, in `root`, or further up for as
    /// long as folders are named as a data set's inner ones are.
    fn beside(root: Option<&Path>, cameras: &[&Path]) -> Self {
        let root = root.map(resolved);
        let is_inner = |folder: &&Path| {
            DATA.iter()
                .chain([&BODY])
                .any(|name| folder.ends_with(name))
        };
        let upwards = |folder: &Path| -> Vec<PathBuf> {
            let folders = successors(Some(folder), |folder| {
                Some(*folder).filter(is_inner)?.parent()
            });
            folders.map(Path::to_owned).collect()
        };
        let roots = root.as_deref().map(upwards).unwrap_or_default();
        let own = roots.iter().find_map(|root| {
            let left = first_of(["left.yaml", "camera.yaml"].map(|name| root.join(name)))?;
            Some(
                [left]
                    .into_iter()
                    .chain(first_of([root.join("right.yaml")]))
                    .collect(),
            )
        });
        let folders: Vec<_> = cameras.iter().map(|camera| camera_folder(camera)).collect();
        let left = &folders[0];
        let sensors = || all_of(folders.iter().map(|camera| camera.join("sensor.yaml")));
        let numbered =
            (left.file_name()).is_some_and(|name| name.to_string_lossy().starts_with("image_"));
        let above = (left.ancestors().skip(1).take(2)).filter(|_| numbered && root.is_some());
        let kitti = || first_of(above.flat_map(|folder| KITTI_FILES.map(|name| folder.join(name))));
        let lists = upwards(&resolved(cameras[0])).into_iter();
        let lists = lists.flat_map(|folder| STAMP_LISTS.map(|name| folder.join(name)));
        let shared = (numbered || !roots.contains(left))
            .then(|| [left.with_extension("txt"), left.with_file_name("times.txt")]);
        Self {
            own_names: own.is_some(),
            calibrations: (own.or_else(sensors))
                .or_else(|| Some(vec![kitti()?]))
                .or_else(|| roots.iter().find_map(|root| of_other_tools(root)))
                .unwrap_or_default(),
            stamps: first_of(lists.chain(shared.into_iter().flatten())),
        }
    }
}

/// The files that Kalibr, OpenCV's sample and ROS's calibrator write, under the names they give.
fn of_other_tools(root: &Path) -> Option<Vec<PathBuf>> {
    let is_chain = |path: &Path| {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        name.contains("camchain") && name.ends_with(".yaml")
    };
    let chains = sorted_files(root, is_chain).unwrap_or_default();
    let single = ["dso/camchain.yaml", "ost.yaml", "ost.txt"]
        .into_iter()
        .chain(KITTI_FILES);
    let single = first_of(chains.into_iter().chain(single.map(|name| root.join(name))));
    single
        .map(|file| vec![file])
        .or_else(|| all_of(["intrinsics.yml", "extrinsics.yml"].map(|name| root.join(name))))
}

fn first_of(paths: impl IntoIterator<Item = PathBuf>) -> Option<PathBuf> {
    paths.into_iter().find(|path| path.exists())
}

fn all_of(paths: impl IntoIterator<Item = PathBuf>) -> Option<Vec<PathBuf>> {
    paths
        .into_iter()
        .map(|path| path.exists().then_some(path))
        .collect()
}

/// The whole path, in which a folder's parents can be told by their names.
fn resolved(folder: &Path) -> PathBuf {
    let goes_up = folder.components().any(|part| part == Component::ParentDir);
    let whole = if goes_up {
        folder.canonicalize()
    } else {
        absolute(folder)
    };
    whole.unwrap_or_default()
}

/// The camera's own folder, given it or the one within it that has the images.
fn camera_folder(folder: &Path) -> PathBuf {
    let mut folder = resolved(folder);
    if DATA.iter().any(|name| folder.ends_with(name)) {
        folder.pop();
    }
    folder
}

/// The images of one camera. There is at least one.
fn camera_images(folder: &Path) -> Result<Vec<PathBuf>, FileError> {
    let inner = DATA
        .iter()
        .map(|name| folder.join(name))
        .filter(|path| path.is_dir());
    for place in [folder.to_owned()].into_iter().chain(inner) {
        let images = images_in(&place)?;
        if !images.is_empty() {
            return Ok(images);
        }
    }
    let cause = format!(
        "there are no PNG, JPEG, PNM or TIFF images in this folder\n  \
         seen: {}\n  \
         wanted: images, or left/ and right/, or one sequence of EuRoC (mav0/), KITTI (image_0/, \
         image_00/) or TUM (rgb/), or a bag\n  \
         for another layout, name the folder of each camera: sdf run LEFT RIGHT",
        contents(folder)?
    );
    Err(FileError::new(folder, cause))
}

fn contents(folder: &Path) -> Result<String, FileError> {
    let entries = sorted_entries(folder, |_| true)?;
    let describe = |path: &PathBuf| {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        match images_in(path).map(|images| images.len()) {
            Err(_) => name.into_owned(),
            Ok(0) => format!("{name}/"),
            Ok(1) => format!("{name}/ (1 image)"),
            Ok(count) => format!("{name}/ ({count} images)"),
        }
    };
    let shown: Vec<_> = entries.iter().take(ENTRIES_SHOWN).map(describe).collect();
    Ok(match entries.len() {
        0 => "nothing".to_owned(),
        1..=ENTRIES_SHOWN => shown.join(", "),
        count => format!("{} and {} more", shown.join(", "), count - ENTRIES_SHOWN),
    })
}
