# One plane of the map, fused from the segments of many frames. It is given in the frame of the
# map's header, in metres.

# Stays with this plane for as long as it is in the map. It is unrelated to the ids of segments.
uint32 id

# One of the constants of PlaneKind.
uint8 kind

# a x + b y + c z + d = 0. (a, b, c) is a unit normal on the side that the plane was seen from.
# d is the signed distance of the frame's origin, and may be negative.
shape_msgs/Plane plane

# Its origin lies on the plane and its z axis is the normal.
geometry_msgs/Pose pose

# Where the plane has been seen.
PolygonWithHoles[] boundary

# Of the boundary polygons less their holes, in square metres.
float64 area

# The number of segments that were fused.
uint32 sightings

# The stamp of the last of them.
builtin_interfaces/Time last_seen

# Standard deviation of the normal's direction, in radians.
float64 normal_sigma

# Standard deviation of its position along the normal, in metres.
float64 distance_sigma
