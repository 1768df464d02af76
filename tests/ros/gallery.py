"""An endless wall and floor with boards in front, for a camera that slides to the right.

No two boards nearby are in one plane, and no two show the same picture. A view takes microseconds, as
all of it is cut from one texture.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from room import BASELINE, CAMERA_HEIGHT, Pixels, Room
from scipy import ndimage

# Rows and columns of the texture, and its steps to a pixel along a row.
TEXTURE, FINE = (512, 2048), 8
LENGTH = FINE * TEXTURE[1]
# In pixels, between two cameras one baseline apart: of the wall, and of the boards in turn.
WALL = 5.0
BOARDS = [6.0, 9.0, 7.0, 10.0, 8.0]
# A board's width in baselines, and the floor's pixels of texture in one.
WIDTH, FLOOR = 9, 8


class Gallery(Room):
    def __init__(self, width: int, height: int) -> None:
        super().__init__(width, height)
        noise = np.random.default_rng(1).standard_normal(TEXTURE, np.float32)
        total = sum(s * ndimage.gaussian_filter(noise, s, mode="wrap") for s in (1.0, 2.0, 4.0))
        fine = ndimage.uniform_filter1d(np.repeat(128 + 45 * total / np.std(total), FINE, 1), FINE, 1, mode="wrap")
        wrapped = np.pad(np.clip(fine, 0, 255).astype(np.uint8), ((0, 0), (0, FINE * width)), "wrap")
        # For each row and each place in it, an image's width of pixels.
        self.strips = sliding_window_view(wrapped, FINE * width, axis=1)[:, :, ::FINE]
        self.texture = wrapped
        self.horizon = int(self.cy + WALL * CAMERA_HEIGHT / BASELINE)
        # For each pixel of the floor, its row and how many baselines it lies to the right of the camera.
        self.floor_rows, columns = np.mgrid[self.horizon : height, :width]
        self.floor_places = (columns - self.cx) / ((self.floor_rows - self.cy) * BASELINE / CAMERA_HEIGHT)

    def view(self, position: float) -> Pixels:
        pixels = np.empty((self.height, self.width), np.uint8)
        pixels[: self.horizon] = self.strips[: self.horizon, round(FINE * WALL * position) % LENGTH]
        columns = (FINE * FLOOR * (self.floor_places + position)).astype(int) % LENGTH
        pixels[self.horizon :] = self.texture[self.floor_rows, columns]
        reach = self.width / 2 / WALL + WIDTH
        boards = range(int((position - reach) // WIDTH), int((position + reach) // WIDTH) + 1)
        for board in sorted(boards, key=lambda board: BOARDS[board % len(BOARDS)]):
            self._paint(pixels, board, position)
        return pixels

    def _paint(self, pixels: Pixels, board: int, position: float) -> None:
        disparity = BOARDS[board % len(BOARDS)]
        left, height = (
            self.cx + (board * WIDTH - position) * disparity,
            int(self.cy + disparity * CAMERA_HEIGHT / BASELINE),
        )
        first, last = max(int(np.ceil(left)), 0), min(int(np.ceil(left + WIDTH * disparity)), self.width)
        if first < last:
            row, column = divmod(board * 2_654_435_761 % (TEXTURE[1] * (TEXTURE[0] - height)), TEXTURE[1])
            start = (FINE * column + round(FINE * (first - left))) % LENGTH
            pixels[:height, first:last] = self.strips[row : row + height, start, : last - first]
