"""`sdf run --trajectory`, and what the command says of faulty images."""

import json
import shutil

import corner
import numpy as np
import pytest
from command import refusal, results, run, sdf
from PIL import Image


def test_the_path_has_a_line_for_each_frame_and_serves_as_poses(folder, tmp_path):
    path = tmp_path / "path.txt"
    run(folder, "--trajectory", path)
    expected = [[0.1 * frame, corner.STEP * frame, 0, 0, 0, 0, 0, 1] for frame in range(3)]
    np.testing.assert_allclose(np.loadtxt(path), expected, atol=0.002)
    run(folder, "--poses", path, "--up", "-y", "--map", tmp_path / "map.json")
    assert len(json.loads((tmp_path / "map.json").read_text())["planes"]) == 2


def test_a_lost_frame_is_left_out_and_named(folder, tmp_path):
    for side in ("left", "right"):
        Image.new("L", (corner.WIDTH, corner.HEIGHT), 40).save(folder / side / "9.png")
    done = sdf("run", folder, "--find", "motions", "--trajectory", tmp_path / "path.txt")
    assert "tracking is lost" in done.stderr
    assert np.loadtxt(tmp_path / "path.txt")[:, :2] == pytest.approx(np.array([[0, 0], [0.2, 0.16]]), abs=0.002)


def test_one_camera_has_no_trajectory(folder, tmp_path):
    assert "stereo rig" in refusal("run", folder, "--input", "mono", "--trajectory", tmp_path / "path.txt")
    assert not (tmp_path / "path.txt").exists()


def test_a_frozen_right_camera_is_named_when_only_planes_are_sought(folder):
    shutil.copy(folder / "right/9.png", folder / "right/10.png")
    done = sdf("run", folder)
    assert "right camera is frozen" in done.stderr
    assert [len(line["structures"]) > 0 for line in results(done.stdout)] == [True, True, False]
