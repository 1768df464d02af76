"""`sdf run` on bags."""

import os
import shutil
import sqlite3
import subprocess
import sys

import bags
import corner
import numpy as np
import pytest
from command import assert_corner, content, refusal, results, run, sdf

MCAP = ["mcap-none", "mcap-lz4", "mcap-storage", "mcap-file"]
ROS1 = ["ros1-none", "ros1-lz4", "ros1-bz2"]


@pytest.mark.parametrize("kind", [*MCAP, "mcap-message", "sqlite-none", "sqlite-file", "sqlite-message", *ROS1])
def test_a_bag_gives_what_its_frames_give(kind, expected, tmp_path):
    file = bags.write_as(kind, tmp_path / "bag", bags.rig(3))
    lines = run(file.parent)
    assert content(lines) == expected
    assert [line["stamp_ns"] for line in lines] == [bags.START + i * bags.PERIOD for i in range(3)]
    assert run(file) == lines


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
    lines = run(bag, "--params", params)
    for line, (_, _, structures) in zip(lines, expected, strict=True):
        for found, in_step in zip(line["structures"], structures, strict=True):
            # The rig may have turned between the two stamps, which widens the sigmas and nothing else.
            for sigma in ("normal_sigma", "distance_sigma"):
                assert found["plane"][sigma] > in_step["plane"][sigma]
                found["plane"][sigma] = in_step["plane"][sigma]
    assert content(lines) == expected


@pytest.mark.parametrize("kind", [*MCAP, "sqlite-none", "sqlite-file", *ROS1])
def test_a_truncated_bag_gives_what_is_readable(kind, expected, tmp_path):
    file = bags.write_as(kind, tmp_path / "bag", bags.rig(8))
    os.truncate(file, file.stat().st_size * 3 // 4)
    done = sdf("run", file, code=3)
    lines = results(done.stdout)
    assert 4 <= len(lines) < 8
    assert content(lines[:3]) == expected
    assert done.stderr.count("is truncated") == 1
    assert "a part of the bag is lost" in done.stderr.splitlines()[-1]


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


def test_the_metadata_says_which_files_make_a_bag(expected, tmp_path):
    bag = bags.write(tmp_path / "bag", bags.rig(3), "file")
    shutil.copy(bags.write_as("mcap-none", tmp_path / "plain", bags.rig(3)), bag / "bag.mcap")
    stray = shutil.copy(bag / "bag.mcap", bag / "backup.mcap")
    assert content(run(bag)) == expected
    assert content(run(bag / "metadata.yaml")) == expected
    (bag / "metadata.yaml").unlink()
    os.remove(stray)
    assert content(run(bag)) == expected


def test_a_database_is_read_with_its_log_and_left_as_it_is(expected, tmp_path):
    bag = bags.write(tmp_path / "bag", bags.rig(4), sqlite=True)
    file = bag.rename(tmp_path / "what? 100% #1") / "bag.db3"
    recorder = sqlite3.connect(file, isolation_level=None)
    recorder.executescript("PRAGMA journal_mode = WAL; DELETE FROM messages WHERE id > 8;")
    assert content(run(file)) == expected
    recorder.close()
    assert content(run(file)) == expected
    assert len(list(file.parent.iterdir())) == 2


@pytest.mark.parametrize("kind", ["mcap-storage", "sqlite-none", "ros1-lz4"])
def test_a_bag_ten_times_as_long_takes_no_more_memory(kind, tmp_path):
    def peak(frames):
        # Lone left images are read and never worked on, which keeps this quick.
        stamps = (bags.START + frame * bags.PERIOD for frame in range(1, frames))
        rest = (("/rig/left/image_raw", stamp, bags.image(0, "left", stamp)) for stamp in stamps)
        file = bags.write_as(kind, tmp_path / str(frames), [*bags.rig(1), *rest])
        # A child's peak starts from its parent's, so a small process stands between.
        measure = "import os, sys; print(os.wait4(os.spawnvp(os.P_NOWAIT, 'sdf', sys.argv[1:]), 0)[2].ru_maxrss)"
        command = [sys.executable, "-S", "-c", measure, "sdf", "run", file, "--threads", "1"]
        result, kilobytes = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
        assert_corner(*results(result))
        return int(kilobytes)

    assert peak(1000) < peak(100) + 4000


@pytest.mark.parametrize("kind", ["mcap-none", "sqlite-none", "ros1-none"])
def test_poses_from_tf_put_one_camera_in_metres(kind, tmp_path):
    file = bags.write_as(kind, tmp_path / "bag", bags.with_tf(bags.camera("left", 4), 4))
    lines = run(file, "--fixed-frame", "odom")
    assert_corner(lines[-1])
    params = tmp_path / "params.yaml"
    params.write_text("/**:\n  ros__parameters:\n    fixed_frame: odom\n")
    assert run(file, "--params", params) == lines
    assert not any("plane" in s for line in run(file) for s in line["structures"])


def test_a_frame_that_tf_lacks_is_named(tmp_path):
    done = sdf("run", bags.write(tmp_path / "tf", bags.with_tf(bags.rig(2), 2)), "--fixed-frame", "earth")
    assert len(results(done.stdout)) == 2
    assert "earth" in done.stderr
    assert "no pose for 2 frames" in done.stderr
    assert "neither /tf nor" in refusal("run", bags.write(tmp_path / "bare", bags.rig(2)), "--fixed-frame", "odom")


@pytest.mark.parametrize("images", ["--raw", "--rectified"])
def test_a_missing_baseline_comes_from_tf(images, tmp_path):
    entries = bags.rig(2)
    for topic, _, message in entries:
        if topic.endswith("camera_info"):
            message.p[3] = 0.0
    done = sdf("run", bags.write(tmp_path / "bag", bags.with_tf(entries, 2)), images)
    assert done.stderr.count("taken from TF: 0.2000 m") == 1
    assert_corner(results(done.stdout)[1])


def test_side_by_side_images_take_the_info_of_each_half(expected, tmp_path):
    entries = [entry for entry in bags.rig(3) if entry[0].endswith("camera_info")]
    for frame in range(3):
        message = bags.image(frame, "left", stamp := bags.START + frame * bags.PERIOD)
        message.data = np.hstack([corner.view(frame, side) for side in ("left", "right")]).ravel()
        message.width = message.step = 2 * corner.WIDTH
        entries.append(("/rig/image_raw", stamp, message))
    assert content(run(bags.write(tmp_path / "bag", entries), "--input", "side_by_side")) == expected


def test_motions_do_without_a_right_camera_that_is_out_of_step(tmp_path):
    done = sdf("run", bags.write(tmp_path / "bag", bags.rig(3, skew=20_000_000)), "--find", "motions")
    assert ["odometry" in line for line in results(done.stdout)] == [False, False]
    assert "out of step" in done.stderr


def test_a_mistyped_fixed_frame_gives_no_map(tmp_path):
    entries = [bags.transform("/tf_static", bags.START, "odom", "eye", 0.0), *bags.rig(3)]
    bag, saved = bags.write(tmp_path / "bag", entries), tmp_path / "map.json"
    done = sdf("run", bag, "--fixed-frame", "odon", "--find", "both", "--map", saved, code=1)
    assert "no frame has a pose" in done.stderr and not saved.exists()
