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
# In pixels, between two cameras one baseline apart: of the wall, and of the boards in turn.
WALL = 5.0
BOARDS = [6 + 5 * turn % 14 / 2 for turn in range(14)]
# In baselines: from one board to the next, and a board's width.
PITCH, WIDTH = 6, 5


class Gallery(Room):
    def __init__(self, width: int, height: int) -> None:
        super().__init__(width, height)
        noise = np.random.default_rng(1).standard_normal(TEXTURE, np.float32)
        total = sum(s * ndimage.gaussian_filter(noise, s, mode="wrap") for s in (1.0, 2.0, 4.0))
        fine = ndimage.uniform_filter1d(np.repeat(128 + 45 * total / np.std(total), FINE, 1), FINE, 1, mode="wrap")
        wrapped = np.pad(np.clip(fine, 0, 255).astype(np.uint8), ((0, 0), (0, FINE * width)), "wrap")
        # For each row and each place in it, an image's width of pixels.
        self.strips = sliding_window_view(wrapped, FINE * width, axis=1)[:, :, ::FINE]
        self.rows = np.arange(height)
        self.shifts = FINE * np.maximum(WALL, (self.rows - self.cy) * BASELINE / CAMERA_HEIGHT)
        # Two rows of boards fill what is above the floor.
        self.board_height = int(self.cy + WALL * CAMERA_HEIGHT / BASELINE) // 2

    def view(self, position: float) -> Pixels:
        pixels: Pixels = self.strips[self.rows, np.rint(position * self.shifts).astype(int) % (FINE * TEXTURE[1])]
        reach = self.width / 2 / WALL + WIDTH
        boards = range(2 * int((position - reach) // PITCH), 2 * int((position + reach) // PITCH) + 2)
        for board in sorted(boards, key=lambda board: BOARDS[board % len(BOARDS)]):
            self._paint(pixels, board, position)
        return pixels

    def _paint(self, pixels: Pixels, board: int, position: float) -> None:
        disparity, height = BOARDS[board % len(BOARDS)], self.board_height
        left = self.cx + (board // 2 * PITCH - position) * disparity
        first, last = max(int(np.ceil(left)), 0), min(int(np.ceil(left + WIDTH * disparity)), self.width)
        if first < last:
            row, column = divmod(board * 2_654_435_761 % (TEXTURE[1] * (TEXTURE[0] - height)), TEXTURE[1])
            start, top = (FINE * column + round(FINE * (first - left))) % (FINE * TEXTURE[1]), board % 2 * height
            pixels[top : top + height, first:last] = self.strips[row : row + height, start, : last - first]
