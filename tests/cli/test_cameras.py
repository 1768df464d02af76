"""The cameras, calibrations and data sets that people have, each showing the corner scene."""

import resource
import shutil

import corner
import numpy as np
import pytest
import yaml
from command import assert_corner, content, fit, refusal, results, run, sdf
from PIL import Image
from scipy.ndimage import map_coordinates
from scipy.spatial.transform import Rotation

SIDES = ("left", "right")
SIZE = [corner.WIDTH, corner.HEIGHT]
ZOOMED = {"left": [420.0, 421.0, 203.0, 146.0], "right": [425.0, 424.0, 195.0, 153.0]}
TURNS = {"left": Rotation.identity(), "right": Rotation.from_rotvec([0.01, -0.02, 0.015])}


def through_lens(path, side, turn, *, fisheye=False):
    """Saves what a camera with that side's ZOOMED intrinsics sees. `turn` takes its rays to the scene."""
    fx, fy, cx, cy = ZOOMED[side]
    row, column = np.mgrid[: corner.HEIGHT, : corner.WIDTH]
    x, y = (column - cx) / fx, (row - cy) / fy
    angle = np.hypot(x, y) + 1e-12
    z = angle / np.tan(angle) if fisheye else np.ones_like(x)
    rays = np.stack([x, y, z], -1) @ turn.as_matrix().T
    at = [rays[..., axis] / rays[..., 2] * corner.FOCAL + corner.CENTRE[axis] for axis in (1, 0)]
    path.parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(map_coordinates(corner.view(0, side), at, mode="nearest")).save(path)
    return path


def pose(side):
    """Of that camera in the left one."""
    matrix = np.eye(4)
    matrix[:3, :3], matrix[0, 3] = TURNS[side].as_matrix(), corner.BASELINE * (side == "right")
    return matrix


def intrinsics(side):
    lens = {"camera_model": "pinhole", "distortion_model": "equidistant", "distortion_coefficients": [0.0] * 4}
    return {**lens, "intrinsics": ZOOMED[side], "resolution": list(SIZE)}


def dump(path, mapping):
    path.write_text(yaml.safe_dump(mapping))
    return path


def test_one_file_of_kalibr_is_a_rig_that_we_rectify(tmp_path):
    images = [through_lens(tmp_path / f"{side}.png", side, TURNS[side], fisheye=True) for side in SIDES]
    right = {**intrinsics("right"), "T_cn_cnm1": np.linalg.inv(pose("right")).tolist()}
    chain = dump(tmp_path / "chain.yaml", {"cam0": intrinsics("left"), "cam1": right})
    assert_corner(result := fit(*images, "--calibration", chain))
    done = sdf("fit", *images, "--calibration", chain, "--rectified", "--json")
    assert results(done.stdout) == [result]
    assert "--rectified is ignored" in done.stderr


def test_fisheyes_that_each_have_k_as_p_are_a_rig(tmp_path):
    images, files = [], []
    for side in SIDES:
        images.append(through_lens(tmp_path / f"{side}.png", side, Rotation.identity(), fisheye=True))
        fx, fy, cx, cy = ZOOMED[side]
        k = np.array([[fx, 0, cx], [0, fy, cy], [0, 0, 1]])
        p = k @ np.column_stack([np.eye(3), -pose(side)[:3, 3]])
        info = {"distortion_model": "equidistant", "k": k.tolist(), "r": corner.IDENTITY, "p": p.tolist()}
        files.append(dump(tmp_path / f"{side}.yaml", info))
    assert_corner(fit(*images, "--calibration", *files))


def upright(side, quarters):
    """P of a camera whose images are turned a quarter anticlockwise (1) or clockwise (-1)."""
    shift = quarters * corner.FOCAL * corner.BASELINE * (side == "right")
    return [corner.FOCAL, 0, corner.CENTRE[1], 0, 0, corner.FOCAL, corner.CENTRE[0], shift, 0, 0, 1, 0]


