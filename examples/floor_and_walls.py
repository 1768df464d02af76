"""Prints the camera's height above the floor and its distance to each wall."""

import contextlib

import rclpy
from rclpy.executors import ExternalShutdownException
from twoview_sdf.msg import ClassifiedPlaneArray, Floor, PlaneKind

MIN_AREA = 1.0  # square metres


def on_floor(floor: Floor) -> None:
    """Called for each frame that shows the floor."""
    print(f"floor {floor.id}: {floor.height:.2f} m below", flush=True)


def on_planes(message: ClassifiedPlaneArray) -> None:
    """Prints a line for each large wall."""
    for plane in message.planes:
        if plane.kind == PlaneKind.WALL and plane.segment.area >= MIN_AREA:
            print(f"wall {plane.segment.id}: {plane.segment.plane.coef[3]:.2f} m away", flush=True)


if __name__ == "__main__":
    rclpy.init()
    node = rclpy.create_node("floor_and_walls")
    node.create_subscription(Floor, "sdf/floor", on_floor, 1)
    node.create_subscription(ClassifiedPlaneArray, "sdf/classified_planes", on_planes, 1)
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(node)
