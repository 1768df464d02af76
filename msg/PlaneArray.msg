# The plane segments seen in one frame. It is empty when there are none or no calibration is usable.

# That of the left image, or of the later of two consecutive frames.
std_msgs/Header header

# The stamp of the earlier of two consecutive frames. For a stereo pair it equals header.stamp.
builtin_interfaces/Time earlier_stamp

PlaneSegment[] planes
