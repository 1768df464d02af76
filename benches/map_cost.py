"""Times the mapping stage of `sdf run` with a small map loaded, and with one at its limits.

The loaded maps are the recording's own, repeated side by side like the rooms of a building, so floors
are coplanar and walls parallel as in real ones.
"""

import argparse
import base64
import itertools
import json
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

# Planes and keyframes.
SIZES = [(40, 20), (2048, 1024)]
# Each frame counts with its fastest of this many runs.
REPEATS = 3
# Metres between two copies.
GAP = 4.0


def run(*arguments: object) -> list[float]:
    """The milliseconds of mapping in each frame."""
    command = ["sdf", "run", "--threads", "1", *map(str, arguments)]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    return [json.loads(line)["timings_ms"]["mapping"] for line in lines]


def unlike(landmarks: str) -> str:
    """The same points with their descriptors shuffled, so that no copy is recognised."""
    rows = np.frombuffer(base64.b64decode(landmarks), np.uint8).reshape(-1, 140)
    return base64.b64encode(np.hstack([rows[:, :12], np.roll(rows[:, 12:], 19, axis=1)]).tobytes()).decode()


def repeated(own: dict[str, Any], planes: int, keyframes: int) -> dict[str, Any]:
    """A map of this size that begins with `own`."""
    centres = np.array([plane["position"] for plane in own["planes"]])
    reach = max(np.abs(piece["outer"]).max() for plane in own["planes"] for piece in plane["polygons"])
    level = np.argsort(np.abs(own["up"]))[:2]
    steps = (np.eye(3) * (np.ptp(centres, axis=0) + 2 * reach + GAP))[level]
    shifts = [np.dot(place, steps) for place in sorted(itertools.product(range(-32, 33), repeat=2), key=np.linalg.norm)]

    def copies(items: list[dict[str, Any]], count: int) -> list[dict[str, Any]]:
        both = enumerate(itertools.islice(itertools.product(shifts, items), count), 1)
        return [
            item | {"id": i, "stamp_ns": i, "position": list(item["position"] + shift)} for i, (shift, item) in both
        ]

    strangers = [keyframe | {"landmarks": unlike(keyframe["landmarks"])} for keyframe in own["keyframes"]]
    return own | {"planes": copies(own["planes"], planes), "keyframes": copies(strangers, keyframes), "set_aside": []}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recording", type=Path, help="a rig's recording whose map has at most 40 planes")
    parser.add_argument("poses", type=Path)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        earlier, later = Path(folder, "earlier.json"), Path(folder, "later.json")
        common = [arguments.recording, "--poses", arguments.poses, "--map", later]
        run(*common)
        own = json.loads(later.read_text())
        for name, detached in (("in the present frame", False), ("set aside and searched", True)):
            means = []
            for planes, keyframes in SIZES:
                earlier.write_text(json.dumps(repeated(own, planes, keyframes) | {"detached": detached}))
                times = np.min([run(*common, "--load-map", earlier) for _ in range(REPEATS)], axis=0)
                means.append(times.mean())
                print(f"{planes:4} planes {name}: {times.mean():.2f} ms a frame, {times.max():.1f} at most")
            print(f"     {means[1] / means[0]:.2f} times as much")


if __name__ == "__main__":
    main()
