"""What was first released stays: the node's parameters and topics."""

from pathlib import Path

import yaml
from rcl_interfaces.srv import GetParameters
from rclpy.parameter import parameter_value_to_python

RELEASED = Path(__file__).parents[1] / "released"
TOPICS = {
    "homographies": "twoview_sdf/msg/HomographyArray",
    "motions": "twoview_sdf/msg/MotionArray",
    "keypoints": "twoview_sdf/msg/LabelledKeypoints",
    "planes": "twoview_sdf/msg/PlaneArray",
    "cloud": "sensor_msgs/msg/PointCloud2",
    "markers": "visualization_msgs/msg/MarkerArray",
    "mask": "sensor_msgs/msg/Image",
    "overlay": "sensor_msgs/msg/Image",
}


def test_the_released_parameter_file_loads_whole_and_the_topics_keep_their_types(start):
    file = RELEASED / "sdf.yaml"
    node = start("--params-file", str(file), reliability="best_effort")
    given = yaml.safe_load(file.read_text())["/**"]["ros__parameters"]
    values = node.call("get_parameters", GetParameters, names=list(given)).values
    assert repr([parameter_value_to_python(value) for value in values]) == repr(list(given.values()))
    assert "WARN" not in node.console().split("listening on")[0]
    assert node.set(**given).successful

    def kinds():
        found = {topic: node.client.get_publishers_info_by_topic(f"{node.name}/{topic}") for topic in TOPICS}
        return all(found.values()) and {topic: publishers[0].topic_type for topic, publishers in found.items()}

    assert node.wait(kinds) == TOPICS
