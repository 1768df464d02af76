"""The player, the demo and the example from the manual, each with the real node."""

import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import PIL.Image
from driver import TIMEOUT

ROOT = Path(__file__).parents[2]


def test_the_example_finds_the_floor_and_a_wall_of_the_built_in_scene(start, tmp_path):
    node, printed = start(), tmp_path / "printed.txt"
    beside = ["--ros-args", "-r", f"__ns:={node.namespace}"]
    with (
        printed.open("w") as out,
        subprocess.Popen([sys.executable, ROOT / "examples/floor_and_walls.py", *beside], stdout=out) as example,
        subprocess.Popen(["sdf_player", *beside, "-p", "loop:=true"]) as player,
    ):
        try:
            node.wait(lambda: printed.read_text().count("floor") >= 5)
        finally:
            player.terminate()
            example.terminate()
    floors = re.findall(r"floor (\d+): (\S+) m below", printed.read_text())
    assert len({number for number, _ in floors}) == 1
    assert all(abs(float(height) - 1.2) < 0.02 for _, height in floors)
    assert "wall" in printed.read_text()
    assert player.returncode == 0


def test_the_demo_plays_a_folder_saves_overlays_and_ends(room, tmp_path):
    for side, offset in (("left", 0), ("right", 1)):
        (tmp_path / "clip" / side).mkdir(parents=True)
        for frame in range(4):
            PIL.Image.fromarray(room.view(frame / 4 + offset)).save(tmp_path / "clip" / side / f"{frame}.png")
    command = [sys.executable, ROOT / "scripts/lib/demo.py", tmp_path / "clip", "--output", tmp_path / "out"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=2 * TIMEOUT, check=False)
    assert done.returncode == 0, done.stderr
    assert "2 planes" in done.stdout
    overlay = np.array(PIL.Image.open(tmp_path / "out/overlay-0001.jpg"))
    assert overlay.shape == (room.height, room.width, 3) and np.ptp(overlay, axis=2).mean() > 10


def test_the_demo_shows_the_built_in_scenes_floor_motions_and_map(tmp_path):
    command = [sys.executable, ROOT / "scripts/lib/demo.py", "--output", tmp_path]
    done = subprocess.run(command, capture_output=True, text=True, timeout=5 * TIMEOUT, check=False)
    assert done.returncode == 0, done.stderr
    assert "1.20 m below" in done.stdout and "camera: at" in done.stdout and "m ahead at" in done.stdout
    assert (tmp_path / "motions-0001.jpg").exists()
    planes = json.loads((tmp_path / "map.json").read_text())["planes"]
    last = re.findall(r"segments: (.*)", done.stdout)[-1]
    named = {(int(number), kind) for number, kind in re.findall(r"(\d+) (\w+) at", last)}
    assert len(named) >= 4 and named <= {(plane["id"], plane["kind"]) for plane in planes}
    assert "nearest obstacle" in done.stdout
    kinds = [plane["kind"] for plane in planes]
    assert kinds.count("floor") == 1 and kinds.count("wall") >= 3
    assert np.ptp(np.array(PIL.Image.open(tmp_path / "map.png").convert("RGB")), axis=2).mean() > 5
