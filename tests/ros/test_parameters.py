"""The parameter services, events, and parameters at start-up."""

from pathlib import Path

import pytest
import yaml
from driver import TIMEOUT
from rcl_interfaces import srv
from rcl_interfaces.msg import ParameterEvent, ParameterType
from rclpy.parameter import Parameter, parameter_value_to_python

CONFIG = Path(__file__).parents[2] / "config"


def get(node, *names):
    values = node.call("get_parameters", srv.GetParameters, names=names).values
    return [parameter_value_to_python(value) for value in values]


def test_the_services_describe_the_config_file(start):
    node = start(reliability="best_effort")
    defaults = yaml.safe_load((CONFIG / "sdf.yaml").read_text())["/**"]["ros__parameters"]
    names = node.call("list_parameters", srv.ListParameters).result.names
    values = get(node, *names)
    assert dict(zip(names, values, strict=True)) == defaults | {"use_sim_time": False}
    assert node.call("list_parameters", srv.ListParameters, prefixes=["count"]).result.names == ["count"]
    assert get(node, "nothing") == [None]

    types = [Parameter.Type.from_parameter_value(value).value for value in values]
    assert list(node.call("get_parameter_types", srv.GetParameterTypes, names=names).types) == types
    descriptors = node.call("describe_parameters", srv.DescribeParameters, names=names).descriptors
    assert [d.type for d in descriptors] == types and all(d.description for d in descriptors)
    assert {d.name for d in descriptors if d.read_only} == {
        "input",
        "rectified",
        "transport",
        "reliability",
        "map_file",
    }
    for descriptor in descriptors:
        if descriptor.type in (ParameterType.PARAMETER_INTEGER, ParameterType.PARAMETER_DOUBLE):
            (bounds,) = [*descriptor.integer_range, *descriptor.floating_point_range]
            assert node.set(**{descriptor.name: bounds.to_value}).successful
            assert not node.set(**{descriptor.name: bounds.to_value + 1}).successful


def test_refusals_name_what_is_allowed_and_change_nothing(start):
    node = start()
    for change, reason in (
        ({"find": "walls"}, "planes or motions"),
        ({"count": -1}, "an integer from 0 to"),
        ({"count": 1.5}, "an integer from 0 to"),
        ({"count": [1, 2]}, "not an array"),
        ({"count": None}, "not unset"),
        ({"max_range": float("nan")}, "a number from"),
        ({"input": "mono"}, "read-only"),
        ({"cuont": 1}, "nearest name is 'count'"),
    ):
        result = node.set(method="paper", **change)
        assert not result.successful and reason in result.reason
    assert get(node, "method", "count", "input") == ["refined", 0, "stereo"]

    changes = [Parameter("count", value=-1), Parameter("max_range", value=7), Parameter("input", value="stereo")]
    reply = node.call("set_parameters", srv.SetParameters, parameters=[c.to_parameter_msg() for c in changes])
    assert [result.successful for result in reply.results] == [False, True, True]
    assert repr(get(node, "max_range")) == "[7.0]"


def test_a_change_applies_from_the_next_frame_and_is_announced(node, pair):
    node.listen("/parameter_events", ParameterEvent)
    events, sizes = node.received["/parameter_events"], iter(range(100, 1000))
    node.wait(lambda: any(e.node == node.name for e in events), lambda: node.set(queue_size=next(sizes)))

    assert not node.set(count=3, find="walls").successful
    assert node.set(count=1, method="paper", find="planes").successful
    assert len(node.result("homographies", node.send(pair)).homographies) == 1
    event = node.wait(lambda: next((e for e in events if len(e.changed_parameters) > 1), None))
    changed = {p.name: parameter_value_to_python(p.value) for p in event.changed_parameters}
    assert (event.node, changed) == (node.name, {"count": 1, "method": "paper"})

    assert node.set(find="motions").successful
    answered = len(node.received["homographies"])
    node.warm_up(pair, "motions")
    assert len(node.received["homographies"]) == answered


def test_wildcard_sections_apply_and_a_misspelt_key_warns(start, tmp_path):
    sections = {
        "/**": {"count": 1, "max_range": 9, "superpixles": 99},
        "/**/sdf": {"count": 2},
        "/wild/**": {"method": "paper"},
        "/wild/*/sdf": {"queue_size": 3, "min_area": 1},
        "/elsewhere/**": {"find": "motions"},
    }
    file = tmp_path / "parameters.yaml"
    file.write_text(yaml.safe_dump({name: {"ros__parameters": values} for name, values in sections.items()}))
    node = start("--params-file", str(file), namespace="/wild/card", min_area=2)
    values = get(node, "count", "max_range", "method", "queue_size", "find", "min_area")
    assert values == [2, 9.0, "paper", 3, "planes", 2.0]
    assert "'superpixles'; the nearest name is 'superpixels'" in node.console()


def test_what_rcl_takes_is_taken(start, tmp_path):
    file = tmp_path / "documents.yaml"
    file.write_text("/**: {ros__parameters: {count: 010}}\n---\n/**: {ros__parameters: {queue_size: 3}}\n")
    node = start("--params-file", str(file), "--", "left/image_rect:=eye", "input:=mono", "--ros-args")
    assert get(node, "count", "queue_size", "input") == [8, 3, "stereo"]
    assert f"listening on {node.namespace}/eye" in node.console()
    assert "'input:=mono' sets no parameter" in node.console()
    node.wait(lambda: node.client.count_subscribers("eye"))


def test_a_file_of_brackets_is_refused_before_rcl_reads_it(start, tmp_path):
    file = tmp_path / "brackets.yaml"
    file.write_text("/**: {ros__parameters: {count: " + "[" * 100_000)
    node = start("--params-file", str(file))
    assert node.process.wait(TIMEOUT) == 1 and "limit" in node.console()


@pytest.mark.parametrize("file", sorted(CONFIG.glob("*.yaml")), ids=lambda file: file.name)
def test_the_shipped_files_load_without_warnings(start, file):
    node = start("--params-file", str(file))
    node.wait(lambda: "listening on" in node.console())
    assert "WARN" not in node.console().split("listening on")[0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-p", "method:=best"], "'method' must be refined or paper, not 'best'"),
        (["-p", "count:=-3"], "'count' must be an integer from 0"),
        (["--params-file", "missing.yaml"], "missing.yaml"),
        (["--no-such-flag"], "--no-such-flag"),
        (["--", "mono"], "must follow --ros-args"),
        (["-r", "not a rule"], "not a rule"),
    ],
)
def test_a_bad_start_says_why_and_exits(start, arguments, message):
    node = start(*arguments)
    assert node.process.wait(TIMEOUT) == 1
    assert message in node.console() and "panicked" not in node.console()
