# One rigid motion relative to the camera, between two consecutive frames.

# Ties together the messages of one frame: 1, 2, ..., with the most inliers first.
uint32 label

# Stays with the same moving object from frame to frame.
uint32 id

# Row-major 3x3 fundamental matrix F with (x2, y2, 1) F (x1, y1, 1)' = 0, in pixels.
# It has unit Frobenius norm and a fixed sign.
float64[9] matrix

# The number of matches that carry this label.
uint32 inliers

# The noise scale of their Sampson residuals, in pixels.
float64 residual_scale

# From 0 to 1: how clearly the matches call for this motion beside the others.
float64 confidence

# The frames show no parallax (the camera stood still or only turned), so the matrix is one of
# many that fit and its epipoles mean nothing.
bool degenerate

# This is the motion that is most likely the static world. At most one has it set.
bool background
