# Every match between two images, outliers included.

# That of the left image, or of the later of two consecutive frames.
std_msgs/Header header

# The stamp of image 1. For a stereo pair it equals header.stamp.
builtin_interfaces/Time earlier_stamp

LabelledKeypoint[] keypoints
