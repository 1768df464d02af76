# A plane segment, with what it is and whether it stays put.

# As on ~/planes.
PlaneSegment segment

# One of the constants of PlaneKind.
uint8 kind

# It is a face of something that moves, and is left out of the cloud and the map. Only
# `find: both` can tell; otherwise this is false.
bool moving

# If it is moving, the id of that thing's Motion and MovingObject. Otherwise 0.
uint32 object_id
