"""Runs the real `sdf`, as found on the PATH."""

import json
import subprocess
from typing import Any

import corner
import numpy as np

Result = dict[str, Any]
TIMEOUT = 300


def sdf(*arguments: object, code: int = 0) -> subprocess.CompletedProcess[str]:
    command = ["sdf", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=TIMEOUT, check=False)
    assert done.returncode == code, done.stderr
    return done


def results(text: str) -> list[Result]:
    """JSON Lines without the timings, which alone may differ between runs."""
    lines = [json.loads(line) for line in text.splitlines()]
    return [{key: line[key] for key in line if key != "timings_ms"} for line in lines]


def fit(*arguments: object) -> Result:
    (result,) = results(sdf("fit", *arguments, "--json").stdout)
    return result


def run(*arguments: object) -> list[Result]:
    return results(sdf("run", *arguments).stdout)


def refusal(*arguments: object, code: int = 1) -> str:
    """The message of a command that must fail and print no result."""
    done = sdf(*arguments, code=code)
    assert done.stdout == ""
    return done.stderr


def content(lines: list[Result]) -> list[object]:
    """What does not depend on where the frames came from."""
    return [(line["matches"], line["labels"], line["structures"]) for line in lines]


def assert_corner(result: Result, turn: Any = None) -> None:
    """Its planes are the floor and the wall, in a frame that the matrix `turn` takes the camera's to."""
    planes = sorted((s["plane"] for s in result["structures"] if "plane" in s), key=lambda plane: plane["distance"])
    normals = np.array([[0, -1, 0], [0, 0, -1]]) @ (np.eye(3) if turn is None else turn).T
    np.testing.assert_allclose([plane["distance"] for plane in planes], [corner.FLOOR, corner.WALL], rtol=0.03)
    np.testing.assert_allclose([plane["normal"] for plane in planes], normals, atol=0.03)
