"""Set-ups in which publish_tf does harm or nothing, and the one in which it is right."""

import pytest
from driver import link
from room import MOUNT
from tf2_msgs.msg import TFMessage


@pytest.fixture
def broadcasting(start, room, pair):
    """Starts a calibrated node on a mounted camera, and returns it with a function that sends a frame."""

    def started(**parameters):
        node = start(**{"find": "both", "publish_tf": True} | parameters)
        node.connect()
        node.broadcast(MOUNT, topic="/tf_static")
        return node, lambda: (node.calibrate(room.infos()), node.send(pair))

    return started


def test_planes_alone_give_nothing_to_broadcast(broadcasting):
    node, send = broadcasting(find="planes")
    node.says("publish_tf has no effect", send)


def test_a_mounted_camera_would_get_a_second_parent(broadcasting):
    node, send = broadcasting()
    node.says("'left_optical' a second parent beside 'base_link'", send)


def test_a_second_sender_is_named_for_as_long_as_it_sends(broadcasting):
    node, send = broadcasting(base_frame="base_link")
    node.listen("/tf", TFMessage)
    node.wait(lambda: len(node.received["/tf"]) > 10 and node.diagnostics().get("level") == "0", send)
    assert "publish_tf" not in node.console()

    def send_with_wheels():
        send()
        node.broadcast(link("odom", "base_link", (0, 0, 0), stamp=node.stamp + 1))

    node.says("another node also publishes the transform 'odom' -> 'base_link'", send_with_wheels)
    for _ in range(3):
        node.received["/diagnostics"].clear()
        assert "another node" in node.wait(node.diagnostics, send_with_wheels)["message"]
    node.wait(lambda: node.diagnostics()["level"] == "0", send)
