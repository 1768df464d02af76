"""Large messages through Fast DDS, with nothing exported by the user."""

import re
import subprocess
from pathlib import Path

import pytest
from checks import planes_once_calibrated
from rclpy.qos import qos_profile_sensor_data
from rclpy.utilities import get_rmw_implementation_identifier
from sensor_msgs.msg import PointCloud2

pytestmark = pytest.mark.skipif("fastrtps" not in get_rmw_implementation_identifier(), reason="only of Fast DDS")

PROFILE = Path(__file__).parents[2] / "config/fastdds.xml"
MIB = 2**20


def shared_memory(node):
    """The bytes of each file in /dev/shm that the node has mapped, once it runs."""
    node.wait(node.diagnostics)
    mapped = re.findall(r"(\w+)-(\w+) .* (/dev/shm/\S+)", Path(f"/proc/{node.process.pid}/maps").read_text())
    return {name: int(end, 16) - int(start, 16) for start, end, name in mapped}


def test_a_mapper_with_sensor_data_qos_gets_large_clouds(start, room, pair):
    node = start(cloud_spacing=0.01)
    node.connect()
    node.read("planes")
    node.listen("cloud", PointCloud2, qos_profile_sensor_data)
    planes_once_calibrated(node, pair, room.infos())
    clouds = node.received["cloud"]
    assert len(node.wait(clouds.copy, lambda: node.send(pair))[0].data) > MIB
    stamps = [node.result("planes", node.send(pair)).header.stamp for _ in range(30)]
    node.wait(lambda: clouds[-1].header.stamp not in stamps, lambda: node.send(pair))
    assert sum(cloud.header.stamp in stamps for cloud in clouds) >= 28

    files = shared_memory(node)
    assert 16 * MIB < max(files.values()) < 20 * MIB
    assert node.stop() == 0 and not Path(max(files, key=files.get)).exists()


def test_the_users_own_profile_or_transports_win(start, tmp_path):
    own = tmp_path / "own.xml"
    own.write_text(PROFILE.read_text().replace(str(16 * MIB), str(4 * MIB)))
    with_profile = start(launcher=["env", f"FASTRTPS_DEFAULT_PROFILES_FILE={own}"])
    assert 4 * MIB < max(shared_memory(with_profile).values()) < 6 * MIB
    with_profile.stop()
    with_transports = start(launcher=["env", "FASTDDS_BUILTIN_TRANSPORTS=UDPv4"])
    assert max(shared_memory(with_transports).values(), default=0) < MIB


def test_best_effort_keeps_the_players_large_images(start):
    node = start(reliability="best_effort")
    with subprocess.Popen(["sdf_player", "--ros-args", "-r", f"__ns:={node.namespace}"]) as player:
        try:
            node.count("frames", 20)
        finally:
            player.terminate()
    # The two subscriptions may connect a frame or two apart.
    assert int(node.diagnostics()["dropped_unpaired"]) <= 2
