//! Two frames, as the search for motions sees them.

use std::sync::Arc;

use image::{GenericImageView, GrayImage};
use nalgebra::{Matrix3, UnitQuaternion};

use super::flow::projector::{DOT_RADIUS, are_dotted};
use super::flow::tracker::{ImageSet, PointTracker, RightImage};
use super::observer::Found;
use crate::error::{Error, system};
use crate::fit::Match;
use crate::frame::Extracted;
use crate::surface::Disparity;
use crate::vision;

/// Pixels. A point this near to the edge of an image as given has black in its patch.
const EDGE: f64 = 6.0;

/// Two frames, with the halvings that their features do not hold.
pub struct Frames<'a> {
    pub present: &'a Arc<Extracted>,
    /// In a stream, an earlier one.
    pub other: &'a Arc<Extracted>,
    in_view: Box<dyn Fn([f64; 2]) -> bool + Sync + 'a>,
    /// Where matches were given. The present frame comes first.
    plain: Option<[Vec<GrayImage>; 2]>,
    /// Where a projector's dots are seen.
    pub undotted: Option<[Vec<GrayImage>; 2]>,
}

/// Whether the settings leave it to this stage how one camera's motions are found.
/// Otherwise they ask for the fitter's own answer.
pub fn is_free(frame: &Extracted) -> bool {
    frame.config.is_refined_freely() && frame.given_matches().is_none()
}

/// From a pixel of a frame's right image to where it was before the rig's drift was taken out.
pub fn realignment(frame: &Extracted) -> Matrix3<f64> {
    let drift = frame.drift().and_then(|drift| drift.homography);
    drift.unwrap_or_else(Matrix3::identity)
}

/// Whether a rectified pixel lies well within the image as given.
fn in_view(frame: &Extracted) -> impl Fn([f64; 2]) -> bool + Sync {
    let (width, height) = frame.left.given.dimensions();
    let camera = frame
        .optics
        .camera()
        .filter(|camera| camera.needs_rectifying());
    let within = |at: f64, length: u32| (EDGE..f64::from(length) - EDGE).contains(&at);
    move |pixel| {
        camera.is_none_or(|camera| {
            (camera.to_raw(pixel)).is_some_and(|[x, y]| within(x, width) && within(y, height))
        })
    }
}

impl<'a> Frames<'a> {
    pub fn new(present: &'a Arc<Extracted>, other: &'a Arc<Extracted>) -> Result<Self, Error> {
        let is_followed = is_free(present) || present.optics.rig.is_some();
        let is_dotted = is_followed && are_dotted([&present.left.gray, &other.left.gray]);
        Self::of(present, other, is_dotted)
    }

    /// The present frame with another.
    pub fn with_other(&self, other: &'a Arc<Extracted>) -> Result<Self, Error> {
        Self::of(self.present, other, self.undotted.is_some())
    }

    fn of(
        present: &'a Arc<Extracted>,
        other: &'a Arc<Extracted>,
        is_dotted: bool,
    ) -> Result<Self, Error> {
        let mut frames = Self {
            present,
            other,
            in_view: Box::new(in_view(present)),
            plain: None,
            undotted: None,
        };
        let [shown, other] = [present, other].map(|frame| &frame.left.gray);
        if present.given_matches().is_some() && present.left.has_pixels() {
            frames.plain = Some([shown, other].map(vision::halvings));
        }
        if is_dotted {
            let undotted = |image| vision::without_dots(image, DOT_RADIUS).map_err(system);
            frames.undotted = Some(
                [undotted(shown)?, undotted(other)?]
                    .each_ref()
                    .map(vision::halvings),
            );
        }
        Ok(frames)
    }

    /// For the left images. `None` if they are too small.
    pub fn tracker(&self) -> Option<PointTracker<'_>> {
        PointTracker::new(self.lefts())
    }

    /// For all four images of a rig. `drift` is the usual realignment of the right one.
    pub fn rig_tracker<'b>(
        &'b self,
        surface: Option<&'b Disparity>,
        drift: &Matrix3<f64>,
    ) -> Option<PointTracker<'b>> {
        let infinity = self.present.optics.rig?.disparity_at_infinity();
        let right = |frame: &'b Extracted| {
            Some(RightImage {
                halvings: frame.right.as_ref()?.features.halvings(),
                infinity,
                from_usual: realignment(frame).try_inverse()? * drift,
            })
        };
        PointTracker::new(ImageSet {
            rights: Some([right(self.present)?, right(self.other)?]),
            surface,
            ..self.lefts()
        })
    }

    /// From the rectified frame to the one that results are given in.
    pub fn to_optical(&self) -> UnitQuaternion<f64> {
        let camera = self.present.optics.camera();
        camera.map_or_else(Default::default, |camera| camera.to_optical().into())
    }

    fn lefts<'b>(&'b self) -> ImageSet<'b> {
        let slices = |both: &'b [Vec<GrayImage>; 2]| both.each_ref().map(Vec::as_slice);
        let own = [self.present, self.other].map(|frame| frame.left.features.halvings());
        ImageSet {
            lefts: self.plain.as_ref().map_or(own, slices),
            undotted: self.undotted.as_ref().map(slices),
            rights: None,
            surface: None,
            in_view: &*self.in_view,
        }
    }

    /// The matches in the pixels as given. All were followed within view.
    pub fn as_given(&self, found: &Found) -> Vec<Match> {
        let given = |m| self.present.left_optics.to_given(m).unwrap_or(*m);
        found.matches.iter().map(given).collect()
    }
}
