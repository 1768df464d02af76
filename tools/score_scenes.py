#!/usr/bin/env python3
"""Scores `sdf run` in metres against measured depth, poses and object masks. docs/results.md explains each figure."""

import argparse
import json
import shlex
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from pairs import DEFAULT_DATA
from PIL import Image
from scenes import Array, Json, Scene, degrees_between, normal_of, planes_of, samples
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

Figures = dict[str, float]

CHECKS = ["rooms", "streets", "traffic", "calm", "watch", "drives", "walks", "road", "map"]
# A point is on a plane within this share of its depth.
NEAR = {"rooms": 0.01, "streets": 0.01, "walks": 0.03}
# A normal is right within this many degrees.
SQUARE = 10
# Metres within which true points should be covered, and within which the map is right.
RANGE, MAPPED = 20, 0.08
# In objects/, the pixels that are not scored.
IGNORE = 255


def mean(values: Sequence[float]) -> float:
    return float(np.mean(values)) if len(values) else np.nan


@dataclass
class Tally:
    """Segments against true depth."""

    real: list[bool] = field(default_factory=list)
    honest: list[bool] = field(default_factory=list)
    found: list[bool] = field(default_factory=list)
    right: int = 0
    published: int = 0
    known: int = 0

    def add(self, scene: Scene, result: Json, near: float, growth: float = 0) -> None:
        """A point is on a plane within `near` times its depth, or `growth` times the square of that."""
        points = scene.points(result["name"])
        z = points[..., 2]
        self.known += int(((z > 0) & (z < RANGE)).sum())
        explained, taken = [], np.zeros(z.shape, bool)
        for plane in planes_of(result):
            region = scene.region(plane, z.shape) & (z > 0) & ~taken
            on = region & (np.abs(points @ plane["normal"] + plane["distance"]) < np.maximum(near, growth * z) * z)
            self.right, self.published, taken = self.right + on.sum(), self.published + region.sum(), taken | region
            explained.append((plane["normal"], on))
            if region.sum() >= 100:
                is_flat = on.sum() >= 0.8 * region.sum()
                error = degrees_between(normal_of(points[on]), plane["normal"]) if is_flat else 90
                self.real.append(error < SQUARE)
                self.honest += [error < 3 * np.degrees(plane["normal_sigma"])] * self.real[-1]
        truth = scene.layer("planes", result["name"]) if scene.has("planes", result["name"]) else np.zeros(1, int)
        for label in range(1, truth.max() + 1):
            here = (truth == label) & (z > 0)
            normal = normal_of(points[here])
            hit = sum((on & here).sum() for other, on in explained if degrees_between(other, normal) < SQUARE)
            self.found.append(hit > here.sum() / 2)

    def figures(self) -> Figures:
        shares = {"real_pct": mean(self.real), "right_pct": self.right / max(self.published, 1)}
        shares |= {"covered_pct": self.right / self.known, "sigma_pct": mean(self.honest)}
        shares |= {"found_pct": mean(self.found)} if self.found else {}
        return {key: 100 * share for key, share in shares.items()}


