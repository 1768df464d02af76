"""Drivers' own conventions give metres, and mistakes that give plausible results are named."""

import numpy as np
from checks import assert_room_planes, planes_once_calibrated
from driver import FRAME_ID, link
from room import BASELINE, MOUNT, image


def calibrated(node, infos, pair):
    return lambda: (node.calibrate(infos), node.send(pair))


def test_a_baseline_in_the_left_p_gives_metres(node, room, pair):
    node.read("planes")
    assert_room_planes(planes_once_calibrated(node, pair, room.infos()[::-1]))
    assert "swapped" not in node.console()


def test_the_same_calibrations_with_swapped_images_are_called_swapped(node, room, pair):
    node.read("planes")
    node.says("swapped", calibrated(node, room.infos()[::-1], pair[::-1]))
    assert not any(message.planes for message in node.received["planes"])


def test_side_by_side_results_are_in_the_frame_of_the_left_calibration(start, room):
    node, infos = start(input="side_by_side"), room.infos()
    infos[0].header.frame_id = "left_half_optical"
    node.connect()
    node.read("planes")
    planes_once_calibrated(node, [image(np.hstack([room.view(0), room.view(1)]))], infos)
    assert node.received["planes"][-1].header.frame_id == "left_half_optical"


def test_each_mistake_is_named_until_it_is_mended(start, room, pair):
    node = start(base_frame="base_link", find="both")
    node.connect()
    node.read("planes")
    right = link(FRAME_ID, "right_optical", (BASELINE, 0, 0))
    optical = link(FRAME_ID, "lens", (0, 0, 0), (-0.5, 0.5, -0.5, 0.5))
    node.broadcast(link("base_link", FRAME_ID, (0, 0, 0.3)), right, optical, topic="/tf_static")
    node.says("no optical frame", calibrated(node, room.infos(), pair))
    node.says("baseline is 0.468 m, but TF has the cameras 0.120 m apart", calibrated(node, room.infos(0.468), pair))
    binned = room.infos()
    for info in binned:
        info.width, info.height, info.binning_x, info.binning_y = 2 * room.width, 2 * room.height, 2, 2
    node.says("principal point", calibrated(node, binned, pair))
    node.broadcast(MOUNT, right, link("base_link", "lens", (0, 0, 0)), topic="/tf_static")
    mistakes = ("optical frame", "baseline", "principal point")
    mended = calibrated(node, room.infos(), pair)
    node.wait(lambda: not any(words in node.diagnostics()["message"] for words in mistakes), mended)
