import numpy as np

import dpseg
from dpseg.groups.confidence.intervals import share_intervals
from tests.pictures import flag


def test_an_interval_holds_the_truth_and_widens_with_the_doubt():
    def interval(picture, groups):
        result = dpseg.segment(picture, iters=20, groups=groups, regions=False, threads=1)
        return result._found.intervals

    assert np.allclose(interval(flag(), 3), np.c_[[20, 15, 10]] / 45)
    dots = np.add.outer(np.sin(np.arange(90) / 2), np.sin(np.arange(90) / 2)) > 0.6
    noisy = 90 + 50 * dots + np.random.default_rng(0).normal(0, 18, dots.shape)
    low, high = interval(noisy.clip(0, 255).astype(np.uint8), 2)[1]
    assert low < dots.mean() < high and 0.02 < high - low < 0.3


def test_what_one_group_may_lose_the_others_may_gain():
    shares = np.array([0.5, 0.3, 0.2])
    low, high = share_intervals(shares, np.array([0.002, 0.001, 0])).T
    assert np.allclose(shares - low, (high - shares)[[1, 0, 2]]) and low[0] < 0.5
    assert np.allclose([low[2], high[2]], 0.2)
    assert share_intervals(np.ones(1), np.array([0.4])).tolist() == [[1, 1]]
