# The things that moved between two frames of a calibrated stereo rig.

# That of the later left image.
std_msgs/Header header

# The stamp of the earlier frame.
builtin_interfaces/Time earlier_stamp

# False: the camera's own motion was lost in this frame, so there is no odometry for it, and an
# empty list does not mean that nothing moves.
bool tracking

MovingObject[] objects
