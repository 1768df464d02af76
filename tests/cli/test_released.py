"""What was first released stays: the command's flags and JSON keys, and the messages' fields."""

import json
import re
from pathlib import Path

import pytest
from command import sdf

ROOT = Path(__file__).parents[2]
RELEASED = ROOT / "tests/released"


def released(name):
    return json.loads((RELEASED / f"{name}.json").read_text())


def keys(value, path=""):
    """The path and the type of every value inside a JSON value."""
    if isinstance(value, dict):
        return {key for name, inner in value.items() for key in keys(inner, f"{path}.{name}")}
    if isinstance(value, list):
        return {key for inner in value for key in keys(inner, f"{path}[]")}
    return {f"{path[1:]}: {type(value).__name__}"}


def printed_keys(*arguments):
    return {key for line in sdf(*arguments).stdout.splitlines() for key in keys(json.loads(line))}


def commands(folder):
    pair, left = [folder / "left/8.png", folder / "right/8.png"], folder / "left.yaml"
    return {
        "fit with a rig": ["fit", *pair, "--calibration", left, folder / "right.yaml", "--json"],
        "fit with one camera": ["fit", *pair, "--calibration", left, "--json"],
        "fit with no baseline": ["fit", *pair, "--calibration", left, left, "--json"],
        "run on planes": ["run", folder, "--params", RELEASED / "sdf.yaml", "--raw"],
        "run on motions": ["run", folder, "--find", "motions"],
    }


def flags(command):
    listed = re.findall(r"(?m)^ {2,6}(?:(-\w), )?(--[a-z-]+)", sdf(command, "--help").stdout)
    return {flag for names in listed for flag in names if flag}


def fields(path):
    lines = (" ".join(line.split("#")[0].split()) for line in path.read_text().splitlines())
    return [line for line in lines if line]


@pytest.mark.parametrize("name", released("keys"))
def test_json_keys_keep_their_names_and_types(folder, name):
    assert set(released("keys")[name]) - printed_keys(*commands(folder)[name]) == set()


@pytest.mark.parametrize("command", released("flags"))
def test_flags_stay(command):
    assert set(released("flags")[command]) - flags(command) == set()


def test_messages_keep_their_fields():
    messages = released("messages")
    assert {name: fields(ROOT / "msg" / name) for name in messages} == messages
