"""Where the odometry begins, what interrupts it, and what does not."""

import numpy as np
import pytest
from checks import matrix, xyz
from driver import FRAME_ID, SECOND, link
from room import BASELINE, CAMERA_AHEAD, CAMERA_HEIGHT, MOUNT, driven, image
from scipy import ndimage
from scipy.spatial.transform import Rotation
from std_srvs.srv import Trigger
from test_motions import tracking


def turned(room, turn, position=0.0):
    """Both images of a rig whose cameras are turned by a rotation vector. Only a pitch keeps it a true rig."""
    k = np.reshape(room.infos()[0].k, (3, 3))
    rows, columns = np.indices((room.height, room.width))
    source = np.dstack([columns, rows, np.ones_like(rows)]) @ (k @ turn.as_matrix() @ np.linalg.inv(k)).T
    where = [source[..., 1] / source[..., 2], source[..., 0] / source[..., 2]]
    return [image(ndimage.map_coordinates(room.view(position + side), where, order=1)) for side in (0, 1)]


def position(node, stamp):
    return np.array(xyz(node.result("odometry", stamp).pose.pose.position))


def test_the_service_and_a_looping_bag_return_it_to_the_origin(start, room, pair):
    node = tracking(start, pair, room.infos(), find="motions")
    assert position(node, node.send(room.pair(1))) == pytest.approx([0, -BASELINE, 0], abs=0.005)
    assert node.call("reset_odometry", Trigger).success
    assert position(node, node.send(room.pair(1.5))) == pytest.approx([0, -BASELINE / 2, 0], abs=0.005)

    node.stamp -= 100 * SECOND
    node.received["odometry"].clear()
    node.wait(node.received["odometry"].copy, lambda: node.send(pair))
    assert position(node, node.send(room.pair(1))) == pytest.approx([0, -BASELINE, 0], abs=0.005)


def test_a_calibration_that_keeps_changing_and_a_new_result_frame_do_not_interrupt_it(start, room, pair):
    node = tracking(start, pair, room.infos())
    for step in range(1, 7):
        infos = room.infos()
        for info in infos:
            info.k[0] = info.p[0] = room.focal * (1 + 1e-6 * step)
        node.calibrate(infos)
        assert node.set(result_frame=("raw", "rectified")[step // 3 % 2]).successful
        message = node.result("odometry", node.send(room.pair(step / 2)))
    assert xyz(message.pose.pose.position) == pytest.approx([0, -3 * BASELINE, 0], abs=0.01)
    assert max(message.pose.covariance) < 0.01


def test_without_a_base_odom_is_level(start, room):
    down = Rotation.from_rotvec([-0.12, 0, 0])
    node = tracking(start, turned(room, down), room.infos())
    pose = matrix(node.result("odometry", node.send(turned(room, down, 1))).pose.pose)
    assert pose[:3, 2] == pytest.approx([np.cos(0.12), 0, -np.sin(0.12)], abs=0.01)
    assert pose[:3, 3] == pytest.approx([0, -BASELINE, 0], abs=0.005)


def test_a_joint_between_base_and_camera_is_taken_out(start, room):
    node = start(find="motions", base_frame="base_link", tf_timeout=2.0)
    node.connect()
    node.read("odometry")

    def send(angle):
        tilt, stamp = Rotation.from_rotvec([angle, 0, 0]), node.stamp + SECOND // 10
        turn = (Rotation.from_quat([-0.5, 0.5, -0.5, 0.5]) * tilt).as_quat()
        node.broadcast(link("base_link", FRAME_ID, (CAMERA_AHEAD, 0, CAMERA_HEIGHT), turn, stamp))
        node.calibrate(room.infos())
        return node.send(turned(room, tilt))

    node.wait(node.received["odometry"].copy, lambda: send(0))
    node.result("odometry", send(0))
    for step in range(1, 5):
        message = node.result("odometry", send(-0.03 * step))
        assert matrix(message.pose.pose) == pytest.approx(np.eye(4), abs=0.005)
        twist = message.twist.twist
        assert [*xyz(twist.linear), *xyz(twist.angular)] == pytest.approx([0] * 6, abs=0.02)


def test_images_that_freeze_while_the_robot_drives_are_named_and_not_mapped(start, room, pair):
    node = start(fixed_frame="odom", tf_timeout=2.0)
    node.connect()
    node.read("planes", "map")
    node.broadcast(MOUNT, topic="/tf_static")

    def send(place):
        node.calibrate(room.infos())
        node.broadcast(driven(place, node.stamp + SECOND // 10))
        return node.send(pair)

    node.wait(lambda: any(found.planes for found in node.received["map"]), lambda: send(0))
    places = iter(range(3, 3000, 3))
    node.says("frozen", lambda: send(next(places)))
    assert not node.result("planes", send(next(places))).planes
    assert all(abs(plane.pose.position.y) < 1 for plane in node.received["map"][-1].planes)


def test_swapped_cameras_stay_in_the_diagnostics(start, room, pair):
    node = start(find="both")
    node.connect()
    node.read("objects")

    def send():
        node.calibrate(room.infos())
        return node.send(pair[::-1])

    node.says("image are swapped", send)
    for _ in range(15):
        assert not node.result("objects", send()).tracking
    assert "swapped" in node.next_diagnostics()["message"]
