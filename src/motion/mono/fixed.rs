//! Divides what one camera sees while it stands still, turns or zooms.
//!
//! The static world is then a homography, and has to compete as one: a fundamental matrix would
//! also swallow whatever moves in a straight line.

use nalgebra::{Matrix3, Vector3};

use super::homography::Homography;
use crate::fit::{self, Find, FitOptions, Intrinsics};
use crate::motion::bodies::background;
use crate::motion::bodies::hypotheses;
use crate::motion::bodies::model::{BAND, MotionModel};
use crate::motion::bodies::{Bodies, Body, MOST_OBJECTS, noise_scale};
use crate::motion::flow::Flow;
use crate::motion::flow::adjacency::Adjacency;
use crate::motion::flow::field::{Corners, FlowField};
use crate::motion::flow::klt::Pixel;
use crate::motion::flow::tracker::PointTracker;
use crate::motion::objects::mask::Masker;
use crate::motion::observer::Expectation;
use crate::motion::quantile;

/// The static world needs this many flows...
const FEWEST_STATIC: usize = 20;
/// ...and an object this many.
const FEWEST_MEMBERS: usize = 4;
/// Pixels. Less than this is a lens's or a rolling shutter's doing.
const LEAST_SHIFT: f64 = 0.7;
/// Neighbours are of one object if their shifts differ by less than this share of the larger, and
/// these pixels. Limbs do not move as the body does.
const ALIKE: (f64, f64) = (0.6, 0.5);
/// The flows that make an object certain in one pair of frames.
const CERTAIN: f64 = 6.0;

/// A group of this many flows is no accident.
const CONSPICUOUS: usize = 20;
/// What is nearer than a wall runs ahead of it: the cosine between their shifts is above this.
const ALONG: f64 = 0.9;
/// A group is parallax if less than this share of its shift is gained at its border.
const ABRUPT: f64 = 0.45;
/// Pixels. Where the homography is exact, most of the matches within the second of these are within
/// the first. Parallax spreads them evenly.
const SHARP: (f64, f64) = (0.3, 1.2);
/// Pixels. A match that is further from the homography is no mere parallax of a shaking hand.
const SHAKE: f64 = 2.4;

/// How well the matches show that the camera has stayed in its place.
#[derive(Clone, Copy, PartialEq)]
enum Stance {
    /// A rotation explains the world exactly.
    Fixed,
    /// Some homography does, or nearly: the lens zooms, is not the stated one, or is held by hand.
    /// But so does a wall that a camera drives past. It holds the least shift of an object, in pixels.
    Doubtful(f64),
}

/// The static world and the objects that move, unless the camera has moved from its place.
/// `matches` cover the image.
pub fn divide(
    tracker: &PointTracker,
    intrinsics: Option<Intrinsics>,
    matches: &[Flow],
    expected: &Expectation,
) -> Option<Bodies> {
    let rest = Homography::rest(tracker.image().dimensions());
    let motions = hypotheses::find(matches, rest, Some(rest));
    let (world, stance) = world(&motions, &rest, intrinsics, matches, expected)?;
    let corners = Corners::new(tracker);
    let mut field = FlowField::new(&corners, &corners.matched, world);
    let least_shift = match stance {
        Stance::Fixed => LEAST_SHIFT,
        Stance::Doubtful(least_shift) => least_shift,
    };
    // Flows that shift too little to be an object's are not worth spreading.
    field.noise *= (least_shift / LEAST_SHIFT).powi(2) * 2.0;
    field.add_the_moving(&[matches, &expected.flows].concat());

    let (flows, world) = (&field.flows, field.world);
    let shifts: Vec<_> = flows.iter().map(|flow| world.residual(flow)).collect();
    let (members, moving): (Vec<_>, Vec<_>) = (0..flows.len())
        .partition(|&flow| field.is_static(&flows[flow]) || shifts[flow].norm() < least_shift);
    if members.len() < FEWEST_STATIC {
        return None;
    }
    let adjacency = Adjacency::new(flows, &moving, &corners.grid);
    let mut groups = adjacency.groups(moving, |a, b| {
        let larger = shifts[a].norm().max(shifts[b].norm());
        (shifts[a] - shifts[b]).norm() < ALIKE.0 * larger + ALIKE.1
    });
    groups.retain(|group| group.len() >= FEWEST_MEMBERS);
    groups.sort_by_key(|group| std::cmp::Reverse(group.len()));
    let largest = groups.first().map_or(0, Vec::len);
    let mut notable = groups.iter().take_while(|group| 4 * group.len() >= largest);
    let may_be_parallax = |group: &Vec<usize>| {
        let along = group.iter().map(|&flow| {
            let of_world = world.map(flows[flow].at) - flows[flow].at;
            of_world.dot(&shifts[flow]) / (of_world.norm().max(LEAST_SHIFT) * shifts[flow].norm())
        });
        stance != Stance::Fixed && quantile(along, 0.5) > ALONG
    };
    let is_gradual = |group: &Vec<usize>| abruptness(group, &shifts, &adjacency) < ABRUPT;
    if (stance != Stance::Fixed && largest < CONSPICUOUS)
        || (largest >= CONSPICUOUS
            && notable.any(|group| may_be_parallax(group) || is_gradual(group)))
    {
        return None;
    }

    let statics = members.iter().map(|&flow| flows[flow]).collect();
    let as_world = |at: Pixel, _: &Flow| Some(world.map(at));
    let masker = Masker::new(tracker, statics, &as_world);
    let object = |members: Vec<usize>| {
        let own: Vec<_> = members.iter().map(|&flow| flows[flow]).collect();
        let mask = masker.cut(&own, &|at, near| Some(near.guess_for(at).to));
        mask.is_borne_out().then(|| Body {
            matrix: fundamental(&own, &world),
            evidence: own.len() as f64 / CERTAIN,
            members,
            mask,
            ..Body::default()
        })
    };
    Some(Bodies {
        objects: (groups.into_iter().take(MOST_OBJECTS).filter_map(object)).collect(),
        world: Body {
            matrix: Vector3::<f64>::x().cross_matrix() * world.homography(),
            degenerate: true,
            evidence: members.len() as f64 / FEWEST_STATIC as f64,
            members,
            ..Body::default()
        },
        grid: masker.grid(),
        flows: field.flows,
    })
}

