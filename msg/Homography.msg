# One plane, as the mapping that it induces between two images.

# Ties together the messages of one frame: 1, 2, ..., with the most inliers first.
uint32 label

# Stays with the same plane from frame to frame.
uint32 id

# Row-major 3x3 matrix H with (x2, y2, 1) ~ H (x1, y1, 1), in pixels.
# It has unit Frobenius norm and a fixed sign; matrix[8] is not 1 and may be 0.
float64[9] matrix

# The number of matches that carry this label.
uint32 inliers

# The noise scale of their Sampson residuals, in pixels.
float64 residual_scale

# From 0 to 1: how clearly the matches call for this plane beside the others.
float64 confidence

# The images show no parallax (the camera stood still or only turned), so the whole view fits
# this one matrix, flat or not.
bool degenerate
