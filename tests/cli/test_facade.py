"""`sdf fit` on a façade across a wide baseline, and the pictures of it."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from command import fit, sdf
from PIL import Image
from scipy.ndimage import gaussian_filter, label, map_coordinates

DRAW_STRUCTURES = Path(__file__).parents[2] / "examples/draw_structures.py"
WIDTH, HEIGHT = 480, 360
# From image 2 to image 1. The left of the wall is squeezed to about a third of its width.
BACK = np.array([[4, 0, -60], [0.9, 1.3, -60], [0.0056, 0, 1]])


def moved_back(points):
    mapped = np.c_[points, np.ones(len(points))] @ BACK.T
    return mapped[:, :2] / mapped[:, 2:]


@pytest.fixture(scope="module")
def wall(tmp_path_factory):
    """A blank strip parts the left of the wall from the rest, so no match can grow into it."""
    noise = np.random.default_rng(0).normal(size=(HEIGHT, WIDTH))
    texture = gaussian_filter(noise, 2.5) * 250 + gaussian_filter(noise[::-1], 6) * 400
    texture[:, 130:200] = 0
    places = moved_back(np.mgrid[:HEIGHT, :WIDTH][::-1].reshape(2, -1).T)
    other = map_coordinates(texture, places.T[::-1]).reshape(HEIGHT, WIDTH)
    paths = [tmp_path_factory.mktemp("wall") / name for name in ("1.png", "2.png")]
    for image, path in zip((texture, other), paths, strict=True):
        Image.fromarray((128 + image).clip(0, 255).astype(np.uint8)).save(path)
    return paths


def test_a_plane_finds_matches_where_it_is_too_squeezed_for_descriptors(wall):
    result = fit(*wall)
    assert len(result["structures"]) == 1
    inliers = np.array(result["matches"])[np.array(result["labels"]) == 1]
    assert (inliers[:, 0] < 130).sum() > 50
    assert np.percentile(np.linalg.norm(moved_back(inliers[:, 2:]) - inliers[:, :2], axis=1), 95) < 1


@pytest.mark.parametrize("count", [30, 300])
def test_about_as_many_superpixels_are_drawn_as_were_asked_for(wall, tmp_path, count):
    def borders(*flags):
        sdf("fit", *wall, "--superpixels", count, "--overlay", tmp_path / "overlay.png", *flags)
        return np.array(Image.open(tmp_path / "overlay.png")).astype(int)

    drawn = (borders("--draw-superpixels") != borders()).any(axis=2)
    assert 0.6 * count < label(~drawn)[1] < 1.5 * count


def test_the_example_draws_each_inlier_in_both_images(wall, tmp_path):
    result = fit(*wall)
    command = [sys.executable, DRAW_STRUCTURES, *wall, tmp_path / "figure.png"]
    subprocess.run(command, input=json.dumps(result), text=True, check=True)
    figure = Image.open(tmp_path / "figure.png")
    x1, y1, x2, y2 = [m for m, own in zip(result["matches"], result["labels"], strict=True) if own == 1][-1]
    assert figure.size == (2 * WIDTH + 10, HEIGHT)
    assert figure.getpixel((int(x1), int(y1))) == figure.getpixel((int(x2) + WIDTH + 10, int(y2))) == (0, 0, 255)
