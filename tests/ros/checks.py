"""What the node's messages must say about the room."""

import numpy as np
from driver import Driver
from room import CAMERA_HEIGHT, WALL_DISTANCE
from scipy.spatial.transform import Rotation
from twoview_sdf.msg import PlaneKind


def assert_room_homographies(message, room, baselines=1.0, tolerance=0.5):
    """The two largest homographies move wall and floor pixels as the room does."""
    matrices = [np.reshape(h.matrix, (3, 3)) for h in message.homographies[:2]]
    assert len(matrices) == 2
    for rows in ((0.2, 0.5), (0.75, 0.9)):
        x = np.array([0.3, 0.8, 0.3, 0.8]) * room.width
        y = np.repeat(rows, 2) * room.height
        truth = np.array([x - baselines * room.disparity(y), y])
        mapped = [matrix @ np.array([x, y, np.ones(4)]) for matrix in matrices]
        assert min(np.abs(points[:2] / points[2] - truth).max() for points in mapped) < tolerance


def assert_room_planes(message):
    """There is a metric wall and a metric floor, to 2 degrees and 2 %."""
    for normal, distance in (((0, 0, -1), WALL_DISTANCE), ((0, -1, 0), CAMERA_HEIGHT)):
        plane = max(message.planes, key=lambda p: np.dot(p.plane.coef[:3], normal))
        assert plane.metric
        assert np.dot(plane.plane.coef[:3], normal) > np.cos(np.radians(2))
        assert abs(plane.plane.coef[3] / distance - 1) < 0.02


def planes_once_calibrated(node: Driver, pair, infos):
    """Sends calibrations and frames until planes come, and returns those of one more frame."""
    planes = node.received["planes"]
    node.wait(lambda: planes and planes[-1].planes, lambda: (node.calibrate(infos), node.send(pair)))
    return node.result("planes", node.send(pair))


def xyz(message):
    return np.array([message.x, message.y, message.z])


def matrix(message):
    """A Pose or a Transform as a 4x4 matrix."""
    is_pose = hasattr(message, "position")
    at, q = (message.position, message.orientation) if is_pose else (message.translation, message.rotation)
    result = np.eye(4)
    result[:3] = np.c_[Rotation.from_quat([q.x, q.y, q.z, q.w]).as_matrix(), xyz(at)]
    return result


def columns(cloud):
    """A cloud's points, and the id of each."""
    words = np.frombuffer(cloud.data, np.uint32).reshape(-1, 5)
    return words[:, :3].view(np.float32), words[:, 4]


def assert_room_map(message, wall, floor):
    """The map is one wall and one floor, with these equations to 2 degrees and 6 cm."""
    assert sorted(plane.kind for plane in message.planes) == [PlaneKind.FLOOR, PlaneKind.WALL]
    for plane in message.planes:
        *normal, distance = wall if plane.kind == PlaneKind.WALL else floor
        assert np.dot(plane.plane.coef[:3], normal) > np.cos(np.radians(2))
        assert abs(np.dot(xyz(plane.pose.position), normal) + distance) < 0.06
        assert abs(np.dot(plane.plane.coef, [*xyz(plane.pose.position), 1])) < 1e-6
