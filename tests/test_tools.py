"""The scorer's measure and the importer."""

import numpy as np
from import_adelaide import convert
from outliers import with_outliers
from pairs import Pair, misclassification
from scipy.io import savemat


def test_labels_may_be_renamed_but_outliers_may_not():
    truth = np.array([0, 1, 1, 2])
    assert misclassification(np.array([0, 2, 2, 1]), truth) == 0
    assert misclassification(np.array([1, 0, 0, 2]), truth) == 75
    assert misclassification(np.array([0, 1, 3, 2]), truth) == 25


def test_an_imported_pair_reads_back_and_takes_any_share_of_outliers(tmp_path):
    random = np.random.default_rng(0)
    data, score, label = random.uniform(0, 30, (6, 50)), random.uniform(0, 1e5, 50), np.arange(50) % 5 // 2
    images = random.integers(0, 256, (2, 30, 40, 3), np.uint8)
    savemat(tmp_path / "a.mat", {"data": data, "score": score, "label": label, "img1": images[0], "img2": images[1]})
    convert(tmp_path / "a.mat", tmp_path / "some-planes/a")

    pair = Pair.read(tmp_path / "some-planes/a")
    assert np.allclose(pair.rows, np.c_[data[[0, 1, 3, 4]].T, score])
    assert np.array_equal(pair.truth, label) and np.array_equal(pair.images, images)
    for percent, outliers in ((25, 10), (80, 120)):
        changed = with_outliers(pair, percent, 0)
        assert len(changed.rows) == len(changed.truth) and np.bincount(changed.truth).tolist() == [outliers, 20, 10]
