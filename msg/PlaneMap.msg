# The planes seen so far. Each message is the whole map, and replaces the one before.

# The frame that the map is kept in, and the stamp of the last image that was worked on.
std_msgs/Header header

MapPlane[] planes
