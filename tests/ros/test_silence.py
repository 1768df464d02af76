"""Diagnostics, and the reasons that the node gives when it has nothing to show."""

import numpy as np
from builtin_interfaces.msg import Time
from checks import planes_once_calibrated
from driver import FRAME_ID, LATCHED, SECOND
from rcl_interfaces.msg import Log
from rclpy.qos import qos_profile_sensor_data
from room import image
from rosgraph_msgs.msg import Clock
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


def messages(node):
    """The level and the message of each of the node's reports so far."""
    statuses = [status for report in node.received["/diagnostics"] for status in report.status]
    return [(str(ord(s.level)), s.message) for s in statuses if s.name.startswith(node.name[1:] + ":")]


def test_the_image_topics_that_exist_are_listed_and_depth_is_not_used(start):
    node = start()
    for topic in ("cam/color/image_raw", "cam/depth/image_rect_raw"):
        node.client.create_publisher(Image, topic, 1)
    node.client.create_publisher(CompressedImage, "cam/color/image_raw/compressed", 1)
    node.client.create_subscription(Image, "cam/only_read", print, 1)
    assert_explains(node, "no publisher", ERROR)
    listed = f"{node.namespace}/cam/color/image_raw, {node.namespace}/cam/depth/image_rect_raw; depth is not used"
    node.wait(lambda: f"images are published on {listed}" in node.diagnostics()["message"])


def test_a_camera_that_starts_late_is_not_blamed_on_loss_or_load(start, pair):
    node = start(reliability="best_effort")
    node.connect()
    node.says("no image has come yet")
    node.warm_up(pair, "homographies")
    node.wait(lambda: "results are flowing" in node.console(), lambda: node.send(pair))
    said = node.console() + str(messages(node))
    assert not any(alarm in said for alarm in ("being lost", "feature_pixels", "never meet", "seldom"))


def test_calibrations_that_come_without_their_images_show_a_loss(start, room):
    node = start(reliability="best_effort")
    node.connect()
    node.says("large images are being lost", lambda: node.calibrate(room.infos()))


def test_a_pause_and_a_seek_back_are_no_fault(start, room, pair):
    node = start(use_sim_time=True)
    clock = node.client.create_publisher(Clock, "/clock", 1)

    def tick():
        clock.publish(Clock(clock=Time(sec=node.stamp // SECOND, nanosec=node.stamp % SECOND)))

    node.connect()
    node.read("planes")
    planes_once_calibrated(node, pair, room.infos())
    node.wait(lambda: node.diagnostics().get("message") == "running", lambda: (node.send(pair), tick()))
    node.received["/diagnostics"].clear()
    logged = len(node.console())
    node.wait(lambda: "paused" in node.diagnostics().get("message", ""), tick)
    node.stamp -= SECOND // 2
    tick()
    node.next_diagnostics()
    for _ in range(2):
        node.send(pair)
        tick()
        node.next_diagnostics()
    assert node.count("dropped_late", 4) == 4
    assert {level for level, _ in messages(node)} == {OK} and "WARN" not in node.console()[logged:]

    # A clock that runs on without images is no pause.
    def run_on():
        node.stamp += SECOND
        tick()

    assert_explains(node, "no image has come for", ERROR, run_on)
