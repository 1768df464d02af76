# What a plane is to a robot: the values of the `kind` fields. No topic carries this message.

# It is not known which way is up, or the plane has no metric scale.
uint8 UNKNOWN = 0

# The surface that the robot stands on.
uint8 FLOOR = 1

# Any other level surface that faces up, such as a table top or a step.
uint8 LEVEL = 2

# Upright.
uint8 WALL = 3

# Level, and facing down.
uint8 CEILING = 4

# Neither level nor upright.
uint8 SLOPE = 5
