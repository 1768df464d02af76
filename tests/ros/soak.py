"""Drives sdf_node past ever new surfaces, through trouble, until the map and its keyframes are at their limits.

From there on, memory and the time for a frame must stay as they are.
"""

import argparse
import itertools
import json
import os
import random
import signal
import statistics
import struct
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from driver import RESULTS, SECOND, Driver, link, private_ros
from gallery import Gallery
from rclpy.serialization import serialize_message
from room import BASELINE, MOUNT, Room, image, malformed
from scipy import ndimage
from sensor_msgs.msg import CameraInfo
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage
from twoview_sdf.srv import SaveMap

# The map's limits, and the megabytes that the node may take at them.
MAX_PLANES, MAX_KEYFRAMES, MAX_MEMORY = 2048, 1024, 400
# At the limits, the last laps may take this much more memory, and time, than the first.
MAX_GROWTH = {"memory": 0.05, "time": 0.25}
# A run has at least this many laps, which all have the same trouble, and a lap at most this many frames.
LAPS, LONGEST_LAP = 12, 2000
# A shorter run could not fill the map in time, so it loads one that is nearly full.
FILLS_ITSELF = 60_000
# Between frames, and between messages of TF. The robot drives one baseline a frame: 12 km in 100,000.
FRAME_INTERVAL, TF_INTERVAL = SECOND // 100, SECOND // 1000
# It is the number of frames that counts. This is about the least in which the boards are planes.
SIZE = (160, 96)
BUDGET = ["max_keypoints:=100", "feature_pixels:=10000", "cloud_spacing:=0.2", "tf_timeout:=0.05"]
PARAMETERS = {"find": "both", "method": "refined", "count": 0, "superpixels": 32, "threads": 1, "fixed_frame": "odom"}
# What the yardstick works on, for about half a millisecond.
YARDSTICK = np.random.default_rng(1).standard_normal((128, 256))

# It subscribes to every result and never spins, so DDS delivers and no time goes to Python.
READER = """
import signal, sys, rclpy
from driver import RESULTS
rclpy.init(signal_handler_options=rclpy.SignalHandlerOptions.NO)
node = rclpy.create_node("reader", start_parameter_services=False)
for topic, kind in RESULTS.items():
    node.create_subscription(kind, f"{sys.argv[1]}/{topic}", print, 2)
signal.pause()
"""


def yardstick() -> float:
    """The processor time of a fixed piece of work. A shared machine's speed drifts by more than a frame may grow."""
    start = time.thread_time()
    ndimage.gaussian_filter(np.sort(YARDSTICK), 2.0)
    return time.thread_time() - start


@dataclass
class Lap:
    # The median of the node's resident megabytes, and its milliseconds of processor time for a frame.
    memory: float
    milliseconds: float
    # The same time in units of the yardstick's.
    time: float
    # Both planes and keyframes had been dropped before it began.
    at_limits: bool


