"""Labelled pairs of images, changed copies of them, and the `sdf` command that is scored on them."""

import json
import subprocess
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from scipy.optimize import linear_sum_assignment

Floats = NDArray[np.float64]
Labels = NDArray[np.int64]
Result = dict[str, Any]

DEFAULT_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@dataclass(frozen=True)
class Pair:
    """`rows` has x1, y1, x2, y2 and perhaps a descriptor distance. Label 0 is an outlier."""

    name: str
    find: str
    rows: Floats
    truth: Labels
    images: list[Image.Image]

    @staticmethod
    def read(folder: Path) -> "Pair":
        """From a folder in a set whose name ends in -planes or -motions."""
        table = np.loadtxt(folder / "matches.csv", delimiter=",", skiprows=1)
        images = [Image.open(path).copy() for path in sorted(folder.glob("[12].png"))]
        find = folder.parent.name.rsplit("-", 1)[1]
        return Pair(folder.name, find, table[:, :-1], table[:, -1].astype(np.int64), images)


def swapped(pair: Pair) -> Pair:
    rows = pair.rows.copy()
    rows[:, :4] = rows[:, [2, 3, 0, 1]]
    return replace(pair, rows=rows, images=pair.images[::-1])


def rescaled(pair: Pair, factor: float) -> Pair:
    rows = pair.rows.copy()
    rows[:, :4] = (rows[:, :4] + 0.5) * factor - 0.5
    images = [image.resize((round(image.width * factor), round(image.height * factor))) for image in pair.images]
    return replace(pair, rows=rows, images=images)


def thinned(pair: Pair, share: float) -> Pair:
    kept = np.random.default_rng(0).random(len(pair.rows)) < share
    return replace(pair, rows=pair.rows[kept], truth=pair.truth[kept])


CHANGES: dict[str, Callable[[Pair], Pair]] = {
    "none": lambda pair: pair,
    "swapped": swapped,
    "halved": lambda pair: rescaled(pair, 0.5),
    "doubled": lambda pair: rescaled(pair, 2),
    "thinned": lambda pair: thinned(pair, 0.7),
    "no-images": lambda pair: replace(pair, images=[]),
}


def misclassification(found: Labels, truth: Labels) -> float:
    """Percent mislabelled under the best one-to-one naming; 0 (outlier) matches only 0."""
    table = np.zeros((found.max() + 1, truth.max() + 1))
    np.add.at(table, (found, truth), 1)
    rows, columns = linear_sum_assignment(-table[1:, 1:])
    return float(100 * (1 - (table[0, 0] + table[1:, 1:][rows, columns].sum()) / len(truth)))


@dataclass(frozen=True)
class Sdf:
    """The executable, a folder for its files, and arguments for every fit."""

    path: str
    scratch: Path
    extra: Sequence[str] = ()

    def fit(self, find: str, *arguments: object) -> Result:
        command = [self.path, "fit", *map(str, arguments), "--find", find, "--json", *self.extra]
        result: Result = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
        return result

    def saved(self, images: Sequence[Image.Image]) -> list[Path]:
        paths = [self.scratch / f"{index}.pnm" for index in range(len(images))]
        for image, path in zip(images, paths, strict=True):
            image.save(path)
        return paths

    def score(self, pair: Pair, *arguments: object) -> tuple[float, int]:
        """The error in percent and the number of structures found. The fit never sees the labels."""
        matches = self.scratch / "matches.csv"
        header = ",".join(["x1", "y1", "x2", "y2", "distance"][: pair.rows.shape[1]])
        np.savetxt(matches, pair.rows, "%.17g", ",", header=header, comments="")
        result = self.fit(pair.find, *self.saved(pair.images), "--matches", matches, *arguments)
        return misclassification(np.array(result["labels"]), pair.truth), len(result["structures"])
