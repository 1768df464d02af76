"""TF, the floor, the map and its services."""

import json

import numpy as np
import pytest
from checks import assert_room_map, assert_room_planes, columns, planes_once_calibrated
from driver import FRAME_ID, SECOND, link, nanoseconds
from room import CAMERA_AHEAD, CAMERA_HEIGHT, MOUNT, WALL_DISTANCE, driven
from std_srvs.srv import Trigger
from twoview_sdf.msg import PlaneKind
from twoview_sdf.srv import SaveMap

TENTH = SECOND // 10
WALL, FLOOR = (-1, 0, 0, CAMERA_AHEAD + WALL_DISTANCE), (0, 0, 1, 0)


def drive(node, room, position):
    """Sends a frame whose pose lies midway between two that TF has. Returns its stamp."""
    stamp = node.stamp + TENTH
    node.broadcast(*(driven(position + side, stamp + side * TENTH // 4) for side in (-1, 1)))
    return node.send(room.pair(position))


def located(start, room, **parameters):
    """A node that has its calibration and its pose."""
    node = start(fixed_frame="odom", tf_timeout=2, **parameters)
    node.connect()
    node.read("planes")
    node.broadcast(MOUNT, topic="/tf_static")
    node.wait(
        lambda: (status := node.diagnostics()).get("pose") == "from TF" and "calibrated" in status["calibration"],
        lambda: (node.calibrate(room.infos()), drive(node, room, 0)),
    )
    node.result("planes", drive(node, room, 0))
    return node


def test_without_tf_the_floor_is_found_by_assumption_and_tf_is_not_read(node, room, pair):
    node.read("planes", "floor", "classified_planes")
    planes_once_calibrated(node, pair, room.infos())
    node.wait(lambda: node.received["floor"] and node.received["classified_planes"], lambda: node.send(pair))
    stamp = node.send(pair)
    floor, planes = node.result("floor", stamp), node.result("classified_planes", stamp).planes
    assert floor.up_assumed and floor.header.frame_id == FRAME_ID
    assert (floor.height, floor.roll, floor.pitch) == pytest.approx((CAMERA_HEIGHT, 0, 0), abs=0.01)
    assert [plane.segment for plane in planes] == node.result("planes", stamp).planes
    assert {p.segment.id == floor.id: p.kind for p in planes} == {True: PlaneKind.FLOOR, False: PlaneKind.WALL}
    assert node.client.count_subscribers("/tf") == 0
    assert "fixed_frame" in node.call("save_map", SaveMap, path="unwritten.json").message


def test_the_map_is_latched_saved_and_cleared(start, room, tmp_path):
    node = located(start, room)
    node.read("floor")
    for position in np.arange(0.5, 8, 0.5):
        node.result("planes", stamp := drive(node, room, position))
    assert not node.received["floor"][-1].up_assumed
    # The map goes out with the reports, and so before anybody listens.
    node.next_diagnostics()
    node.read("map", "map_markers")
    found = node.result("map", stamp)
    assert found.header.frame_id == "odom"
    assert_room_map(found, WALL, FLOOR)
    seen_at_once = max(plane.area for plane in node.result("planes", stamp).planes)
    assert max(plane.area for plane in found.planes) > 1.15 * seen_at_once
    wipe, *drawn = node.wait(node.received["map_markers"].copy)[-1].markers
    assert wipe.action == wipe.DELETEALL and {m.id for m in drawn} == {plane.id for plane in found.planes}
    assert all(m.header.frame_id == "odom" and nanoseconds(m.lifetime) == 0 for m in drawn)

    for name, success in (("map.json", True), ("map.ply", True), ("map.txt", False), ("no/map.json", False)):
        reply = node.call("save_map", SaveMap, path=str(tmp_path / name))
        assert reply.success == success and name in reply.message
    assert sorted(file.name for file in tmp_path.iterdir()) == ["map.json", "map.ply"]
    saved = json.loads((tmp_path / "map.json").read_text())["planes"]
    assert [plane["id"] for plane in saved] == [plane.id for plane in found.planes]

    assert node.call("clear_map", Trigger).success
    node.wait(lambda: not node.received["map"][-1].planes and len(node.received["map_markers"][-1].markers) == 1)
    assert not node.call("save_map", SaveMap, path=str(tmp_path / "map.json")).success


def test_a_transform_that_comes_after_its_image_is_waited_for(start, room, pair):
    node = located(start, room)
    stamp = node.send(pair)
    assert not node.poll(lambda: nanoseconds(node.received["planes"][-1].header.stamp) == stamp, 0.3)
    node.broadcast(driven(0, stamp))
    node.result("planes", stamp)
    assert node.next_diagnostics()["pose"] == "from TF"


def test_trouble_with_tf_is_named_while_planes_go_on(node, room, pair):
    node.read("planes")
    planes_once_calibrated(node, pair, room.infos())
    assert node.set(fixed_frame="odom").successful

    def named(cause):
        node.wait(lambda: cause in node.diagnostics().get("message", ""), lambda: node.send(pair))
        assert node.diagnostics()["level"] == "1" and node.diagnostics()["pose"] == "missing"
        assert_room_planes(node.result("planes", node.send(pair)))

    named("TF has no frame")
    assert f"no pose of '{FRAME_ID}' in 'odom'" in node.console()
    node.broadcast(MOUNT, link("odom", "trailer", (1, 0, 0)), topic="/tf_static")
    named("different TF trees")
    node.broadcast(driven(0, node.stamp - 5 * SECOND))
    named("stale")
    node.says("unusable", lambda: node.broadcast(link("odom", "arm", (float("nan"), 0, 0))))
    node.wait(lambda: node.diagnostics().get("level") == "0", lambda: drive(node, room, 0))


def test_one_camera_with_poses_gives_planes_cloud_and_markers_in_metres(start, room):
    node = located(start, room, input="mono")
    node.read("cloud", "markers")
    positions = iter(np.arange(1, 400) / 2)
    node.wait(
        lambda: len(node.received["cloud"]) > 3 and node.received["markers"],
        lambda: node.result("planes", drive(node, room, next(positions))),
    )
    cloud = node.received["cloud"][-1]
    assert_room_planes(node.result("planes", nanoseconds(cloud.header.stamp)))
    _, y, z = columns(cloud)[0].T
    assert len(z) > 500 and np.minimum(abs(z - WALL_DISTANCE), abs(y - CAMERA_HEIGHT)).max() < 0.1
    texts = [m.text for array in node.received["markers"] for m in array.markers]
    assert any("wall" in text for text in texts)
