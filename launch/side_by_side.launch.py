"""Runs sdf_node on a stereo camera that sends left and right in one image."""

from pathlib import Path
from runpy import run_path

from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    """The entry point that ros2 launch calls."""
    return run_path(str(Path(__file__).with_name("describe.py")))["describe"]("side_by_side")
