"""Sync, and stamps that misbehave."""

from checks import assert_room_homographies
from driver import SECOND, nanoseconds
from rosgraph_msgs.msg import Clock

MS = SECOND // 1000


def stamps(node):
    return [nanoseconds(message.header.stamp) for message in node.received["homographies"]]


def test_sync_is_approximate_by_default_and_exact_on_request(node, pair):
    assert node.result("homographies", node.send(pair, skew=2 * MS)).homographies
    node.wait(lambda: node.diagnostics().get("skew_ms") == "2.000")
    too_far = node.send(pair, skew=20 * MS)
    assert node.set(sync_tolerance=0).successful
    inexact = node.send(pair, skew=1)
    node.result("homographies", node.send(pair))
    assert not {too_far, inexact} & set(stamps(node))
    assert node.count("dropped_unpaired", 4) >= 4


def test_a_loose_tolerance_still_pairs_the_right_frames(node, room, pair):
    assert node.set(sync_tolerance=1.0).successful
    node.send([room.pair(3)[0], None])
    stamp = node.send([None, pair[1]], skew=MS)
    node.poll(lambda: None, 0.3)
    node.send([pair[0], None], stamp)
    assert_room_homographies(node.result("homographies", stamp), room)


def test_late_and_repeated_images_are_dropped_alone(node, pair):
    newest = node.stamp
    late = node.send(pair, newest - 50 * MS)
    node.send(pair, newest)
    node.result("homographies", node.send(pair))
    assert late not in stamps(node) and stamps(node).count(newest) == 1
    assert (node.count("dropped_late", 2), node.count("dropped_repeated", 2)) == (2, 2)
    assert node.diagnostics()["time_jumps"] == "0"


def test_a_looping_bag_goes_on_at_once(node, room, pair):
    node.stamp -= 60 * SECOND
    assert_room_homographies(node.result("homographies", node.send(pair)), room)
    assert node.count("time_jumps", 1) == 1


def test_consecutive_frames_are_never_paired_across_a_loop(start, pair):
    node = start(input="mono")
    node.connect()
    node.warm_up(pair, "homographies")
    node.stamp = 5 * SECOND
    node.wait(lambda: stamps(node)[-1] < 1000 * SECOND, lambda: node.send(pair))
    assert all(nanoseconds(m.earlier_stamp) < nanoseconds(m.header.stamp) for m in node.received["homographies"])


def test_images_without_stamps_are_taken_as_they_arrive(node, room, pair):
    node.wait(lambda: stamps(node).count(0) >= 3, lambda: node.send(pair, 0))
    assert_room_homographies(node.received["homographies"][-1], room)
    node.wait(lambda: "zero stamp" in node.console())
    assert node.result("homographies", node.send(pair)).homographies


def test_a_stalled_camera_is_named_and_may_come_back(node, room, pair):
    stalled = f"{node.namespace}/right/image_rect has a publisher but no image has come for"
    node.wait(lambda: stalled in node.console(), lambda: node.send([pair[0], None]))
    assert_room_homographies(node.result("homographies", node.send(pair)), room)
    node.wait(lambda: "results are flowing" in node.console(), lambda: node.send(pair))


def test_use_sim_time_follows_the_clock_and_can_change_live(start, pair):
    node = start(use_sim_time=True)
    node.connect()
    node.warm_up(pair, "homographies")
    clock, message = node.client.create_publisher(Clock, "/clock", 1), Clock()
    message.clock.sec = 42

    def reported_at():
        ours = [m for m in node.received["/diagnostics"] if m.status[0].name.startswith(node.name[1:])]
        return ours[-1].header.stamp.sec if ours else 0

    node.wait(lambda: reported_at() == 42, lambda: clock.publish(message))
    assert node.set(use_sim_time=False).successful
    node.wait(lambda: reported_at() > 10**9, lambda: clock.publish(message))
