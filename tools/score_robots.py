#!/usr/bin/env python3
"""Scores `sdf run` on the cameras that robots have: small rigs, floors, scans and long clips. See docs/results.md."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scenes import Array, Json, Scene, degrees_between
from scipy.spatial.transform import Rotation
from score_scenes import RANGE, Figures, SceneScorer, Tally, main, mean

CHECKS = ["rigs", "floors", "scan", "rides"]
# A floor is right within this share of its height and this many degrees.
HEIGHT, TILT = 0.12, 4
# Obstacles are scored as far as this many pixels of disparity, and up to this many metres over the floor.
FEWEST_PIXELS, TALL = 4, 2.0
# A scan may end this share of the range behind an obstacle, or before it.
SLACK = 0.15
# So many true points at a bearing are taken for noise.
STRAYS = 4
BEARINGS = np.radians(np.arange(-90, 91))
# A segment is large if it has this share of its frame's matches.
LARGE = 0.05


def from_above(points: Array, floor: Array) -> tuple[Array, Array, Array]:
    """Each point's bearing as an index, its range along the floor, and its height."""
    up = floor[:3]
    left = np.cross(up, [0, 0, 1]) / np.linalg.norm(np.cross(up, [0, 0, 1]))
    x, y = points @ np.cross(left, up), points @ left
    return np.digitize(np.arctan2(y, x), BEARINGS), np.hypot(x, y), points @ up + floor[3]


def nearest(bearing: Array, reach: Array, strays: int = 0) -> Array:
    """For each bearing, the range of its nearest point after `strays` others."""
    padded = (np.append(np.sort(reach[bearing == b]), [np.inf] * (strays + 1)) for b in range(len(BEARINGS) + 1))
    return np.array([ranges[strays] for ranges in padded])


def widened(ranges: Array) -> Array:
    return np.asarray(np.min([np.roll(ranges, step) for step in (-1, 0, 1)], axis=0))


def scanned(result: Json) -> Array:
    """The ends of a result's scan, in the optical frame."""
    scan = result.get("scan") or {"ranges": []}
    beams = [(i, reach) for i, reach in enumerate(scan["ranges"]) if reach is not None]
    if not beams:
        return np.zeros((0, 3))
    index, reach = np.transpose(beams)
    angle = scan["angle_min"] + index * scan["angle_increment"]
    ends = np.c_[reach * np.cos(angle), reach * np.sin(angle), np.zeros(len(beams))]
    return np.asarray(Rotation.from_quat(scan["orientation"]).apply(ends))


def judge_scan(scene: Scene, floor: Array, result: Json) -> tuple[Array, Array]:
    """Whether each bearing with an obstacle has seen it, and whether each with floor ends on a phantom."""
    points, gain = scene.points(result["name"]), scene.focal_baseline
    z = points[..., 2]
    bearing, reach, height = from_above(points[(z > 0) & (np.arange(z.shape[1]) * z > gain)], floor)
    # Kerbs and verges are neither flat nor tall, and may count either way.
    flat = abs(height) < 0.05 + 0.005 * reach
    in_range = reach < min(RANGE, gain / FEWEST_PIXELS) / (1 + SLACK)
    tall = (height > 0.2 + 0.015 * reach) & (height < TALL - 0.2) & in_range
    other = ~flat & (height < TALL + 0.2)
    obstacle, anything = (nearest(bearing[which], reach[which], STRAYS) for which in (tall, other))
    floor_begins, floor_ends = nearest(bearing[flat], reach[flat]), -nearest(bearing[flat], -reach[flat], STRAYS)
    ours = nearest(*from_above(scanned(result), floor)[:2])
    phantom = (ours < (1 - SLACK) * widened(anything)) & (floor_begins < ours) & (ours < floor_ends)
    seen = widened(np.where(phantom, np.inf, ours)) < (1 + SLACK) * obstacle
    return seen[np.isfinite(obstacle)], phantom[np.isfinite(floor_ends)]


@dataclass(frozen=True)
class RobotScorer(SceneScorer):
    def rigs(self) -> Figures:
        tally = Tally()
        for scene in self.scenes("rigs"):
            # A small rig's calibration is no better than a third of a pixel.
            tally.add(scene, scene.run(self.sdf)[0], 0.01, 1 / 3 / scene.focal_baseline)
        return tally.figures()

    def floored(self, group: str) -> Iterator[tuple[Scene, Array, Json]]:
        """The scenes that show a floor, with its true normal and height, and their result."""
        for scene in self.scenes(group):
            if (scene.folder / "floor.txt").exists():
                yield scene, np.loadtxt(scene.folder / "floor.txt"), scene.run(self.sdf)[0]

    def floors(self) -> Figures:
        def is_right(floor: Json, true: Array) -> bool:
            is_level = degrees_between(floor["normal"], true[:3]) < TILT
            return is_level and bool(abs(floor["height"] / true[3] - 1) < HEIGHT)

        figures: Figures = {"wrong": 0}
        for group in ("rigs", "roads"):
            floors = [(result.get("floor"), true) for _, true, result in self.floored(group)]
            verdicts = [is_right(floor, true) for floor, true in floors if floor]
            figures[f"{group}_pct"] = 100 * sum(verdicts) / len(floors)
            figures["wrong"] += verdicts.count(False)
        return figures

    def scan(self) -> Figures:
        figures: Figures = {}
        for group in ("rigs", "roads"):
            seen, phantom = zip(*(judge_scan(*view) for view in self.floored(group)), strict=True)
            figures[f"{group}_seen_pct"] = 100 * float(np.concatenate(seen).mean())
            figures[f"{group}_phantom_pct"] = 100 * float(np.concatenate(phantom).mean())
        return figures

    def rides(self) -> Figures:
        tracked, calm, steady = [], [], []
        for scene in self.scenes("rides"):
            results = scene.run(self.sdf, "--find", "both")
            motions = [result.get("motions", {}) for result in results[1:]]
            tracked.append(mean(["lost" not in found.get("odometry", ["lost"]) for found in motions]))
            calm.append(mean([all(s["background"] for s in found.get("structures", [])) for found in motions]))
            shares = [
                {s["id"]: s["inliers"] / len(r["labels"]) for s in r["structures"] if s.get("plane")} for r in results
            ]
            steps = zip(shares, shares[1:], strict=False)
            steady.append(mean([key in later for now, later in steps for key in now if now[key] > LARGE]))
        return {"tracked_pct": 100 * mean(tracked), "calm_pct": 100 * mean(calm), "steady_pct": 100 * mean(steady)}


if __name__ == "__main__":
    main(RobotScorer, CHECKS, __doc__)
