"""Frames taken from sdf_player, to be sent again at the pace of a test or a benchmark."""

import subprocess
from dataclasses import dataclass

from driver import Driver, nanoseconds
from geometry_msgs.msg import Transform
from sensor_msgs.msg import CameraInfo, Image
from tf2_msgs.msg import TFMessage


@dataclass
class Clip:
    frames: list[list[Image]]
    infos: list[CameraInfo]
    # For each frame, what TF said at its stamp, by child frame.
    poses: list[dict[str, Transform]]


def record(count: int, rectified: bool = True, **parameters: object) -> Clip:
    """The first `count` stereo frames. The node beside the player is idle, as it listens for one camera."""
    with Driver(input="mono") as node:
        images, infos = (
            [f"{node.namespace}/{side}/{name}" for side in ("left", "right")]
            for name in ("image_rect" if rectified else "image_raw", "camera_info")
        )
        node.listen("/tf", TFMessage)
        for image, info in zip(images, infos, strict=True):
            node.listen(image, Image)
            node.listen(info, CameraInfo)
        command = ["sdf_player", "--ros-args", "-r", f"__ns:={node.namespace}"]
        for name, value in {"rectified": rectified, "loop": True, **parameters}.items():
            command += ["-p", f"{name}:={value}"]
        with subprocess.Popen(command) as player:
            try:
                for wanted in range(count):
                    node.wait(lambda: all(len(node.received[t]) > wanted for t in images + infos))  # noqa: B023
            finally:
                player.terminate()
        left, right = (node.received[topic][:count] for topic in images)
        frames = [[a, b] for a in left for b in right if a.header.stamp == b.header.stamp]
        poses: dict[int, dict[str, Transform]] = {nanoseconds(frame[0].header.stamp): {} for frame in frames}
        for link in (link for message in node.received["/tf"] for link in message.transforms):
            poses.get(nanoseconds(link.header.stamp), {})[link.child_frame_id] = link.transform
        return Clip(frames, [node.received[topic][0] for topic in infos], list(poses.values()))
