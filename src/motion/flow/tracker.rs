//! Follows single points through the two images of a camera, or the four of a rig.

use std::sync::OnceLock;

use image::GrayImage;
use nalgebra::{Matrix3, Vector3};

use super::STILL;
use super::block_match::BlockMatcher;
use super::klt::{Freedom, Pixel, Placement, Template, compare};
use super::{Flow, Guess, PointDisparity};
use crate::simd::with_lanes;
use crate::surface::Disparity;

/// Patches that correlate less are not the same.
const LEAST_CORRELATION: f64 = 0.8;
/// With this much, no better place is sought on the half-size images.
pub const CONVINCING: f64 = 0.93;
/// Pixels. A patch whose place is less certain, in its best direction, tells nothing.
const MOST_DEVIATION: f64 = 0.5;
/// How far a point is sought from where the static world would put it: pixels across and down.
const REACH: [f64; 2] = [62.0, 18.0];

/// Larger images are halved until they have no more pixels than this.
const MOST_PIXELS: usize = 700_000;

/// An image and its halvings. Pixel `p` of each lies at `2 p` of the one before.
pub type Halvings<'a> = &'a [GrayImage];

/// The halving that is worked on, and the next.
type Levels<'a> = &'a [GrayImage; 2];

/// The rectified images of two frames. Of each pair, that of the shown frame comes first.
#[derive(Clone, Copy)]
pub struct ImageSet<'a> {
    /// The left or only ones.
    pub lefts: [Halvings<'a>; 2],
    /// If those show a projector's dots, the same without them.
    pub undotted: Option<[Halvings<'a>; 2]>,
    /// A rig's right ones.
    pub rights: Option<[RightImage<'a>; 2]>,
    /// Of the shown frame of a rig.
    pub surface: Option<&'a Disparity>,
    /// Whether the left camera sees a pixel, which rectifying may have filled with black.
    pub in_view: &'a (dyn Fn([f64; 2]) -> bool + Sync),
}

/// The right image of a frame.
#[derive(Clone, Copy)]
pub struct RightImage<'a> {
    pub halvings: Halvings<'a>,
    /// The left column less the right one of a point at infinity.
    pub infinity: f64,
    /// From where a point lies with the rig's usual drift taken out, to where it does in this image.
    /// Each frame's drift is measured afresh, and its error would pass for a change of depth.
    pub from_usual: Matrix3<f64>,
}

/// A right image at the size that is worked on.
#[derive(Clone, Copy)]
pub struct Right<'a> {
    pub levels: Levels<'a>,
    pub(super) infinity: f64,
    from_usual: Matrix3<f64>,
}

impl Right<'_> {
    /// Where it shows a point of the left image that has this disparity.
    pub fn place(&self, at: Pixel, disparity: f64) -> Pixel {
        let moved = self.from_usual * Vector3::new(at.x - self.infinity - disparity, at.y, 1.0);
        Pixel::new(moved.x / moved.z, at.y)
    }
}

