"""The build's checks, run by the real CMake."""

import os
import subprocess
from pathlib import Path

import pytest

CMAKE = Path(__file__).parents[1] / "cmake"


def cmake(tmp_path, script, **environment):
    """The exit code and what the script said, on one line."""
    (file := tmp_path / "script.cmake").write_text(f"cmake_minimum_required(VERSION 3.20)\n{script}")
    done = subprocess.run(
        ["cmake", "-P", file], env=os.environ | environment, capture_output=True, text=True, check=False
    )
    return done.returncode, " ".join(done.stderr.split())


def requirements(tmp_path, version, distro):
    (cargo := tmp_path / "bin/cargo").parent.mkdir()
    cargo.write_text(f"#!/bin/sh\necho cargo {version}\n")
    cargo.chmod(0o755)
    script = f'include("{CMAKE}/requirements.cmake")\nmessage("as ${{r2r_distro}}")'
    return cmake(tmp_path, script, CARGO_HOME=str(tmp_path), ROS_DISTRO=distro)


@pytest.mark.parametrize(
    ("version", "distro", "code", "words"),
    [
        ("1.75.0", "jazzy", 1, "is version 1.75.0. Install Rust with rustup"),
        ("1.100.0", "humble", 0, "as humble"),
        ("1.100.0", "kilted", 0, "as jazzy"),
        ("1.100.0", "rolling", 1, "'rolling' is not supported. Source Humble"),
    ],
)
def test_an_old_cargo_or_an_unsupported_ros_stops_with_the_remedy(version, distro, code, words, tmp_path):
    found, said = requirements(tmp_path, version, distro)
    assert found == code and words in said


@pytest.mark.parametrize(("package", "stays"), [("twoview_sdf", False), ("tf2_msgs", True)])
def test_a_merged_install_stays_in_reach_if_it_has_a_package_that_we_need(package, stays, tmp_path):
    (index := tmp_path / "share/ament_index/resource_index/packages").mkdir(parents=True)
    (index / package).touch()
    script = f"""
        set(PROJECT_BINARY_DIR /build)
        set(CMAKE_INSTALL_PREFIX "{tmp_path}")
        include("{CMAKE}/cargo.cmake")
        cargo_prefix_path(path std_msgs tf2_msgs)
        message("${{path}}")
    """
    _, path = cmake(tmp_path, script, AMENT_PREFIX_PATH=f"{tmp_path}:/ros")
    assert path.split(":") == ["/build/message_prefix", *[str(tmp_path)] * stays, "/ros"]
