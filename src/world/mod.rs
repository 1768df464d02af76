//! Planes in the robot's world: transforms, the floor and the map.

/// What the planes of one result are to a robot.
#[derive(Clone, Debug, Default)]
pub struct Surroundings {}
