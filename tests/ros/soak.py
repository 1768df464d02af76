"""Feeds sdf_node good frames mixed with trouble, and checks that it neither stalls nor grows."""

import argparse
import itertools
import random
import statistics
import sys
from collections.abc import Callable

from driver import RESULTS, SECOND, Driver, private_ros
from room import Room, malformed
from sensor_msgs.msg import CameraInfo

# Resident memory may end this much above what it was after the warm-up.
MAX_GROWTH = 0.10
# The share of the frames that is warm-up. Memory is compared over windows of this share, too.
WARM_UP = 0.2
# One piece of trouble comes after this many good frames.
TROUBLE_EVERY = 5


class Soak:
    def __init__(self, node: Driver) -> None:
        self.node = node
        self.random = random.Random(1)
        self.room = Room(256, 192)
        self.pairs = [self.room.pair(step / 4) for step in (0, 1, 2, 3, 4, 3, 2, 1)]
        self.other_size = Room(200, 150).pair()
        self.broken = itertools.cycle(malformed(self.pairs[0][0]))
        self.troubles: list[Callable[[], object]] = [
            lambda: node.send([next(self.broken), self.pairs[0][1]]),
            lambda: node.send(self.pairs[0], node.stamp),
            lambda: node.send(self.pairs[0], node.stamp - SECOND // 20),
            lambda: node.send(self.pairs[0], 0),
            lambda: node.send(self.other_size),
            lambda: self.jump(-60),
            lambda: self.jump(61),
            lambda: [node.send([self.pairs[0][0], None]) for _ in range(15)],
            lambda: [node.send(pair) for pair in self.pairs],
            lambda: node.calibrate([CameraInfo(), CameraInfo()]),
            lambda: node.calibrate(self.room.infos()),
            self.change_parameters,
        ]

    def jump(self, seconds: int) -> None:
        self.node.stamp += seconds * SECOND

    def change_parameters(self) -> None:
        choice = self.random.choice
        assert not self.node.set(count=-1).successful
        assert self.node.set(
            find=choice(["planes", "planes", "motions"]),
            method=choice(["refined", "paper"]),
            count=choice([0, 0, 2]),
            superpixels=choice([100, 150, 200]),
            sync_tolerance=choice([0, 0.005]),
            use_sim_time=choice([False, True]),
        ).successful

    def answer(self, index: int) -> None:
        """Gets one more result. A frame that starts afresh gives none, so it may take several."""
        results = self.node.received["keypoints"]
        results.clear()
        self.node.wait(results.copy, lambda: self.node.send(self.pairs[index % len(self.pairs)]))

    def run(self, frames: int) -> list[float]:
        """Returns the resident memory after each frame, in MB. A stall raises TimeoutError."""
        memory = []
        troubles = itertools.cycle(self.troubles)
        for index in range(frames):
            if index % TROUBLE_EVERY == 0:
                next(troubles)()
            self.answer(index)
            memory.append(self.node.memory())
            if index % 1000 == 999:
                print(f"{index + 1} frames, {memory[-1]:.1f} MB", file=sys.stderr)
        return memory


def soak(frames: int) -> list[str]:
    """Runs until `frames` results have come, prints a summary and returns what went wrong."""
    with Driver(reliability="reliable") as node:
        for topic, kind in RESULTS.items():
            keep = node.received[topic].append if topic == "keypoints" else lambda _: None
            node.client.create_subscription(kind, f"{node.name}/{topic}", keep, 5, raw=True)
        node.connect()
        memory = Soak(node).run(frames)
        node.count("results", frames)
        status, console, code = node.diagnostics(), node.console(), node.stop()
    window = int(WARM_UP * frames)
    early, late = statistics.median(memory[window : 2 * window]), statistics.median(memory[-window:])
    for key, value in status.items():
        if key.startswith("dropped") or key in ("frames", "results", "time_jumps", "zero_stamps"):
            print(f"{key}: {value}")
    print(f"resident memory: {early:.1f} MB after the warm-up, {late:.1f} MB at the end ({late / early - 1:+.1%})")
    faults = {
        "memory grew": late > (1 + MAX_GROWTH) * early,
        "the work on a frame failed": status["dropped_failed"] != "0" or "panicked" in console,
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
