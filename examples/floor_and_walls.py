"""Prints the camera's height above the floor and its distance to each wall, from sdf/planes."""

import contextlib
import math

import rclpy
from rclpy.executors import ExternalShutdownException
from twoview_sdf.msg import PlaneArray

MIN_AREA = 1.0  # square metres
MAX_TILT = math.radians(25)  # of the camera, from level


def describe(message: PlaneArray) -> None:
    """Prints a line for each large plane that is level or upright."""
    for segment in message.planes:
        if not segment.metric or segment.area < MIN_AREA:
            continue
        # The normal faces the camera and y points down, so a floor's normal is near (0, -1, 0).
        _, down, _, distance = segment.plane.coef
        if -down > math.cos(MAX_TILT):
            print(f"floor {segment.id}: {distance:.2f} m below", flush=True)
        elif abs(down) < math.sin(MAX_TILT):
            print(f"wall {segment.id}: {distance:.2f} m away", flush=True)


if __name__ == "__main__":
    rclpy.init()
    node = rclpy.create_node("floor_and_walls")
    node.create_subscription(PlaneArray, "sdf/planes", describe, 1)
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(node)