/// [`ImageSet`] at the size that is worked on, which all pixels in this module are of.
pub struct PointTracker<'a> {
    /// Full-size pixels to one of these.
    pub pitch: f64,
    /// The images that points are followed through time on.
    pub lefts: [Levels<'a>; 2],
    /// Those that `rights` pair with. They differ from `lefts` by a projector's dots.
    pub stereo_lefts: [Levels<'a>; 2],
    pub rights: Option<[Right<'a>; 2]>,
    in_view: &'a (dyn Fn([f64; 2]) -> bool + Sync),
    pub(super) surface: Option<&'a Disparity>,
    matchers: OnceLock<[BlockMatcher; 2]>,
}

impl<'a> PointTracker<'a> {
    /// `None` if the images are too small to be halved.
    pub fn new(images: ImageSet<'a>) -> Option<Self> {
        let fitting = (images.lefts[0].iter()).position(|image| image.len() <= MOST_PIXELS)?;
        // Taking dots away leaves blocks of their size, which hide finer texture.
        let level = fitting.max(images.undotted.is_some().into());
        let pitch = f64::from(1 << level);
        let levels = |[shown, other]: [Halvings<'a>; 2]| -> Option<[Levels; 2]> {
            let from = |halvings: Halvings<'a>| halvings.get(level..)?.first_chunk();
            Some([from(shown)?, from(other)?])
        };
        let stereo_lefts = levels(images.lefts)?;
        let lefts = levels(images.undotted.unwrap_or(images.lefts))?;
        let right = |image: RightImage<'a>| {
            let [enlarge, shrink] = [pitch, 1.0 / pitch].map(Matrix3::new_scaling);
            Some(Right {
                levels: image.halvings.get(level..)?.first_chunk()?,
                infinity: image.infinity / pitch,
                from_usual: shrink * image.from_usual * enlarge,
            })
        };
        let rights = match images.rights {
            Some([shown, other]) => Some([right(shown)?, right(other)?]),
            None => None,
        };
        Some(Self {
            pitch,
            lefts,
            stereo_lefts,
            rights,
            in_view: images.in_view,
            surface: images.surface,
            matchers: OnceLock::new(),
        })
    }

    /// The shown image.
    pub fn image(&self) -> &GrayImage {
        &self.lefts[0][0]
    }

    /// Whether the left camera sees the same at a point in both frames.
    pub fn stays(&self, at: Pixel) -> bool {
        align(self.lefts, at, &Guess::shift(at), Freedom::Plane, false)
            .is_some_and(|found| (found.at - at).norm() < STILL)
    }

    /// The disparity near `guess` of a point of frame 0, the shown one, or 1.
    pub fn disparity_near(&self, frame: usize, at: Pixel, guess: f64) -> Option<PointDisparity> {
        let Some(rights) = self.rights else {
            return Some(PointDisparity::default());
        };
        let images = [self.stereo_lefts[frame], rights[frame].levels];
        let start = Guess::shift(rights[frame].place(at, guess));
        // The surface is good to a pixel, but an object may have come nearer since the other frame.
        let found = align(images, at, &start, Freedom::Row, frame > 0)?;
        let disparity = PointDisparity {
            value: guess + start.to.x - found.at.x,
            variance: found.covariance.m11,
            correlation: found.correlation,
        };
        (disparity.value > -1.0 && disparity.variance < MOST_DEVIATION.powi(2)).then_some(disparity)
    }

    /// The flow of a point with this disparity, if the images bear `guess` out.
    pub fn follow(&self, at: Pixel, disparity: PointDisparity, guess: &Guess) -> Option<Flow> {
        let found = align(self.lefts, at, guess, Freedom::Plane, true)?;
        let narrowest = found.covariance.determinant() / found.covariance.trace();
        let seen = |at: Pixel| (self.in_view)((at * self.pitch).into());
        if narrowest > MOST_DEVIATION.powi(2) || !seen(at) || !seen(found.at) {
            return None;
        }
        let there = self.disparity_near(1, found.at, disparity.value * guess.nearing)?;
        let flow = Flow::between(at, found.at);
        Some(Flow {
            linear: guess.linear,
            covariance: flow.covariance + found.covariance,
            correlation: found.correlation,
            disparities: [disparity, there],
            ..flow
        })
    }

    /// How a point correlates with the place that `guess` gives it; see [`compare`].
    pub fn compare(&self, at: Pixel, guess: &Guess) -> Option<[f64; 2]> {
        compare(
            self.lefts.map(|levels| &levels[0]),
            at,
            guess.to,
            &guess.linear,
        )
    }

    /// Whether a search around `near` looks at `place`.
    pub fn reaches(&self, near: Pixel, place: Pixel) -> bool {
        (place - near).abs() < Pixel::from(REACH)
    }

    /// The place around `near` in the other frame that looks most like a point, if one stands out.
    pub fn search(&self, at: Pixel, near: Pixel) -> Option<Pixel> {
        let matchers = || self.lefts.map(|levels| BlockMatcher::new(&levels[1]));
        let ([shown, other], reach) = (self.matchers.get_or_init(matchers), Pixel::from(REACH));
        shown.find(at, other, near - reach, near + reach)
    }
}

/// Aligns at full size. If that does not convince, a guess that `is_rough`, and so may be more than
/// a pixel or two off, is tried again by way of the half size, which reaches twice as far.
fn align(
    [from, to]: [Levels; 2],
    at: Pixel,
    guess: &Guess,
    freedom: Freedom,
    is_rough: bool,
) -> Option<Placement> {
    with_lanes!(|lanes| {
        let template = Template::cut(lanes, &from[0], at, &guess.linear)?;
        let direct = template.place(&to[0], guess.to, freedom);
        let mut best = direct;
        if is_rough
            && direct.is_none_or(|found| found.correlation < CONVINCING)
            && let Some(half) = Template::cut(lanes, &from[1], at / 2.0, &guess.linear)
            && let Some(rough) = half.place(&to[1], guess.to / 2.0, freedom)
            && direct.is_none_or(|found| (found.at - rough.at * 2.0).norm_squared() > 1.0)
            && let Some(fine) = template.place(&to[0], rough.at * 2.0, freedom)
            && direct.is_none_or(|found| fine.correlation > found.correlation)
        {
            best = Some(fine);
        }
        best.filter(|found| found.correlation > LEAST_CORRELATION)
    })
}
