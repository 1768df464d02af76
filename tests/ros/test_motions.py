"""Odometry and moving things."""

import numpy as np
import pytest
from checks import assert_room_map, columns, matrix, xyz
from clip import record
from driver import FRAME_ID, SECOND, nanoseconds
from room import BASELINE, CAMERA_AHEAD, MOUNT, WALL_DISTANCE, image
from tf2_msgs.msg import TFMessage

# Seconds between the frames that `Driver.send` stamps.
INTERVAL = 0.1


def tracking(start, pair, infos, *topics, **parameters):
    """A calibrated node that has seen `pair` standing still, and answers on `topics`."""
    node = start(**{"find": "both"} | parameters)
    node.connect()
    node.read("odometry", "objects", *topics)
    node.broadcast(MOUNT, topic="/tf_static")
    node.wait(
        lambda: all(node.received[topic] for topic in ("odometry", "objects", *topics)),
        lambda: (node.calibrate(infos), node.send(pair)),
    )
    node.result("objects", node.send(pair))
    return node


def test_the_built_in_scene_gives_the_cameras_path_and_the_boxs_velocity(start):
    clip = record(30)
    assert len(clip.frames) == 30
    cameras, boxes = ([matrix(poses[f"sdf_demo_{name}"]) for poses in clip.poses] for name in ("camera", "box"))
    topics = ("classified_planes", "cloud", "markers", "motions", "motion_mask")
    node = tracking(start, clip.frames[0], clip.infos, *topics)
    stamps = [node.stamp]
    for frame in clip.frames[1:]:
        node.result("objects", stamp := node.send(frame))
        stamps.append(stamp)

    first, last = (matrix(node.result("odometry", stamps[end]).pose.pose) for end in (0, -1))
    miss = np.linalg.inv(first) @ last - np.linalg.inv(cameras[0]) @ cameras[-1]
    length = np.linalg.norm(np.diff([camera[:3, 3] for camera in cameras], axis=0), axis=1).sum()
    print(f"path: {np.linalg.norm(miss[:3, 3]) / length:.2%} of {length:.2f} m")
    assert np.linalg.norm(miss[:3, 3]) < 0.005 * length

    errors, ids, faces = [], set(), 0
    for index, stamp in list(enumerate(stamps))[3:]:
        (box,) = node.result("objects", stamp).objects
        now = cameras[index] @ [*xyz(box.position), 1]
        assert np.linalg.norm((now - boxes[index][:, 3])[:3]) < 0.5
        before = boxes[index - 1] @ np.linalg.inv(boxes[index]) @ now
        truth = cameras[index][:3, :3].T @ (now - before)[:3] / INTERVAL
        errors.append(np.linalg.norm(xyz(box.velocity) - truth) / np.linalg.norm(truth))
        ids.add(box.id)
        assert box.has_velocity and np.linalg.eigvalsh(np.reshape(box.velocity_covariance, (3, 3))).min() > 0
        assert (box.label, box.id) in [(m.label, m.id) for m in node.result("motions", stamp).motions]

        planes = node.result("classified_planes", stamp).planes
        assert set(columns(node.result("cloud", stamp))[1]) == {p.segment.id for p in planes if not p.moving}
        for plane in planes:
            in_box = np.linalg.inv(boxes[index]) @ cameras[index] @ matrix(plane.segment.pose)
            is_face = np.abs(in_box[:3, 3]).max() < 0.5 and plane.segment.area < 1
            assert (plane.moving, plane.object_id) == (is_face, box.id * is_face)
            faces += is_face
    print(f"velocity: mean {np.mean(errors):.1%}, worst {max(errors):.1%}")
    assert np.mean(errors) < 0.05 and len(ids) == 1 and faces >= len(errors)
    mask = np.frombuffer(node.result("motion_mask", stamp).data, np.uint8)
    assert 0.02 < np.mean(mask == box.label) < 0.2
    assert {"box", "velocity", "fill"} <= {marker.ns for marker in node.received["markers"][-1].markers}


def test_odometry_is_of_the_base_and_a_rig_maps_with_it(start, room, pair):
    node = tracking(start, pair, room.infos(), base_frame="base_link", publish_tf=True)
    node.listen("/tf", TFMessage)
    node.read("map")
    node.wait(node.received["/tf"].copy, lambda: node.send(pair))
    for step in range(1, 9):
        message = node.result("odometry", stamp := node.send(room.pair(step / 2)))
    assert (message.header.frame_id, message.child_frame_id) == ("odom", "base_link")
    expected = np.eye(4)
    expected[1, 3] = -4 * BASELINE
    assert matrix(message.pose.pose) == pytest.approx(expected, abs=0.01)
    assert xyz(message.twist.twist.linear) == pytest.approx([0, -BASELINE / 2 / INTERVAL, 0], abs=0.03)
    for covariance in (np.reshape(part.covariance, (6, 6)) for part in (message.pose, message.twist)):
        assert covariance == pytest.approx(covariance.T) and np.linalg.eigvalsh(covariance).min() > 0
        assert covariance.max() < 0.01

    links = lambda: [link for sent in node.received["/tf"] for link in sent.transforms]  # noqa: E731
    (sent,) = node.wait(lambda: [link for link in links() if link.header == message.header])
    assert sent.child_frame_id == "base_link" and np.array_equal(matrix(sent.transform), matrix(message.pose.pose))
    found = node.result("map", stamp)
    assert found.header.frame_id == "odom"
    assert_room_map(found, (-1, 0, 0, CAMERA_AHEAD + WALL_DISTANCE), (0, 0, 1, 0))


def test_lost_tracking_is_said_and_no_guess_goes_out(start, room, pair):
    node = tracking(start, pair, room.infos(), find="motions")
    before = node.result("odometry", node.send(room.pair(1)))
    assert before.child_frame_id == FRAME_ID
    assert xyz(before.pose.pose.position) == pytest.approx([0, -BASELINE, 0], abs=0.005)

    blank = [image(np.full((room.height, room.width), 90, np.uint8)) for _ in range(2)]
    node.says("tracking is lost", lambda: node.result("objects", node.send(blank)))
    assert node.diagnostics()["odometry"] == "lost" and not node.received["objects"][-1].tracking
    assert node.received["odometry"][-1] == before

    node.wait(lambda: node.received["odometry"][-1] != before, lambda: node.send(room.pair(1)))
    assert matrix(node.received["odometry"][-1].pose.pose) == pytest.approx(matrix(before.pose.pose), abs=0.005)
    assert node.client.count_publishers("/tf") == 0


def test_stamps_that_give_no_interval_give_no_velocity(start, room, pair):
    node = tracking(start, pair, room.infos(), find="motions")
    positions = iter(np.arange(1, 400) / 2)
    unstamped = lambda: [m for m in node.received["odometry"] if nanoseconds(m.header.stamp) == 0]  # noqa: E731
    twist = node.wait(unstamped, lambda: node.send(room.pair(next(positions)), 0))[0].twist
    assert not xyz(twist.twist.linear).any() and min(twist.covariance[::7]) >= 1e6


def test_motions_go_on_without_a_right_camera_that_is_out_of_step(start, room, pair):
    node = tracking(start, pair, room.infos(), "motions", find="motions", queue_size=2)
    node.says("out of step", lambda: node.send(pair, skew=SECOND // 30))
    assert node.result("motions", node.send(pair[:1])).motions
    heard = len(node.received["odometry"])
    node.wait(lambda: len(node.received["odometry"]) > heard, lambda: node.send(pair))
