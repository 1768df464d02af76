"""The scan: what it finds, and that free means seen to be free."""

import numpy as np
import pytest
from corner import FOCAL, WIDTH
from hall import BASELINE, Rig, beams, blank, box, facing, film, level, look, walls
from scipy.spatial.transform import Rotation

ROOM = [level((-1, 4)), *walls()]
WIDE = (-30, 30)
YARD = level((-1, 30), WIDE)
"""It reaches beyond a `max_range` of 6 m."""


def test_a_leg_a_brick_and_a_hanging_bar_are_found_in_the_first_frame_and_nothing_else(tmp_path):
    leg, brick = box((1.65, 1.68), (0.485, 0.515), (0, 0.45)), box((1.87, 1.97), (-0.1, 0.1), (0, 0.08))
    result = look(tmp_path, [*ROOM, *leg, *brick, facing(2.2, (-0.9, -0.5), (0.33, 0.37), texels=600)])
    assert (abs(beams(result, 1.65, (0.47, 0.53)) - 1.65) < 0.1).sum() >= 4, "a collision monitor needs four"
    assert beams(result, 1.87, (-0.08, 0.08)) == pytest.approx(1.87, abs=0.1)
    assert np.mean(abs(beams(result, 2.2, (-0.9, -0.5)) - 2.2) < 0.1) > 0.85
    for between in ((0.35, 0.9), (-0.7, -0.35)):
        assert beams(result, 4, between) == pytest.approx(4, rel=0.04)


def test_the_scan_is_level_fits_the_view_and_keeps_its_shape(tmp_path):
    rigs = [Rig(pitch=20, roll=6), Rig(0.2, pitch=5)]
    results = film(tmp_path, [(ROOM, rig) for rig in rigs])
    for result, rig in zip(results, rigs, strict=True):
        assert (rig.rotation() * Rotation.from_quat(result["scan"]["orientation"])).magnitude() < 0.01
        assert beams(result, 4, (-1, 1)) == pytest.approx(4 - rig.x, rel=0.04)
    keys = ("angle_min", "angle_increment", "range_min", "range_max")
    first, second = ([len(result["scan"]["ranges"]), *(result["scan"][key] for key in keys)] for result in results)
    assert first == second
    count, angle_min, increment, _, range_max = first
    half = np.arctan(WIDTH / 2 / FOCAL)
    assert -half <= angle_min < -0.95 * half and 0.95 * half < angle_min + (count - 1) * increment <= half
    assert (np.degrees(increment), range_max) == pytest.approx((0.25, FOCAL * BASELINE / 3))


def test_only_what_is_between_the_two_heights_counts(tmp_path):
    lintel = [facing(2.5, (-0.6, 0.6), (1.2, 1.5)), *box((1.5, 1.7), (-0.2, 0.2), (0, 0.15))]
    for folder, heights, expected in (("a", (0.05, 2), 1.5), ("b", (0.25, 2), 2.5), ("c", (0.25, 1.15), 4)):
        limits = dict(zip(("min_obstacle_height", "max_obstacle_height"), heights, strict=True))
        result = look(tmp_path / folder, [*ROOM, *lintel], Rig(pitch=0), **limits)
        assert beams(result, 1.5, (-0.15, 0.15)) == pytest.approx(expected, rel=0.05)


def test_open_floor_is_free_but_for_the_strip_that_one_camera_misses(tmp_path):
    result = look(tmp_path, [YARD], max_range=6)
    assert np.isinf(beams(result, 6, (-3, 1.5))).all()
    assert np.isnan(beams(result, 6, (3.15, 4))).all()
    assert not any(result["scan"]["ranges"])


@pytest.mark.parametrize("grey", [170, 255, 3])
def test_a_blank_wall_is_not_free(tmp_path, grey):
    result = look(tmp_path, [YARD, blank(facing(3, (-30, 0)), grey)], max_range=6)
    assert np.isinf(beams(result, 3, (0.2, 0.7))).all()
    assert not (beams(result, 3, (-1.6, -0.1)) > 3.3).any()


def test_a_dark_corner_is_not_free(tmp_path):
    dark = level((2, 30), (-30, -0.2), 0.001, contrast=0.004, grey=4)
    result = look(tmp_path, [YARD, dark], max_range=6)
    assert np.isinf(beams(result, 2, (0, 0.5))).all()
    assert np.isnan(beams(result, 2, (-1.1, -0.3))).all()


def test_the_wall_behind_a_blank_box_does_not_clear_the_way_through_it(tmp_path):
    result = look(tmp_path, [*ROOM, *map(blank, box((1.5, 1.9), (-0.3, 0.3), (0, 0.6)))])
    across = beams(result, 1.5, (-0.33, 0.33))
    assert not (beams(result, 1.5, (-0.28, 0.28)) > 1.8).any()
    assert np.nanmin(across) == pytest.approx(1.5, abs=0.15)


def test_obstacles_need_no_texture_on_the_floor_once_it_has_been_seen(tmp_path):
    later = [blank(YARD), *box((2, 2.3), (-0.2, 0.2), (0, 0.3))]
    result = film(tmp_path, [([YARD], Rig()), (later, Rig())], max_range=6)[1]
    assert result["scan"]["floor"] == "remembered" and "floor" not in result
    assert beams(result, 2, (-0.17, 0.17)) == pytest.approx(2, abs=0.1)
    assert np.isnan(beams(result, 2, (-1, -0.35))).all()


def test_a_frame_that_shows_nothing_gives_no_scan(tmp_path):
    shots = [(ROOM, Rig()), ([blank(facing(0.6, WIDE, WIDE))], Rig()), ([blank(panel, 2) for panel in ROOM], Rig())]
    assert ["scan" in result for result in film(tmp_path, shots)] == [True, False, False]


def test_a_wall_nearer_than_can_be_measured_is_never_free_space(tmp_path):
    shots = [([YARD], Rig()), *(([YARD, facing(x, WIDE, texels=1500, period=1.6)], Rig()) for x in (0.45, 0.28, 0.1))]
    _, near, *nearer = film(tmp_path, shots, max_range=6)
    assert beams(near, 1, (-0.3, 0.1)) == pytest.approx(0.45, abs=0.03)
    for result in nearer:
        assert "scan" not in result or not (beams(result, 1, (-1, 1)) > 0.5).any()


def test_with_no_floor_the_assumption_is_stated_and_nothing_is_free(tmp_path):
    result = look(tmp_path, [facing(2, (-0.5, 0.5), (-1, 2.4))], Rig(pitch=0))
    assert result["scan"]["floor"] == "assumed" and not any(result["scan"]["free"])
    assert any("no floor has been seen" in note for note in result["notes"])
    assert beams(result, 2, (-0.45, 0.45)) == pytest.approx(2, abs=0.06)


def test_the_robots_own_body_is_neither_an_obstacle_nor_the_floor(tmp_path):
    scene, rig = [*ROOM, level((0, 0.6), (-0.3, 0.2), 0.25)], Rig(pitch=15)
    assert beams(look(tmp_path / "a", scene, rig), 1, (-0.2, 0.1)).max() < 0.7
    result = look(tmp_path / "b", scene, rig, body_front=0.65, body_left=0.25, body_right=0.35)
    assert result["floor"]["height"] == pytest.approx(0.5, abs=0.01)
    assert beams(result, 4, (-1, 1)) == pytest.approx(4, rel=0.04)