/// The static world's homography, if there is such an object.
fn world(
    motions: &[Homography],
    rest: &Homography,
    intrinsics: Option<Intrinsics>,
    matches: &[Flow],
    expected: &Expectation,
) -> Option<(Homography, Stance)> {
    /// The share of matches that a homography in doubt must hold, if it is exact and if it is not.
    const HELD: (f64, f64) = (0.6, 0.85);
    /// An object moves this many times as far as the world misses its homography.
    const MARGIN: f64 = 5.0;
    /// A rotation is the world's if it is spread over this share of the area that the rest is. The
    /// robot's own body takes less.
    const SPREAD: f64 = 0.5;
    let misses = |motion: &Homography, limit: f64| {
        let misses = matches.iter().map(|flow| motion.residual(flow).norm());
        misses.filter(|&miss| miss < limit).collect::<Vec<_>>()
    };
    let is_exact = |motion: &Homography| quantile(misses(motion, SHARP.1), 0.65) < SHARP.0;
    let is_fixed = |motion: &&Homography| {
        let (own, rest): (Vec<&Flow>, Vec<&Flow>) =
            matches.iter().partition(|flow| motion.misfit(flow) < BAND);
        let moved = (rest.iter()).filter(|flow| expected.past.has_moved(flow));
        let surrounds = 2 * own.len() > matches.len()
            || 2 * moved.count() > rest.len()
            || background::spread(&own) > SPREAD * background::spread(&rest);
        surrounds && is_exact(motion) && motion.is_a_rotation(intrinsics)
    };
    // A lorry that slides past is as good a homography as the world, but no rotation.
    let fixed: Vec<_> = motions.iter().filter(is_fixed).copied().collect();
    if let Some(world) = background::choose(&fixed, matches, &expected.past, rest) {
        return Some((world, Stance::Fixed));
    }
    let world = background::choose(motions, matches, &expected.past, rest)?;
    let (held, limit) = match is_exact(&world) {
        true => (HELD.0, SHARP.1),
        false => (HELD.1, SHAKE),
    };
    let misses = misses(&world, limit);
    let enough = misses.len() as f64 > held * matches.len() as f64;
    let least_shift = (MARGIN * quantile(misses, 0.8)).max(LEAST_SHIFT);
    enough.then_some((world, Stance::Doubtful(least_shift)))
}

/// How much of a group's shift is gained in the one step across its border. An object's is all of it;
/// the parallax of a floor or a wall sets in gradually.
fn abruptness(group: &[usize], shifts: &[Pixel], adjacency: &Adjacency) -> f64 {
    let steps = group.iter().flat_map(|&flow| {
        let outside = adjacency.of(flow).iter();
        let outside = outside.filter(|other| group.binary_search(other).is_err());
        outside.map(move |&other| (shifts[flow] - shifts[other]).norm())
    });
    quantile(steps, 0.5) / quantile(group.iter().map(|&flow| shifts[flow].norm()), 0.5)
}

/// An object's matrix: that of sliding in a straight line, unless the fitter finds a much closer one.
fn fundamental(flows: &[Flow], world: &Homography) -> Matrix3<f64> {
    /// Pixels of noise that need no better explanation, and the flows that could support one.
    const CLOSE: (f64, usize) = (0.3, 24);
    let centre = flows.iter().map(|flow| flow.to).sum::<Pixel>() / flows.len() as f64;
    let to_pixels = Matrix3::new_scaling(centre.norm()).append_translation(&centre);
    let local = |at: Pixel| ((at - centre) / centre.norm()).push(1.0);
    let lines = (flows.iter()).map(|flow| local(world.map(flow.at)).cross(&local(flow.to)));
    let moments: Matrix3<f64> = lines.map(|line| line * line.transpose()).sum();
    let eigen = moments.try_symmetric_eigen(1e-15, 100);
    let epipole = eigen.map(|eigen| eigen.eigenvectors.column(eigen.eigenvalues.imin()).into());
    let sliding = (to_pixels * epipole.unwrap_or(Vector3::x())).cross_matrix() * world.homography();

    let noise = |matrix: &Matrix3<f64>| noise_scale(matrix, flows.iter());
    if noise(&sliding) < CLOSE.0 || flows.len() < CLOSE.1 {
        return sliding;
    }
    let some = flows.iter().step_by(flows.len().div_ceil(2 * CLOSE.1));
    let matches: Vec<_> = some.map(|flow| flow.as_match(1.0)).collect();
    let options = FitOptions {
        find: Find::Motions,
        count: 1,
        ..FitOptions::default()
    };
    let fitted = fit::segment(&matches, &[], &options).structures.pop();
    let fitted = fitted.map(|structure| structure.matrix);
    (fitted.filter(|matrix| noise(matrix) < 0.5 * noise(&sliding))).unwrap_or(sliding)
}
