"""Runs sdf_player and sdf_node as separate processes, prints what arrives, and saves overlays and the map."""

import argparse
import json
import math
import signal
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import PIL.Image
import rclpy
from nav_msgs.msg import Odometry
from rclpy.signals import SignalHandlerOptions
from sensor_msgs.msg import Image, LaserScan
from twoview_sdf.msg import Floor, HomographyArray, MotionArray, MovingObjectArray, PlaneArray
from twoview_sdf.srv import SaveMap
from visualization_msgs.msg import MarkerArray

ROOT = Path(__file__).resolve().parents[2]
OUTPUT = ROOT / "demo-output"
# The frame that sdf_player gives poses in.
FIXED_FRAME = "sdf_demo_floor"
# Seconds to wait for the node to start, and for its first result: a busy machine can be slow.
PATIENCE = 30.0
# Once the player has ended, this many seconds without a result mean that the node has too.
QUIET = 2.0


def stamp_of(message: Any) -> tuple[int, int]:
    """The seconds and nanoseconds in a message's header."""
    return message.header.stamp.sec, message.header.stamp.nanosec


class Viewer:
    """Subscribes to the node's results."""

    def __init__(self, output: Path, both: bool) -> None:
        self.output = output
        self.pictures: Counter[str] = Counter()
        self.stamps: set[tuple[int, int]] = set()
        self.last_heard = 0.0
        # By stamp and then by a segment's id, until the other of the two has come.
        self.distances: dict[tuple[int, int], dict[int, str]] = {}
        self.captions: dict[tuple[int, int], dict[int, str]] = {}
        self.node = rclpy.create_node("sdf_demo")
        self.topics = {
            "sdf/homographies": (HomographyArray, self.on_homographies),
            "sdf/planes": (PlaneArray, self.on_planes),
            "sdf/markers": (MarkerArray, self.on_markers),
            "sdf/scan": (LaserScan, self.on_scan),
            "sdf/motions": (MotionArray, self.on_motions),
            "sdf/floor": (Floor, self.on_floor),
            "sdf/odometry": (Odometry, self.on_odometry),
            "sdf/objects": (MovingObjectArray, self.on_objects),
            "sdf/overlay": (Image, partial(self.on_overlay, "overlay")),
        }
        if both:
            self.topics["sdf/motion_overlay"] = (Image, partial(self.on_overlay, "motions"))
        self.saver = self.node.create_client(SaveMap, "sdf/save_map")
        for topic, (kind, callback) in self.topics.items():
            self.node.create_subscription(kind, topic, callback, 10)

    def connected(self) -> bool:
        """Whether the node's topics have been found."""
        return all(self.node.count_publishers(topic) for topic in self.topics)

    def on_homographies(self, message: HomographyArray) -> None:
        """Prints each plane's support. With a calibration, its id follows with its kind."""
        ids = ["" if message.calibrated else f"#{h.id} " for h in message.homographies]
        self.report(
            message, "planes", [f"{name}{h.inliers}" for name, h in zip(ids, message.homographies, strict=True)]
        )

    def on_motions(self, message: MotionArray) -> None:
        """Prints each motion's id and support."""
        found = [f"#{m.id} {m.inliers}{' static' * m.background}" for m in message.motions]
        self.report(message, "motions", found)

    def on_planes(self, message: PlaneArray) -> None:
        """Notes the distances that are known in metres."""
        self.distances[stamp_of(message)] = {p.id: f" at {p.plane.coef[3]:.2f} m" for p in message.planes if p.metric}
        self.print_segments(stamp_of(message))

    def on_markers(self, message: MarkerArray) -> None:
        """Notes what the overlay calls each segment: with a map, that is the map's id."""
        stamp = stamp_of(message.markers[0])
        self.captions[stamp] = {marker.id: marker.text for marker in message.markers if marker.ns == "id"}
        self.print_segments(stamp)

    def print_segments(self, stamp: tuple[int, int]) -> None:
        """Prints each segment's id, kind and distance, once all are known."""
        if stamp in self.distances and stamp in self.captions:
            distances, captions = self.distances.pop(stamp), self.captions.pop(stamp)
            self.detail("segments", [text + distances.get(number, "") for number, text in captions.items()])

    def on_scan(self, message: LaserScan) -> None:
        """Prints the nearest obstacle."""
        beams = [(metres, index) for index, metres in enumerate(message.ranges) if math.isfinite(metres)]
        for metres, index in sorted(beams)[:1]:
            bearing = math.degrees(message.angle_min + index * message.angle_increment)
            self.detail("scan", [f"nearest obstacle at {metres:.2f} m, bearing {bearing:.0f} deg"])

    def on_floor(self, message: Floor) -> None:
        """Prints how the camera is held."""
        roll, pitch = math.degrees(message.roll), math.degrees(message.pitch)
        self.detail("floor", [f"{message.height:.2f} m below, roll {roll:.1f}, pitch {pitch:.1f} deg"])

    def on_odometry(self, message: Odometry) -> None:
        """Prints where the camera has got to."""
        at, v = message.pose.pose.position, message.twist.twist.linear
        self.detail("camera", [f"at ({at.x:.2f}, {at.y:.2f}, {at.z:.2f}) m, {math.hypot(v.x, v.y, v.z):.2f} m/s"])

    def on_objects(self, message: MovingObjectArray) -> None:
        """Prints how far each moving object is, and how fast."""
        things = [(o.id, o.position.z, math.hypot(o.velocity.x, o.velocity.y, o.velocity.z)) for o in message.objects]
        self.detail("moving", ["#{} {:.2f} m ahead at {:.2f} m/s".format(*thing) for thing in things])

    def on_overlay(self, name: str, message: Image) -> None:
        """Saves the picture."""
        self.pictures[name] += 1
        picture = PIL.Image.frombytes("RGB", (message.width, message.height), bytes(message.data))
        picture.save(self.output / f"{name}-{self.pictures[name]:04}.jpg", quality=92, subsampling=0)

    def report(self, message: HomographyArray | MotionArray, kind: str, found: list[str]) -> None:
        """Prints one frame's structures."""
        self.stamps.add(stamp_of(message))
        self.last_heard = time.monotonic()
        heading = f"{len(found)} {kind}, matches"
        print(f"{len(self.stamps):<6}{heading:>22}: {', '.join(found)}", flush=True)

    def detail(self, heading: str, found: list[str]) -> None:
        """Prints a further line about a frame, if there is anything to say."""
        if found:
            print(f"{heading:>28}: {', '.join(found)}", flush=True)

    def draw_map(self, node: subprocess.Popen[bytes]) -> str:
        """Has the node save its map, and draws it. Returns what to tell the user."""
        saved, picture = self.output / "map.json", self.output / "map.png"
        reply = self.saver.call_async(SaveMap.Request(path=str(saved.resolve())))
        if not self.spin(reply.done, node, PATIENCE):
            sys.exit("error: sdf_node does not answer on sdf/save_map")
        if not reply.result().success:
            return f"No picture of the map: {reply.result().message}"
        subprocess.run([sys.executable, ROOT / "examples/draw_map.py", saved, picture], check=True)
        return f"{reply.result().message}, and drawn in {picture}"

    def spin(self, done: Callable[[], bool], node: subprocess.Popen[bytes], limit: float) -> bool:
        """Handles messages until `done`, or for `limit` seconds. Returns whether it is done."""
        deadline = time.monotonic() + limit
        while not done() and time.monotonic() < deadline:
            if node.poll() is not None:
                sys.exit("error: sdf_node has stopped")
            rclpy.spin_once(self.node, timeout_sec=0.1)
        return done()