class Soak:
    def __init__(self, node: Driver, reader: subprocess.Popen[bytes], folder: Path) -> None:
        self.node, self.reader, self.folder = node, reader, folder
        self.random = random.Random(1)
        self.gallery = Gallery(*SIZE)
        self.position, self.speed, self.is_dark, self.frames = 0, 1, False, 0
        self.pair = self.gallery.pair()
        self.black = [image(np.zeros(SIZE[::-1], np.uint8)) for _ in self.pair]
        self.tf = node.client.create_publisher(TFMessage, "/tf", 100)
        # rclpy takes long to make a message, so stamp and place are written into the bytes of this one.
        pose = TFMessage(transforms=[link("odom", "base_link", (0, 1234.5, 0), stamp=1234 * SECOND)])
        self.pose = bytearray(serialize_message(pose))
        self.offsets = [self.pose.index(struct.pack(*known)) for known in (("<i", 1234), ("<d", 1234.5))]
        broken = itertools.cycle(malformed(self.pair[0]))
        self.mishaps: list[Callable[[], object]] = [
            lambda: node.send([next(broken), self.pair[1]], node.stamp + 1),
            lambda: node.send(self.pair, node.stamp),
            lambda: node.send(self.pair, node.stamp - 5 * FRAME_INTERVAL),
            lambda: node.send(self.pair, node.stamp + 35 * FRAME_INTERVAL),
            lambda: node.send(self.pair, 0),
            lambda: [self.drive(right=False) for _ in range(15)],
            lambda: [self.drive() for _ in range(8)],
            lambda: node.broadcast(link("odom", "arm", (float("nan"), 0, 0))),
        ]
        # They may empty the map, so only the first lap has them.
        self.upheavals: list[Callable[[], object]] = [
            lambda: node.send(Room(100, 80).pair()),
            lambda: setattr(node, "stamp", node.stamp - 60 * SECOND),
            lambda: setattr(node, "stamp", node.stamp + 61 * SECOND),
            lambda: node.calibrate([CameraInfo(), CameraInfo()]),
            lambda: node.calibrate(self.gallery.infos()),
            lambda: node.call("clear_map", Trigger),
            self.change_parameters,
        ]

    def change_parameters(self) -> None:
        choice = self.random.choice
        assert not self.node.set(count=-1).successful
        assert self.node.set(
            find=choice(["both", "both", "planes", "motions"]),
            method=choice(["refined", "paper"]),
            count=choice([0, 0, 2]),
            superpixels=choice([16, 32, 64]),
            threads=choice([0, 1]),
            fixed_frame=choice(["odom", "odom", ""]),
            sync_tolerance=choice([0, 0.005]),
            use_sim_time=choice([False, True]),
        ).successful

    def drive(self, right: bool = True) -> None:
        """Sends the next frame after its poses, and renders the one after while the node works."""
        self.node.stamp += FRAME_INTERVAL
        for early in range(FRAME_INTERVAL - TF_INTERVAL, -1, -TF_INTERVAL):
            struct.pack_into("<iI", self.pose, self.offsets[0], *divmod(self.node.stamp - early, SECOND))
            position = self.position - self.speed * early / FRAME_INTERVAL
            struct.pack_into("<d", self.pose, self.offsets[1], -position * BASELINE)
            self.tf.publish(bytes(self.pose))
        pair = self.black if self.is_dark else self.pair
        self.node.send([pair[0], pair[1] if right else None], self.node.stamp)
        if self.speed:
            # A right image is the left one of the next frame.
            self.position += 1
            self.pair = [self.pair[1], image(self.gallery.view(self.position + 1))]

    def answer(self) -> None:
        """Gets one more result. A frame that starts afresh gives none, so it may take several."""
        results = self.node.received["keypoints"]
        results.clear()
        self.node.wait(results.copy, self.drive)
        self.frames += 1

    def blackout(self, frames: int, speed: int) -> None:
        self.is_dark, self.speed = True, speed
        for _ in range(frames):
            self.answer()
        self.is_dark, self.speed = False, 1

    def save(self, name: str) -> Path:
        reply = self.node.call("save_map", SaveMap, path=str(self.folder / name))
        assert reply.success, reply.message
        return self.folder / name

    def load_nearly_full_map(self) -> None:
        """Loads copies of the node's own map, far from each other and from the robot."""
        saved = json.loads(self.save("map.json").read_text())
        for key, limit in (("planes", MAX_PLANES), ("keyframes", MAX_KEYFRAMES)):
            own = [item for submap in (saved, *saved["set_aside"]) for item in submap[key]]
            copies = enumerate(itertools.islice(itertools.cycle(own), limit - 1), 1)
            saved[key] = [item | {"id": i, "stamp_ns": i, "position": [-50.0 * i, 0, 0]} for i, item in copies]
        (self.folder / "full.json").write_text(json.dumps(saved | {"set_aside": []}))
        reply = self.node.call("load_map", SaveMap, path=str(self.folder / "full.json"))
        assert reply.success, reply.message

    def first_lap(self, frames: int) -> None:
        """Every upheaval, and then a calm stretch."""
        self.node.broadcast(MOUNT, topic="/tf_static")
        self.node.calibrate(self.gallery.infos())
        for index, trouble in zip(range(frames // 2), itertools.cycle(self.upheavals + self.mishaps), strict=False):
            if index < 15 or index % 7 == 0:
                trouble()
            self.answer()
        self.node.calibrate(self.gallery.infos())
        assert self.node.set(**PARAMETERS).successful
        for _ in range(frames // 2):
            self.answer()

    def lap(self, frames: int) -> Lap:
        """Half of it has poses from TF and a subscriber that stalls, and half the rig's own odometry."""
        status, dark = self.node.diagnostics(), min(30, frames // 25)
        at_limits = all(int(status.get(f"map_{what}_dropped", 0)) for what in ("planes", "keyframes"))
        events: list[tuple[float, Callable[[], object]]] = [
            (0.0, lambda: (self.node.set(fixed_frame="odom"), self.reader.send_signal(signal.SIGSTOP))),
            (0.2, lambda: self.blackout(dark, speed=1)),
            (0.4, lambda: (self.save("map.json"), self.save("map.ply"))),
            (0.5, lambda: (self.node.set(fixed_frame=""), self.reader.send_signal(signal.SIGCONT))),
            (0.7, lambda: self.blackout(dark, speed=0)),
            (0.85, lambda: self.blackout(dark, speed=1)),
        ]
        mishaps = self.mishaps * max(1, frames // 400)
        events += [((index + 0.5) / len(mishaps), mishap) for index, mishap in enumerate(mishaps)]
        events.sort(key=lambda event: event[0])
        start, began, memory, yardsticks = self.frames, self.processor_time(), [], []
        while (done := self.frames - start) < frames:
            while events and events[0][0] * frames <= done:
                events.pop(0)[1]()
            self.answer()
            yardsticks.append(yardstick())
            if done % 10 == 0:
                memory.append(self.node.memory())
        self.node.received["/diagnostics"][:-1] = []
        seconds = (self.processor_time() - began) / done
        return Lap(statistics.median(memory), seconds * 1e3, seconds / statistics.mean(yardsticks), at_limits)

    def processor_time(self) -> float:
        """The node's seconds so far, which unlike wall time hardly depend on what else runs."""
        fields = Path(f"/proc/{self.node.process.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    def run(self, frames: int) -> list[Lap]:
        """A stall raises TimeoutError."""
        length, laps, start = min(frames // LAPS, LONGEST_LAP), [], time.monotonic()
        self.first_lap(length)
        if frames < FILLS_ITSELF:
            self.load_nearly_full_map()
        while self.frames < frames:
            laps.append(lap := self.lap(length))
            status = self.node.diagnostics()
            sizes = ", ".join(
                f"{status.get(f'map_{key}')} {key}" for key in ("planes", "planes_set_aside", "keyframes")
            )
            said = f"{lap.memory:.1f} MB, {lap.milliseconds:.2f} ms or {lap.time:.1f} yardsticks a frame, {sizes}"
            print(f"{self.frames} frames in {time.monotonic() - start:.0f} s: {said}", file=sys.stderr)
        return laps


@contextmanager
def reading(node: Driver) -> Iterator[subprocess.Popen[bytes]]:
    """A process of its own that subscribes to all results, and so can be stopped."""
    with subprocess.Popen([sys.executable, "-c", READER, node.name], cwd=Path(__file__).parent) as reader:
        try:
            node.wait(lambda: node.client.count_subscribers(f"{node.name}/map_markers"))
            yield reader
        finally:
            reader.kill()


def growth(laps: list[Lap]) -> dict[str, bool]:
    """Compares the last third of the laps at the limits with the first, and prints how they differ."""
    # The first of them still replaces what was loaded or mapped before.
    full = [lap for lap in laps if lap.at_limits][1:]
    if len(full) < len(laps) / 2:
        return {"the map and its keyframes were not at their limits for half of the run": True}
    faults, third = {}, len(full) // 3
    # Whatever else the machine does only adds time, and real growth slows the fastest lap too.
    for what, unit, typical in (("memory", "MB", np.median), ("time", "yardsticks a frame", np.min)):
        early, late = (float(typical([getattr(lap, what) for lap in part])) for part in (full[:third], full[-third:]))
        print(f"{what}: {early:.2f} {unit} on reaching the limits, {late:.2f} at the end ({late / early - 1:+.1%})")
        faults[f"{what} grew"] = late > (1 + MAX_GROWTH[what]) * early
    return faults


def soak(frames: int) -> list[str]:
    """Runs until `frames` results have come, prints a summary and returns what went wrong."""
    rules = BUDGET + [f"{name}:={value}" for name, value in PARAMETERS.items()]
    arguments = [word for rule in rules for word in ("-p", rule)]
    # glibc gives threads heaps of their own. What a loaded map frees as it is replaced would lie unused
    # in the loader's, and pass for growth until all of it has been replaced.
    launcher = ["env", "MALLOC_ARENA_MAX=1"] if frames < FILLS_ITSELF else []
    with (
        Driver(*arguments, launcher=launcher, reliability="reliable") as node,
        reading(node) as reader,
        tempfile.TemporaryDirectory() as folder,
    ):
        results = node.received["keypoints"]
        node.client.create_subscription(RESULTS["keypoints"], f"{node.name}/keypoints", results.append, 5, raw=True)
        node.connect()
        laps = Soak(node, reader, Path(folder)).run(frames)
        status, peak = node.next_diagnostics(), node.memory("VmHWM")
        console, code = node.console(), node.stop()
    for key, value in status.items():
        if key.startswith(("dropped", "results", "map_")) or key in ("frames", "time_jumps", "zero_stamps"):
            print(f"{key}: {value}")
    print(f"peak memory: {peak:.1f} MB")
    planes = int(status.get("map_planes", 0)) + int(status.get("map_planes_set_aside", 0))
    faults = growth(laps) | {
        f"memory passed {MAX_MEMORY} MB": peak > MAX_MEMORY,
        f"the map has {planes} planes": not 0.9 * MAX_PLANES < planes <= MAX_PLANES,
        "too few new planes came": int(status.get("map_planes_dropped", 0)) < frames / 50,
        "the keyframes passed their limit": int(status.get("map_keyframes", 0)) > MAX_KEYFRAMES,
        "the log did not name the limits": not all(f"limit of {n}" in console for n in (MAX_PLANES, MAX_KEYFRAMES)),
        "the work on a frame failed": status["dropped_failed"] != "0" or "panicked" in console,
        "the camera was mostly lost": int(status["results_without_tracking"]) > frames / 2,
        "TF was mostly missing": int(status["results_without_pose"]) > frames / 4,
        f"the node exited with {code}": code != 0,
    }
    return [fault for fault, found in faults.items() if found]


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/soak", description=__doc__)
    parser.add_argument("frames", nargs="?", type=int, default=10_000, help="results to wait for (10000)")
    frames = parser.parse_args().frames
    if frames < 600:
        parser.error("a soak takes at least 600 frames")
    with private_ros():
        faults = soak(frames)
    print("FAILED: " + "; ".join(faults) if faults else "passed")
    sys.exit(bool(faults))


if __name__ == "__main__":
    main()
