"""Poses, the floor and the map in `sdf run`."""

import json
import subprocess
import sys
from pathlib import Path

import corner
import numpy as np
import pytest
from command import fit, refusal, results, run, sdf
from PIL import Image

DRAW_MAP = Path(__file__).parents[2] / "examples/draw_map.py"

LEVEL = "-0.5 0.5 -0.5 0.5"
"""The quaternion of an optical frame that looks along x, with z up."""


def write_poses(path, frames=(0, 1, 2), z_up=True):
    """In a frame on the floor with z up, or in that of the first camera."""
    pose = f"0 -{{}} {corner.FLOOR} {LEVEL}" if z_up else "{} 0 0 0 0 0 1"
    path.write_text("".join(f"{frame / 10} {pose.format(frame * corner.STEP)}\n" for frame in frames))
    return path


@pytest.fixture
def poses(tmp_path):
    return write_poses(tmp_path / "poses.txt")


def equations(saved):
    """The floor's and the wall's, which must be all that the map has."""
    planes = sorted(saved["planes"], key=lambda plane: plane["kind"])
    assert [plane["kind"] for plane in planes] == ["floor", "wall"]
    return np.array([[*plane["normal"], plane["distance"]] for plane in planes])


IN_FIRST_CAMERA = pytest.approx(np.array([[0, -1, 0, corner.FLOOR], [0, 0, -1, corner.WALL]]), abs=0.02)


def test_a_pair_has_a_floor_and_kinds(pair, rig):
    result = fit(*pair, *rig)
    kinds = {s["plane"]["kind"]: s["label"] for s in result["structures"] if "plane" in s}
    floor = result["floor"]
    assert (set(kinds), kinds["floor"], result["up_assumed"]) == ({"floor", "wall"}, floor["label"], True)
    assert [floor["height"], floor["roll"], floor["pitch"]] == pytest.approx([corner.FLOOR, 0, 0], abs=0.01)
    assert "floor" not in fit(*pair)


def test_the_map_is_in_the_frame_of_the_poses_on_any_number_of_threads(folder, poses, tmp_path):
    paths = [tmp_path / "one.json", tmp_path / "three.json"]
    for path, threads in zip(paths, (1, 3), strict=True):
        lines = run(folder, "--poses", poses, "--map", path, "--threads", threads)
    assert [line["up_assumed"] for line in lines] == [False] * 3
    saved = json.loads(paths[0].read_text())
    assert equations(saved) == pytest.approx(np.array([[0, 0, 1, 0], [-1, 0, 0, corner.WALL]]), abs=0.02)
    assert [(plane["id"], plane["sightings"]) for plane in saved["planes"]] == [(1, 3), (2, 3)]
    assert paths[0].read_bytes() == paths[1].read_bytes()


@pytest.mark.parametrize("up", [(), ("--up", "-y")])
def test_z_need_not_be_up(folder, tmp_path, up):
    poses, path = write_poses(tmp_path / "poses.txt", z_up=False), tmp_path / "map.json"
    run(folder, "--poses", poses, "--map", path, *up)
    saved = json.loads(path.read_text())
    assert equations(saved) == IN_FIRST_CAMERA
    assert (saved["up"], saved["up_assumed"]) == (pytest.approx([0, -1, 0], abs=0.01), not up)


def test_a_rig_maps_by_its_own_odometry(folder, tmp_path):
    run(folder, "--map", tmp_path / "map.json")
    saved = json.loads((tmp_path / "map.json").read_text())
    assert saved["own_odometry"]
    assert equations(saved) == IN_FIRST_CAMERA


def test_the_map_as_a_mesh(folder, poses, tmp_path):
    run(folder, "--poses", poses, "--map", tmp_path / "map.ply")
    rows = [line.split() for line in (tmp_path / "map.ply").read_text().split("end_header\n")[1].splitlines()]
    vertices = np.array([row[:3] for row in rows if len(row) == 6], float)
    on_floor, on_wall = np.abs(vertices[:, 2]) < 0.02, np.abs(vertices[:, 0] - corner.WALL) < 0.02
    assert (on_floor | on_wall).all()
    assert min(on_floor.sum(), on_wall.sum()) >= 6


def test_poses_are_never_read_unasked(folder):
    write_poses(folder / "poses.txt")
    assert all(line["up_assumed"] for line in run(folder))


def test_a_frame_without_a_pose_is_named_and_still_has_its_planes(folder, tmp_path):
    done = sdf("run", folder, "--poses", write_poses(tmp_path / "poses.txt", (0, 1)))
    assert "1 frame had no pose; the first is 10: its time is 0.200 s" in done.stderr
    assert [line["up_assumed"] for line in results(done.stdout)] == [False, False, True]


def test_a_run_that_fails_leaves_the_old_map(folder, tmp_path):
    path = tmp_path / "map.json"
    path.write_text("old")
    done = sdf("run", folder, "--poses", write_poses(tmp_path / "poses.txt", (50, 51)), "--map", path, code=1)
    assert "no frame has a pose" in done.stderr
    assert "from 5.000 to 5.100 s" in done.stderr
    assert path.read_text() == "old"


def test_what_cannot_give_a_map_is_refused_at_once(folder, poses, tmp_path):
    path = tmp_path / "map.json"
    assert ".json or .ply" in refusal("run", folder, "--map", tmp_path / "map.obj")
    assert "give --poses" in refusal("run", folder, "--input", "mono", "--map", path)
    assert "needs planes" in refusal("run", folder, "--find", "motions", "--map", path)
    assert "is an input" in refusal("run", folder, "--poses", poses, "-o", poses)
    assert "another output" in refusal("run", folder, "--map", path, "-o", path)
    poses.write_text("0 0 0 0 0 0 0 1\n0.1 0 0 0\n")
    assert "poses.txt:2: a pose is 8 numbers" in refusal("run", folder, "--poses", poses)
    assert not path.exists()


def test_a_saved_map_is_drawn(folder, poses, tmp_path):
    saved, picture = tmp_path / "map.json", tmp_path / "map.png"
    run(folder, "--poses", poses, "--map", saved)
    subprocess.run([sys.executable, DRAW_MAP, saved, picture], check=True)
    red, _, blue = np.moveaxis(np.array(Image.open(picture), int), 2, 0)
    wall, floor = np.argwhere(blue > red + 40), np.argwhere(red > blue + 40)
    assert min(len(wall), len(floor)) > 10_000
    assert wall[:, 0].mean() < floor[:, 0].mean()
