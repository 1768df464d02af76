# A point seen in both images, in the pixels of the images as received (raw if they are raw).
# x runs right and y down; the centre of the top left pixel is (0, 0).

# In image 1: the left or the earlier one.
float32 x1
float32 y1

# In image 2: the right or the later one.
float32 x2
float32 y2

# The label of the plane or motion that it belongs to, or 0 for an outlier.
uint32 label
