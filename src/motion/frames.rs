//! Two frames, as the search for motions sees them.

use image::{GenericImageView, GrayImage};
use nalgebra::Matrix3;

use super::flow::projector::{DOT_RADIUS, are_dotted};
use super::flow::tracker::ImageSet;
use super::observer::Found;
use crate::camera::Camera;
use crate::error::{Error, system};
use crate::fit::Match;
use crate::frame::Extracted;
use crate::vision;

/// Pixels. A point this near to the edge of an image as given has black in its patch.
const EDGE: f64 = 6.0;

/// Two frames, with the halvings that their features do not hold.
pub struct Frames<'a> {
    pub present: &'a Extracted,
    /// In a stream, an earlier one.
    pub other: &'a Extracted,
    /// Where matches were given. The present frame comes first.
    plain: Option<[Vec<GrayImage>; 2]>,
    /// Where a projector's dots are seen.
    pub undotted: Option<[Vec<GrayImage>; 2]>,
}

/// Whether the settings leave the way to this stage. Otherwise they ask for the fitter's own answer.
pub fn is_free(frame: &Extracted) -> bool {
    frame.config.is_refined_freely() && frame.given_matches().is_none()
}

/// From a pixel of a frame's right image to where it was before the rig's drift was taken out.
pub fn realignment(frame: &Extracted) -> Matrix3<f64> {
    let drift = frame.drift().and_then(|drift| drift.homography);
    drift.unwrap_or_else(Matrix3::identity)
}

/// Whether a rectified pixel lies well within the image as given.
pub fn in_view(camera: Option<&Camera>, frame: &Extracted) -> impl Fn([f64; 2]) -> bool + Sync {
    let (width, height) = frame.left.given.dimensions();
    let camera = camera.filter(|camera| camera.needs_rectifying());
    let within = |at: f64, length: u32| (EDGE..f64::from(length) - EDGE).contains(&at);
    move |pixel| {
        camera.is_none_or(|camera| {
            (camera.to_raw(pixel)).is_some_and(|[x, y]| within(x, width) && within(y, height))
        })
    }
}

impl<'a> Frames<'a> {
    pub fn new(present: &'a Extracted, other: &'a Extracted) -> Result<Self, Error> {
        let mut frames = Self {
            present,
            other,
            plain: None,
            undotted: None,
        };
        let [shown, other] = [present, other].map(|frame| &frame.left.gray);
        let both = |make: &dyn Fn(&GrayImage) -> Result<Vec<GrayImage>, vision::Error>| {
            Ok::<_, Error>([make(shown).map_err(system)?, make(other).map_err(system)?])
        };
        if present.given_matches().is_some() && present.left.has_pixels() {
            frames.plain = Some(both(&vision::halvings)?);
        }
        if is_free(present) && are_dotted([shown, other]) {
            frames.undotted = Some(both(&|image| {
                vision::halvings(&vision::without_dots(image, DOT_RADIUS)?)
            })?);
        }
        Ok(frames)
    }

    /// The left images.
    pub fn images<'b>(&'b self, in_view: &'b (dyn Fn([f64; 2]) -> bool + Sync)) -> ImageSet<'b> {
        let slices = |both: &'b [Vec<GrayImage>; 2]| both.each_ref().map(Vec::as_slice);
        let own = [self.present, self.other].map(|frame| frame.left.features.halvings());
        ImageSet {
            lefts: self.plain.as_ref().map_or(own, slices),
            undotted: self.undotted.as_ref().map(slices),
            rights: None,
            in_view,
        }
    }

    /// The matches in the pixels as given. All were followed within view.
    pub fn as_given(&self, found: &Found) -> Vec<Match> {
        let given = |m| self.present.left_optics.to_given(m).unwrap_or(*m);
        found.matches.iter().map(given).collect()
    }
}
