"""Files of the corner scene."""

from pathlib import Path

import corner
import pytest
from command import content, run


@pytest.fixture
def folder(tmp_path: Path) -> Path:
    """Three stereo frames with their calibrations."""
    return corner.write_folder(tmp_path / "frames", 3)


@pytest.fixture
def pair(folder: Path) -> list[Path]:
    return [folder / "left/8.png", folder / "right/8.png"]


@pytest.fixture
def rig(folder: Path) -> list[object]:
    return ["--calibration", folder / "left.yaml", folder / "right.yaml"]


@pytest.fixture
def matches(tmp_path: Path) -> Path:
    return corner.write_matches(tmp_path / "matches.csv", corner.matches())


@pytest.fixture(scope="session")
def expected(tmp_path_factory: pytest.TempPathFactory) -> list[object]:
    """What those three frames give."""
    lines = run(corner.write_folder(tmp_path_factory.mktemp("frames"), 3))
    assert [sum("plane" in s for s in line["structures"]) for line in lines] == [2, 2, 2]
    return content(lines)
