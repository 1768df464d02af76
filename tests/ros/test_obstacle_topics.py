"""~/obstacles, ~/scan and the scan's frame."""

import numpy as np
import pytest
from driver import FRAME_ID, LATCHED, nanoseconds
from room import CAMERA_HEIGHT, MOUNT, WALL_DISTANCE, image
from scipy.spatial.transform import Rotation
from tf2_msgs.msg import TFMessage

POINT = np.dtype([("x", "<f4"), ("y", "<f4"), ("z", "<f4"), ("kind", "<u4"), ("id", "<u4")])
PLANE, DROP = 1, 3
SCAN_FRAME = f"{FRAME_ID}_scan"


def reading(start, room, *topics, **parameters):
    """A calibrated node that is known to answer on `topics`."""
    node = start(**parameters)
    node.connect()
    node.listen("/tf_static", TFMessage, LATCHED)
    node.read(*topics)
    node.wait(
        lambda: all(node.received[topic] for topic in topics),
        lambda: (node.calibrate(room.infos()), node.send(room.pair())),
    )
    return node


def points(cloud):
    assert [(field.name, field.offset) for field in cloud.fields] == [(n, POINT.fields[n][1]) for n in POINT.names]
    return np.frombuffer(cloud.data, POINT, cloud.width)


def ahead(scan):
    """How far ahead the middle half of the beams end."""
    ranges = np.array(scan.ranges) * np.cos(np.linspace(scan.angle_min, scan.angle_max, len(scan.ranges)))
    return ranges[len(ranges) // 4 : -len(ranges) // 4]


def scan_frames(node):
    return [link for tf in node.received["/tf_static"] for link in tf.transforms if link.child_frame_id == SCAN_FRAME]


def pair_of(room, disparity, position=0):
    """The room's texture with another disparity in each row."""
    other = type("Other", (type(room),), {"disparity": lambda _, row: disparity(row)})()
    return other.pair(position)


def test_both_topics_show_the_wall_and_the_scans_frame_is_sent_once(start, room):
    node = reading(start, room, "obstacles", "planes")
    assert not scan_frames(node), "nothing has needed it yet"
    node.warm_up(room.pair(), "scan")
    for position in range(3):
        stamp = node.send(room.pair(position))
        scan, cloud = node.result("scan", stamp), node.result("obstacles", stamp)

    assert (scan.header.frame_id, cloud.header.frame_id, scan.time_increment) == (SCAN_FRAME, FRAME_ID, 0)
    assert ahead(scan) == pytest.approx(WALL_DISTANCE, rel=0.03)
    assert scan.angle_max == pytest.approx(scan.angle_min + (len(scan.ranges) - 1) * scan.angle_increment)
    shapes = {(s.angle_min, s.angle_max, len(s.ranges), s.range_min, s.range_max) for s in node.received["scan"]}
    assert len(shapes) == 1

    found = points(cloud)
    wall = next(plane for plane in node.result("planes", stamp).planes if plane.plane.coef[2] < -0.9)
    assert found["z"] == pytest.approx(WALL_DISTANCE, rel=0.1)
    assert found["y"].max() < CAMERA_HEIGHT - 0.04
    assert np.mean((found["kind"] == PLANE) & (found["id"] == wall.id)) > 0.8

    (link,) = node.wait(lambda: scan_frames(node))
    turn, shift = link.transform.rotation, link.transform.translation
    assert (link.header.frame_id, shift.x, shift.y, shift.z) == (FRAME_ID, 0, 0, 0)
    axes = Rotation.from_quat([turn.x, turn.y, turn.z, turn.w]).apply([[1, 0, 0], [0, 0, 1]])
    np.testing.assert_allclose(axes, [[0, 0, 1], [0, -1, 0]], atol=0.02)


def test_open_floor_a_drop_and_a_blank_view(start, room):
    node = reading(start, room, "scan", "obstacles", max_range=4.0)

    def floor(row, height=CAMERA_HEIGHT):
        return np.maximum(0.5, (row - room.cy) * 0.12 / height)

    stamp = node.send(pair_of(room, floor, 20))
    assert np.isposinf(ahead(node.result("scan", stamp))).all()
    assert len(points(node.result("obstacles", stamp))) == 0

    edge = room.cy + room.focal * CAMERA_HEIGHT / 1.5
    stamp = node.send(pair_of(room, lambda row: np.where(row > edge, floor(row), floor(row, 0.7)), 45))
    assert ahead(node.result("scan", stamp)) == pytest.approx(1.5, rel=0.08)
    found = points(node.result("obstacles", stamp))
    assert len(found) > 100 and (found["kind"] == DROP).all()
    assert found["y"] == pytest.approx(CAMERA_HEIGHT - 0.2, abs=0.02)

    node.warm_up(room.pair(), "homographies")
    blank = node.send([image(np.full((room.height, room.width), 128, np.uint8)) for _ in "lr"])
    node.result("homographies", blank)
    node.result("scan", node.send(room.pair(1)))
    assert blank not in [nanoseconds(scan.header.stamp) for scan in node.received["scan"]]


def test_tf_gives_the_floor_that_the_camera_has_never_seen(start, room):
    node = start(base_frame="base_link")
    node.connect()
    node.broadcast(MOUNT, topic="/tf_static")
    node.read("obstacles")
    # The wall goes on below the base's level, as beyond a drop.
    wall = pair_of(room, lambda row: np.full_like(row, room.focal * 0.12 / WALL_DISTANCE))

    def lowest():
        found = points(node.received["obstacles"][-1])
        return found["y"][found["kind"] != DROP].max()

    node.wait(
        lambda: node.received["obstacles"] and lowest() < CAMERA_HEIGHT,
        lambda: (node.calibrate(room.infos()), node.send(wall)),
    )
    assert lowest() > CAMERA_HEIGHT - 0.15
    assert "no floor" not in node.next_diagnostics()["message"]


def test_nothing_is_computed_for_topics_that_nobody_reads(start, room):
    node = reading(start, room, "planes")

    def spent():
        return float(node.next_diagnostics()["obstacles_ms"])

    node.result("planes", node.send(room.pair(1)))
    assert spent() == 0
    node.warm_up(room.pair(), "scan")
    node.wait(lambda: float(node.diagnostics()["obstacles_ms"]) > 0, lambda: node.send(room.pair()))
