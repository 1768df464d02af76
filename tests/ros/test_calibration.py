"""CameraInfo as drivers really send it."""

import numpy as np
import pytest
from checks import assert_room_homographies, assert_room_planes, planes_once_calibrated
from driver import FRAME_ID, LATCHED, link
from room import BASELINE, Room, image
from scipy import ndimage
from sensor_msgs.msg import CameraInfo, RegionOfInterest


def test_a_calibration_latched_before_the_start_is_heard_and_kept(start, room, pair):
    namespace = "/latched"
    driver = start(namespace=namespace, name="stand_in")
    driver.stop()
    driver.calibrate(room.infos(), LATCHED)
    node = start(namespace=namespace)
    node.connect()
    node.warm_up(pair, "planes")
    node.wait(lambda: node.received["planes"][-1].planes, lambda: node.send(pair))
    node.stamp += 3600 * 10**9
    assert_room_planes(node.result("planes", node.send(pair)))


def test_latched_calibrations_that_are_swapped_by_remapping_are_swapped_once(start, room, pair):
    driver = start(namespace="/swapped", name="stand_in")
    driver.stop()
    infos = room.infos()
    for info in infos:
        # With neither camera at the origin, the wrong order cannot pass for an OAK's convention.
        info.p[3] += 10
    driver.calibrate(infos[::-1], LATCHED)
    rules = ["-r", "left/camera_info:=right/camera_info", "-r", "right/camera_info:=left/camera_info"]
    node = start(*rules, namespace="/swapped")
    node.connect()
    node.read("planes")
    assert_room_planes(planes_once_calibrated(node, pair, []))


def test_a_missing_baseline_is_taken_from_tf(node, room, pair):
    node.read("planes")
    node.broadcast(link(FRAME_ID, "right_optical", (BASELINE, 0, 0)), topic="/tf_static")
    assert_room_planes(planes_once_calibrated(node, pair, room.infos(baseline=0.0)))
    node.wait(lambda: "TF" in node.diagnostics().get("calibration", ""))
    assert node.diagnostics()["calibration"] in node.console()


def test_a_rig_that_has_drifted_still_gives_the_room_and_says_so(node, room):
    pair = [image(room.view(0)), image(np.roll(room.view(1), 3, axis=0))]
    node.read("planes")
    assert_room_planes(planes_once_calibrated(node, pair, room.infos()))
    node.says("drifted", lambda: node.send(pair))
    status = node.diagnostics()
    assert status["level"] == "1" and float(status["drift_rows_px"]) == pytest.approx(3, abs=0.2)
    assert abs(float(status["drift_roll_deg"])) < 0.1


def test_an_unusable_calibration_leaves_2d_results_and_one_reason(node, room, pair):
    node.warm_up(pair, "planes")
    for infos, reason in (
        ([CameraInfo(), CameraInfo()], "zero"),
        (room.infos(baseline=0.0), "baseline"),
        (room.infos(baseline=-0.12), "negative"),
        (room.infos(baseline=120.0), "millimetres"),
        (Room(1000, 500).infos(), "1000x500"),
    ):
        node.wait(
            lambda reason=reason: reason in node.diagnostics().get("calibration", ""),
            lambda infos=infos: (node.calibrate(infos), node.send(pair)),
        )
        state, stamp = node.diagnostics()["calibration"], node.send(pair)
        assert_room_homographies(node.result("homographies", stamp), room)
        assert not node.result("planes", stamp).planes
        node.count("results", int(node.diagnostics()["results"]) + 1)
        assert node.console().count(state) == 1
    assert_room_planes(planes_once_calibrated(node, pair, room.infos()))


def test_binning_and_a_region_of_interest_apply(node, room):
    infos = Room(2 * room.width, 2 * room.height).infos()
    for info in infos:
        info.binning_x = info.binning_y = 2
        info.roi = RegionOfInterest(x_offset=40, y_offset=80, width=560, height=400)
    cropped = [image(room.view(position)[40:, 20:300]) for position in (0, 1)]
    node.read("planes")
    assert_room_planes(planes_once_calibrated(node, cropped, infos))


@pytest.mark.parametrize("model", ["equidistant", "plumb_bob"])
def test_raw_images_follow_their_distortion_model(start, room, model):
    rows, columns = np.indices((room.height, room.width))
    x, y = (columns - room.cx) / room.focal, (rows - room.cy) / room.focal
    seen = true = np.hypot(x, y)
    if model == "equidistant":
        true, coefficients = np.tan(seen), [0.0] * 4
    else:
        coefficients = [-0.2, 0.0, 0.0, 0.0, 0.0]
        for _ in range(20):
            true = seen / (1 + coefficients[0] * true**2)
    where = [room.cy + room.focal * y * true / seen, room.cx + room.focal * x * true / seen]
    raw = [image(ndimage.map_coordinates(room.view(position), where, order=1)) for position in (0, 1)]
    infos = room.infos()
    for info in infos:
        info.distortion_model, info.d = model, coefficients

    node = start(rectified=False)
    node.connect("image_raw")
    node.read("planes")
    assert_room_planes(planes_once_calibrated(node, raw, infos))

    infos[0].distortion_model = "double_sphere"
    node.wait(lambda: "double_sphere" in node.console(), lambda: (node.calibrate(infos), node.send(raw)))
