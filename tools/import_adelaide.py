#!/usr/bin/env python3
"""Converts AdelaideRMF's .mat files to the folders that score.py reads.

Put the homography pairs in DATA/pairs/adelaide-planes, and the others in DATA/pairs/adelaide-motions.
"""

import argparse
from pathlib import Path

import numpy as np
from PIL import Image
from scipy.io import loadmat


def convert(source: Path, folder: Path) -> None:
    """`data` has a column (x1, y1, 1, x2, y2, 1) for each match. Its `score` is a descriptor distance."""
    content = loadmat(source)
    columns = dict(zip(("x1", "y1", "x2", "y2"), content["data"][[0, 1, 3, 4]], strict=True))
    if "score" in content and content["score"].size == content["label"].size:
        columns["distance"] = content["score"].ravel()
    columns["label"] = content["label"].ravel()
    folder.mkdir(parents=True, exist_ok=True)
    table = np.column_stack(list(columns.values()))
    np.savetxt(folder / "matches.csv", table, "%.10g", ",", header=",".join(columns), comments="")
    for index in (1, 2):
        Image.fromarray(content[f"img{index}"]).save(folder / f"{index}.png")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("set", type=Path, help="the folder to fill")
    parser.add_argument("files", type=Path, nargs="+", metavar="FILE.mat")
    options = parser.parse_args()
    for source in options.files:
        try:
            convert(source, options.set / source.stem)
        except KeyError as missing:
            parser.exit(1, f"{source}: there is no variable {missing}\n")
        except (OSError, ValueError) as error:
            parser.exit(1, f"{source}: {error}\n")


if __name__ == "__main__":
    main()
