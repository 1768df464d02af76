"""A floor and a wall with known equations, as images, matches and calibrations."""

import json
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image

WIDTH, HEIGHT, FOCAL, BASELINE = 400, 300, 350.0, 0.2
CENTRE = ((WIDTH - 1) / 2, (HEIGHT - 1) / 2)
K = [FOCAL, 0.0, CENTRE[0], 0.0, FOCAL, CENTRE[1], 0.0, 0.0, 1.0]
IDENTITY = [1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0]
FLOOR, WALL = 0.6, 3.0
STEP = 0.08
"""Metres that the rig moves to the right from frame to frame."""


def projection(side: str) -> list[float]:
    shift = -FOCAL * BASELINE if side == "right" else 0.0
    return [*K[:3], shift, *K[3:6], 0.0, *K[6:], 0.0]


def depth(row: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.minimum(WALL, FLOOR * FOCAL / np.maximum(row - CENTRE[1], 1e-9))


@cache
def texture() -> NDArray[np.float64]:
    random = np.random.default_rng(0)
    layers = [Image.fromarray(random.random((n, n), np.float32)) for n in (50, 120, 240)]
    total = sum(np.array(x.resize((2400, 2400), Image.Resampling.BICUBIC)) for x in layers)
    return np.asarray(np.clip((total - 1.5) * 130 + 128, 0, 255), np.float64)


@cache
def view(frame: int, side: str) -> NDArray[np.uint8]:
    """What one camera sees, averaged over 2x2 rays a pixel."""
    row, column = np.mgrid[: 2 * HEIGHT, : 2 * WIDTH] / 2 - 0.25
    z = depth(row)
    x = (column - CENTRE[0]) / FOCAL * z + frame * STEP + (side == "right") * BASELINE
    unrolled = (row - CENTRE[1]) / FOCAL * z + (WALL - z)
    fine = texture()[((unrolled + 1.5) * 400).astype(int), ((x + 2) * 400).astype(int)]
    return np.asarray(fine.reshape(HEIGHT, 2, WIDTH, 2).mean((1, 3)).round(), np.uint8)


def matches(count: int = 300) -> NDArray[np.float64]:
    """Noisy stereo matches; the last tenth are outliers."""
    random = np.random.default_rng(1)
    first = random.uniform((60, 0), (WIDTH - 1, HEIGHT - 1), (count, 2))
    second = first + random.normal(0, 0.1, first.shape)
    second[:, 0] -= FOCAL * BASELINE / depth(first[:, 1])
    second[-count // 10 :] = random.uniform(0, HEIGHT - 1, (count // 10, 2))
    return np.hstack([first, second]).round(3)


def write_matches(path: Path, rows: NDArray[np.float64]) -> Path:
    np.savetxt(path, rows, "%.3f", ",", header="x1,y1,x2,y2", comments="")
    return path


def calibration(side: str) -> str:
    def matrix(name: str, rows: int, data: list[float]) -> str:
        shape = f"  rows: {rows}\n  cols: {len(data) // rows}\n"
        return f"{name}:\n{shape}  data: {json.dumps(data)}\n"

    return (
        f"image_width: {WIDTH}\nimage_height: {HEIGHT}\ndistortion_model: plumb_bob\n"
        + matrix("camera_matrix", 3, K)
        + matrix("distortion_coefficients", 1, [0.0] * 5)
        + matrix("rectification_matrix", 3, IDENTITY)
        + matrix("projection_matrix", 3, projection(side))
    )


def write_folder(folder: Path, frames: int) -> Path:
    """Frames named from 8 on, so that natural and alphabetical order differ."""
    for side in ("left", "right"):
        (folder / side).mkdir(parents=True)
        (folder / f"{side}.yaml").write_text(calibration(side))
        for frame in range(frames):
            Image.fromarray(view(frame, side)).save(folder / side / f"{frame + 8}.png")
    return folder