@pytest.mark.parametrize("quarters", [1, -1])
def test_a_vertical_rig_gives_planes_and_a_mask_of_its_own_shape(quarters, pair, rig, tmp_path):
    images, files = [], []
    for side in SIDES:
        images.append(tmp_path / f"{side}.png")
        Image.fromarray(np.rot90(corner.view(0, side), quarters)).save(images[-1])
        files.append(dump(tmp_path / f"{side}.yaml", {"p": upright(side, quarters)}))
    masks = [tmp_path / "turned.png", tmp_path / "level.png"]
    result = fit(*images, "--calibration", *files, "--rectified", "--mask", masks[0], "--overlay", tmp_path / "o.png")
    assert_corner(result, Rotation.from_euler("z", -90 * quarters, degrees=True).as_matrix())
    fit(*pair, *rig, "--mask", masks[1])
    turned, level = (np.array(Image.open(mask)) for mask in masks)
    assert np.mean(turned == np.rot90(level, quarters)) > 0.97


def test_a_vertical_rig_measures_its_own_motion(tmp_path):
    for side in SIDES:
        (tmp_path / side).mkdir()
        dump(tmp_path / f"{side}.yaml", {"k": np.delete(upright(side, 1), [3, 7, 11]).tolist(), "p": upright(side, 1)})
        for frame in range(2):
            Image.fromarray(np.rot90(corner.view(frame, side))).save(tmp_path / side / f"{frame}.png")
    (line,) = run(tmp_path, "--find", "motions", "--masks", tmp_path / "masks")
    assert line["structures"][0]["motion"]["translation"] == pytest.approx([0, corner.STEP, 0], abs=0.003)
    assert Image.open(tmp_path / "masks/1.png").size == (corner.HEIGHT, corner.WIDTH)


def test_the_frame_of_results_can_be_chosen(pair, folder, tmp_path):
    r = Rotation.from_rotvec([0.08, 0.0, 0.05]).as_matrix()
    files = [dump(tmp_path / f"{side}.yaml", {"r": r.tolist(), "p": corner.projection(side)}) for side in SIDES]
    params = dump(folder / "params.yaml", {"/**": {"ros__parameters": {"result_frame": "raw"}}})
    assert_corner(fit(*pair, "--calibration", *files, "--rectified"))
    assert_corner(fit(*pair, "--calibration", *files, "--rectified", "--params", params), r.T)


def test_a_euroc_folder_has_its_stamps_and_its_rig(tmp_path):
    body = np.eye(4)
    body[:3] = np.column_stack([Rotation.from_euler("z", 1.5).as_matrix(), [0.1, 0.2, 0.3]])
    for index, side in enumerate(SIDES):
        camera = tmp_path / f"mav0/cam{index}"
        through_lens(camera / "data/1403636579763555584.png", side, TURNS[side], fisheye=True)
        placed = {"rows": 4, "cols": 4, "data": (body @ pose(side)).ravel().tolist()}
        dump(camera / "sensor.yaml", {**intrinsics(side), "T_BS": placed})
    (line,) = run(tmp_path)
    assert line["stamp_ns"] == 1403636579763555584
    assert_corner(line)
    assert run(tmp_path / "mav0/cam0", tmp_path / "mav0/cam1/data") == [line]


@pytest.mark.parametrize(
    ("cameras", "file", "keys"),
    [("00/image_{}", "00/calib.txt", "P{}"), ("00/image_0{}/data", "calib_cam_to_cam.txt", "P_rect_0{}")],
)
def test_a_kitti_folder_takes_the_projections_of_its_cameras(cameras, file, keys, expected, folder, tmp_path):
    root = tmp_path / "kitti"
    for number, side in enumerate(SIDES, 2):
        shutil.copytree(folder / side, root / cameras.format(number))
    projections = [corner.projection(side) for side in ("right", "left", *SIDES)]
    (root / file).write_text("".join(f"{keys.format(n)}: {' '.join(map(str, p))}\n" for n, p in enumerate(projections)))
    (root / "00/times.txt").write_text("0.0e+00\n1.5e-01\n2.5e-01\n")
    lines = run(root / "00")
    assert content(lines) == expected
    assert [line["stamp_ns"] for line in lines] == [0, 150_000_000, 250_000_000]


