"""The values on each result topic."""

import numpy as np
import pytest
from checks import assert_room_homographies, assert_room_planes, planes_once_calibrated
from driver import FRAME_ID, nanoseconds
from room import CAMERA_HEIGHT, WALL_DISTANCE, image
from scipy.spatial.transform import Rotation


def pixels(message):
    return np.frombuffer(message.data, np.uint8).reshape(message.height, message.width, -1)


def signed_area(ring):
    x, y = np.array([(p.x, p.y) for p in ring.points]).T
    return (x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2


def test_stereo_topics_agree_with_the_room_and_with_each_other(start, room, pair):
    node = start()
    node.connect()
    node.read("cloud")
    node.warm_up(pair, "homographies", "keypoints", "planes", "markers", "mask", "overlay")
    planes = planes_once_calibrated(node, pair, room.infos())
    stamp = nanoseconds(planes.header.stamp)
    homographies, keypoints, cloud, mask, overlay = (
        node.result(topic, stamp) for topic in ("homographies", "keypoints", "cloud", "mask", "overlay")
    )
    for message in (planes, homographies, keypoints, cloud, mask, overlay):
        assert message.header.frame_id == FRAME_ID

    assert homographies.calibrated and nanoseconds(homographies.earlier_stamp) == stamp
    assert_room_homographies(homographies, room)
    labels = np.array([k.label for k in keypoints.keypoints])
    for h in homographies.homographies:
        assert h.inliers == np.sum(labels == h.label)
        assert np.linalg.norm(h.matrix) == pytest.approx(1)
        assert 0 < h.residual_scale < 1 and 0 < h.confidence <= 1 and not h.degenerate
    x1, y1, x2, _ = np.array([(k.x1, k.y1, k.x2, k.y2) for k in keypoints.keypoints])[labels > 0].T
    assert len(x1) > 100 and np.median(np.abs(x1 - x2 - room.disparity(y1))) < 0.3

    assert_room_planes(planes)
    ids = {h.label: h.id for h in homographies.homographies}
    for plane in planes.planes:
        q, origin = plane.pose.orientation, plane.pose.position
        assert Rotation.from_quat([q.x, q.y, q.z, q.w]).apply([0, 0, 1]) == pytest.approx(plane.plane.coef[:3])
        assert np.dot(plane.plane.coef, [origin.x, origin.y, origin.z, 1]) == pytest.approx(0, abs=1e-6)
        area = sum(signed_area(ring) for piece in plane.boundary for ring in (piece.outer, *piece.holes))
        assert plane.area == pytest.approx(area, rel=1e-3)
        assert plane.id == ids[plane.label] and plane.normal_sigma > 0 and plane.distance_sigma > 0

    _, y, z = np.frombuffer(cloud.data, np.float32).reshape(cloud.width, -1)[:, :3].T
    assert len(z) > 500 and np.minimum(abs(z - WALL_DISTANCE), abs(y - CAMERA_HEIGHT)).max() < 0.1

    wall = min(planes.planes, key=lambda plane: plane.plane.coef[2])
    assert mask.encoding == "mono8" and np.mean(pixels(mask)[20:120, 40:300] == wall.label) > 0.8
    assert overlay.encoding == "rgb8" and pixels(overlay).shape == (room.height, room.width, 3)
    assert np.ptp(pixels(overlay), axis=2).mean() > 10

    markers = node.wait(
        lambda: [m for a in node.received["markers"] for m in a.markers if nanoseconds(m.header.stamp) == stamp]
    )
    drawn = [m for m in markers if m.action == m.ADD]
    assert drawn and len({(m.ns, m.id) for m in drawn}) == len(drawn)
    assert all(nanoseconds(m.lifetime) > 0 for m in drawn)

    assert len({(m.color.r, m.color.g, m.color.b) for m in drawn if not m.text}) == len(planes.planes)
    assert {(m.color.r, m.color.g, m.color.b) for m in drawn if m.text} == {(1, 1, 1)}

    later = node.result("planes", node.send(room.pair(0.2)))
    assert {p.id for p in later.planes} == {p.id for p in planes.planes}


def test_one_camera_gives_homographies_between_frames_and_nothing_metric(start, room, pair):
    node = start(input="mono", min_parallax=0)
    node.connect()
    node.read("cloud")
    node.warm_up(pair, "homographies", "planes")
    results = node.received["homographies"]
    node.wait(lambda: results[-1].calibrated, lambda: (node.calibrate(room.infos()), node.send(pair)))
    still = node.result("homographies", node.send(pair))
    assert [h.degenerate for h in still.homographies] == [True]

    stamp = node.send([image(room.view(1))])
    moved = node.result("homographies", stamp)
    assert moved.earlier_stamp == still.header.stamp
    assert_room_homographies(moved, room)
    assert not any(plane.metric for plane in node.result("planes", stamp).planes)
    assert not node.received["cloud"]


def test_motions_need_only_the_left_camera(start, room, pair):
    node = start(find="motions", min_parallax=0)
    node.connect()
    node.warm_up(pair[:1], "motions")
    earlier = node.stamp
    message = node.result("motions", node.send([image(room.view(1))]))
    assert nanoseconds(message.earlier_stamp) == earlier
    (motion,) = message.motions
    assert motion.background and not motion.degenerate and motion.inliers > 100
    for x, y in ((100, 40), (250, 100), (200, 220)):
        line = np.reshape(motion.matrix, (3, 3)) @ [x, y, 1]
        assert abs(line @ [x - room.disparity(y), y, 1]) / np.hypot(*line[:2]) < 0.5


def test_a_slow_camera_keeps_its_reference_frame(start, room, pair):
    node = start(input="mono", min_parallax=100)
    node.connect()
    node.warm_up(pair, "homographies")
    results = [node.result("homographies", node.send([image(room.view(p))])) for p in (0.25, 0.5)]
    assert results[0].earlier_stamp == results[1].earlier_stamp
    assert_room_homographies(results[1], room, baselines=0.5)


def test_results_do_not_depend_on_the_thread_count(node, pair):
    matrices = []
    for threads in (1, 3):
        assert node.set(threads=threads).successful
        matrices.append([list(h.matrix) for h in node.result("homographies", node.send(pair)).homographies])
    assert matrices[0] and matrices[0] == matrices[1]


def test_without_readers_frames_are_skipped(start, pair):
    node = start()
    node.connect()
    node.wait(lambda: int(node.diagnostics().get("dropped_unread", 0)) >= 5, lambda: node.send(pair))
    assert node.count("results", 1) < int(node.diagnostics()["frames"])
