"""`sdf run` on folders."""

import os
import pty
import shutil
import subprocess

import numpy as np
from command import TIMEOUT, content, fit, refusal, results, run, sdf
from PIL import Image


def test_a_folder_gives_a_line_and_pictures_for_each_frame(folder, pair, rig, tmp_path):
    path, masks, overlays = (tmp_path / name for name in ("out.jsonl", "masks", "overlays"))
    done = sdf("run", folder, "-o", path, "--masks", masks, "--overlays", overlays)
    lines = results(path.read_text())
    assert done.stdout == ""
    assert [(line["frame"], line["name"]) for line in lines] == [(0, "8"), (1, "9"), (2, "10")]
    assert content(lines[:1]) == content([fit(*pair, *rig)])
    for line in lines:
        mask = np.array(Image.open(masks / f"{line['name']}.png"))
        assert set(np.unique(mask)) - {0} == {s["label"] for s in line["structures"]}
        assert Image.open(overlays / f"{line['name']}.png").size == mask.shape[::-1]
    assert len({line["structures"][0]["id"] for line in lines}) == 1


def test_one_camera_pairs_consecutive_frames(folder):
    lines = run(folder / "left", "--find", "motions", "--calibration", folder / "left.yaml")
    stamps = [(line["earlier_stamp_ns"], line["stamp_ns"]) for line in lines]
    assert stamps == [(0, 100_000_000), (100_000_000, 200_000_000)]
    assert [len(line["structures"]) for line in lines] == [1, 1]
    assert run(folder, "--find", "motions", "--input", "mono") == lines
    assert "right camera" in refusal("run", folder / "left", "--input", "stereo")


def test_an_unreadable_frame_costs_that_frame_only(folder):
    (folder / "right/9.png").write_text("lost")
    done = sdf("run", folder, code=3)
    assert [line["name"] for line in results(done.stdout)] == ["8", "10"]
    assert "right/9.png" in done.stderr
    assert [line["name"] for line in run(folder, "--find", "motions")] == ["9", "10"]


def test_named_calibrations_replace_a_folders_own(expected, folder, tmp_path):
    files = [shutil.copy(folder / name, tmp_path) for name in ("left.yaml", "right.yaml")]
    (folder / "left.yaml").write_text("lost")
    assert "left.yaml" in refusal("run", folder)
    assert content(run(folder, "--calibration", *files)) == expected


def test_a_terminal_shows_progress(folder):
    screen, terminal = pty.openpty()
    environment = {**os.environ, "TERM": "xterm"}
    streams = {"stdout": subprocess.PIPE, "stderr": terminal}
    done = subprocess.run(["sdf", "run", folder], **streams, env=environment, timeout=TIMEOUT, check=True)
    assert b"/3 frames" in os.read(screen, 4096)
    assert len(results(done.stdout.decode())) == 3


def test_what_is_no_recording_is_refused(tmp_path, matches):
    assert "no PNG, JPEG, PNM or TIFF images" in refusal("run", tmp_path)
    assert "neither a bag" in refusal("run", matches)
    assert "No such file" in refusal("run", tmp_path / "missing")
    (tmp_path / "bag_0.db3").touch()
    assert "bag_0.db3: this is neither" in refusal("run", tmp_path)
