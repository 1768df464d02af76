# One connected piece of a plane segment. Points lie in the xy plane of the segment's pose (z is 0).
# Rings are implicitly closed: the first point is not repeated.

# Counter-clockwise, seen from the side that the normal points to.
geometry_msgs/Polygon outer

# Openings inside the outer ring, each clockwise.
geometry_msgs/Polygon[] holes
