"""The map through faults, saving, loading and a restart."""

import itertools
import json
import os
from pathlib import Path

import numpy as np
import pytest
from checks import assert_room_map
from clip import record
from driver import LATCHED, RESULTS, SECOND, link
from room import image
from std_srvs.srv import Trigger
from test_world import FLOOR, WALL, drive, located
from twoview_sdf.srv import SaveMap
from visualization_msgs.msg import Marker

RELEASED = Path(__file__).parents[1] / "released/3428dd7"


def go_on(node, room, start):
    """Drives a little, and returns the map that follows."""
    for position in np.arange(start, start + 2, 0.5):
        node.result("planes", stamp := drive(node, room, position))
    return node.result("map", stamp)


def large_map(path, count=600):
    """A released map's planes over and over, far from the robot and at a northing of 5,000 km."""
    saved = json.loads((RELEASED / "map-command-poses.json").read_text())
    own = saved["planes"]
    saved["planes"] = [own[i % len(own)] | {"id": i + 1, "position": [20.0 * i, 5e6, 0]} for i in range(count)]
    path.write_text(json.dumps(saved))
    return str(path)


def drawn(arrays):
    """The markers that RViz would show after these messages, by namespace and id."""
    shown = {}
    for marker in (marker for array in arrays for marker in array.markers):
        if marker.action == Marker.DELETEALL:
            shown.clear()
        elif marker.action == Marker.DELETE:
            shown.pop((marker.ns, marker.id), None)
        else:
            shown[marker.ns, marker.id] = marker
    return shown


