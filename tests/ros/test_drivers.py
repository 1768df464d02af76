"""Each `camera` of the launch files, against a publisher with its driver's topics and conventions.

The names and conventions are written out here as the drivers' sources have them. No camera was used.
"""

from pathlib import Path
from runpy import run_path

import numpy as np
import pytest
from checks import assert_room_planes
from driver import SECOND, link
from rclpy.qos import DurabilityPolicy, QoSProfile
from room import BASELINE, CAMERA_HEIGHT, image
from sensor_msgs.msg import CameraInfo, Image

PLAN = run_path(str(Path(__file__).parents[2] / "launch/plan.py"))
OPTICAL = (-0.5, 0.5, -0.5, 0.5)


def realsense(room):
    """The right CameraInfo names the left frame, and the publishers have the middleware's defaults."""
    frames = [f"camera_infra{number}_optical_frame" for number in (1, 2)]
    topics = [(f"/camera/camera/infra{number}", "image_rect_raw") for number in (1, 2)]
    qos = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    return topics, room.pair(), frames, room.infos(), [frames[0]] * 2, qos, 0


def zed(room):
    """Colour with an alpha channel."""
    frames = [f"zed_{side}_camera_frame_optical" for side in ("left", "right")]
    topics = [(f"/zed/zed_node/{side}/color/rect", "image") for side in ("left", "right")]
    views = [room.view(position) for position in (0, 1)]
    images = [image(np.dstack([view] * 3 + [np.full_like(view, 255)]), "bgra8") for view in views]
    return topics, images, frames, room.infos(), frames, 10, 0


def oak(room):
    """Raw images with eight coefficients, the baseline in the left P, and each sensor's own stamp."""
    frames = [f"oak_{side}_camera_optical_frame" for side in ("left", "right")]
    topics = [(f"/oak/{side}", "image_raw") for side in ("left", "right")]
    infos = room.infos()[::-1]
    for info in infos:
        info.distortion_model, info.d = "rational_polynomial", [0.0] * 8
    return topics, room.pair(), frames, infos, frames, 10, 15_000


@pytest.mark.parametrize("driver", [realsense, zed, oak])
def test_a_camera_at_its_drivers_defaults_gives_metres_and_no_warning(start, room, driver):
    topics, images, frames, infos, info_frames, qos, skew = driver(room)
    arguments = PLAN["completed"]({"camera": driver.__name__, "rectified": ""})
    rules = [word for name, topic in PLAN["remappings"]("stereo", arguments) for word in ("-r", f"{name}:={topic}")]
    node = start(*rules, rectified=arguments["rectified"], reliability="best_effort", fixed_frame="odom")
    mounts = [link("odom", frame, (0, -side * BASELINE, CAMERA_HEIGHT), OPTICAL) for side, frame in enumerate(frames)]
    node.broadcast(*mounts, topic="/tf_static")
    node.read("planes")
    streams = []
    for (base, name), *parts in zip(topics, images, frames, infos, info_frames, strict=True):
        picture, frame, info, info_frame = parts
        picture.header.frame_id, info.header.frame_id = frame, info_frame
        streams += [(node.client.create_publisher(CameraInfo, f"{base}/camera_info", 10), info)]
        streams += [(node.client.create_publisher(Image, f"{base}/{name}", qos), picture)]

    def send():
        node.stamp += SECOND // 10
        for index, (publisher, message) in enumerate(streams):
            message.header.stamp.sec, message.header.stamp.nanosec = divmod(node.stamp + index // 2 * skew, SECOND)
            publisher.publish(message)

    node.wait(lambda: node.received["planes"] and node.diagnostics().get("message") == "running", send)
    assert_room_planes(node.received["planes"][-1])
    assert node.received["planes"][-1].header.frame_id == frames[0] and node.diagnostics()["pose"] == "from TF"


def test_arguments_win_over_a_camera_and_an_unknown_camera_is_refused():
    arguments = PLAN["completed"]({"camera": "oak", "left_image": "/mine", "tf": "tf", "find": "planes"}, demo=True)
    rules = dict(PLAN["remappings"]("stereo", arguments))
    assert (rules["left/image_raw"], rules["right/image_raw"]) == ("/mine", "/oak/right/image_raw")
    assert (rules["/tf"], rules["/tf_static"], arguments["find"]) == ("tf", "tf_static", "planes")
    with pytest.raises(ValueError, match="realsense, zed, oak"):
        PLAN["completed"]({"camera": "kinect"})