@contextmanager
def running(program: str, parameters: dict[str, str]) -> Iterator[subprocess.Popen[bytes]]:
    """Starts a node, and ends it with the block."""
    options = [word for name, value in parameters.items() for word in ("-p", f"{name}:={value}")]
    with subprocess.Popen([program, "--ros-args", *options]) as process:
        try:
            yield process
        finally:
            process.terminate()


def parse_arguments() -> tuple[Path | None, Path, dict[str, str]]:
    """The folder to play, if any, that for the overlays, and the node's parameters."""
    parser = argparse.ArgumentParser(
        prog="scripts/demo", usage="%(prog)s [FOLDER] [NAME:=VALUE ...] [--output FOLDER]", description=__doc__
    )
    parser.add_argument(
        "words",
        nargs="*",
        metavar="FOLDER, NAME:=VALUE",
        help="a folder of frames to play instead of the built-in scene, and parameters for the "
        "node, such as find:=motions; a folder's images count as raw unless rectified:=true, and "
        "poses:=FILE gives its poses",
    )
    parser.add_argument("--output", type=Path, metavar="FOLDER", help="for the pictures, instead of demo-output")
    options = parser.parse_intermixed_args()
    words = options.words
    folders = [Path(word).resolve() for word in words if ":=" not in word]
    if len(folders) > 1:
        parser.error("give one folder at most")
    parameters = {"reliability": "reliable"} if folders else {"reliability": "reliable", "find": "both"}
    for folder in folders:
        if not folder.is_dir():
            parser.error(f"{folder} is not a folder")
        parameters["input"] = "stereo" if (folder / "right").is_dir() else "mono"
        parameters["rectified"] = "false"
    parameters.update(word.split(":=", 1) for word in words if ":=" in word)
    if not folders or "poses" in parameters:
        parameters.setdefault("fixed_frame", FIXED_FRAME)
    output = options.output or OUTPUT / (folders[0].name if folders else "built-in")
    return next(iter(folders), None), output, parameters


def main() -> None:
    """Plays the frames once. Fails if the node gives no result."""
    folder, output, parameters = parse_arguments()
    playing: dict[str, str] = {name: parameters[name] for name in ("input", "rectified") if name in parameters}
    # Quoted, because ROS reads a parameter's value as YAML.
    playing["folder"] = json.dumps(str(folder or ""), ensure_ascii=False)
    playing["poses"] = json.dumps(parameters.pop("poses", ""), ensure_ascii=False)
    output.mkdir(parents=True, exist_ok=True)
    for pattern in ("overlay-*.jpg", "motions-*.jpg", "map.json", "map.png"):
        for earlier in output.glob(pattern):
            earlier.unlink()

    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    viewer = Viewer(output, both=parameters.get("find") == "both")
    with running("sdf_node", parameters) as node:
        if not viewer.spin(viewer.connected, node, PATIENCE):
            sys.exit("error: the topics of sdf_node did not appear")
        with running("sdf_player", playing) as player:
            while not viewer.spin(lambda: player.poll() is not None, node, PATIENCE):
                if not viewer.stamps:
                    sys.exit("error: sdf_node gives no result")
        if player.returncode != 0:
            sys.exit("error: sdf_player failed")
        if not viewer.spin(lambda: bool(viewer.pictures), node, PATIENCE):
            sys.exit("error: sdf_node gave no result")
        viewer.spin(lambda: time.monotonic() > viewer.last_heard + QUIET, node, PATIENCE)
        print(f"{len(viewer.stamps)} results. {viewer.pictures.total()} overlays are in {output}")
        if "fixed_frame" in parameters or parameters.get("find") == "both":
            print(viewer.draw_map(node))


if __name__ == "__main__":
    # As with Ctrl-C, the blocks above then end the two nodes.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        main()
    except KeyboardInterrupt:
        sys.exit(130)