def test_no_fault_erases_the_map_or_doubles_it(start, room, pair):
    node = located(start, room)
    node.read("map")
    ids = [plane.id for plane in go_on(node, room, 0).planes]

    def mistype():
        assert node.set(fixed_frame="odmo", tf_timeout=0).successful
        node.result("planes", node.send(pair))
        assert node.set(fixed_frame="odom", tf_timeout=2).successful

    def darken():
        for _ in range(6):
            node.result("planes", node.send([image(np.zeros((room.height, room.width), np.uint8))] * 2))

    def loop():
        node.stamp -= 60 * SECOND

    assert node.set(tf_timeout=0.3).successful
    strays = [lambda: node.send(pair, node.stamp + 45 * SECOND // 100), lambda: node.send(pair, 0)]
    for fault in (*strays, darken, lambda: node.broadcast(link("left_optical", "base_link", (0, 0, 0))), mistype, loop):
        fault()
        found = go_on(node, room, 0)
        assert_room_map(found, WALL, FLOOR)
        assert [plane.id for plane in found.planes] == ids
    assert node.next_diagnostics()["time_jumps"] == "1"


def test_markers_are_sent_once_and_a_late_subscriber_gets_all(start, room, tmp_path):
    node = located(start, room)
    node.read("map", "map_markers")
    assert node.call("load_map", SaveMap, path=large_map(tmp_path / "large.json")).success
    ids, arrays = {plane.id for plane in go_on(node, room, 0).planes}, node.received["map_markers"]
    node.wait(lambda: {name for _, name in drawn(arrays)} == ids)
    assert len(ids) == 602 and max(abs(p.y) for marker in drawn(arrays).values() for p in marker.points) < 100
    assert drawn(arrays)["fill", 600].pose.position.y == pytest.approx(5e6, abs=0.02)
    before = len(arrays)
    go_on(node, room, 2)
    assert max(len({marker.id for marker in array.markers}) for array in node.wait(lambda: arrays[before:])) < 30
    late = []
    node.client.create_subscription(RESULTS["map_markers"], f"{node.name}/map_markers", late.append, LATCHED)
    node.wait(lambda: {name for _, name in drawn(late)} == ids)
    assert node.call("clear_map", Trigger).success
    node.wait(lambda: not drawn(late))


def test_a_path_that_blocks_holds_up_no_frame_and_no_other_file(start, room, tmp_path):
    node = located(start, room)
    node.read("map")
    go_on(node, room, 0)
    os.mkfifo(pipe := tmp_path / "pipe.json")
    client = node.client.create_client(SaveMap, f"{node.name}/save_map")
    node.wait(client.service_is_ready)
    reply = client.call_async(SaveMap.Request(path=str(pipe)))
    assert_room_map(go_on(node, room, 2), WALL, FLOOR)
    assert node.call("save_map", SaveMap, path=str(tmp_path / "map.json")).success and not reply.done()
    assert json.loads(pipe.read_text())["frame_id"] == "odom"


def test_released_maps_open_whole_before_any_frame(start):
    node = start(fixed_frame="odom")
    node.read("map")
    assert node.call("load_map", SaveMap, path=str(RELEASED / "map-command-poses.json")).success
    found, old = node.wait(node.received["map"].copy)[-1], json.loads((RELEASED / "map-command-poses.json").read_text())
    assert found.header.frame_id == "odom"
    assert [(p.id, p.sightings) for p in found.planes] == [(p["id"], p["sightings"]) for p in old["planes"]]
    assert "no keyframes" in node.call("load_map", SaveMap, path=str(RELEASED / "map-node-odometry.json")).message
    status = node.next_diagnostics()
    assert (status["map_state"], status["map_planes_set_aside"]) == ("set aside", "7")


@pytest.mark.parametrize(("text", "cause"), [('{"stamp_ns": 1', "damaged"), ('{"format_version": 3}', "newer")])
def test_a_bad_file_changes_nothing_and_map_file_never_replaces_it(start, room, tmp_path, text, cause):
    (path := tmp_path / "map.json").write_text(text)
    node = located(start, room, map_file=path)
    node.read("map")
    node.says(cause)
    reply = node.call("load_map", SaveMap, path=str(path))
    assert not reply.success and cause in reply.message
    assert_room_map(go_on(node, room, 0), WALL, FLOOR)
    assert node.stop() == 0 and path.read_text() == text


def test_map_file_is_saved_while_the_node_runs(start, room, tmp_path):
    node = located(start, room, map_file=tmp_path / "map.json")
    node.read("map")
    go_on(node, room, 0)
    node.wait((tmp_path / "map.json").exists)
    assert len(json.loads((tmp_path / "map.json").read_text())["planes"]) == 2
    assert node.call("clear_map", Trigger).success
    assert node.stop() == 0 and json.loads((tmp_path / "map.json").read_text())["planes"] == []


def test_a_restart_in_the_middle_of_the_built_in_scene_ends_with_one_room(start, tmp_path):
    clip, path, maps = record(30), tmp_path / "map.json", []
    for frames in (clip.frames[:15], clip.frames[18:]):
        node = start(find="both", map_file=path)
        if maps:
            node.wait(lambda: node.diagnostics().get("map_state") == "searching")  # noqa: B023
        node.connect()
        node.read("planes")
        planes = node.received["planes"]
        node.wait(lambda: planes and planes[-1].planes, lambda: (node.calibrate(clip.infos), node.send(frames[0])))  # noqa: B023
        for frame in frames:
            node.result("planes", node.send(frame))
        state = "joined" if maps else "mapping"
        node.wait(lambda: node.diagnostics().get("map_state") == state)  # noqa: B023
        assert node.stop() == 0
        maps.append(json.loads(path.read_text()))
    first, second = ({p["id"]: p for p in saved["planes"] if p["area"] > 1} for saved in maps)
    assert not maps[1]["set_aside"] and maps[1]["frame_id"] == "odom"
    assert len(first) >= 3 and all(second[name]["sightings"] > plane["sightings"] for name, plane in first.items())
    # Each is another of the room's surfaces: the floor, the mat, the step, or one of its four walls.
    (floor,), levels, walls = ([p for p in second.values() if p["kind"] == kind] for kind in ("floor", "level", "wall"))
    heights = sorted(np.dot(floor["normal"], level["position"]) + floor["distance"] for level in levels)
    assert any(heights == pytest.approx(true, abs=0.02) for true in ([], [0.1], [0.18], [0.1, 0.18]))
    assert 3 <= len(walls) <= 4 and len(second) == 1 + len(levels) + len(walls)
    for one, other in itertools.combinations(walls, 2):
        assert np.dot(one["normal"], other["normal"]) < 0.1 or abs(one["distance"] - other["distance"]) > 1
