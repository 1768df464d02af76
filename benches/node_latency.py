"""Measures sdf_node through DDS, with every topic read: frame rate, latency and memory.

    source scripts/env.sh
    python3 benches/node_latency.py [FOLDER [--raw]]

The frames are those that sdf_player sends: the built-in 752x480 scene, or a stereo folder. Each
configuration runs on one core and on two. This script needs some CPU time itself, and on a machine
with only two cores it takes that from the second run alone.
"""

import argparse
import itertools
import os
import struct
import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import rclpy
from geometry_msgs.msg import Transform
from rclpy.serialization import serialize_message

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests" / "ros"))

from clip import Clip, record  # noqa: E402
from driver import FRAME_ID, RESULTS, SECOND, Driver, link, private_ros  # noqa: E402

# The camera's rate as a multiple of the node's, in the three runs.
PACED, SATURATED, OVERLOADED = 0.5, 1.5, 10.0


def forever(clip: Clip) -> Iterator[tuple[list[bytes], Transform | None]]:
    """Each frame with its pose, forwards and backwards, so that the scene never jumps."""
    for frame in clip.frames:
        frame[0].header.frame_id = FRAME_ID
    images = [[serialize_message(image) for image in frame] for frame in clip.frames]
    frames = list(zip(images, (poses.get("sdf_demo_camera") for poses in clip.poses), strict=True))
    return itertools.cycle(frames + frames[-2:0:-1])


@dataclass
class Run:
    results_hz: float
    sent_hz: float
    latencies_ms: list[float]

    def latency(self) -> str:
        return "{:.0f} / {:.0f} / {:.0f}".format(*np.percentile(self.latencies_ms, [50, 99, 100]))


class Bench:
    """Times frames from just before they are published until the overlay, the last result, is in."""

    def __init__(self, node: Driver, clip: Clip, options: argparse.Namespace) -> None:
        self.node, self.frames, self.mapping = node, forever(clip), options.map
        self.answered: dict[int, float] = {}
        # This reader never spins: DDS delivers to it, and no time goes to Python.
        self.reader = rclpy.create_node("reader", namespace=node.namespace)
        for topic, kind in RESULTS.items():
            client = node.client if topic == "overlay" else self.reader
            client.create_subscription(kind, f"{node.name}/{topic}", self.heard, 5, raw=True)
        node.connect("image_raw" if options.raw else "image_rect")

        def introduce() -> None:
            node.calibrate(clip.infos)
            self.send()

        node.wait(
            lambda: self.answered and "calibrated stereo" in node.diagnostics().get("calibration", ""),
            introduce,
        )

    def send(self) -> int:
        """Publishes the next frame under a new stamp, which follows the four bytes of CDR's header."""
        self.node.stamp += SECOND // 10
        stamp = struct.pack("<iI", *divmod(self.node.stamp, SECOND))
        images, pose = next(self.frames)
        if self.mapping and pose:
            moved = link("odom", FRAME_ID, (0, 0, 0), stamp=self.node.stamp)
            moved.transform = pose
            self.node.broadcast(moved)
        for camera, image in zip(self.node.cameras, images, strict=True):
            camera.publish(b"".join([image[:4], stamp, memoryview(image)[12:]]))
        return self.node.stamp

    def heard(self, serialized: bytes) -> None:
        seconds, nanoseconds = struct.unpack_from("<iI", serialized, 4)
        self.answered[seconds * SECOND + nanoseconds] = time.perf_counter()

    def run(self, rate: float, seconds: float) -> Run:
        self.node.poll(lambda: None, 1)
        sent, start = {}, time.perf_counter()
        due = start
        while (now := time.perf_counter()) < start + seconds:
            if now >= due:
                sent[self.send()] = now
                due = max(due + 1 / rate, now - 1 / rate)
            self.node.spin_once(due - time.perf_counter())
        times = [(sent[stamp], at) for stamp, at in self.answered.items() if stamp in sent]
        results_hz = (len(times) - 1) / (times[-1][1] - times[0][1])
        return Run(results_hz, len(sent) / seconds, [1e3 * (at - since) for since, at in times])


def measure(clip: Clip, config: Path, cores: list[int], options: argparse.Namespace) -> str:
    launcher = ["taskset", "--cpu-list", ",".join(map(str, cores))]
    arguments = ["--params-file", str(config), *(["-p", "fixed_frame:=odom"] if options.map else [])]
    with Driver(*arguments, launcher=launcher, rectified=not options.raw, find=options.find) as node:
        bench, seconds = Bench(node, clip, options), options.seconds
        rate = bench.run(60, 3).results_hz
        rate = bench.run(SATURATED * rate, seconds).results_hz
        paced, overloaded = bench.run(PACED * rate, 2 * seconds), bench.run(OVERLOADED * rate, seconds)
        bench.reader.destroy_node()
        cells = [config.name, len(cores), f"{rate:.1f}", paced.latency(), len(paced.latencies_ms)]
        cells += [f"{overloaded.sent_hz:.0f}", f"{overloaded.results_hz:.1f}", overloaded.latency()]
        return " | ".join(map(str, ["", *cells, f"{node.memory('VmHWM'):.0f}", ""])).strip()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", nargs="?", help="left/, right/, left.yaml and right.yaml")
    parser.add_argument("--raw", action="store_true", help="the folder's images are not rectified")
    parser.add_argument("--find", default="planes", choices=["planes", "motions", "both"], help="(planes)")
    parser.add_argument("--map", action="store_true", help="also send the poses on TF, so that a map is kept")
    parser.add_argument("--poses", help="the folder's file of poses, for --map")
    parser.add_argument("--frames", type=int, default=12, help="how many are played, to and fro (12)")
    parser.add_argument("--config", type=Path, action="append", help="instead of sdf.yaml and fast.yaml")
    parser.add_argument("--seconds", type=float, default=10, help="length of a run (10)")
    options = parser.parse_args()
    if options.map and options.folder and not options.poses:
        parser.error("--map needs --poses for a folder")
    # This script is the camera, and so needs the room to send its images.
    os.environ.setdefault("FASTRTPS_DEFAULT_PROFILES_FILE", str(ROOT / "config" / "fastdds.xml"))
    cores = sorted(os.sched_getaffinity(0))
    with private_ros():
        played = {name: getattr(options, name) for name in ("folder", "poses") if getattr(options, name)}
        clip = record(options.frames, not options.raw, rate=5, **played)
        left = clip.frames[0][0]
        print(f"{left.width}x{left.height} {left.encoding} stereo. Latencies are median / 99th percentile / slowest.\n")
        print(
            "| config | cores | most Hz | latency at half that, ms | frames timed "
            "| overload: Hz in | Hz out | latency, ms | peak resident MB |\n" + "|---" * 9 + "|"
        )
        for config in options.config or [ROOT / "config" / name for name in ("sdf.yaml", "fast.yaml")]:
            for count in range(1, min(2, len(cores)) + 1):
                print(measure(clip, config, cores[:count], options), flush=True)


if __name__ == "__main__":
    main()
