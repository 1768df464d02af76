"""Accuracy on the data of docs/results.md must not fall back. SDF_DATA names another folder for it."""

import json
import os
import subprocess
from pathlib import Path

import pytest
from pairs import DEFAULT_DATA, Sdf
from score import Scorer

DATA = Path(os.environ.get("SDF_DATA", DEFAULT_DATA))

# A little short of today's figures, which leaves room for another OpenCV's keypoints.
AT_MOST = {
    "adelaide-planes": {"error_pct": 1.0},
    "adelaide-motions": {"error_pct": 1.4},
    "stereo-planes": {"error_pct": 5.0},
    "traffic-motions": {"error_pct": 2.5},
    "driving-motions": {"error_pct": 6.0},
    "oxford": {"error_px": 0.9},
}
AT_LEAST = {
    "ground": {"frames_pct": 90},
    "level": {"frames_within_3deg_pct": 95},
    "still": {"one_motion_pct": 94},
    "overtake": {"f1": 0.7},
    "masks": {"middlebury_covered_pct": 90, "middlebury_right_pct": 97, "kitti_covered_pct": 58, "kitti_right_pct": 96},
}


def needs(part):
    if not (DATA / part).is_dir():
        pytest.skip(f"there is no {DATA / part}")


@pytest.mark.parametrize("check", AT_MOST)
def test_errors_stay_low(check, tmp_path):
    needs(f"pairs/{check}")
    figures = Scorer(Sdf("sdf", tmp_path), DATA).check(check)
    assert all(figures[key] <= limit for key, limit in AT_MOST[check].items()), figures


@pytest.mark.parametrize("check", AT_LEAST)
def test_scores_stay_high(check, tmp_path):
    needs("sequences")
    figures = Scorer(Sdf("sdf", tmp_path), DATA).check(check)
    assert all(figures[key] >= limit for key, limit in AT_LEAST[check].items()), figures


@pytest.mark.parametrize(("check", "limit"), [("adelaide-planes", 11.5), ("adelaide-motions", 9.5)])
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
