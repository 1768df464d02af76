//! Which of two planes a match lies on, where they meet.
//!
//! Near the line where two planes meet, both fit a match to within its noise. But their
//! homographies agree on that line and differ in opposite directions on its two sides, and the
//! side follows from the match's place alone.

use nalgebra::Vector3;

use crate::fit::refine::candidate::Description;

/// Whether `point` lies on `other`'s side of a line where the two planes meet between their centres.
pub fn is_beyond(own: &Description, other: &Description, point: [f32; 4]) -> bool {
    let [at_own, at_other, here] =
        [own.extent.centre, other.extent.centre, point].map(|[x, y, ..]| {
            let place = Vector3::new(x, y, 1.0).cast::<f64>();
            let [a, b] = [own, other].map(|plane| plane.model.matrix * place);
            a.xy() / a.z - b.xy() / b.z
        });
    at_own.dot(&at_other) < 0.0 && here.dot(&(at_own - at_other)) < 0.0
}
