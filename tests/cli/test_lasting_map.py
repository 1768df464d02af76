"""A map through a blackout and from run to run, in `sdf run`."""

import json
import subprocess
from pathlib import Path

import corner
import numpy as np
import pytest
from command import refusal, sdf
from corridor import Corridor, walk, write_folder
from test_mapping import write_poses

RELEASED = Path(__file__).parents[1] / "released/3428dd7"
PLAIN = Corridor()


@pytest.fixture
def mapped(tmp_path_factory):
    """Maps shots by the rig's own odometry, and returns the file."""

    def run(shots, *arguments):
        folder = tmp_path_factory.mktemp("run")
        sdf("run", write_folder(folder / "frames", shots), "--map", folder / "map.json", *arguments)
        return folder / "map.json"

    return run


def large(path):
    """The planes of a square metre or more, by id."""
    return {plane["id"]: plane for plane in json.loads(path.read_text())["planes"] if plane["area"] > 1}


def set_aside(path):
    return [{plane["id"] for plane in submap["planes"]} for submap in json.loads(path.read_text())["set_aside"]]


def test_a_blackout_costs_neither_area_nor_ids_though_the_rig_moves_in_the_dark(mapped):
    there, back = walk(PLAIN, 0, 14), walk(PLAIN, 0.3, 5)
    unbroken, broken = large(mapped(there)), mapped([*there, *[None] * 30, *back])
    assert len(unbroken) >= 2 and large(broken).keys() == unbroken.keys() and not set_aside(broken)
    for name, plane in large(broken).items():
        assert plane["area"] == pytest.approx(unbroken[name]["area"], rel=0.15)
        assert plane["sightings"] > unbroken[name]["sightings"]


def test_a_second_run_from_halfway_adds_sightings_and_no_planes(mapped):
    first = mapped(walk(PLAIN, 0, 14))
    second = mapped(walk(PLAIN, 1.0, 5), "--load-map", first)
    assert len(large(first)) >= 2 and large(second).keys() == large(first).keys() and not set_aside(second)
    for name, plane in large(second).items():
        assert plane["sightings"] >= large(first)[name]["sightings"] + 3
        assert plane["area"] == pytest.approx(large(first)[name]["area"], rel=0.1)
    # The old map has moved into the frame of the second run, which began a metre further on.
    floors = [next(p for p in large(path).values() if p["kind"] == "floor") for path in (first, second)]
    assert np.linalg.norm(np.subtract(floors[0]["position"], floors[1]["position"])) == pytest.approx(1.0, abs=0.1)


@pytest.mark.parametrize(
    ("before", "after"),
    [
        pytest.param(walk(Corridor(period=1.5), 0, 24), walk(Corridor(period=1.5), 9.3, 12), id="repeats"),
        pytest.param(walk(Corridor(period=0.9), 0, 3), walk(Corridor(period=0.9), 9.0, 3), id="repeats-in-one-view"),
        pytest.param(walk(PLAIN, 0, 8), walk(Corridor(look=1), 0, 8), id="same-shape"),
        pytest.param(
            walk(Corridor(poster=(1.2, 2.2)), 0, 5), walk(Corridor(look=1, poster=(1.2, 2.2)), 0, 5), id="same-poster"
        ),
    ],
)
def test_places_that_only_look_alike_are_not_joined(mapped, before, after):
    first = mapped(before)
    second = mapped(after, "--load-map", first)
    (aside,) = set_aside(second)
    assert large(first) and large(second) and large(first).keys() <= aside and not large(second).keys() & aside


def test_a_blackout_in_a_corridor_that_repeats_joins_nothing(mapped):
    corridor = Corridor(period=1.5)
    path = mapped([*walk(corridor, 0, 11), *[None] * 30, *walk(corridor, 4.5, 5)])
    (aside,) = set_aside(path)
    assert len(aside) >= 2 and len(large(path)) >= 2


def test_with_poses_a_map_is_carried_on_in_their_frame_and_in_its_own_file(folder, tmp_path):
    poses, path = write_poses(tmp_path / "poses.txt"), tmp_path / "map.json"
    sdf("run", folder, "--poses", poses, "--map", path)
    sdf("run", folder, "--poses", poses, "--map", path, "--load-map", path)
    saved = json.loads(path.read_text())
    assert [(plane["id"], plane["sightings"]) for plane in saved["planes"]] == [(1, 6), (2, 6)]
    assert (saved["format_version"], saved["frame_id"], saved["set_aside"]) == (2, "poses", [])


@pytest.mark.parametrize("name", ["command-poses", "command-odometry", "node-odometry"])
def test_a_released_map_opens_whole(folder, tmp_path, name):
    old, path = json.loads((RELEASED / f"map-{name}.json").read_text()), tmp_path / "map.json"
    far = tmp_path / "poses.txt"
    far.write_text("".join(f"{frame / 10} 100 {-frame * corner.STEP} 0.6 -0.5 0.5 -0.5 0.5\n" for frame in range(3)))
    done = sdf("run", folder, "--poses", far, "--load-map", RELEASED / f"map-{name}.json", "--map", path)
    new = json.loads(path.read_text())
    assert ("no keyframes" in done.stderr) == old["own_odometry"]
    kept = new["set_aside"][0]["planes"] if old["own_odometry"] else new["planes"][:-2]
    assert len(kept) == len(old["planes"]) > 5
    for before, after in zip(old["planes"], kept, strict=True):
        assert before.keys() == after.keys()
        for key in before.keys() - {"polygons"}:
            assert after[key] == pytest.approx(before[key], abs=1e-9)
        assert [len(piece["outer"]) for piece in after["polygons"]] == [len(p["outer"]) for p in before["polygons"]]
    assert min(plane["id"] for plane in new["planes"][-2:]) > max(plane["id"] for plane in old["planes"])


def test_a_map_that_cannot_be_loaded_is_named_and_left_alone(folder, tmp_path):
    path, whole = tmp_path / "map.json", (RELEASED / "map-command-poses.json").read_text()
    assert "map.json" in refusal("run", folder, "--load-map", path, "--map", path)
    for text, cause in ((whole[:5000], "damaged"), ('{"format_version": 3}', "newer")):
        path.write_text(text)
        assert cause in refusal("run", folder, "--load-map", path, "--map", path)
        assert path.read_text() == text
    assert "is an input" in refusal("run", folder, "--load-map", path, "-o", path)


def test_the_map_is_written_though_nobody_reads_the_results(folder, tmp_path):
    with subprocess.Popen(["sdf", "run", folder, "--map", tmp_path / "map.json"], stdout=subprocess.PIPE) as process:
        process.stdout.close()
    assert process.returncode == 0
    assert len(json.loads((tmp_path / "map.json").read_text())["planes"]) == 2


def test_a_mesh_is_exact_at_utm_coordinates(folder, tmp_path):
    poses, north = tmp_path / "poses.txt", 5_000_000.2
    poses.write_text("".join(f"{i / 10} {north} {-i * corner.STEP} 0.6 -0.5 0.5 -0.5 0.5\n" for i in range(3)))
    sdf("run", folder, "--poses", poses, "--map", tmp_path / "map.ply")
    head, body = (tmp_path / "map.ply").read_text().split("end_header\n")
    vertices = np.array([row[:3] for row in map(str.split, body.splitlines()) if len(row) == 6], float)
    assert "property double x" in head
    assert vertices[vertices[:, 2] > 0.1, 0] - north == pytest.approx(corner.WALL, abs=0.02)
