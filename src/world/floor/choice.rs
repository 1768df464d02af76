//! Which of the surfaces that face up the robot stands on.

use super::candidate::Candidate;
use super::memory::Expected;
use crate::planes::PlaneSegment;

/// Square metres. A level surface as large as this is ground, not furniture.
pub const GROUND_AREA: f64 = 6.0;

/// The first candidate that is neither furniture nor beyond a drop, and whether it is known to be
/// ground. A level surface goes before a ramp.
pub fn choose<'a>(
    candidates: &'a [Candidate],
    expected: Option<&Expected>,
) -> Option<(&'a PlaneSegment, bool)> {
    let is_proven = |segment: &PlaneSegment| {
        segment.area >= GROUND_AREA
            || expected.is_some_and(|e| e.last.is_ground && e.rise_to(segment).abs() < 1.0)
    };
    let is_ground = |candidate: &Candidate| candidate.is_underfoot || is_proven(&candidate.segment);
    let is_possible = |candidate: &&Candidate| {
        let segment = &candidate.segment;
        let is_raised = match is_ground(candidate) {
            true => candidate.has_lower_around,
            false => candidate.has_lower,
        };
        let is_contradicted = |expected: &Expected| {
            expected.overlooks(segment) || !is_proven(segment) && expected.is_below(segment)
        };
        !is_raised && !expected.is_some_and(is_contradicted)
    };
    let floor = candidates
        .iter()
        .filter(is_possible)
        .min_by_key(|candidate| !candidate.is_level)?;
    Some((&floor.segment, is_ground(floor)))
}
