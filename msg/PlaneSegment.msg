# A bounded piece of a plane, in the optical frame of the array's header (x right, y down, z forward).
# Lengths are in metres if `metric` is set. Otherwise they share one unknown scale, which changes
# from frame to frame.

# That of the same plane's homography, keypoints and mask pixels in this frame.
uint32 label

# Stays with the same plane from frame to frame.
uint32 id

# True from a stereo rig or a camera with poses, false from one without.
bool metric

# a x + b y + c z + d = 0. (a, b, c) is a unit normal that faces the camera, so d > 0 is the
# distance from the camera to the plane.
shape_msgs/Plane plane

# Its origin lies on the plane and its z axis is the normal.
geometry_msgs/Pose pose

# Where the plane was seen.
PolygonWithHoles[] boundary

# Of the boundary polygons less their holes, in square metres.
float64 area

# The number of matches that carry this label.
uint32 inliers

# From 0 to 1, as in the homography with this label.
float64 confidence

# Standard deviation of the normal's direction, in radians.
float64 normal_sigma

# Standard deviation of the distance d, in metres.
float64 distance_sigma
