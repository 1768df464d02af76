"""Draws a saved map from above, without its ceilings. Needs numpy and pillow.

python3 draw_map.py MAP.json OUT.png
"""

import argparse
import json
import math
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFilter, ImageFont

Array = NDArray[np.float64]
Plane = dict[str, Any]

WIDTH, MAX_HEIGHT, MARGIN = 900, 700, 30  # pixels
FINER = 2  # It is drawn this much larger and then reduced, which smooths edges.
BACKGROUND = (255, 255, 255)
INK = (40, 44, 52)
COLOURS = {
    "floor": (226, 196, 146),
    "level": (120, 196, 130),
    "wall": (140, 180, 232),
    "slope": (236, 140, 130),
}
MIN_NAMED = 2500  # A plane that shows fewer pixels gets no label.


def unit(vector: Array) -> Array:
    return vector / np.linalg.norm(vector)


def rings(plane: Plane) -> list[tuple[Array, bool]]:
    """Each ring's points in the map's frame, and whether it is an outer one."""
    *axis, w = plane["orientation"]

    def placed(ring: list[list[float]]) -> Array:
        points = np.c_[ring, np.zeros(len(ring))]
        turned = 2 * np.cross(axis, points)
        return np.asarray(points + w * turned + np.cross(axis, turned) + plane["position"])

    return [
        (placed(ring), index == 0)
        for polygon in plane["polygons"]
        for index, ring in enumerate([polygon["outer"], *polygon["holes"]])
    ]


def view_axes(planes: list[Plane], up: Array, turn: float, tilt: float) -> Array:
    """Right, down and forward, for a view from the side that most of the walls face."""
    facing = sum(np.array(plane["normal"]) * plane["area"] for plane in planes)
    facing = facing + 1e-6 * np.eye(3)[np.abs(up).argmin()]
    back = unit(facing - up * (facing @ up))
    back = back * math.cos(turn) + np.cross(up, back) * math.sin(turn)
    forward = -(back * math.cos(tilt) + up * math.sin(tilt))
    right = np.cross(up, back)
    return np.array([right, np.cross(forward, right), forward])


def draw(planes: list[Plane], axes: Array) -> Image.Image:
    """A parallel projection, in which the nearest plane wins each pixel."""
    corners = np.vstack([ring for plane in planes for ring, _ in rings(plane)]) @ axes[:2].T
    extent = np.ptp(corners, axis=0) + 1e-3
    scale = FINER * min((np.array([WIDTH, MAX_HEIGHT]) - 2 * MARGIN) / extent)
    size = (FINER * WIDTH, round(extent[1] * scale) + 2 * FINER * MARGIN)
    origin = corners.min(axis=0) + (extent - np.array(size) / scale) / 2
    rows, columns = np.indices(size[::-1])
    depth, owner = np.full(size[::-1], np.inf), np.zeros(size[::-1], int)
    colours = [np.array(BACKGROUND, float)]
    for label, plane in enumerate(planes, 1):
        stencil = Image.new("1", size)
        for ring, is_outer in rings(plane):
            pixels = (ring @ axes[:2].T - origin) * scale
            ImageDraw.Draw(stencil).polygon(pixels.ravel().tolist(), fill=is_outer)
        a, b, c = axes @ plane["normal"]
        across, down = columns / scale + origin[0], rows / scale + origin[1]
        own = -(a * across + b * down + plane["distance"]) / (c or 1e-9)
        nearest = np.array(stencil) & (own < depth)
        depth[nearest], owner[nearest] = own[nearest], label
        colours.append(np.array(COLOURS[plane["kind"]]) * (0.78 + 0.14 * abs(c) + 0.1 * (a - b)))
    pixels = np.array(colours)[owner]
    for axis in (0, 1):
        pixels[owner != np.roll(owner, FINER, axis)] = INK
    picture = Image.fromarray(pixels.clip(0, 255).astype(np.uint8)).reduce(FINER)
    annotate(picture, planes, owner[::FINER, ::FINER], scale / FINER)
    return picture


def annotate(picture: Image.Image, planes: list[Plane], owner: NDArray[Any], metre: float) -> None:
    """Writes each plane's kind and id on it, and draws a bar for the scale."""
    pen, font = ImageDraw.Draw(picture), ImageFont.load_default()
    for label, plane in enumerate(planes, 1):
        shown = owner == label
        if shown.sum() >= MIN_NAMED:
            blurred = Image.fromarray(shown).convert("L").filter(ImageFilter.GaussianBlur(MARGIN))
            inward = np.array(blurred) * shown
            deepest = np.argwhere(inward == inward.max())
            y, x = deepest[len(deepest) // 2]
            text = f"{plane['id']} {plane['kind']}"
            pen.text((x - pen.textlength(text, font) / 2, y - 6), text, INK, font)
    length = 10 ** math.floor(math.log10(WIDTH / 4 / metre))
    y = picture.height - MARGIN // 2
    pen.line([(MARGIN, y), (MARGIN + length * metre, y)], INK, 2)
    pen.text((MARGIN, y - 16), f"{length} m", INK, font)


def main() -> None:
    parser = argparse.ArgumentParser(description="Draws a map that was saved as JSON.")
    parser.add_argument("map", type=Path)
    parser.add_argument("picture", type=Path)
    parser.add_argument("--turn", type=float, default=15, help="degrees to walk round the map")
    parser.add_argument("--tilt", type=float, default=35, help="degrees to look down by")
    options = parser.parse_args()
    try:
        saved = json.loads(options.map.read_text())
        planes = [plane for plane in saved["planes"] if plane["kind"] != "ceiling"]
        if not planes:
            raise SystemExit(f"{options.map}: there is no plane to draw")
        turn, tilt = math.radians(options.turn), math.radians(options.tilt)
        draw(planes, view_axes(planes, np.array(saved["up"]), turn, tilt)).save(options.picture)
    except (OSError, ValueError, KeyError) as error:
        raise SystemExit(f"{options.map} cannot be drawn: {error!r}") from error


if __name__ == "__main__":
    main()
