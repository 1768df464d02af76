# The plane segments seen in one frame, in the order of its PlaneArray.

# That of the left image, or of the later of two consecutive frames.
std_msgs/Header header

ClassifiedPlane[] planes
