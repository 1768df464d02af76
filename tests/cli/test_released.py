"""What was released stays: the command's flags and JSON keys, and the fields of messages and services."""

import json
import re
from pathlib import Path

import corner
import pytest
from command import sdf
from PIL import Image

ROOT = Path(__file__).parents[2]
RELEASED = ROOT / "tests/released"


def released(name):
    """The release, the name and the value of each entry in the releases' files of this name."""
    files = sorted(RELEASED.glob(f"*/{name}.json"))
    assert len(files) >= 2
    entries = [(file.parent.name, *entry) for file in files for entry in json.loads(file.read_text()).items()]
    return [pytest.param(*entry, id=f"{entry[0]} {entry[1]}") for entry in entries]


def keys(value, path=""):
    """The path and the type of every value inside a JSON value."""
    if isinstance(value, dict):
        return {key for name, inner in value.items() for key in keys(inner, f"{path}.{name}")}
    if isinstance(value, list):
        return {key for inner in value for key in keys(inner, f"{path}[]")}
    return {f"{path[1:]}: {type(value).__name__}"}


def printed_keys(*arguments):
    text = sdf(*arguments).stdout
    lines = [arguments[-1].read_text()] if "--map" in arguments else text.splitlines()
    return {key for line in lines for key in keys(json.loads(line))}


def with_a_moving_board(folder):
    """A board passes in front of the wall, 8 pixels a frame."""
    for frame, name in enumerate(("8.png", "9.png", "10.png")):
        for side, disparity in (("left", 0), ("right", 40)):
            image = Image.fromarray(corner.view(frame, side))
            board = Image.fromarray(corner.view(0, "left")[10:130, 100:220].T.copy())
            image.paste(board, (150 + 8 * frame - disparity, 40))
            image.save(folder / side / name)
    return folder


def command(name, folder, release):
    pair, left = [folder / "left/8.png", folder / "right/8.png"], folder / "left.yaml"
    if name == "run on objects":
        return ["run", with_a_moving_board(folder), "--find", "both"]
    return {
        "fit with a rig": ["fit", *pair, "--calibration", left, folder / "right.yaml", "--json"],
        "fit with one camera": ["fit", *pair, "--calibration", left, "--json"],
        "fit with no baseline": ["fit", *pair, "--calibration", left, left, "--json"],
        "run on planes": ["run", folder, "--params", RELEASED / release / "sdf.yaml", "--raw"],
        "run on motions": ["run", folder, "--find", "motions"],
        "a saved map": ["run", folder, "--map", folder / "map.json"],
    }[name]


def flags(name):
    listed = re.findall(r"(?m)^ {2,6}(?:(-\w), )?(--[a-z-]+)", sdf(name, "--help").stdout)
    return {flag for names in listed for flag in names if flag}


def fields(path):
    lines = (" ".join(line.split("#")[0].split()) for line in path.read_text().splitlines())
    return [line for line in lines if line]


@pytest.mark.parametrize(("release", "name", "known"), released("keys"))
def test_json_keys_keep_their_names_and_types(release, name, known, folder):
    assert set(known) - printed_keys(*command(name, folder, release)) == set()


@pytest.mark.parametrize(("release", "name", "known"), released("flags"))
def test_flags_stay(release, name, known):
    assert set(known) - flags(name) == set(), release


@pytest.mark.parametrize(("release", "name", "known"), released("messages"))
def test_messages_and_services_keep_their_fields(release, name, known):
    assert fields(ROOT / name[-3:] / name) == known, release
