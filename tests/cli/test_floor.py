"""The floor is right from the first frame, and nothing is published under it."""

import numpy as np
import pytest
from hall import Panel, Rig, beams, blank, box, facing, film, level, look, walls
from scipy.spatial.transform import Rotation

ROOM = [level((-1, 4)), *walls()]
STAIRS = [
    level((-1, 2)),
    *(level((2, 2 + 0.28 * step), z=-0.17 * step) for step in (1, 2)),
    level((2, 6), z=-0.51),
    *walls(6, -0.51),
]


def assert_floor(result, rig):
    floor = result["floor"]
    assert floor["height"] == pytest.approx(rig.height, rel=0.05)
    assert np.degrees([floor["roll"], floor["pitch"]]) == pytest.approx([rig.roll, rig.pitch], abs=1.5)
    assert abs(floor["height"] - rig.height) < 3 * floor["height_sigma"] + 0.002


def heights(result, rig):
    """Of the corners of all segments, over the true floor."""
    planes = [structure["plane"] for structure in result["structures"] if "plane" in structure]
    corners = [
        Rotation.from_quat(plane["orientation"]).apply([*corner, 0]) + plane["position"]
        for plane in planes
        for polygon in plane["polygons"]
        for corner in polygon["outer"]
    ]
    return rig.rotation().apply(corners)[:, 2] + rig.height


@pytest.mark.parametrize(
    "rig", [Rig(height=0.07, pitch=0), Rig(height=0.1, pitch=-5, roll=15), Rig(height=1.5, pitch=40, roll=-8)]
)
def test_however_low_or_steeply_the_camera_looks_at_it(tmp_path, rig):
    assert_floor(look(tmp_path, ROOM, rig), rig)


def test_tiles_do_not_give_a_second_floor_above_the_real_one(tmp_path):
    assert_floor(look(tmp_path, [level((-1, 4), period=0.3), *walls()]), Rig())


def test_at_the_top_of_stairs_it_is_the_robots_own_even_once_that_is_out_of_view(tmp_path):
    rigs = [Rig(x, pitch=15) for x in (0, 0.3, 0.6, 1.6)]
    *before, last = film(tmp_path, [(STAIRS, rig) for rig in rigs])
    for result, rig in zip(before, rigs, strict=False):
        assert_floor(result, rig)
        assert beams(result, 2, (-0.5, 0.5)) == pytest.approx(2 - rig.x, rel=0.06)
    assert heights(before[0], rigs[0]).min() < -0.4, "what lies beyond an edge is no reflection"
    assert "floor" not in last and last["scan"]["floor"] == "remembered"
    assert beams(last, 2, (-0.5, 0.5)).max() < 0.7


@pytest.mark.parametrize(("start", "rise"), [(1.8, 0.14), (1.1, 0.14), (1.5, -0.12)])
def test_a_ramp_ahead_is_not_the_floor(tmp_path, start, rise):
    ramp = Panel((start, -1.4, 0), (5, 0, 5 * rise), (0, 2.8, 0))
    assert_floor(look(tmp_path, [level((-1, start)), ramp, *walls(6.5, -1)]), Rig())


@pytest.mark.parametrize("rig", [Rig(), Rig(pitch=45)])
def test_a_polished_floor_is_found_in_front_of_what_it_mirrors(tmp_path, rig):
    result = look(tmp_path, [level((-1, 4), gloss=0.7, texels=600, period=4), *walls()], rig)
    assert_floor(result, rig)
    if rig.pitch < 20:
        assert heights(result, rig).min() > -0.1
        assert beams(result, 4, (-1, 1)) == pytest.approx(4, rel=0.05), "the reflection is no drop"
    else:
        assert not [
            structure for structure in result["structures"] if structure.get("plane", {}).get("distance", 0) > 1
        ]
        assert not any(result["scan"]["ranges"])


def test_a_table_that_fills_the_near_view_is_not_the_floor(tmp_path):
    rig = Rig(height=1.2, pitch=30)
    assert_floor(look(tmp_path, [*ROOM, level((0.2, 1.1), (-0.35, 0.35), 0.75)], rig), rig)


def test_walls_and_furniture_alone_give_no_floor(tmp_path):
    crates = [panel for step in range(3) for panel in box((1.5 + step / 2, 4), (-1, 1), (0, 0.3 + step / 4))[:1]]
    scene = [blank(level((-1, 4))), facing(4), *crates]
    assert "floor" not in look(tmp_path, scene, Rig(height=0.6, pitch=-10))


def test_from_a_camera_that_all_but_lies_on_it(tmp_path):
    """Most of the floor is more than half of the image's width apart in the two views."""
    rig = Rig(height=0.06, pitch=15)
    assert_floor(look(tmp_path, [level((-1, 4), texels=1500, period=1.6), *walls()], rig), rig)
