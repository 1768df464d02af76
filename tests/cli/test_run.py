"""`sdf run` on folders and on bags."""

import os
import pty
import shutil
import subprocess

import bags
import corner
import numpy as np
import pytest
from command import TIMEOUT, fit, refusal, results, run, sdf
from PIL import Image


def content(lines):
    """What does not depend on where the frames came from."""
    return [(line["matches"], line["labels"], line["structures"]) for line in lines]


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    lines = run(corner.write_folder(tmp_path_factory.mktemp("frames"), 3))
    assert [sum("plane" in s for s in line["structures"]) for line in lines] == [2, 2, 2]
    return content(lines)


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
    assert run(folder, "--find", "motions") == lines
    assert "right camera" in refusal("run", folder / "left", "--input", "stereo")


def test_an_unreadable_frame_costs_that_frame_only(folder):
    (folder / "right/9.png").write_text("lost")
    done = sdf("run", folder, code=3)
    assert [line["name"] for line in results(done.stdout)] == ["8", "10"]
    assert "right/9.png" in done.stderr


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


@pytest.mark.parametrize("compression", ["none", "lz4", "storage", "file", "message"])
def test_a_bag_gives_what_its_frames_give(compression, expected, tmp_path):
    bag = bags.write(tmp_path / "bag", bags.rig(3), compression)
    lines = run(bag)
    assert content(lines) == expected
    assert [line["stamp_ns"] for line in lines] == [bags.START + i * bags.PERIOD for i in range(3)]
    assert run(next(bag.glob("*.mcap*"))) == lines


def test_compressed_images_and_big_endian_messages(expected, tmp_path):
    bag = bags.write(tmp_path / "bag", bags.rig(3, compressed=True), little_endian=False)
    assert content(run(bag)) == expected


def test_a_split_bag_is_one_recording(expected, tmp_path):
    entries, split = bags.rig(3), tmp_path / "split"
    split.mkdir()
    for name, part in (("bag_9", entries[:5]), ("bag_10", entries[5:])):
        shutil.move(bags.write(tmp_path / name, part) / f"{name}.mcap", split)
    assert content(run(split)) == expected


def test_topics_stored_one_after_the_other_pair_up(tmp_path):
    bag = bags.write(tmp_path / "bag", bags.camera("left", 14) + bags.camera("right", 14))
    assert len(run(bag)) == 14


def test_the_parameter_file_sets_the_sync_tolerance(expected, tmp_path):
    bag = bags.write(tmp_path / "bag", bags.rig(3, skew=20_000_000))
    assert "6 images with no partner within" in refusal("run", bag)
    params = tmp_path / "params.yaml"
    params.write_text("/**:\n  ros__parameters:\n    sync_tolerance: 0.03\n")
    assert content(run(bag, "--params", params)) == expected


@pytest.mark.parametrize("compression", ["none", "lz4", "storage", "file"])
def test_a_truncated_bag_gives_what_is_readable(compression, expected, tmp_path):
    (file,) = bags.write(tmp_path / "bag", bags.rig(8), compression).glob("*.mcap*")
    os.truncate(file, file.stat().st_size * 3 // 4)
    done = sdf("run", file)
    lines = results(done.stdout)
    assert 4 <= len(lines) < 8
    assert content(lines[:3]) == expected
    assert done.stderr.count("is truncated") == 1


def test_a_malformed_image_costs_that_frame_only(tmp_path):
    entries = bags.rig(3)
    entries[4][2].data = entries[4][2].data[:100]
    done = sdf("run", bags.write(tmp_path / "bag", entries), code=3)
    assert [line["frame"] for line in results(done.stdout)] == [0, 2]
    assert "/rig/left/image_raw" in done.stderr
    assert "100 bytes" in done.stderr


def test_unclear_topics_are_listed_and_can_be_named(expected, tmp_path):
    rear = ("/rear/image_raw", bags.START, bags.image(0, "left", bags.START))
    bag = bags.write(tmp_path / "bag", [rear, *bags.rig(3)])
    sides = ["/rig/left/image_raw", "/rig/right/image_raw"]
    message = refusal("run", bag)
    assert all(name in message for name in ["--topics", rear[0], *sides])
    assert rear[0] in refusal("run", bag, "--topics", "/front/image_raw")
    assert content(run(bag, "--topics", *sides)) == expected
    assert [line["frame"] for line in run(bag, "--topics", sides[0])] == [1, 2]


def test_calibration_from_other_topics_or_from_files(expected, rig, tmp_path):
    entries = [(topic.replace("/camera_info", "_info"), *rest) for topic, *rest in bags.rig(3)]
    bag = bags.write(tmp_path / "bag", entries)
    assert not any("plane" in s for line in run(bag) for s in line["structures"])
    assert content(run(bag, "--info-topics", "/rig/left_info", "/rig/right_info")) == expected
    assert content(run(bag, *rig)) == expected


def test_what_is_no_recording_is_refused(tmp_path, matches):
    assert "no PNG, JPEG, PNM or TIFF images" in refusal("run", tmp_path)
    assert "neither an MCAP bag nor a folder" in refusal("run", matches)
    assert "No such file" in refusal("run", tmp_path / "missing")
    (tmp_path / "bag_0.db3").touch()
    assert "ros2 bag convert" in refusal("run", tmp_path)
