"""Feeds sdf_node good frames mixed with trouble, and checks that it neither stalls nor grows."""

import argparse
import itertools
import random
import statistics
import sys
import tempfile
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path

import rclpy
from driver import RESULTS, SECOND, Driver, link, private_ros
from room import MOUNT, Room, driven, image, malformed
from sensor_msgs.msg import CameraInfo, Image
from std_srvs.srv import Trigger
from twoview_sdf.srv import SaveMap

# Resident memory may end this much above what it was after the warm-up.
MAX_GROWTH = 0.10
# The share of the frames that is warm-up. Memory is compared over windows of this share, too.
WARM_UP = 0.2
# After this share of the frames no trouble empties the map.
UPHEAVAL = 0.3
# A run has about this many pieces of trouble, with at least five good frames between two.
TROUBLES = 2000
# Baselines that the robot drives a frame, to and fro along a wall: 6 km in 100,000 frames.
SPEED = 0.5
# The share of the frames after which it turns back. A map that still grew would hide a leak.
LEG = 0.02
# It is the number of frames that counts. These are about the least that still show floor and wall.
SIZE = (128, 64)
BUDGET = ["max_keypoints:=100", "feature_pixels:=10000", "cloud_spacing:=0.2", "tf_timeout:=0.01"]
# Frames between two looks at the memory.
LOOK_EVERY = 10
PARAMETERS = {"find": "both", "method": "refined", "count": 0, "superpixels": 16, "threads": 1, "fixed_frame": "odom"}


class Soak:
    def __init__(self, node: Driver, folder: Path) -> None:
        self.node = node
        self.random = random.Random(1)
        self.room = Room(*SIZE)
        self.position, self.speed = 0.0, SPEED
        self.pair = self.room.pair()
        # A right image is the left one of a later frame.
        self.view = lru_cache(8)(lambda position: image(self.room.view(position)))
        broken = itertools.cycle(malformed(self.pair[0]))
        self.mishaps: list[Callable[[], object]] = [
            lambda: node.send([next(broken), self.pair[1]]),
            lambda: node.send(self.pair, node.stamp),
            lambda: node.send(self.pair, node.stamp - SECOND // 20),
            lambda: node.send(self.pair),
            lambda: [self.drive(right=False) for _ in range(15)],
            lambda: [self.drive() for _ in range(8)],
            lambda: node.broadcast(link("odom", "arm", (float("nan"), 0, 0))),
            lambda: node.call("save_map", SaveMap, path=str(folder / self.random.choice(["map.json", "map.ply"]))),
        ]
        self.upheavals: list[Callable[[], object]] = [
            lambda: node.send(self.pair, 0),
            lambda: node.send(Room(100, 80).pair()),
            lambda: self.jump(-60),
            lambda: self.jump(61),
            lambda: node.calibrate([CameraInfo(), CameraInfo()]),
            lambda: node.calibrate(self.room.infos()),
            lambda: node.call("clear_map", Trigger),
            self.change_parameters,
        ]

    def jump(self, seconds: int) -> None:
        self.node.stamp += seconds * SECOND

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
        """Sends the next frame with its pose, and renders the one after while the node works."""
        self.node.broadcast(driven(self.position, self.node.stamp + SECOND // 10))
        images: list[Image | None] = [self.pair[0], self.pair[1] if right else None]
        self.node.send(images)
        self.position += self.speed
        self.pair = [self.view(self.position), self.view(self.position + 1)]

    def answer(self) -> None:
        """Gets one more result. A frame that starts afresh gives none, so it may take several."""
        results = self.node.received["keypoints"]
        results.clear()
        self.node.wait(results.copy, self.drive)

    def run(self, frames: int) -> list[float]:
        """Returns the resident memory along the way, in MB. A stall raises TimeoutError."""
        memory = []
        troubles = itertools.cycle(self.mishaps + self.upheavals)
        self.node.broadcast(MOUNT, topic="/tf_static")
        self.node.calibrate(self.room.infos())
        for index in range(frames):
            if index == int(UPHEAVAL * frames):
                troubles = itertools.cycle(self.mishaps)
                self.node.calibrate(self.room.infos())
                assert self.node.set(**PARAMETERS).successful
            if index % max(100, int(LEG * frames)) == 0:
                self.speed = -SPEED if self.position > 0 else SPEED
            if index % max(5, frames // TROUBLES) == 0:
                next(troubles)()
            self.answer()
            if index % LOOK_EVERY == 0:
                memory.append(self.node.memory())
            if index % 1000 == 999:
                status = self.node.diagnostics()
                self.node.received["/diagnostics"][:-1] = []
                said = f"{status.get('total_ms')} ms a frame, {status.get('map_planes')} planes in the map"
                print(f"{index + 1} frames, {memory[-1]:.1f} MB, {said}", file=sys.stderr)
        return memory


def soak(frames: int) -> list[str]:
    """Runs until `frames` results have come, prints a summary and returns what went wrong."""
    rules = BUDGET + [f"{name}:={value}" for name, value in PARAMETERS.items()]
    arguments = [word for rule in rules for word in ("-p", rule)]
    with (
        Driver(*arguments, reliability="reliable") as node,
        tempfile.TemporaryDirectory() as folder,
    ):
        # This reader never spins: DDS delivers to it, and no time goes to Python.
        reader = rclpy.create_node("reader", namespace=node.namespace)
        for topic, kind in RESULTS.items():
            client = node.client if topic == "keypoints" else reader
            client.create_subscription(kind, f"{node.name}/{topic}", node.received[topic].append, 5, raw=True)
        node.connect()
        memory = Soak(node, Path(folder)).run(frames)
        node.count("results", frames)
        status, console, code = node.diagnostics(), node.console(), node.stop()
        reader.destroy_node()
    window = int(WARM_UP * len(memory))
    early, late = statistics.median(memory[window : 2 * window]), statistics.median(memory[-window:])
    for key, value in status.items():
        if key.startswith(("dropped", "results")) or key in ("frames", "time_jumps", "zero_stamps", "map_planes"):
            print(f"{key}: {value}")
    print(f"resident memory: {early:.1f} MB after the warm-up, {late:.1f} MB at the end ({late / early - 1:+.1%})")
    faults = {
        "memory grew": late > (1 + MAX_GROWTH) * early,
        "the work on a frame failed": status["dropped_failed"] != "0" or "panicked" in console,
        "nothing was mapped": not int(status.get("map_planes", 0)),
        "the camera was mostly lost": "odometry" not in status or int(status["results_without_tracking"]) > frames / 2,
        f"the node exited with {code}": code != 0,
    }
    return [fault for fault, found in faults.items() if found]


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/soak", description=__doc__)
    parser.add_argument("frames", nargs="?", type=int, default=10_000, help="results to wait for (10000)")
    frames = parser.parse_args().frames
    if frames < 100:
        parser.error("a soak takes at least 100 frames")
    with private_ros():
        faults = soak(frames)
    print("FAILED: " + "; ".join(faults) if faults else "passed")
    sys.exit(bool(faults))


if __name__ == "__main__":
    main()
