"""A rig in a corridor whose walls repeat, or do not."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import corner
import numpy as np
from corner import BASELINE, CENTRE, FLOOR, FOCAL, HEIGHT, WIDTH
from numpy.typing import NDArray
from PIL import Image

HALF_WIDTH, CEILING, TEXELS = 1.1, 1.2, 120
"""Metres from the camera to each wall and to the ceiling, and texels in a metre."""
YAW = 0.5
"""Radians that the camera is turned towards the right wall."""


@dataclass(frozen=True)
class Corridor:
    """It runs along z. `look` chooses its patterns, which repeat every `period` metres."""

    look: int = 0
    period: float = 20.0
    poster: tuple[float, float] = (0.0, 0.0)
    """From and to where the right wall looks the same in every corridor."""


@cache
def view(corridor: Corridor, ahead: float, side: str) -> NDArray[np.uint8]:
    """What one camera sees from `ahead` metres along it, averaged over 2x2 rays a pixel."""
    row, column = np.mgrid[: 2 * HEIGHT, : 2 * WIDTH].astype(np.float32) / 2 - 0.25
    across, down = (column - CENTRE[0]) / FOCAL, (row - CENTRE[1]) / FOCAL
    cos, sin, shift = np.cos(YAW), np.sin(YAW), (side == "right") * BASELINE
    right, forward = across * cos + sin, cos - across * sin
    to_wall = (np.sign(right) * HALF_WIDTH - shift * cos) / right
    to_level = np.where(down > 0, FLOOR, -CEILING) / down
    reach = np.minimum(np.minimum(to_wall, to_level), 30)
    x, y, z = shift * cos + reach * right, reach * down, ahead - shift * sin + reach * forward
    on_wall = to_wall < to_level
    around = np.where(on_wall, y + 2 + 2 * (right > 0), x + 6.2 + 2.4 * (down > 0))
    on_poster = on_wall & (right > 0) & (corridor.poster[0] < z) & (z < corridor.poster[1]) & (abs(y + 0.1) < 0.4)
    around += 10 * corridor.look * ~on_poster
    texture = corner.texture()
    fine = texture[(around * TEXELS).astype(int) % 2400, (z % corridor.period * TEXELS).astype(int) % 2400]
    return np.asarray(fine.reshape(HEIGHT, 2, WIDTH, 2).mean((1, 3)).round(), np.uint8)


def write_folder(folder: Path, shots: list[tuple[Corridor, float] | None]) -> Path:
    """A frame for each corridor and distance along it, and a black one for each `None`."""
    for side in ("left", "right"):
        (folder / side).mkdir(parents=True)
        (folder / f"{side}.yaml").write_text(corner.calibration(side))
        for frame, shot in enumerate(shots):
            pixels = view(*shot, side) if shot else np.zeros((HEIGHT, WIDTH), np.uint8)
            Image.fromarray(pixels).save(folder / side / f"{frame}.png", compress_level=1)
    return folder


def walk(corridor: Corridor, start: float, frames: int) -> list[tuple[Corridor, float] | None]:
    """Shots 15 cm apart."""
    return [(corridor, round(start + 0.15 * frame, 2)) for frame in range(frames)]
