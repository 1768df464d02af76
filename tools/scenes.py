"""Scenes with measured truth, and the geometry of the plane segments that are scored on them."""

import json
import subprocess
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from numpy.typing import NDArray
from PIL import Image, ImageDraw
from scipy.spatial.transform import Rotation

Array = NDArray[Any]
Json = dict[str, Any]


@dataclass(frozen=True)
class Scene:
    """A folder that `sdf run` takes, with some of depth/, planes/, objects/, poses.txt and tracks.txt."""

    folder: Path

    @property
    def k(self) -> Array:
        calibration = yaml.safe_load((self.folder / "left.yaml").read_text())
        return np.reshape(calibration["projection_matrix"]["data"], (3, 4))[:, :3]

    @property
    def focal_baseline(self) -> float:
        """A rig's disparity in pixels at a depth of one metre."""
        return -float(yaml.safe_load((self.folder / "right.yaml").read_text())["projection_matrix"]["data"][3])

    def run(self, sdf: Sequence[str], *arguments: str | Path) -> list[Json]:
        """`sdf` is the program, and then any further options."""
        done = subprocess.run([sdf[0], "run", self.folder, *arguments, *sdf[1:]], capture_output=True, text=True)
        if done.returncode:
            raise SystemExit(f"{self.folder.name}: {done.stderr.strip()}")
        return [json.loads(line) for line in done.stdout.splitlines()]

    def has(self, layer: str, name: str) -> bool:
        return (self.folder / layer / f"{name}.png").exists()

    def layer(self, layer: str, name: str) -> Array:
        return np.array(Image.open(self.folder / layer / f"{name}.png"))

    def points(self, name: str) -> Array:
        """Each pixel's true point in metres, or zeros."""
        millimetres = self.layer("depth", name)
        y, x = np.indices(millimetres.shape)
        points: Array = np.dstack([x, y, np.ones_like(x)]) @ np.linalg.inv(self.k).T * millimetres[..., None] / 1000
        return points

    def poses(self) -> tuple[Any, Array]:
        rows = np.loadtxt(self.folder / "poses.txt")
        return Rotation.from_quat(rows[:, 4:]), rows[:, 1:4]

    def region(self, plane: Json, shape: tuple[int, ...]) -> Array:
        """The pixels that a segment covers."""
        k = self.k

        def pixels(ring: Array) -> Array:
            seen = in_space(plane, ring) @ k.T
            return np.asarray(seen[:, :2] / seen[:, 2:])

        return filled(plane, shape, pixels)

    def backwards(self, scratch: Path) -> "Scene":
        """A copy of a scene of two frames, with their order exchanged."""
        folder = scratch / f"{self.folder.name}-backwards"
        for path in self.folder.glob("*/*"):
            (folder / path.parent.name).mkdir(parents=True, exist_ok=True)
            (folder / path.parent.name / f"{1 - int(path.stem):06}.png").write_bytes(path.read_bytes())
        for path in self.folder.glob("*.yaml"):
            (folder / path.name).write_bytes(path.read_bytes())
        return Scene(folder)


def planes_of(result: Json) -> list[Json]:
    return [structure["plane"] for structure in result["structures"] if structure.get("plane")]


def degrees_between(a: Array | Sequence[float], b: Array | Sequence[float]) -> float:
    """Between two unit normals, whichever way they point."""
    return float(np.degrees(np.arccos(min(abs(np.dot(a, b)), 1))))


def normal_of(points: Array) -> Array:
    return np.asarray(np.linalg.eigh(np.cov(points.T))[1][:, 0])


def in_space(plane: Json, xy: Array) -> Array:
    return np.asarray(Rotation.from_quat(plane["orientation"]).apply(np.c_[xy, np.zeros(len(xy))]) + plane["position"])


def filled(plane: Json, shape: tuple[int, ...], to_pixels: Callable[[Array], Array]) -> Array:
    covered = np.zeros(shape, bool)
    for polygon in plane["polygons"]:
        picture = Image.new("1", (shape[1], shape[0]))
        for ring, inside in [(polygon["outer"], 1), *((hole, 0) for hole in polygon["holes"])]:
            ImageDraw.Draw(picture).polygon([(x, y) for x, y in to_pixels(np.array(ring)) + 0.5], fill=inside)
        covered |= np.array(picture)
    return covered


def samples(plane: Json, step: float = 0.03) -> Array:
    """Points on a segment, `step` metres apart."""
    corners = np.vstack([polygon["outer"] for polygon in plane["polygons"]])
    low, shape = corners.min(0), tuple((np.ptp(corners, axis=0) / step + 2).astype(int)[::-1])
    inside = filled(plane, shape, lambda ring: (ring - low) / step)
    return in_space(plane, np.argwhere(inside)[:, ::-1] * step + low)
