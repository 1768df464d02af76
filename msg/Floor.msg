# The plane that the robot stands on, and how the camera sits over it. It is published only for
# frames that show the floor.

# That of the left image, or of the later of two consecutive frames.
std_msgs/Header header

# Those of its PlaneSegment in this frame.
uint32 label
uint32 id

# a x + b y + c z + d = 0 in the header's optical frame. (a, b, c) is the unit normal, pointing up.
shape_msgs/Plane plane

# Of the camera above the floor, in metres. It equals d.
float64 height

# Of the camera's body axes (x forward, y left, z up) against the floor, in radians, as in REP 103.
# Roll is positive with the right side down, and pitch is positive when looking down.
float64 roll
float64 pitch

# Standard deviation of the height, in metres.
float64 height_sigma

# Standard deviation of the normal's direction, and so a bound on those of roll and pitch, in radians.
float64 normal_sigma

# False: TF said which way is up. True: the camera was assumed to be roughly upright.
bool up_assumed
