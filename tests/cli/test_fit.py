"""`sdf fit` on good input."""

import json

import corner
import numpy as np
import pytest
from command import fit, sdf
from PIL import Image


def plane_facing(result, normal, key="plane"):
    structures = [s for s in result["structures"] if key in s]
    return max(structures, key=lambda s: np.dot(s[key]["normal"], normal))


def test_matches_are_labelled_by_their_plane(matches):
    result, rows = fit("--matches", matches), corner.matches()
    assert result["matches"] == rows.tolist()
    assert [s["label"] for s in result["structures"]] == [1, 2]
    truth = np.where(corner.depth(rows[:, 1]) == corner.WALL, 1, 2)
    truth[-30:] = 0
    labels = np.array(result["labels"])
    assert (labels == truth).mean() > 0.95
    for structure in result["structures"]:
        own = rows[labels == structure["label"]]
        mapped = np.c_[own[:, :2], np.ones(len(own))] @ np.reshape(structure["matrix"], (3, 3)).T
        assert np.median(np.abs(mapped[:, :2] / mapped[:, 2:] - own[:, 2:])) < 0.2
        assert structure["inliers"] == len(own)
        assert "plane" not in structure


def test_a_rig_gives_metric_planes_a_mask_an_overlay_and_a_mesh(pair, rig, tmp_path):
    mask, overlay, mesh = (tmp_path / name for name in ("mask.png", "overlay.png", "mesh.ply"))
    result = fit(*pair, *rig, "--mask", mask, "--overlay", overlay, "--ply", mesh)
    labels = np.array(Image.open(mask))
    assert labels.shape == (corner.HEIGHT, corner.WIDTH)
    assert np.array(Image.open(overlay)).shape == (*labels.shape, 3)
    head, body = mesh.read_text().split("end_header\n")
    rows = [line.split() for line in body.splitlines()]
    vertices = np.array([row[:3] for row in rows if len(row) == 6], float)
    faces = np.array([row[1:] for row in rows if len(row) == 5], int)
    assert f"element vertex {len(vertices)}\n" in head
    assert f"element face {len(faces)}\n" in head
    for normal, distance, row in (((0, 0, -1), corner.WALL, 100), ((0, -1, 0), corner.FLOOR, 270)):
        structure = plane_facing(result, normal)
        plane = structure["plane"]
        assert plane["normal"] == pytest.approx(normal, abs=0.03)
        assert plane["distance"] == pytest.approx(distance, rel=0.04)
        assert labels[row, 200] == structure["label"]
        a, b, c = vertices[faces[faces[:, 3] == structure["label"], :3].T]
        assert np.abs(a @ plane["normal"] + plane["distance"]).max() < 1e-4
        area = (np.cross(b - a, c - a) @ plane["normal"]).sum() / 2
        assert area == pytest.approx(plane["area"], rel=1e-3)


def test_one_camera_gives_planes_that_are_not_metric(pair, folder):
    result = fit(*pair, "--calibration", folder / "left.yaml")
    assert not any("plane" in structure for structure in result["structures"])
    wall = plane_facing(result, (0, 0, -1), "unscaled_plane")["unscaled_plane"]
    assert wall["distance"] == pytest.approx(corner.WALL / corner.BASELINE, rel=0.1)


def test_the_table_agrees_with_the_json(matches):
    done = sdf("fit", "--matches", matches)
    summary, _, *rows = done.stdout.splitlines()
    result = fit("--matches", matches)
    assert summary == f"2 planes in 300 matches, {result['labels'].count(0)} outliers"
    assert [int(row.split()[1]) for row in rows] == [s["inliers"] for s in result["structures"]]
    assert done.stderr == ""


def test_timings_name_the_stages(pair):
    timings = json.loads(sdf("fit", *pair, "--json").stdout)["timings_ms"]
    assert {"features", "matching", "superpixels", "fitting", "total"} <= set(timings)


@pytest.mark.parametrize("find", ["planes", "motions"])
def test_threads_change_nothing(pair, rig, find, tmp_path):
    def outcome(threads):
        mask = tmp_path / "mask.png"
        result = fit(*pair, *rig, "--find", find, "--threads", threads, "--mask", mask)
        assert result["structures"]
        return result, mask.read_bytes()

    assert outcome(1) == outcome(2) == outcome(5)


@pytest.mark.parametrize("method", ["refined", "paper"])
@pytest.mark.parametrize("find", ["planes", "motions"])
def test_row_order_changes_nothing(pair, matches, method, find, tmp_path):
    order = np.random.default_rng(2).permutation(300)
    shuffled = corner.write_matches(tmp_path / "shuffled.csv", corner.matches()[order])
    for images in ([], pair):
        options = [*images, "--method", method, "--find", find, "--matches"]
        before, after = fit(*options, matches), fit(*options, shuffled)
        assert after["structures"] == before["structures"] != []
        assert after["labels"] == np.array(before["labels"])[order].tolist()


def test_files_from_windows_and_opencv_give_the_same_result(matches, rig, tmp_path):
    clean = fit("--matches", matches, *rig)
    table = "Run 1\n" + matches.read_text().upper().replace(",", ";").replace(".", ",")
    matches.write_text(table, encoding="utf-16", newline="\r\n")
    for path in rig[1:]:
        text = path.read_text().replace("matrix:", "matrix: !!opencv-matrix")
        path.write_text("%YAML:1.0\n" + text, encoding="utf-8-sig", newline="\r\n")
    assert fit("--matches", matches, *rig) == clean


@pytest.mark.parametrize("suffix", ["png", "tif", "pgm"])
def test_sixteen_bit_files_give_the_same_result(pair, suffix, tmp_path):
    wide = [tmp_path / f"{side}.{suffix}" for side in ("left", "right")]
    for path in wide:
        Image.fromarray(corner.view(0, path.stem).astype(np.uint16) << 4).save(path)
    assert fit(*wide) == fit(*pair)


@pytest.mark.parametrize("name", ["LA.png", "LA.tif", "RGBA.tif"])
def test_alpha_is_ignored(pair, name, tmp_path):
    Image.open(pair[0]).convert(name.split(".")[0]).save(tmp_path / name)
    assert fit(tmp_path / name, pair[1])["matches"] == fit(*pair)["matches"]


def test_options_override_the_parameter_file(matches, tmp_path):
    params = tmp_path / "params.yaml"
    params.write_text("/robot/sdf:\n  ros__parameters:\n    count: 1\n    cuont: 2\n", "utf-16")
    options = ["--matches", matches, "--params", params]
    assert len(fit(*options)["structures"]) == 1
    assert len(fit(*options, "--count", 2)["structures"]) == 2
    assert "'cuont'" in sdf("fit", *options).stderr
