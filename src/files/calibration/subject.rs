//! What is known of the images that a calibration is wanted for.

use std::path::Path;

use image::{DynamicImage, GenericImageView};

/// It chooses among the cameras and the image sizes that a file describes.
#[derive(Clone, Debug, Default)]
pub struct Subject {
    /// The topic or the file of the left or only image, then that of the right one.
    pub names: Vec<String>,
    pub colour: bool,
    /// Width and height of one view.
    pub size: Option<(u32, u32)>,
    /// The images are said to be rectified.
    pub rectified: bool,
}

impl Subject {
    /// Of a left or only `image`, if it is at hand, and of the `paths` that both sides come from.
    pub fn of<'a>(image: Option<&DynamicImage>, paths: impl IntoIterator<Item = &'a Path>) -> Self {
        let name = |path| {
            std::path::absolute(path)
                .unwrap_or_default()
                .to_string_lossy()
                .into_owned()
        };
        Self {
            names: paths.into_iter().map(name).collect(),
            colour: image.is_some_and(|image| image.color().has_color()),
            size: image.map(GenericImageView::dimensions),
            rectified: false,
        }
    }

    /// The last three parts of a side's name, the last one first: further up, folders are not
    /// named after cameras.
    pub(super) fn parts(&self, side: usize) -> impl Iterator<Item = &str> {
        let name = self.names.get(side).into_iter();
        name.flat_map(|name| name.rsplit('/').take(3))
    }

    /// The number that follows `prefix` in a side's name, as in `image_02/` or `cam1.png`.
    pub(super) fn number(&self, side: usize, prefix: &str, skipped: usize) -> Option<usize> {
        self.parts(side).skip(skipped).find_map(|part| {
            let mut words = part.strip_prefix(prefix)?.split(['.', '_', '-']);
            words.next()?.parse().ok()
        })
    }
}
