"""The player, the demo and the example from the manual, each with the real node."""

import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import PIL.Image
import pytest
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


@pytest.mark.skipif(os.environ.get("ROS_DISTRO") != "jazzy", reason="elsewhere the profile would leave loopback")
def test_with_the_transport_profile_best_effort_keeps_large_images(start):
    profile = ["env", f"FASTRTPS_DEFAULT_PROFILES_FILE={ROOT / 'config/fastdds.xml'}"]
    node = start(launcher=profile, reliability="best_effort")
    command = [*profile, "sdf_player", "--ros-args", "-r", f"__ns:={node.namespace}", "-p", "loop:=true"]
    with subprocess.Popen(command) as player:
        try:
            node.count("frames", 40)
        finally:
            player.terminate()
    # The two subscriptions may connect a frame or two apart.
    assert int(node.diagnostics()["dropped_unpaired"]) <= 2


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
