"""Drivers' own conventions give metres, and mistakes that give plausible results are named."""

import bags
import corner
import numpy as np
import pytest
from command import assert_corner, content, fit, results, run, sdf
from scipy.spatial.transform import Rotation
from test_cameras import SIDES, TURNS, ZOOMED, dump, through_lens


def edited(entries, ending, **fields):
    """The entries, with these fields in the messages whose topics end so."""
    for topic, _, message in entries:
        for name, value in fields.items() if topic.endswith(ending) else ():
            setattr(message.header if name == "frame_id" else message, name, value)
    return entries


def mounted(entries):
    """With TF: the rig's body is `link`, and its optical frames are `left` and `right`."""
    links = [
        bags.transform("/tf_static", bags.START, "odom", "link", 0.0),
        bags.transform("/tf_static", bags.START, "link", "left", 0.0, optical=True),
        bags.transform("/tf_static", bags.START, "left", "right", corner.BASELINE),
    ]
    return [*links, *entries]


def notes(entries, tmp_path):
    """What each of the results warns of, which is also said once."""
    done = sdf("run", bags.write(tmp_path / "bag", mounted(entries)), "--fixed-frame", "odom")
    (said,) = {tuple(line.get("notes", ())) for line in results(done.stdout)}
    assert [done.stderr.count(note) for note in said] == [1] * len(said)
    return " ".join(said)


def test_a_right_set_up_is_not_warned_of(tmp_path):
    assert notes(bags.rig(2), tmp_path) == ""


def test_a_frame_that_is_not_optical_is_named_with_the_one_that_is(tmp_path):
    said = notes(edited(bags.rig(2), "", frame_id="link"), tmp_path)
    assert "'link', which is no optical frame" in said and "such as 'left'" in said


def test_a_baseline_that_tf_contradicts_is_named_with_both(tmp_path):
    p = np.array(corner.projection("right"))
    p[3] *= 3.9
    said = notes(edited(bags.rig(2), "right/camera_info", p=p), tmp_path)
    assert "0.780 m" in said and "0.200 m" in said


def test_intrinsics_that_are_binned_twice_show_in_the_principal_point(tmp_path):
    whole = bags.make("sensor_msgs/RegionOfInterest", 0, 0, 0, 0, False)
    size = {"width": 2 * corner.WIDTH, "height": 2 * corner.HEIGHT, "binning_x": 2, "binning_y": 2, "roi": whole}
    assert "principal point (200, 150)" in notes(edited(bags.rig(2), "camera_info", **size), tmp_path)


def test_a_baseline_in_the_left_p_gives_metres(expected, pair, rig, tmp_path):
    entries = bags.rig(3)
    for side, other in (SIDES, SIDES[::-1]):
        edited(entries, f"{side}/camera_info", p=np.array(corner.projection(other)))
    done = sdf("run", bag := bags.write(tmp_path / "bag", entries))
    assert content(results(done.stdout)) == expected
    assert "warning" not in done.stderr
    assert_corner(fit(*pair, "--calibration", rig[2], rig[1]))
    assert run(bag, "--find", "motions")[-1]["odometry"]["position"][0] == pytest.approx(2 * corner.STEP, rel=0.03)


def test_the_images_name_the_frames_whose_distance_is_the_baseline(tmp_path):
    entries = edited(bags.rig(1), "camera_info", p=np.array(corner.projection("left")), frame_id="link")
    edited(entries, "right/camera_info", frame_id="odom")
    assert_corner(*run(bags.write(tmp_path / "bag", mounted(entries))))


def test_images_without_stamps_take_the_latest_pose(tmp_path):
    entries = bags.camera("left", 4)
    poses = [bags.transform("/tf", bags.START + i * bags.PERIOD, "odom", "left", i * corner.STEP) for i in range(4)]
    edited(entries, "image_raw", header=bags.header(0, "left"))
    assert_corner(run(bags.write(tmp_path / "bag", poses + entries), "--fixed-frame", "odom")[-1])


def raw_rig(tmp_path, turn, *, fisheye=False):
    """A raw pair and its calibrations with K as P, where `turn` is the right R."""
    images, files = [], []
    for side, r in zip(SIDES, (np.eye(3), turn), strict=True):
        images.append(through_lens(tmp_path / f"{side}.png", side, TURNS[side], fisheye=fisheye))
        fx, fy, cx, cy = ZOOMED[side]
        k = np.array([[fx, 0, cx], [0, fy, cy], [0, 0, 1]])
        p = np.column_stack([k, [-ZOOMED["left"][0] * corner.BASELINE * (side == "right"), 0, 0]])
        model = "equidistant" if fisheye else "plumb_bob"
        info = {"distortion_model": model, "k": k.tolist(), "r": r.tolist(), "p": p.tolist()}
        files.append(dump(tmp_path / f"{side}.yaml", info))
    return [*images, "--calibration", *files]


def test_a_raw_r_about_the_axes_of_a_body_is_understood(tmp_path):
    right, down, ahead = TURNS["right"].as_rotvec()
    result = fit(*raw_rig(tmp_path, Rotation.from_rotvec([ahead, -right, -down]).as_matrix()))
    assert_corner(result)
    assert "notes" not in result


def test_rectified_images_with_a_raw_calibration_are_not_called_drifted(pair, tmp_path):
    files = []
    for side, roll in zip(SIDES, (0.02, -0.02), strict=True):
        r = Rotation.from_rotvec([0.01 * (side == "right"), 0, roll]).as_matrix()
        files.append(dump(tmp_path / f"{side}.yaml", {"k": corner.K, "r": r.tolist(), "p": corner.projection(side)}))
    said = sdf("fit", *pair, "--calibration", *files).stderr
    assert "--rectified" in said and "drifted" not in said
    assert sdf("fit", *pair, "--calibration", *files, "--rectified").stderr == ""


def rectified(points, entry):
    """Through an ideal fisheye, as OpenCV defines it."""
    assert (entry["distortion_model"], entry["d"]) == ("equidistant", [0] * 4)
    k, r, p = (np.reshape(entry[key], (3, 3)) for key in "krp")
    bent = (points - k[:2, 2]) / k.diagonal()[:2]
    angle = np.linalg.norm(bent, axis=1)
    return np.column_stack([bent, angle / np.tan(angle)]) @ (p @ r).T


@pytest.mark.parametrize("drift", [0, 0.008])
def test_the_matrices_of_a_raw_pair_act_on_what_its_rectification_gives(drift, pair, rig, tmp_path):
    turn = Rotation.from_rotvec([drift, 0, 0]) * TURNS["right"]
    result = fit(*raw_rig(tmp_path, turn.as_matrix(), fisheye=True))
    assert_corner(result)
    for structure in result["structures"]:
        own = np.array(result["matches"])[np.array(result["labels"]) == structure["label"]]
        first, second = map(rectified, (own[:, :2], own[:, 2:]), result["rectification"])
        mapped = first @ np.reshape(structure["matrix"], (3, 3)).T
        assert np.median(np.linalg.norm(mapped[:, :2] / mapped[:, 2:] - second[:, :2] / second[:, 2:], axis=1)) < 0.3
    assert "rectification" not in fit(*pair, *rig)
