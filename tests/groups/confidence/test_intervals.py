import numpy as np

import dpseg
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
