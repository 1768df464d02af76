# The rigid motions found between two frames. Published for every pair, also when there are none.
# Image 1 is the earlier frame, image 2 the later one.

# That of the later frame.
std_msgs/Header header

# The stamp of the earlier frame.
builtin_interfaces/Time earlier_stamp

# True: a calibration was used, and the matrices act on rectified pixels.
# False: they act on the pixels of the images as received.
bool calibrated

Motion[] motions
