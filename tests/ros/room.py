"""A wall and a floor with known geometry, seen by a camera that slides to the right."""

import array
from functools import cache

import numpy as np
from driver import FRAME_ID, link
from geometry_msgs.msg import TransformStamped
from numpy.typing import NDArray
from scipy import ndimage
from sensor_msgs.msg import CameraInfo, Image

Pixels = NDArray[np.uint8]

BASELINE = 0.12
WALL_DISTANCE = 3.0
CAMERA_HEIGHT = 0.3
# The camera is this far ahead of the robot's base, which is on the floor.
CAMERA_AHEAD = 0.5
MOUNT = link("base_link", FRAME_ID, (CAMERA_AHEAD, 0, CAMERA_HEIGHT), (-0.5, 0.5, -0.5, 0.5))


@cache
def _texture(width: int, height: int) -> NDArray[np.float64]:
    noise = np.random.default_rng(1).standard_normal((height, 4 * width))
    layers = [s * ndimage.gaussian_filter(noise, s, mode="wrap") for s in (1.5, 3.0, 6.0)]
    total: NDArray[np.float64] = np.sum(layers, axis=0)
    return 128 + 45 * total / float(total.std())


class Room:
    """A pinhole camera whose focal length is its image width."""

    def __init__(self, width: int = 320, height: int = 240) -> None:
        self.width, self.height = width, height
        self.focal = float(width)
        self.cx, self.cy = (width - 1) / 2, (height - 1) / 2

    def disparity(self, row: NDArray[np.float64]) -> NDArray[np.float64]:
        """In pixels, between two cameras one baseline apart."""
        wall = self.focal * BASELINE / WALL_DISTANCE
        return np.maximum(wall, (row - self.cy) * BASELINE / CAMERA_HEIGHT)

    def view(self, position: float) -> Pixels:
        """The grey image from `position` baselines to the right of the origin."""
        rows, columns = np.indices((self.height, self.width), dtype=np.float64)
        where = [rows, columns + position * self.disparity(rows)]
        grey = ndimage.map_coordinates(_texture(self.width, self.height), where, order=1, mode="grid-wrap")
        return np.asarray(np.clip(np.rint(grey), 0, 255), dtype=np.uint8)

    def pair(self, position: float = 0) -> list[Image]:
        """The left and the right image."""
        return [image(self.view(position)), image(self.view(position + 1))]

    def infos(self, baseline: float = BASELINE) -> list[CameraInfo]:
        """The left and the right calibration."""
        f, cx, cy = self.focal, self.cx, self.cy
        return [
            CameraInfo(
                width=self.width,
                height=self.height,
                distortion_model="plumb_bob",
                d=[0.0] * 5,
                k=[f, 0.0, cx, 0.0, f, cy, 0.0, 0.0, 1.0],
                r=np.eye(3).ravel().tolist(),
                p=[f, 0.0, cx, -f * x, 0.0, f, cy, 0.0, 0.0, 0.0, 1.0, 0.0],
            )
            for x in (0.0, baseline)
        ]


def driven(position: float, stamp: int) -> TransformStamped:
    """Where the base is in odom when the camera is `position` baselines to the right."""
    return link("odom", "base_link", (0, -position * BASELINE, 0), stamp=stamp)


def image(pixels: NDArray[np.generic], encoding: str = "mono8", padding: int = 0) -> Image:
    """A message with the array's bytes, and `padding` bytes of white after each row."""
    height, width = pixels.shape[:2]
    rows = np.frombuffer(pixels.tobytes(), np.uint8).reshape(height, -1)
    rows = np.pad(rows, ((0, 0), (0, padding)), constant_values=255)
    return Image(
        height=height,
        width=width,
        encoding=encoding,
        is_bigendian=int(pixels.dtype.byteorder == ">"),
        step=rows.shape[1],
        data=array.array("B", rows.tobytes()),
    )


def malformed(good: Image) -> list[Image]:
    """Copies of a mono8 image, each broken in another way."""
    fields = {name: getattr(good, name) for name in ("height", "width", "encoding", "step", "data")}
    faults = [
        {"data": good.data[:100]},
        {"data": array.array("B")},
        {"step": good.width - 1},
        {"step": 2**32 - 1},
        {"encoding": "32FC1"},
        {"encoding": "rgb8"},
        {"width": 0},
        {"width": 2**32 - 1, "height": 2**32 - 1, "step": 2**32 - 1},
    ]
    return [Image(**(fields | fault)) for fault in faults]
