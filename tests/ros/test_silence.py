"""Diagnostics, and the reasons that the node gives when it has nothing to show."""

import numpy as np
from checks import planes_once_calibrated
from driver import FRAME_ID, LATCHED, SECOND
from rcl_interfaces.msg import Log
from rclpy.qos import qos_profile_sensor_data
from room import image
from sensor_msgs.msg import CompressedImage, Image

OK, WARN, ERROR = "0", "1", "2"


def rosout(node):
    """Starts reading /rosout, and returns a function that lists the node's own lines."""
    node.listen("/rosout", Log, LATCHED)
    return lambda: [log for log in node.received["/rosout"] if log.name == node.name[1:].replace("/", ".")]


def assert_explains(node, text, level, repeat=lambda: None):
    """The text reaches /rosout as a warning, the console and /diagnostics."""
    lines = rosout(node)
    node.wait(lambda: any(text in log.msg and log.level == Log.WARN for log in lines()), repeat)
    node.wait(lambda: text in (status := node.diagnostics()).get("message", "") and status["level"] == level, repeat)
    assert text in node.console()


def test_diagnostics_carry_rates_times_and_the_calibration(node, room, pair):
    node.read("planes")
    planes_once_calibrated(node, pair, room.infos())
    node.wait(lambda: node.diagnostics().get("level") == OK, lambda: node.send(pair))
    status = node.diagnostics()
    assert status["hardware_id"] == FRAME_ID and "stereo" in status["calibration"]
    for key in ("left_rate_hz", "right_rate_hz", "result_rate_hz", "features_ms", "matching_ms", "fitting_ms"):
        assert float(status[key]) > 0
    assert float(status["latency_ms"]) >= float(status["total_ms"]) > float(status["features_ms"])
    assert int(status["structures"]) >= 2 and float(status["skew_ms"]) == 0


def test_no_publisher_names_the_resolved_topic_and_is_throttled(start):
    node = start("-r", "left/image_rect:=cam0/picture", "-r", "right/image_rect:=/rig/cam1")
    assert_explains(node, f"no publisher on {node.namespace}/cam0/picture; no publisher on /rig/cam1", ERROR)
    reports = len(node.received["/diagnostics"])
    node.wait(lambda: len(node.received["/diagnostics"]) >= reports + 3)
    assert node.console().count("no publisher on /rig/cam1") < 3


def test_images_on_a_neighbouring_topic_suggest_the_parameter(start):
    node = start()
    node.client.create_publisher(CompressedImage, "left/image_rect/compressed", 1)
    node.client.create_publisher(Image, "right/image_raw", 1)
    node.wait(lambda: node.diagnostics().get("message", "").count("but there is one") == 2)
    assert "'transport: compressed'" in node.diagnostics()["message"]
    assert "'rectified: false'" in node.diagnostics()["message"]


def test_a_best_effort_camera_is_heard_by_default_and_explained_otherwise(start, pair):
    default = start(reliability="best_effort")
    reliable = start(namespace=default.namespace, name="reliable")
    default.connect(qos=qos_profile_sensor_data)
    default.read("homographies")
    default.wait(lambda: any(m.homographies for m in default.received["homographies"]), lambda: default.send(pair))
    assert_explains(reliable, f"incompatible QoS on {default.namespace}/left/image_rect", ERROR)


def test_stamps_that_never_meet_are_measured(start, pair):
    node = start()
    node.connect()
    text = "stamps never meet: the nearest are 30.000 ms apart"
    assert_explains(node, text, ERROR, lambda: node.send(pair, skew=30 * SECOND // 1000))


def test_stamps_that_stand_still_are_named(start, pair):
    node = start()
    node.connect()
    assert_explains(node, "the stamps do not advance", ERROR, lambda: node.send(pair, SECOND))


def test_blank_images_give_empty_results_and_no_texture(start):
    node = start()
    blank = [image(np.full((240, 320), 90, np.uint8))] * 2
    node.connect()
    node.warm_up(blank, "homographies")
    assert_explains(node, "no texture", WARN, lambda: node.send(blank))
    assert not any(message.homographies for message in node.received["homographies"])


def test_the_log_level_applies_to_rosout(start):
    node = start("--log-level", "warn")
    lines = rosout(node)
    assert {log.level for log in node.wait(lines)} == {Log.WARN}
