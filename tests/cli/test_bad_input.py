"""What `sdf` does when something is wrong: messages, exit codes and the files left behind."""

import os
import signal
import subprocess

import corner
import numpy as np
import pytest
from command import TIMEOUT, fit, refusal, results, sdf
from PIL import Image


@pytest.mark.parametrize(
    "arguments",
    [
        "",
        "fit",
        "fit one.png",
        "fit --matches m.csv --mask mask.png",
        "fit a.png b.png --overlay overlay.jpg",
        "fit a.png b.png --ply mesh.ply",
        "fit a.png b.png --find lines",
        "fit a.png b.png --count 1000",
        "run",
    ],
)
def test_a_wrong_command_line_exits_2(arguments):
    assert "--help" in refusal(*arguments.split(), code=2)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "No such file"),
        (b"", "not a PNG, JPEG, PNM or TIFF"),
        (b"\x89PNG\r\n\x1a\n", "cannot be decoded"),
        (b"P5 100000 100000 255 ", "100000x100000"),
    ],
)
def test_an_unreadable_image_is_named(pair, tmp_path, content, cause):
    path = tmp_path / "bad.png"
    if content is not None:
        path.write_bytes(content)
    message = refusal("fit", pair[0], path, "--json")
    assert f"{path}: " in message
    assert cause in message


def test_nan_is_refused_with_its_line(tmp_path):
    rows = corner.matches()
    rows[5, 2] = np.nan
    path = corner.write_matches(tmp_path / "nan.csv", rows)
    assert f"{path}:7: x2 is 'nan'" in refusal("fit", "--matches", path)


LINE = np.linspace(0, 100, 50)[:, None]
HOPELESS = {
    "none": np.zeros((0, 4)),
    "three": corner.matches()[:3],
    "coincident": np.ones((50, 4)),
    "collinear": LINE * (1, 2, 1, 2) + (0, 0, 9, 4),
}


@pytest.mark.parametrize("name", HOPELESS)
@pytest.mark.parametrize("find", ["planes", "motions"])
@pytest.mark.parametrize("method", [["--method", "refined"], ["--method", "paper", "--count", 2]])
def test_hopeless_matches_give_an_empty_result(name, find, method, tmp_path):
    path = corner.write_matches(tmp_path / "matches.csv", HOPELESS[name])
    result = fit("--matches", path, "--find", find, *method)
    assert result["structures"] == []
    assert result["labels"] == [0] * len(HOPELESS[name])


def test_a_count_that_cannot_be_reached_gets_a_warning(matches, tmp_path):
    few = corner.write_matches(tmp_path / "few.csv", HOPELESS["three"])
    assert "the count is 2, but the matches gave 0" in sdf("fit", "--matches", few, "--count", 2).stderr
    assert sdf("fit", "--matches", matches, "--count", 2).stderr == ""


@pytest.mark.parametrize("size", [(1, 1), (3, 500), (400, 300)])
def test_blank_images_give_an_empty_result(size, tmp_path):
    blank, mask = tmp_path / "blank.png", tmp_path / "mask.png"
    Image.new("L", size, 90).save(blank)
    assert fit(blank, blank, "--mask", mask)["structures"] == []
    assert Image.open(mask).size == size
    assert Image.open(mask).getextrema() == (0, 0)


def test_swapped_cameras_leave_the_homographies_and_a_reason(pair, rig):
    done = sdf("fit", *pair[::-1], "--calibration", rig[2], rig[1], "--json")
    (result,) = results(done.stdout)
    assert "swapped" in done.stderr
    assert "swapped" in result["calibration_problem"]
    assert result["structures"]
    assert not any("plane" in structure for structure in result["structures"])


def test_a_failed_fit_leaves_good_files_alone(pair, tmp_path):
    out = tmp_path / "out"
    out.mkdir()
    (out / "mask.png").write_text("good")
    message = refusal("fit", *pair, "--mask", out / "mask.png", "--overlay", out / "no/o.png")
    assert "its folder does not exist" in message
    assert [path.read_text() for path in out.iterdir()] == ["good"]


def test_a_failed_run_leaves_good_files_alone(folder, tmp_path):
    lines = tmp_path / "lines.jsonl"
    lines.write_text("good")
    (tmp_path / "masks/9.png").mkdir(parents=True)
    assert "9.png" in refusal("run", folder, "--output", lines, "--masks", tmp_path / "masks")
    assert [path.read_text() for path in tmp_path.glob("lines*")] == ["good"]


def test_an_interrupted_run_leaves_nothing_behind(folder, tmp_path):
    out = tmp_path / "out"
    out.mkdir()
    try:
        os.close(os.open(out, os.O_TMPFILE | os.O_WRONLY))
    except OSError:
        pytest.skip("this file system has no unnamed files")
    (out / "lines.jsonl").write_text("good")
    # The run waits at this frame, after its first result, for as long as the pipe is open.
    stalled = folder / "left/9.png"
    stalled.unlink()
    os.mkfifo(stalled)
    with subprocess.Popen(["sdf", "run", folder, "-o", out / "lines.jsonl"]) as process, stalled.open("wb"):
        process.terminate()
        assert process.wait(TIMEOUT) == -signal.SIGTERM
    assert [path.read_text() for path in out.iterdir()] == ["good"]


def test_an_output_never_replaces_an_input_or_another_output(pair, folder, tmp_path):
    before, same = pair[0].read_bytes(), tmp_path / "same.png"
    assert "an input or another output" in refusal("fit", *pair, "--mask", pair[0])
    assert "an input or another output" in refusal("fit", *pair, "--mask", same, "--overlay", same)
    assert "an input or another output" in refusal("run", folder, "--output", folder / "left.yaml")
    assert pair[0].read_bytes() == before


def test_a_frame_of_another_size_counts_as_skipped(folder):
    Image.open(folder / "left/10.png").resize((200, 150)).save(folder / "left/10.png")
    assert "frame 10: its size" in sdf("run", folder / "left", code=3).stderr


def test_pictures_never_replace_the_frames(folder):
    assert "a folder of their own" in refusal("run", folder, "--masks", folder / "right")


@pytest.mark.parametrize("command", ["fit", "run"])
def test_a_closed_pipe_ends_the_command_quietly(command, pair, folder):
    reader, writer = os.pipe()
    os.close(reader)
    arguments = ["sdf", command, *(pair if command == "fit" else [folder])]
    with open(writer, "wb") as pipe:
        done = subprocess.run(arguments, stdout=pipe, stderr=subprocess.PIPE, timeout=TIMEOUT, check=False)
        both = subprocess.run(arguments, stdout=pipe, stderr=pipe, timeout=TIMEOUT, check=False)
    assert (done.returncode, done.stderr, both.returncode) == (0, b"", 0)


def test_a_full_disk_is_a_failure(matches):
    with open("/dev/full", "wb") as full:
        arguments = ["sdf", "fit", "--matches", matches]
        done = subprocess.run(arguments, stdout=full, stderr=subprocess.PIPE, timeout=TIMEOUT, check=False)
    assert done.returncode == 1
    assert b"No space left" in done.stderr
