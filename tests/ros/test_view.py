"""What the RViz config reads, with and without TF."""

from pathlib import Path
from runpy import run_path

import numpy as np
import pytest
import yaml
from checks import matrix, planes_once_calibrated, xyz
from driver import FRAME_ID
from room import BASELINE, CAMERA_HEIGHT, WALL_DISTANCE
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import MarkerArray

ROOT = Path(__file__).parents[2]
view_frame = run_path(str(ROOT / "launch/plan.py"))["view_frame"]


def viewed(start, room, pair, **parameters):
    """A calibrated node that has no TF, once ~/view shows something."""
    node = start(**parameters)
    node.connect()
    node.read("planes")
    planes_once_calibrated(node, pair, room.infos())
    assert node.client.count_publishers("/tf") == 0
    node.listen("view", MarkerArray)
    node.listen("/tf", TFMessage)
    node.wait(lambda: node.received["view"] and node.received["/tf"], lambda: node.send(pair))
    return node


def drawn(message, namespace):
    return [marker for marker in message.markers if marker.ns == namespace and marker.action == marker.ADD]


def test_the_config_reads_topics_that_the_node_has_and_follows_its_frame(node):
    config = yaml.safe_load((ROOT / "config/sdf.rviz").read_text())["Visualization Manager"]
    kinds = {f"{node.namespace}/{d['Topic']['Value']}": d["Class"] for d in config["Displays"] if "Topic" in d}
    offered = dict(node.client.get_publisher_names_and_types_by_node("sdf", node.namespace))
    assert len(kinds) >= 5
    assert all(offered[topic][0].split("/")[-1] == kind.split("/")[-1] for topic, kind in kinds.items())
    assert config["Global Options"]["Fixed Frame"] == config["Views"]["Current"]["Target Frame"] == view_frame()
    assert (view_frame("/a", "b/c"), view_frame("/a", "/b")) == ("a_b_c_sdf_view", "b_sdf_view")


def test_without_tf_the_room_is_upright_in_a_frame_on_the_floor(start, room, pair):
    node = viewed(start, room, pair)
    (level,) = node.received["/tf"][-1].transforms
    assert (level.header.frame_id, level.child_frame_id) == (FRAME_ID, view_frame(node.namespace))
    assert np.linalg.inv(matrix(level.transform))[:3, 3] == pytest.approx([0, 0, CAMERA_HEIGHT], abs=0.01)
    view = node.received["view"][-1]
    assert {marker.header.frame_id for marker in view.markers} == {level.child_frame_id}
    floor, wall = sorted(
        (np.array([xyz(p) for p in m.points]) for m in drawn(view, "fill")), key=lambda p: p[:, 2].max()
    )
    assert abs(floor[:, 2]).max() < 0.02 and abs(wall[:, 0] - WALL_DISTANCE).max() < 0.1
    (scan,), (_camera,) = drawn(view, "scan"), drawn(view, "camera")
    assert np.median([xyz(p) for p in scan.points], axis=0)[::2] == pytest.approx([WALL_DISTANCE, 0], abs=0.1)


def test_the_overlay_has_the_scan_at_the_foot_of_the_wall_and_captions(node, room, pair):
    node.read("planes", "overlay")
    planes_once_calibrated(node, pair, room.infos())
    node.wait(node.received["overlay"].copy, lambda: node.send(pair))
    overlay = np.frombuffer(node.result("overlay", node.send(pair)).data, np.uint8).reshape(room.height, -1, 3)
    rows, columns = np.nonzero((overlay == (255, 40, 40)).all(axis=2))
    assert np.median(rows) == pytest.approx(room.cy + room.focal * CAMERA_HEIGHT / WALL_DISTANCE, abs=2)
    assert len(set(columns)) > 0.7 * room.width
    letters = (overlay.min(axis=2) > 235) & (overlay.max(axis=2) == 255)
    assert letters[: int(np.median(rows))].sum() > 30 and letters[int(np.median(rows)) :].sum() > 30


def test_by_the_rigs_own_odometry_each_surface_is_drawn_once_and_tf_reaches_it(start, room, pair):
    node = viewed(start, room, pair, find="both")
    node.read("markers")
    for step in range(1, 9):
        node.result("planes", stamp := node.send(room.pair(step / 2)))
    node.next_diagnostics()
    node.read("map", "map_markers")
    mapped = node.wait(lambda: [m for array in node.received["map_markers"] for m in drawn(array, "fill")])
    found, view = node.result("map", stamp), node.received["view"][-1]
    assert found.header.frame_id == "odom" and len(found.planes) == 2 and not drawn(view, "fill")

    (path,) = drawn(view, "path")
    (frame,) = {marker.header.frame_id for marker in [*mapped, path]}
    (origin,) = [link for link in node.received["/tf"][-1].transforms if link.child_frame_id == frame]
    assert origin.header.frame_id == FRAME_ID and frame != "odom"
    assert xyz(origin.transform.translation) == pytest.approx([-4 * BASELINE, 0, 0], abs=0.02)
    assert xyz(path.pose.position) == pytest.approx([0, -4 * BASELINE, 0], abs=0.02)

    live = node.received["markers"][-1]
    assert {int(m.text.split()[0]) for m in drawn(live, "id")} == {plane.id for plane in found.planes}
    colours = [{(m.color.r, m.color.g, m.color.b) for m in fills} for fills in (drawn(live, "fill"), mapped)]
    assert colours[0] == colours[1]
