#!/usr/bin/env python3
"""Scores an `sdf` executable from outside, on data laid out as docs/results.md describes.

With no CHECK, runs them all. A CHECK is a labelled set under pairs/, or one of alone, oxford, ground,
level, still, overtake, masks.
"""

import argparse
import shlex
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from pairs import CHANGES, DEFAULT_DATA, Floats, Pair, Result, Sdf, misclassification
from PIL import Image
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

Figures = dict[str, float]

IMAGE_CHECKS = ["alone", "oxford", "ground", "level", "still", "overtake", "masks"]


def mean(values: ArrayLike) -> float:
    return float(np.mean(np.asarray(values, dtype=float)))


def degrees_between(a: ArrayLike, b: ArrayLike) -> float:
    return float(np.degrees(np.arccos(np.clip(np.dot(a, b), -1, 1))))


def transfer(matrix: ArrayLike, points: Floats) -> Floats:
    mapped: Floats = np.c_[points, np.ones(len(points))] @ np.reshape(matrix, (3, 3)).T
    return mapped[:, :2] / mapped[:, 2:]


@dataclass
class Scorer:
    sdf: Sdf
    data: Path
    verbose: bool = False
    true_count: bool = False
    change: str = "none"

    def check(self, name: str) -> Figures:
        figures: Figures = getattr(self, name)() if name in IMAGE_CHECKS else self.labelled(name)
        return figures

    def note(self, text: object) -> None:
        if self.verbose:
            print("   ", text)

    def stereo_frames(self, pattern: str) -> Iterator[tuple[Path, int, list[Result]]]:
        for folder in sorted(self.data.glob(f"sequences/{pattern}")):
            rig = ("--calibration", folder / "left.yaml", folder / "right.yaml")
            for index, left in enumerate(sorted((folder / "left").iterdir())):
                result = self.sdf.fit("planes", left, folder / "right" / left.name, *rig)
                yield folder, index, [s["plane"] for s in result["structures"] if s.get("plane")]

    def labelled(self, name: str) -> Figures:
        errors, counted = [], []
        for folder in sorted((self.data / "pairs" / name).iterdir()):
            pair = CHANGES[self.change](Pair.read(folder))
            count = pair.truth.max()
            error, found = self.sdf.score(pair, *["--count", count] * self.true_count)
            errors.append(error)
            counted.append(found == count)
            self.note(f"{pair.name:20} {error:6.2f} %  {found} of {count} structures")
        return {"error_pct": mean(errors), "worst_pct": max(errors), "right_count_pct": 100 * mean(counted)}

    def alone(self) -> Figures:
        """From the images alone. Each labelled inlier takes the label of our nearest inlier in (x1, y1, x2, y2), within
        a twentieth of the diagonal. Structures that the labels leave out cost nothing; a split or a missed one does."""
        figures = {}
        for find in ("planes", "motions"):
            errors = []
            for folder in sorted(self.data.glob(f"pairs/adelaide-{find}/*")):
                pair = CHANGES[self.change](Pair.read(folder))
                result = self.sdf.fit(find, *self.sdf.saved(pair.images))
                labels, reach = np.array(result["labels"], dtype=np.int64), np.hypot(*pair.images[0].size) / 20
                ours = KDTree(np.reshape(result["matches"], (-1, 4))[labels > 0])
                nearest = ours.query(pair.rows[pair.truth > 0, :4], distance_upper_bound=reach)[1]
                found = np.append(labels[labels > 0], 0)[nearest]
                errors.append(misclassification(found, pair.truth[pair.truth > 0]))
                counts = f"{len(result['structures'])} structures for {pair.truth.max()}"
                self.note(f"{pair.name:20} {errors[-1]:6.2f} %, of which missed {100 * mean(found == 0):.2f}  {counts}")
            figures[f"{find}_error_pct"] = mean(errors)
        return figures

    def oxford(self) -> Figures:
        """Median distance between the largest plane's homography and the published one, over a grid."""
        errors = []
        for case in sorted((self.data / "pairs/oxford").iterdir()):
            structures = self.sdf.fit("planes", case / "1.png", case / "2.png")["structures"]
            steps = np.linspace(0.1, 0.9, 9)
            grid = np.array([(x, y) for x in steps for y in steps]) * Image.open(case / "1.png").size
            truth = transfer(np.loadtxt(case / "homography.txt"), grid)
            found = transfer(structures[0]["matrix"], grid) if structures else np.inf
            errors.append(np.median(np.linalg.norm(found - truth, axis=1)))
            self.note(f"{case.name:20} {errors[-1]:6.2f} px  {len(structures)} structures")
        return {"error_px": mean(errors)}

    def ground(self) -> Figures:
        """KITTI's cameras ride 1.65 m above the road: a plane within 0.2 m and 4 degrees of that."""
        frames = [planes for _, _, planes in self.stereo_frames("kitti-[sh]*")]
        hits = [
            any(abs(p["distance"] - 1.65) < 0.2 and degrees_between(p["normal"], (0, -1, 0)) < 4 for p in planes)
            for planes in frames
        ]
        return {"frames_pct": 100 * mean(hits), "planes_per_frame": mean([len(planes) for planes in frames])}

    def level(self) -> Figures:
        """EuRoC's floor and mattress tops are level: the tilt of the most level plane in each frame."""
        tilts = []
        for folder, index, planes in self.stereo_frames("euroc-*"):
            up = Rotation.from_quat(np.loadtxt(folder / "poses.txt")[index, 4:]).inv().apply((0, 0, 1))
            tilts.append(min((degrees_between(p["normal"], up) for p in planes), default=90))
        self.note(np.round(tilts, 1))
        return {"frames_within_3deg_pct": 100 * mean(np.less(tilts, 3))}

    def still(self) -> Figures:
        """Only the camera moves in these runs: one motion."""
        counts = []
        for name, first in (("kitti-street", 0), ("euroc-room", -9)):
            folder = self.data / "sequences" / name
            for frames in pairwise(sorted(folder.glob("left/*"))[first:]):
                counts.append(
                    len(self.sdf.fit("motions", *frames, "--calibration", folder / "left.yaml")["structures"])
                )
        self.note(counts)
        return {"one_motion_pct": 100 * mean(np.equal(counts, 1))}

    def overtake(self) -> Figures:
        """Best F1 of any one motion against the labelled matches that start on the overtaking car."""
        folder, scores = self.data / "sequences/kitti-overtake", []
        for first, second in pairwise(sorted(folder.glob("left/*"))):
            result = self.sdf.fit("motions", first, second, "--calibration", folder / "left.yaml")
            objects, labels = np.array(Image.open(folder / "objects" / first.name)), np.array(result["labels"])
            x, y = np.array(result["matches"])[:, :2].astype(int).T
            car = (objects[y, x] == np.bincount(objects[objects > 0]).argmax()) & (labels > 0)
            motions = [labels == label for label in set(labels) - {0}]
            scores.append(max((2 * (car & own).sum() / (car.sum() + own.sum()) for own in motions), default=0))
            self.note(f"{first.name} F1 {scores[-1]:.2f}, {car.sum()} on the car, {len(motions)} motions")
        return {"f1": mean(scores)}

    def masks(self) -> Figures:
        """Pixels given to a plane, and how many of those its homography puts at their true disparity."""
        middlebury = [
            self.mask(case / "disparity.png", 1, case / "1.png", case / "2.png")
            for case in sorted(self.data.glob("pairs/stereo-planes/*"))
        ]
        kitti = []
        for case in sorted(self.data.glob("sequences/kitti-traffic-*")):
            truth, left, right = (case / part / "000000.png" for part in ("disparity", "left", "right"))
            kitti.append(self.mask(truth, 3, left, right, "--calibration", case / "left.yaml", case / "right.yaml"))
        return {
            f"{name}_{key}_pct": mean(values)
            for name, cases in (("middlebury", middlebury), ("kitti", kitti))
            for key, values in zip(("covered", "right"), zip(*cases, strict=True), strict=True)
        }

    def mask(self, truth: Path, tolerance: float, *arguments: object) -> tuple[float, float]:
        path = self.sdf.scratch / "mask.png"
        result = self.sdf.fit("planes", *arguments, "--mask", path)
        mask, disparity = np.array(Image.open(path)), np.array(Image.open(truth)) / 256
        right = 0
        for structure in result["structures"]:
            y, x = np.nonzero((mask == structure["label"]) & (disparity > 0))
            error = x - transfer(structure["matrix"], np.c_[x, y])[:, 0] - disparity[y, x]
            right += (np.abs(error) < tolerance).sum()
        covered = ((mask > 0) & (disparity > 0)).sum()
        return 100 * covered / (disparity > 0).sum(), 100 * right / max(covered, 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sdf")
    parser.add_argument("checks", nargs="*", metavar="CHECK")
    parser.add_argument("--data", type=Path, default=DEFAULT_DATA)
    parser.add_argument("--verbose", action="store_true", help="print each case")
    parser.add_argument("--true-count", action="store_true", help="pass each labelled pair's number of structures")
    parser.add_argument("--change", choices=CHANGES, default="none", help="what to do to each labelled pair first")
    parser.add_argument("--extra", default="", help="more arguments for every `sdf fit`")
    options = parser.parse_intermixed_args()
    sets = sorted(path.name for path in options.data.glob("pairs/*-*"))
    if not sets:
        parser.error(f"there are no labelled sets in {options.data / 'pairs'}")
    if unknown := set(options.checks) - {*sets, *IMAGE_CHECKS}:
        parser.error(f"there is no check {unknown.pop()}; choose from {', '.join(sets + IMAGE_CHECKS)}")
    if options.change == "no-images" and "alone" in (options.checks or IMAGE_CHECKS):
        parser.error("the check alone needs the images")
    with tempfile.TemporaryDirectory() as scratch:
        sdf = Sdf(options.sdf, Path(scratch), shlex.split(options.extra))
        scorer = Scorer(sdf, options.data, options.verbose, options.true_count, options.change)
        for check in options.checks or sets + IMAGE_CHECKS:
            print(check, *(f"{key}={value:.2f}" for key, value in scorer.check(check).items()), flush=True)


if __name__ == "__main__":
    main()
