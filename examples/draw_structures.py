"""Draws a pair's matches on both images, coloured by structure, as papers on model fitting do. Needs pillow.

sdf fit 1.png 2.png --json | python3 draw_structures.py 1.png 2.png OUT.png
"""

import argparse
import json
import sys
from pathlib import Path

from PIL import Image, ImageDraw

OUTLIER = "yellow"
COLOURS = ["blue", "lime", "red", "magenta", "cyan", "orange", "white", "purple", "pink", "teal"]
GAP = 10  # pixels between the images


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    for name in ("first", "second", "out"):
        parser.add_argument(name, type=Path)
    options = parser.parse_args()
    result = json.load(sys.stdin)
    first, second = (Image.open(path).convert("RGB") for path in (options.first, options.second))

    shift = first.width + GAP
    figure = Image.new("RGB", (shift + second.width, max(first.height, second.height)), "white")
    figure.paste(first, (0, 0))
    figure.paste(second, (shift, 0))
    draw, size = ImageDraw.Draw(figure), max(3, first.width / 160)
    # Outliers have label 0, so they are drawn first and lie underneath.
    for label, (x1, y1, x2, y2) in sorted(zip(result["labels"], result["matches"], strict=True), key=lambda m: m[0]):
        if None in (x1, y1, x2, y2):
            continue
        colour, radius = (COLOURS[(label - 1) % len(COLOURS)], size) if label else (OUTLIER, 0.7 * size)
        for x, y in ((x1, y1), (x2 + shift, y2)):
            draw.ellipse((x - radius, y - radius, x + radius, y + radius), fill=colour, outline="black")
    figure.save(options.out)


if __name__ == "__main__":
    main()
