//! Motions in metres: the camera's own, and those of moving things.

/// What the motions of one result are in metres.
#[derive(Clone, Debug, Default)]
pub struct Movement {}
