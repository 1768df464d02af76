# Something that moves against the static world, in the optical frame of the array's header
# (x right, y down, z forward). Lengths are in metres.

# That of its motion and its keypoints in this frame.
uint32 label

# Stays with the same thing from frame to frame. Its Motion has the same id.
uint32 id

# The centre of a box around the part of it that is seen.
geometry_msgs/Point position

# Row-major 3x3 covariance of the position, in square metres.
float64[9] position_covariance

# The box's axes, and its full lengths along them.
geometry_msgs/Quaternion orientation
geometry_msgs/Vector3 size

# False if the stamps give no usable time step. The velocity and its covariance are then zeros.
bool has_velocity

# Against the static world, not against the camera, in metres a second.
geometry_msgs/Vector3 velocity

# Row-major 3x3 covariance of the velocity, in square metres per square second.
float64[9] velocity_covariance

# The number of matches that carry this label.
uint32 inliers

# From 0 to 1, as in the Motion with this label.
float64 confidence
