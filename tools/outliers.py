#!/usr/bin/env python3
"""The paper's outlier experiment: both methods on labelled pairs with 10 % to 80 % outliers.

A pair keeps its inliers. Outliers are drawn from its own; where those run out, new ones join the
first point of one match to the second point of another, and take an outlier's distance.
"""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from pairs import Pair, Sdf

PERCENTAGES = range(10, 90, 10)
DRAWS = 5


def with_outliers(pair: Pair, percent: int, seed: int) -> Pair:
    random = np.random.default_rng(seed)
    inliers, own = pair.rows[pair.truth > 0], random.permutation(pair.rows[pair.truth == 0])
    wanted = round(len(inliers) * percent / (100 - percent))
    made = random.choice(own, max(wanted - len(own), 0))
    made[:, :2] = random.choice(pair.rows[:, :2], len(made))
    made[:, 2:4] = random.choice(pair.rows[:, 2:4], len(made))
    rows = np.vstack([inliers, own[:wanted], made])
    return replace(pair, rows=rows, truth=np.pad(pair.truth[pair.truth > 0], (0, wanted)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sdf")
    parser.add_argument("pairs", type=Path, nargs="+", metavar="FOLDER")
    options = parser.parse_args()
    print("| pair | method |", " | ".join(f"{percent} %" for percent in PERCENTAGES), "|")
    print("|---" * (len(PERCENTAGES) + 2) + "|")
    with tempfile.TemporaryDirectory() as scratch:
        sdf = Sdf(options.sdf, Path(scratch))
        for pair in map(Pair.read, options.pairs):
            for method, count in (("paper", pair.truth.max()), ("refined", 0)):
                arguments = ("--method", method, "--count", count)
                errors = [
                    np.mean([sdf.score(with_outliers(pair, percent, seed), *arguments)[0] for seed in range(DRAWS)])
                    for percent in PERCENTAGES
                ]
                print(f"| {pair.name} | {method} |", " | ".join(f"{error:.1f}" for error in errors), "|", flush=True)


if __name__ == "__main__":
    main()
