import numpy as np
from skimage.measure import label

from dpseg.groups.base import Grouping
from dpseg.groups.sieve import sieve


def test_the_sieve_leaves_no_small_patch_and_no_data_as_it_is():
    ids = np.random.default_rng(0).integers(1, 5, (1, 60, 80)).astype(np.uint16)
    ids[:, :10] = 0
    counts, colours = np.bincount(ids.ravel())[1:], np.zeros((4, 3), np.uint8)
    sieved = sieve(Grouping(ids, counts, colours, ()), 30)
    assert np.bincount(label(sieved.ids, connectivity=1).ravel())[1:].min() >= 30
    assert np.array_equal(sieved.ids == 0, ids == 0)
    assert sieved.counts.tolist() == np.bincount(sieved.ids.ravel(), minlength=5)[1:].tolist()
