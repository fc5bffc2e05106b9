import numpy as np
import pytest
from scipy import stats

from dev.scores.points import MAPS, SHARES, coverage, normal_interval
from dpseg.accuracy.points import intervals


@pytest.mark.parametrize("name", MAPS)
def test_the_interval_holds_the_share(name, monkeypatch):
    monkeypatch.setattr(intervals, "_DRAWS", 500)
    held = [
        coverage(share, MAPS[name], honest, 300)
        for share in SHARES[::2]
        for honest in (True, False)
    ]
    assert min(held) >= 0.93


@pytest.mark.parametrize("name", ["nearly perfect", "misses half"])
def test_the_normal_interval_does_not(name):
    held = [
        coverage(share, MAPS[name], honest, 300, normal_interval)
        for share in SHARES[::2]
        for honest in (True, False)
    ]
    assert min(held) < 0.85


@pytest.mark.parametrize("hits", [0, 1, 20, 100, 200])
def test_one_stratum_gives_clopper_and_pearsons(hits):
    ours = intervals.interval(np.array([hits]), np.array([200]), np.ones(1))
    assert ours == pytest.approx(stats.binomtest(hits, 200).proportion_ci(), abs=0.002)


def test_a_stratum_without_points_may_be_anything():
    low, high = intervals.interval(np.array([0, 0]), np.array([1000, 0]), np.array([0.7, 0.3]))
    assert low == pytest.approx(0) and 0.3 < high < 0.31