def test_two_folders_can_be_named(expected, folder, rig):
    first, second = (folder / "left").rename(folder / "a"), (folder / "right").rename(folder / "b")
    assert "a/ (3 images), b/ (3 images)" in refusal("run", folder)
    assert content(run(first, second, *rig)) == expected
    assert "a folder of their own" in refusal("run", first, second, "--masks", second)


def test_side_by_side_images_get_a_hint_and_can_be_parted(expected, folder, rig, tmp_path):
    (frames := tmp_path / "both").mkdir()
    for frame in range(3):
        Image.fromarray(np.hstack([corner.view(frame, side) for side in SIDES])).save(frames / f"{frame}.png")
    assert sdf("run", frames).stderr.count("--input side_by_side") == 1
    assert "side_by_side" not in sdf("run", folder / "left").stderr
    assert content(run(frames, "--input", "side_by_side", *rig)) == expected
    assert content([fit(frames / "0.png", "--input", "side_by_side", *rig)]) == expected[:1]


@pytest.mark.parametrize("find", ["planes", "motions"])
def test_a_photograph_stored_on_its_side_gives_the_same_in_its_own_pixels(find, pair, rig, tmp_path):
    exif = Image.Exif()
    exif[0x0112] = 6
    Image.open(pair[1]).transpose(Image.Transpose.ROTATE_90).save(tmp_path / "turned.png", exif=exif)
    level, turned = (fit(pair[0], second, "--find", find) for second in (pair[1], tmp_path / "turned.png"))
    assert level["labels"] == turned["labels"]
    stored = np.array([[0, 1, 0], [-1, 0, corner.WIDTH - 1], [0, 0, 1]])
    second = np.array(level["matches"])[:, 2:] @ stored[:2, :2].T + stored[:2, 2]
    np.testing.assert_allclose(np.array(turned["matches"])[:, 2:], second, atol=1e-3)
    before, after = (np.reshape(result["structures"][0]["matrix"], (3, 3)) for result in (level, turned))
    moved = (stored if find == "planes" else np.linalg.inv(stored).T) @ before
    assert abs(np.sum(moved * after)) == pytest.approx(np.linalg.norm(moved))
    assert_corner(fit(pair[0], tmp_path / "turned.png", *rig))


@pytest.mark.parametrize(
    ("mode", "options"),
    [("P", {}), ("P", {"compression": "tiff_lzw"}), ("P", {"big_tiff": True}), ("F", {}), ("I", {}), ("LA", {})],
)
def test_palette_and_float_tiffs_give_what_their_pixels_give(mode, options, pair, tmp_path):
    tiffs, plain = [tmp_path / f"{side}.tiff" for side in SIDES], [tmp_path / f"{side}.png" for side in SIDES]
    for source, tiff, png in zip(pair, tiffs, plain, strict=True):
        image = Image.open(source)
        stored = image.convert("RGB").quantize(200) if mode == "P" else image.convert(mode)
        stored.save(tiff, **options)
        stored.convert("RGB" if mode == "P" else "L").save(png)
    assert fit(*tiffs) == fit(*plain)


@pytest.mark.parametrize("option", ["--calibration", "--params"])
def test_endless_brackets_are_refused_at_once(option, pair, tmp_path):
    (path := tmp_path / "deep.yaml").write_text("k: " + "[" * 100_000)
    before = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
    assert "deeper than the limit" in refusal("fit", *pair, option, path)
    assert resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - before < 1


def test_one_pair_can_give_planes_and_motions(pair, rig):
    assert [len(fit(*pair, "--find", "both")["motions"]["structures"])] == [1]
    assert "1 motion in" in sdf("fit", *pair, "--find", "both").stdout
    assert "two instants" in sdf("fit", *pair, *rig, "--find", "both").stderr