@dataclass(frozen=True)
class SceneScorer:
    sdf: Sequence[str]
    data: Path
    scratch: Path

    def check(self, name: str) -> Figures:
        figures: Figures = self.surfaces(name) if name in NEAR else getattr(self, name)()
        return figures

    def scenes(self, *groups: str) -> list[Scene]:
        return [Scene(folder) for group in groups for folder in sorted((self.data / "scenes" / group).iterdir())]

    def surfaces(self, group: str) -> Figures:
        tally = Tally()
        for scene in self.scenes(group):
            poses = ["--poses", str(scene.folder / "poses.txt")] if group == "walks" else []
            for result in scene.run(self.sdf, *poses):
                if scene.has("depth", result["name"]):
                    tally.add(scene, result, NEAR[group])
        return tally.figures()

    def map(self) -> Figures:
        right, complete, counts = [], [], []
        for scene in self.scenes("walks"):
            scene.run(self.sdf, "--poses", scene.folder / "poses.txt", "--map", self.scratch / "map.json")
            planes, (turns, places) = json.loads((self.scratch / "map.json").read_text())["planes"], scene.poses()
            true, flat = [], []
            for index, path in enumerate(sorted(scene.folder.glob("depth/*"))):
                points = scene.points(path.stem)[::4, ::4]
                seen = points[..., 2] > 0
                true.append(turns[index].apply(points[seen]) + places[index])
                flat.append(true[-1][scene.layer("planes", path.stem)[::4, ::4][seen] > 0][::5])
            # One point far away, so that an empty map scores nothing.
            ours = np.vstack([np.full((1, 3), 1e6), *map(samples, planes)])
            right.append(mean(KDTree(np.vstack(true)).query(ours, distance_upper_bound=MAPPED)[0] < np.inf))
            complete.append(mean(KDTree(ours).query(np.vstack(flat), distance_upper_bound=MAPPED)[0] < np.inf))
            counts.append(len(planes))
        return {"right_pct": 100 * mean(right), "complete_pct": 100 * mean(complete), "planes": mean(counts)}

    def drives(self) -> Figures:
        drifts, turned = [], []
        for scene in self.scenes("drives"):
            (turns, places), chain = scene.poses(), {0: (Rotation.identity(), np.zeros(3))}
            for result in scene.run(self.sdf, "--find", "motions"):
                motions = [s["motion"] for s in result["structures"] if s["background"] and s.get("motion")]
                earlier = round(result["earlier_stamp_ns"] / 1e8)
                if motions and earlier in chain:
                    step, (turn, shift) = Rotation.from_quat(motions[0]["rotation"]), chain[earlier]
                    chain[result["frame"]] = step * turn, step.apply(shift) + motions[0]["translation"]
            turn, shift = chain.get(len(places) - 1, chain[0])
            end = turns[0].apply(turn.inv().apply(-shift)) + places[0]
            drifts.append(
                100 * np.linalg.norm(end - places[-1]) / np.linalg.norm(np.diff(places, axis=0), axis=1).sum()
            )
            turned.append(np.degrees((turn * turns[0].inv() * turns[-1]).magnitude()))
        return {"drift_pct": mean(drifts), "turn_deg": mean(turned)}

    def road(self) -> Figures:
        def is_road(plane: Json) -> bool:
            """KITTI's cameras ride 1.65 m above it."""
            return abs(plane["distance"] - 1.65) < 0.15 and degrees_between(plane["normal"], (0, 1, 0)) < 4

        hits = [
            any(map(is_road, planes_of(result)))
            for scene in self.scenes("drives")
            for result in scene.run(self.sdf, "--input", "mono", "--poses", scene.folder / "poses.txt")
        ]
        return {"frames_pct": 100 * mean(hits)}

    def movers(self, scene: Scene) -> Iterator[tuple[Json, Array, list[tuple[Json, Array]]]]:
        """Each result, its true objects, and each motion but the background with its pixels."""
        masks = self.scratch / f"masks-{scene.folder.name}"
        for result in scene.run(self.sdf, "--find", "motions", "--masks", masks):
            mask = np.array(Image.open(masks / f"{result['name']}.png"))
            movers = [(s, mask == s["label"]) for s in result["structures"] if not s["background"]]
            yield result, scene.layer("objects", result["name"]), movers

    def traffic(self) -> Figures:
        found, false, errors = [], [], []
        for scene in self.scenes("traffic"):
            tracks, hits = scene.folder / "tracks.txt", []
            speeds = {(row[0], row[1]): row[-1] for row in np.loadtxt(tracks)} if tracks.exists() else {}
            # A pair's truth belongs to its first frame, and a mask to the later one.
            for result, objects, movers in self.movers(scene if speeds else scene.backwards(self.scratch)):
                false.append(sum((objects[region] == 0).sum() > 0.7 * region.sum() for _, region in movers))
                scored = [(structure, region & (objects != IGNORE)) for structure, region in movers]
                for label in set(np.unique(objects)) - {0, IGNORE}:
                    if (car := objects == label).sum() >= 600:
                        same = [s for s, region in scored if (region & car).sum() > (region | car).sum() / 2]
                        hits.append(bool(same))
                        if same and speeds and (velocity := same[0].get("motion", {}).get("velocity")):
                            errors.append(abs(np.linalg.norm(velocity) - speeds[result["frame"], label]))
            found += [mean(hits)] * bool(hits)
        error = float(np.median(errors or [np.inf]))
        return {"found_pct": 100 * mean(found), "false_per_frame": mean(false), "speed_error_ms": error}

    def calm(self) -> Figures:
        shares = [
            mean([all(s["background"] for s in r["structures"]) for r in scene.run(self.sdf, "--find", "motions")])
            for scene in self.scenes("streets", "drives", "walks", "unlabelled")
            if len(list(scene.folder.glob("left/*"))) > 1
        ]
        return {"frames_pct": 100 * mean(shares)}

    def watch(self) -> Figures:
        scores = []
        for scene in self.scenes("watch"):
            both = total = 0
            for _, objects, movers in self.movers(scene):
                ours = np.any([region for _, region in movers] or [objects < 0], axis=0) & (objects != IGNORE)
                both, total = both + (ours & (objects == 1)).sum(), total + ours.sum() + (objects == 1).sum()
            scores.append(2 * both / total)
        return {"f": mean(scores)}


def main(kind: type[SceneScorer], checks: Sequence[str], description: str | None) -> None:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("sdf", help="the program to score")
    parser.add_argument("checks", nargs="*", help=f"any of {', '.join(checks)} (default: all)")
    parser.add_argument("--data", type=Path, default=DEFAULT_DATA)
    parser.add_argument("--extra", default="", help="more arguments for every `sdf run`")
    options = parser.parse_intermixed_args()
    if unknown := set(options.checks) - set(checks):
        parser.error(f"there is no check named {min(unknown)}")
    with tempfile.TemporaryDirectory() as scratch:
        scorer = kind([options.sdf, *shlex.split(options.extra)], options.data, Path(scratch))
        for check in options.checks or checks:
            print(check, *(f"{key}={value:.2f}" for key, value in scorer.check(check).items()), flush=True)


if __name__ == "__main__":
    main(SceneScorer, CHECKS, __doc__)
