"""What was released stays: the node's parameters, topics, services and diagnostics."""

import json
from pathlib import Path

import pytest
import yaml
from checks import planes_once_calibrated
from rcl_interfaces.srv import GetParameters
from rclpy.parameter import parameter_value_to_python

RELEASED = Path(__file__).parents[1] / "released"


@pytest.mark.parametrize("release", ["4781835", "3428dd7"])
def test_a_released_parameter_file_loads_whole_and_the_node_keeps_its_names(release, start, room, pair):
    file, known = RELEASED / release / "sdf.yaml", json.loads((RELEASED / release / "node.json").read_text())
    node = start("--params-file", str(file), reliability="best_effort")
    given = yaml.safe_load(file.read_text())["/**"]["ros__parameters"]
    values = node.call("get_parameters", GetParameters, names=list(given)).values
    assert repr([parameter_value_to_python(value) for value in values]) == repr(list(given.values()))
    assert "WARN" not in node.console().split("listening on")[0]
    assert node.set(**given).successful

    def kinds():
        topics = node.client.get_publisher_names_and_types_by_node("sdf", node.namespace)
        services = node.client.get_service_names_and_types_by_node("sdf", node.namespace)
        found = {name.removeprefix(f"{node.name}/"): types[0] for name, types in topics + services}
        return set(known["types"]) <= set(found) and {name: found[name] for name in known["types"]}

    node.wait(lambda: ("sdf", node.namespace) in node.client.get_node_names_and_namespaces())
    assert node.wait(kinds) == known["types"]
    node.connect()
    node.read("planes")
    planes_once_calibrated(node, pair, room.infos())
    node.wait(lambda: set(known["diagnostics"]) <= set(node.diagnostics()), lambda: node.send(pair))
