"""Starts the real sdf_node and talks to it over DDS. The tests, the soak and the benchmark use it."""

import itertools
import os
import re
import signal
import subprocess
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import rclpy
from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import SetParametersAtomically
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.signals import SignalHandlerOptions
from sensor_msgs.msg import CameraInfo, CompressedImage, Image, LaserScan, PointCloud2
from tf2_msgs.msg import TFMessage
from twoview_sdf import msg
from visualization_msgs.msg import MarkerArray

T = TypeVar("T")

SECOND = 10**9
FRAME_ID = "left_optical"
# In seconds. Only a failure takes this long, so it can suit a heavily loaded machine.
TIMEOUT = 60.0
RESULTS = {
    "homographies": msg.HomographyArray,
    "motions": msg.MotionArray,
    "keypoints": msg.LabelledKeypoints,
    "planes": msg.PlaneArray,
    "classified_planes": msg.ClassifiedPlaneArray,
    "floor": msg.Floor,
    "cloud": PointCloud2,
    "obstacles": PointCloud2,
    "scan": LaserScan,
    "odometry": Odometry,
    "objects": msg.MovingObjectArray,
    "markers": MarkerArray,
    "mask": Image,
    "overlay": Image,
    "motion_keypoints": msg.LabelledKeypoints,
    "motion_mask": Image,
    "motion_overlay": Image,
    "map": msg.PlaneMap,
    "map_markers": MarkerArray,
}
LATCHED = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)

_serial = itertools.count()


@contextmanager
def private_ros() -> Iterator[None]:
    """Starts rclpy, with it and every child process kept on this machine and out of domain 0."""
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    if os.environ.get("ROS_DISTRO") in ("foxy", "galactic", "humble"):
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
    for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
        os.environ.pop(name, None)
    os.environ["ROS_DOMAIN_ID"] = str(1 + os.getpid() % 101)
    with tempfile.TemporaryDirectory() as logs:
        os.environ["ROS_LOG_DIR"] = logs
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        try:
            yield
        finally:
            rclpy.shutdown()


def nanoseconds(stamp: Time) -> int:
    return int(stamp.sec * SECOND + stamp.nanosec)


def link(
    parent: str, child: str, at: Sequence[float], turn: Sequence[float] = (0, 0, 0, 1), stamp: int = 0
) -> TransformStamped:
    """Where `child` is in `parent`. `turn` is a quaternion: x, y, z, w."""
    message = TransformStamped(child_frame_id=child)
    message.header.frame_id = parent
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(stamp, SECOND)
    t, q = message.transform.translation, message.transform.rotation
    t.x, t.y, t.z, q.x, q.y, q.z, q.w = map(float, (*at, *turn))
    return message


