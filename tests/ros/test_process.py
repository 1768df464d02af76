"""Signals, names, neighbours, overload and large images."""

import signal

import numpy as np
import pytest
from checks import assert_room_homographies
from driver import nanoseconds
from room import Room, image
from sensor_msgs.msg import CompressedImage
from soak import soak
from twoview_sdf.msg import HomographyArray


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_in_the_middle_of_a_frame_exits_with_zero(node, room, how):
    assert node.set(feature_pixels=8_000_000).successful
    stamp = node.send([image(np.tile(room.view(position), (4, 4))) for position in (0, 1)])
    for camera in node.cameras:
        camera.wait_for_all_acked()
    node.poll(lambda: None, 0.1)
    assert node.stop(how) == 0
    assert stamp not in [nanoseconds(message.header.stamp) for message in node.received["homographies"]]


def test_two_nodes_with_remapped_topics_run_side_by_side(start, room):
    rooms, nodes = {"front": room, "rear": Room(280, 200)}, {}
    for name, seen in rooms.items():
        rules = [f"left/image_rect:={name}/a/image", f"right/image_rect:={name}/b/image", f"~/homographies:=/{name}"]
        node = nodes[name] = start(*(word for rule in rules for word in ("-r", rule)), namespace="/car", name=name)
        node.sides = [f"{name}/a/", f"{name}/b/"]
        node.connect("image")
        node.listen(f"/{name}", HomographyArray)
        node.warm_up(seen.pair(), "keypoints")
    assert nodes["rear"].set(superpixels=100).successful
    for name, node in nodes.items():
        results = node.received[f"/{name}"]
        node.wait(results.copy, lambda node=node, name=name: node.send(rooms[name].pair()))
        for message in results:
            assert_room_homographies(message, rooms[name])


def test_remapping_an_image_topic_moves_its_compressed_subtopic(start):
    node = start("-r", "image_rect:=camera/image", input="mono", transport="compressed")
    node.connect("camera/image/compressed", CompressedImage)
    assert f"listening on {node.namespace}/camera/image/compressed" in node.console()


def test_under_overload_old_frames_are_dropped_and_calls_are_answered(start):
    room, node = Room(480, 360), start(input="mono", min_parallax=0)
    frames = [room.pair(position)[:1] for position in (0, 1)]
    node.connect()
    node.warm_up(frames[0], "homographies")
    results = node.received["homographies"]
    results.clear()
    sent = 0
    while len(results) < 10:
        for _ in range(20):
            node.send(frames[sent % 2])
            sent += 1
        assert node.set(queue_size=1 + sent % 7).successful
    node.poll(lambda: None, 0.01)
    assert node.set(queue_size=1).successful
    before = len(results)
    node.result("homographies", node.stamp)
    # Two frames in work and one waiting; as many again may have been on their way through DDS.
    assert len(results) - before <= 6
    assert node.count("dropped_overload", 1) > 0 and len(results) < sent / 2


def test_a_short_soak_neither_stalls_nor_grows():
    assert soak(frames=2400) == []
