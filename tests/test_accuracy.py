"""Accuracy on the data of docs/results.md and docs/fitter.md must not fall back. SDF_DATA names another folder."""

import json
import os
import subprocess
from pathlib import Path

import pytest
from pairs import DEFAULT_DATA, Sdf
from score import Scorer
from score_robots import RobotScorer

DATA = Path(os.environ.get("SDF_DATA", DEFAULT_DATA))

# A little short of today's figures, which leaves room for another OpenCV's keypoints.
AT_MOST = {
    "adelaide-planes": {"error_pct": 1.4},
    "adelaide-motions": {"error_pct": 1.4},
    "stereo-planes": {"error_pct": 5.0},
    "traffic-motions": {"error_pct": 2.5},
    "driving-motions": {"error_pct": 6.0},
    "alone": {"planes_error_pct": 8.0, "motions_error_pct": 1.0},
    "oxford": {"error_px": 1.0},
}
AT_LEAST = {
    "ground": {"frames_pct": 90},
    "level": {"frames_within_3deg_pct": 95},
    "still": {"one_motion_pct": 94},
    "overtake": {"f1": 0.7},
    "masks": {"middlebury_covered_pct": 90, "middlebury_right_pct": 97, "kitti_covered_pct": 48, "kitti_right_pct": 96},
}
# The least and the most of each figure in metres.
IN_METRES = {
    "rooms": ({"real_pct": 95, "right_pct": 95, "found_pct": 74, "sigma_pct": 88}, {}),
    "streets": ({"real_pct": 95, "right_pct": 99, "covered_pct": 58, "sigma_pct": 85}, {}),
    "rigs": ({"real_pct": 90, "right_pct": 96, "covered_pct": 45, "found_pct": 55, "sigma_pct": 85}, {}),
    "floors": ({"rigs_pct": 100, "roads_pct": 100}, {"wrong": 0}),
    "scan": ({"rigs_seen_pct": 95, "roads_seen_pct": 92}, {"rigs_phantom_pct": 3, "roads_phantom_pct": 1}),
    "rides": ({"steady_pct": 97, "tracked_pct": 99.5, "calm_pct": 98}, {}),
    "walks": ({"real_pct": 92, "right_pct": 96, "found_pct": 40, "sigma_pct": 88}, {}),
    "road": ({"frames_pct": 95}, {}),
    "map": ({"right_pct": 96, "complete_pct": 93}, {"planes": 16}),
    "traffic": ({"found_pct": 82}, {"false_per_frame": 0.1, "speed_error_ms": 0.3}),
    "calm": ({"frames_pct": 95}, {}),
    "watch": ({"f": 0.72}, {}),
    "drives": ({}, {"drift_pct": 1.0}),
}


def needs(part):
    if not (DATA / part).is_dir():
        pytest.skip(f"there is no {DATA / part}")


@pytest.mark.parametrize("check", AT_MOST)
def test_errors_stay_low(check, tmp_path):
    needs("pairs")
    figures = Scorer(Sdf("sdf", tmp_path), DATA).check(check)
    assert all(figures[key] <= limit for key, limit in AT_MOST[check].items()), figures


@pytest.mark.parametrize("check", AT_LEAST)
def test_scores_stay_high(check, tmp_path):
    needs("sequences")
    figures = Scorer(Sdf("sdf", tmp_path), DATA).check(check)
    assert all(figures[key] >= limit for key, limit in AT_LEAST[check].items()), figures


@pytest.mark.parametrize("check", IN_METRES)
def test_figures_in_metres_hold(check, tmp_path):
    needs("scenes")
    figures, (least, most) = RobotScorer(["sdf"], DATA, tmp_path).check(check), IN_METRES[check]
    assert all(figures[key] >= limit for key, limit in least.items()), figures
    assert all(figures[key] <= limit for key, limit in most.items()), figures


@pytest.mark.parametrize(("check", "limit"), [("adelaide-planes", 2), ("adelaide-motions", 4)])
def test_the_papers_method_keeps_its_accuracy(check, limit, tmp_path):
    needs(f"pairs/{check}")
    scorer = Scorer(Sdf("sdf", tmp_path, ["--method", "paper"]), DATA, true_count=True)
    assert scorer.check(check)["error_pct"] <= limit


def test_the_road_keeps_one_id():
    needs("sequences/kitti-street")
    lines = subprocess.run(["sdf", "run", DATA / "sequences/kitti-street"], capture_output=True, check=True).stdout
    ids = []
    for line in lines.splitlines():
        level = [s for s in json.loads(line)["structures"] if "plane" in s and s["plane"]["normal"][1] < -0.99]
        ids.append(max(level, key=lambda s: s["inliers"])["id"])
    assert ids == ids[:1] * 12