class Driver:
    """One sdf_node in a namespace of its own, with its cameras and its readers."""

    def __init__(
        self,
        *arguments: str,
        namespace: str | None = None,
        name: str = "sdf",
        launcher: Sequence[str] = (),
        **parameters: object,
    ) -> None:
        self.namespace = namespace or f"/test_{os.getpid()}_{next(_serial)}"
        self.name = f"{self.namespace}/{name}"
        self.sides = [""] if parameters.get("input") == "mono" else ["left/", "right/"]
        self.joined = parameters.get("input") == "side_by_side"
        self.stamp = 1000 * SECOND
        self.received: dict[str, list[Any]] = defaultdict(list)
        self.cameras: list[Any] = []
        self.info_publishers: list[Any] = []
        self._tf: dict[str, Any] = {}
        self._services: dict[str, Any] = {}
        self._console = Path(os.environ["ROS_LOG_DIR"], f"console_{next(_serial)}.txt")
        self.client = rclpy.create_node(
            f"driver_{next(_serial)}", namespace=self.namespace, start_parameter_services=False
        )
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self.client)
        self.listen("/diagnostics", DiagnosticArray)
        command = [*launcher, "sdf_node", "--ros-args", "-r", f"__ns:={self.namespace}"]
        command += ["-r", f"__node:={name}", *arguments]
        for key, value in parameters.items():
            command += ["-p", f"{key}:={value}"]
        with self._console.open("w") as console:
            self.process = subprocess.Popen(command, stdout=console, stderr=console)

    def __enter__(self) -> "Driver":
        return self

    def __exit__(self, *_: object) -> None:
        try:
            self.stop()
        finally:
            self.process.kill()
            self._executor.shutdown()
            self.client.destroy_node()

    def stop(self, how: signal.Signals = signal.SIGTERM) -> int:
        """Signals the node and returns its exit code."""
        self.process.send_signal(how)
        return self.process.wait(TIMEOUT)

    def console(self) -> str:
        return self._console.read_text()

    def memory(self, key: str = "VmRSS") -> float:
        """Resident memory in MB; with VmHWM, its peak."""
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(re.findall(rf"{key}:\s*(\d+)", status)[0]) * 1024 / 1e6

    def spin_once(self, seconds: float) -> None:
        assert self.process.poll() is None, f"the node has exited:\n{self.console()}"
        self._executor.spin_once(timeout_sec=max(seconds, 0))

    def poll(self, look: Callable[[], T | None], seconds: float) -> T | None:
        """Spins until `look` returns something true, or for `seconds`."""
        deadline = time.monotonic() + seconds
        while not (found := look()) and (left := deadline - time.monotonic()) > 0:
            self.spin_once(min(left, 0.05))
        return found

    def wait(self, look: Callable[[], T | None], repeat: Callable[[], object] = lambda: None) -> T:
        """Spins until `look` returns something true, calling `repeat` five times a second."""
        deadline = time.monotonic() + TIMEOUT
        while time.monotonic() < deadline:
            repeat()
            if found := self.poll(look, 0.2):
                return found
        raise TimeoutError(f"gave up after {TIMEOUT} s. The node said:\n{self.console()}")

    def listen(self, topic: str, kind: type, qos: QoSProfile | int = 100) -> Any:
        """Collects a topic's messages in `received`. A relative name is private to the node."""
        name = topic if topic.startswith("/") else f"{self.name}/{topic}"
        return self.client.create_subscription(kind, name, self.received[topic].append, qos)

    def read(self, *topics: str) -> None:
        for topic in topics:
            self.listen(topic, RESULTS[topic], LATCHED if topic.startswith("map") else 100)

    def connect(self, topic: str = "image_rect", kind: type = Image, qos: QoSProfile | int = 20) -> None:
        """Starts the cameras and waits until the node has subscribed."""
        sides = [""] if self.joined else self.sides
        self.cameras = [self.client.create_publisher(kind, side + topic, qos) for side in sides]
        self.wait(lambda: all(camera.get_subscription_count() for camera in self.cameras))

    def calibrate(self, infos: Sequence[CameraInfo], qos: QoSProfile | int = 5) -> None:
        """Publishes each camera's CameraInfo once."""
        self.info_publishers = self.info_publishers or [
            self.client.create_publisher(CameraInfo, side + "camera_info", qos) for side in self.sides
        ]
        for publisher, info in zip(self.info_publishers, infos, strict=False):
            publisher.publish(info)

    def broadcast(self, *links: TransformStamped, topic: str = "/tf") -> None:
        """Publishes on /tf, once the node listens, or latches on /tf_static."""
        if topic not in self._tf:
            self._tf[topic] = self.client.create_publisher(TFMessage, topic, 100 if topic == "/tf" else LATCHED)
            self.wait(lambda: topic != "/tf" or self._tf[topic].get_subscription_count())
        self._tf[topic].publish(TFMessage(transforms=links))

    def send(self, images: Sequence[Image | CompressedImage | None], stamp: int | None = None, skew: int = 0) -> int:
        """Publishes a frame, by default a tenth of a second after the last. Returns its stamp."""
        if stamp is None:
            stamp = self.stamp = self.stamp + SECOND // 10
        for camera, image, offset in zip(self.cameras, images, (0, skew), strict=False):
            if image is not None:
                image.header.stamp.sec, image.header.stamp.nanosec = divmod(stamp + offset, SECOND)
                image.header.frame_id = "right_optical" if camera is not self.cameras[0] else FRAME_ID
                camera.publish(image)
        return stamp

    def result(self, topic: str, stamp: int) -> Any:
        """Waits for the message with this stamp."""
        messages = self.received[topic]
        return self.wait(lambda: next((m for m in reversed(messages) if nanoseconds(m.header.stamp) == stamp), None))

    def warm_up(self, images: Sequence[Image | CompressedImage], *topics: str) -> None:
        """Reads `topics` and sends frames until all answer. Returns with the node idle."""
        self.read(*topics)
        self.wait(lambda: all(self.received[topic] for topic in topics), lambda: self.send(images))
        self.result(topics[0], self.send(images))

    def call(self, service: str, kind: Any, **fields: object) -> Any:
        """Calls one of the node's services, again if discovery loses the first reply."""
        if service not in self._services:
            self._services[service] = self.client.create_client(kind, f"{self.name}/{service}")
        client = self._services[service]
        self.wait(client.service_is_ready)
        reply = client.call_async(kind.Request(**fields))
        if not self.poll(reply.done, 5):
            reply = client.call_async(kind.Request(**fields))
            self.wait(reply.done)
        return reply.result()

    def set(self, **values: Any) -> Any:
        """Sets parameters atomically and returns the SetParametersResult."""
        changes = [Parameter(name, value=value).to_parameter_msg() for name, value in values.items()]
        return self.call("set_parameters_atomically", SetParametersAtomically, parameters=changes).result

    def diagnostics(self) -> dict[str, str]:
        """The node's latest status: its values, with `message`, `level` and `hardware_id`."""
        for message in reversed(self.received["/diagnostics"]):
            for status in message.status:
                if status.name == f"{self.name[1:]}: segmentation":
                    head = {"message": status.message, "level": str(ord(status.level))}
                    return head | {"hardware_id": status.hardware_id} | {v.key: v.value for v in status.values}
        return {}

    def next_diagnostics(self) -> dict[str, str]:
        """A status that was made after this call. The first to come may have been on its way."""
        for _ in range(2):
            self.received["/diagnostics"].clear()
            self.wait(self.diagnostics)
        return self.diagnostics()

    def says(self, text: str, repeat: Callable[[], object] = lambda: None) -> None:
        """Waits until both the log and the diagnostics' message hold `text`."""
        self.wait(lambda: text in self.diagnostics().get("message", "") and text in self.console(), repeat)

    def count(self, key: str, at_least: int) -> int:
        """Waits for a diagnostics total to reach `at_least`, and returns it."""
        self.wait(lambda: int(self.diagnostics().get(key, -1)) >= at_least)
        return int(self.diagnostics()[key])
