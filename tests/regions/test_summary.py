import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from dpseg.regions import Region, measure
from dpseg.regions.runs import Runs


@given(st.integers(1, 15), st.integers(1, 15), st.integers(0, 1000))
def test_measure_matches_a_plain_reference(height, width, seed):
    rng = np.random.default_rng(seed)
    regions = rng.choice(np.array([0, 1, 2, 5], np.uint16), (height, width)).repeat(3, axis=1)
    rgb = rng.integers(0, 256, (*regions.shape, 3), np.uint8)
    expected = []
    for number in np.unique(regions[regions > 0]):
        y, x = np.nonzero(regions == number)
        box = (x.min(), y.min(), x.max() + 1, y.max() + 1)
        expected.append(Region(number, len(y), box, tuple(np.rint(rgb[y, x].mean(axis=0)))))
    assert measure(Runs.of(regions), rgb) == expected
