"""Scenes made of rectangles, as a rig on a robot sees them. x is ahead, y left and z up, with the floor at 0."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import corner
import numpy as np
from command import Result, run
from corner import CENTRE, FOCAL, HEIGHT, WIDTH
from numpy.typing import NDArray
from PIL import Image
from scipy.spatial.transform import Rotation

Triple = tuple[float, float, float]
Floats = NDArray[np.float64]
BASELINE = 0.12
NOISE = 1.0
"""The sensor's standard deviation, in grey levels."""


@dataclass(frozen=True)
class Panel:
    """The points `corner + u across + v along` for u and v from 0 to 1."""

    corner: Triple
    across: Triple
    along: Triple
    contrast: float = 1.0
    grey: float = 128.0
    gloss: float = 0.0
    """The share of its light that is a mirror image. Only a panel at z = 0 may have it."""
    texels: float = 300.0
    """In a metre."""
    period: float = 8.0
    """Metres after which its pattern repeats."""


@dataclass(frozen=True)
class Rig:
    """The left camera. Angles are in degrees; pitch is positive when looking down."""

    x: float = 0.0
    height: float = 0.5
    pitch: float = 10.0
    roll: float = 0.0

    def rotation(self) -> Rotation:
        """From the optical frame to the scene's."""
        body = Rotation.from_euler("xy", [self.roll, self.pitch], degrees=True)
        return body * Rotation.from_quat([-0.5, 0.5, -0.5, 0.5])


def level(x: tuple[float, float], y: tuple[float, float] = (-1.4, 1.4), z: float = 0.0, **look: float) -> Panel:
    return Panel((x[0], y[0], z), (x[1] - x[0], 0, 0), (0, y[1] - y[0], 0), **look)


def facing(x: float, y: tuple[float, float] = (-1.4, 1.4), z: tuple[float, float] = (0, 2.4), **look: float) -> Panel:
    """An upright panel across the way."""
    return Panel((x, y[0], z[0]), (0, y[1] - y[0], 0), (0, 0, z[1] - z[0]), **look)


def box(x: tuple[float, float], y: tuple[float, float], z: tuple[float, float], **look: float) -> list[Panel]:
    """Its front, its top and its two sides."""
    sides = [Panel((x[0], side, z[0]), (x[1] - x[0], 0, 0), (0, 0, z[1] - z[0]), **look) for side in y]
    return [facing(x[0], y, z, **look), level(x, y, z[1], **look), *sides]


def walls(end: float = 4.0, bottom: float = 0.0) -> list[Panel]:
    """A corridor 2.8 m wide and 2.4 m high, without its floor."""
    return [facing(end, z=(bottom, 2.4)), *box((-1, end), (-1.4, 1.4), (bottom, 2.4))[1:]]


def shade(panels: Sequence[Panel], origin: Floats, rays: NDArray[np.float32]) -> NDArray[np.float32]:
    """The grey level along each ray, whose three components come first. Past all panels is a blank sky."""
    nearest, grey = np.full(rays.shape[1], np.inf, np.float32), np.full(rays.shape[1], 220, np.float32)
    for panel in panels:
        axes = np.column_stack([panel.across, panel.along, np.subtract(panel.corner, origin)])
        u, v, nearness = np.linalg.inv(axes).astype(np.float32) @ rays
        hit = np.flatnonzero((nearness > 1 / nearest) & (u >= 0) & (u <= nearness) & (v >= 0) & (v <= nearness))
        nearest[hit] = 1 / nearness[hit]
        sizes, start = np.linalg.norm(axes, axis=0), int(997 * sum(panel.across) + 577 * sum(panel.along))
        texels = [
            (at[hit] * nearest[hit] * size % panel.period * panel.texels).astype(int)
            for at, size in zip((u, v), sizes, strict=False)
        ]
        texture = corner.texture()[(texels[0] + start) % 2400, texels[1] % 2400]
        grey[hit] = panel.grey + panel.contrast * (texture - 128)
        if panel.gloss:
            flip = np.array([1, 1, -1], np.float32)
            mirrored = shade([other for other in panels if other != panel], origin * flip, rays[:, hit] * flip[:, None])
            grey[hit] += panel.gloss * (mirrored - grey[hit])
    return grey


def view(panels: Sequence[Panel], rig: Rig, side: str, seed: int = 0) -> NDArray[np.uint8]:
    """What one camera sees, averaged over 2x2 rays a pixel."""
    row, column = np.mgrid[: 2 * HEIGHT, : 2 * WIDTH].reshape(2, -1) / 2 - 0.25
    turn = rig.rotation().as_matrix()
    rays = turn @ [(column - CENTRE[0]) / FOCAL, (row - CENTRE[1]) / FOCAL, np.ones_like(row)]
    origin = np.array([rig.x, 0, rig.height]) + turn[:, 0] * BASELINE * (side == "right")
    grey = shade(panels, origin, rays.astype(np.float32)).reshape(HEIGHT, 2, WIDTH, 2).mean((1, 3))
    noise = np.random.default_rng([seed, side == "right"]).normal(0, NOISE, grey.shape)
    return np.asarray(np.clip(grey + noise, 0, 255).round(), np.uint8)


def film(folder: Path, shots: Sequence[tuple[Sequence[Panel], Rig]], **parameters: float) -> list[Result]:
    """The results of `sdf run` on a frame for each scene and rig."""
    for side in ("left", "right"):
        (folder / side).mkdir(parents=True)
        calibration = corner.calibration(side).replace(str(-FOCAL * corner.BASELINE), str(-FOCAL * BASELINE))
        (folder / f"{side}.yaml").write_text(calibration)
        for frame, (panels, rig) in enumerate(shots):
            Image.fromarray(view(panels, rig, side, frame)).save(folder / side / f"{frame}.png", compress_level=1)
    (folder / "sdf.params").write_text(f"sdf:\n  ros__parameters: {parameters}\n")
    return run(folder, "--params", folder / "sdf.params")


def look(folder: Path, panels: Sequence[Panel], rig: Rig | None = None, **parameters: float) -> Result:
    """The result of a stream's first frame."""
    return film(folder, [(panels, rig or Rig())], **parameters)[0]


def beams(result: Result, x: float, y: tuple[float, float]) -> Floats:
    """How far ahead the beams end that cross `x` within `y`: infinite if they are free, NaN if unknown."""
    scan = result["scan"]
    angles = scan["angle_min"] + scan["angle_increment"] * np.arange(len(scan["ranges"]))
    ranges = np.where(scan["free"], np.inf, np.array(scan["ranges"], float))
    crossing = (y[0] <= x * np.tan(angles)) & (x * np.tan(angles) <= y[1])
    assert crossing.any()
    return np.asarray((ranges * np.cos(angles))[crossing])


def blank(panel: Panel, grey: float = 170.0) -> Panel:
    return replace(panel, contrast=0.0, grey=grey)
