"""Bags that were merged, left unfinished or copied are read as ROS reads them."""

import shutil
import sqlite3

import bags
import pytest
from command import assert_corner, content, results, run, sdf

KINDS = ["mcap-none", "mcap-storage", "sqlite-none", "ros1-none", "ros1-lz4"]


@pytest.mark.parametrize("kind", KINDS)
def test_messages_come_by_time_whatever_their_order_in_the_file(kind, tmp_path):
    entries = bags.with_tf(bags.rig(6), 6)
    orderly = run(bags.write_as(kind, tmp_path / "orderly", entries), "--fixed-frame", "odom")
    done = sdf("run", bags.write_as(kind, tmp_path / "reversed", entries[::-1]), "--fixed-frame", "odom")
    assert len(orderly) == 6
    assert results(done.stdout) == orderly
    assert "no pose" not in done.stderr


@pytest.mark.parametrize("kind", ["mcap-none", "sqlite-none", "ros1-none"])
def test_poses_that_were_appended_to_a_bag_serve_its_first_frames(kind, tmp_path):
    entries = bags.with_tf(bags.camera("left", 4), 4)
    wheels = [bags.transform("/tf", bags.START + i * 10**9, "base", "wheel", 0.0) for i in range(5)]
    images, poses = ([entry for entry in entries if (entry[0] == "/tf") == is_tf] for is_tf in (False, True))
    done = sdf("run", bags.write_as(kind, tmp_path / "bag", images + wheels + poses), "--fixed-frame", "odom")
    assert "no pose" not in done.stderr
    assert_corner(results(done.stdout)[-1])


def test_the_files_of_ros1_are_merged_by_time_without_their_backups(expected, tmp_path):
    entries = bags.rig(3)
    bags.write_ros1(tmp_path / "b.bag", entries[:4])
    shutil.copy(bags.write_ros1(tmp_path / "a.bag", entries[4:]), tmp_path / "a.orig.bag")
    done = sdf("run", tmp_path)
    assert content(results(done.stdout)) == expected
    assert "left out" not in done.stderr


def test_a_ros1_bag_that_was_never_closed_is_read_and_shows_in_the_exit_code(expected, tmp_path):
    entries = bags.rig(3)
    bags.write_ros1(tmp_path / "run_0.bag", entries[:4])
    active = bags.write_ros1(tmp_path / "run_1.bag.active", entries[4:])
    data = active.read_bytes()
    field = data.index(b"index_pos=") + len(b"index_pos=")
    index = int.from_bytes(data[field : field + 8], "little")
    active.write_bytes(data[:field] + bytes(8) + data[field + 8 : index])
    done = sdf("run", tmp_path, code=3)
    assert content(results(done.stdout)) == expected
    assert "run_1.bag.active" in done.stderr


def test_a_file_that_the_metadata_lists_in_vain_shows_in_the_exit_code(expected, tmp_path):
    bag = bags.write(tmp_path / "bag", bags.rig(3))
    metadata = bag / "metadata.yaml"
    metadata.write_text(metadata.read_text().replace("  - bag.mcap", "  - lost.mcap\n  - bag.mcap"))
    done = sdf("run", bag, code=3)
    assert content(results(done.stdout)) == expected
    assert "lost.mcap is missing" in done.stderr


def test_a_database_that_was_copied_with_its_log_needs_no_writing(expected, tmp_path):
    bag, copy = bags.write(tmp_path / "bag", bags.rig(4), sqlite=True), tmp_path / "copy"
    recorder = sqlite3.connect(bag / "bag.db3", isolation_level=None)
    recorder.executescript("PRAGMA journal_mode = WAL; DELETE FROM messages WHERE id > 8;")
    shutil.copytree(bag, copy, ignore=shutil.ignore_patterns("*-shm"))
    recorder.close()
    before = {file: file.read_bytes() for file in copy.iterdir()}
    copy.chmod(0o555)
    assert content(run(copy)) == expected
    assert {file: file.read_bytes() for file in copy.iterdir()} == before
    copy.chmod(0o755)


def test_a_bag_with_colour_and_depth_says_that_depth_is_not_used(tmp_path):
    depth = ("/rig/depth/image_rect_raw", bags.START, bags.image(0, "left", bags.START))
    assert "are not used" not in sdf("run", bags.write(tmp_path / "rig", [depth, *bags.rig(1)])).stderr
    done = sdf("run", bags.write(tmp_path / "rgbd", [depth, *bags.camera("left", 2)]))
    assert f"depth images such as {depth[0]} are not used" in done.stderr
