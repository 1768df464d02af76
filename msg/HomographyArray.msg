# The planes found between two images. Published for every pair, also when there are none.
# Image 1 is the left or the earlier one, image 2 the right or the later one.

# That of the left image, or of the later of two consecutive frames.
std_msgs/Header header

# The stamp of image 1. For a stereo pair it equals header.stamp.
builtin_interfaces/Time earlier_stamp

# True: a calibration was used, and the matrices act on rectified pixels.
# False: they act on the pixels of the images as received.
bool calibrated

Homography[] homographies
