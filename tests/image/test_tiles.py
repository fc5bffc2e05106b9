"""Tiles and reduction against slow, obvious references."""

import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from dpseg.image import Picture, reduced, tiles


@pytest.fixture(params=[np.uint8, np.uint16, np.float32])
def dtype(request):
    return request.param


@pytest.fixture(params=[(1, False), (1, True), (3, False), (3, True)])
def picture(request, dtype):
    channels, masked = request.param
    rng = np.random.default_rng(0)
    white = 1 if dtype is np.float32 else np.iinfo(dtype).max
    palette = np.vstack([rng.random((60, channels)), np.zeros(channels), np.ones(channels)])
    valid = rng.random((23, 17)) < 0.7
    valid[:9] = False
    return Picture(rng.choice(palette * white, (23, 17)).astype(dtype), valid if masked else None)


def usable(picture):
    return np.ones(picture.samples.shape[:2], bool) if picture.valid is None else picture.valid


def test_tiles_rebuild_the_picture(picture, monkeypatch):
    for name in ("_DISTINCT_PIXELS", "_PLAIN_PIXELS"):
        monkeypatch.setattr(sys.modules[tiles.__module__], name, 120)
    covered = []
    for rows, colours, counts, index in tiles(picture):
        covered += range(picture.height)[rows]
        valid = usable(picture)[rows]
        assert (index.dtype, counts.dtype) == (np.int32, np.int64)
        assert (index[~valid] == -1).all()
        assert_array_equal(colours[index[valid]], picture.samples[rows][valid])
        assert_array_equal(counts, np.bincount(index[valid]))
        if colours.dtype == np.uint8 or (colours.dtype == np.uint16 and picture.grey):
            assert len(np.unique(colours, axis=0)) == len(colours)
    assert covered == list(range(picture.height))


@pytest.mark.parametrize(("height", "width"), [(1, 1), (5, 4), (22, 17)])
def test_reduced_is_the_mean_over_each_area(picture, height, width):
    def total(array):
        fine = array.repeat(height, axis=0).repeat(width, axis=1)
        return fine.reshape(height, 23, width, 17, -1).sum(axis=(1, 3), dtype=float)

    weights = usable(picture)[:, :, None]
    sums, areas = total(picture.samples * weights), total(weights)[:, :, 0]
    small = reduced(picture, height, width)
    assert_array_equal(usable(small), areas > 0)
    rounding = 1e-6 if small.samples.dtype == np.float32 else 0.5
    assert_allclose(
        small.samples[areas > 0], sums[areas > 0] / areas[areas > 0, None], atol=rounding
    )


def test_reduced_never_enlarges(picture):
    assert reduced(picture, 100, 5).samples.shape[:2] == (23, 5)
