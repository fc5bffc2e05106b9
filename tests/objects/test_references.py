"""The measuring kernels against scipy and scikit-image."""

import numpy as np
import pytest
from scipy import ndimage
from skimage.measure import regionprops
from skimage.morphology import local_maxima, reconstruction
from skimage.segmentation import expand_labels

from dpseg.image.picture import FileBands
from dpseg.objects.intensities import intensities, rings_of
from dpseg.objects.properties import properties
from dpseg.objects.pyramid import Overlaps
from dpseg.objects.watershed import split
from dpseg.units import PixelSize


def blobs(shape, seed=0):
    """Ids of ragged pieces, some with holes, some in several parts, some side by side."""
    rng = np.random.default_rng(seed)
    pieces, _ = ndimage.label(ndimage.gaussian_filter(rng.normal(size=shape), 1.3) > 0.03)
    pieces[..., shape[-1] // 2 :] *= 2
    ids = np.unique(pieces % 23, return_inverse=True)[1].reshape(shape).astype(np.int32)
    return ids, int(ids.max())


@pytest.mark.parametrize("shape", [(1, 60, 70), (12, 20, 24)])
def test_properties_are_those_of_regionprops(shape):
    ids, count = blobs(shape)
    values, flat = np.random.default_rng(1).integers(0, 4000, shape), shape[0] == 1
    table = properties(ids, count, {"mean": values}, None, PixelSize(0.5, 0.5, 2, "µm"))
    spacing = (0.5, 0.5) if flat else (2, 0.5, 0.5)
    names = {
        "area" if flat else "volume": "area",
        "mean": "intensity_mean",
        "equivalent_diameter": "equivalent_diameter_area",
        "major_axis_length": "axis_major_length",
        "minor_axis_length": "axis_minor_length",
        "solidity": "solidity",
    } | ({"perimeter": "perimeter", "eccentricity": "eccentricity"} if flat else {})
    regions = regionprops(ids.squeeze(), values.squeeze(), spacing=spacing)
    # regionprops has no hull for a body that is flat.
    solid = [r for r in regions if flat or np.linalg.matrix_rank(r.coords - r.coords[0]) == 3]
    assert len(solid) > 3
    for region in solid:
        row = {name: column[region.label - 1] for name, column in table.items()}
        assert (row["x"], row["y"]) == pytest.approx(region.coords.mean(axis=0)[:-3:-1])
        for ours, theirs in names.items():
            assert row[ours] == pytest.approx(getattr(region, theirs), abs=1e-5), ours


@pytest.mark.parametrize("shape", [(1, 60, 70), (10, 20, 24)])
def test_the_watershed_keeps_the_peaks_whose_saddles_are_low_enough(shape):
    """On a log scale, those are the h-maxima."""
    height = np.exp(6 * ndimage.gaussian_filter(np.random.default_rng(0).normal(size=shape), 2))
    ids, count = split(height.astype(np.float32), 0.7)
    logs = np.log(height).squeeze()
    peaks, expected = ndimage.label(
        local_maxima(reconstruction(logs + np.log(0.7), logs)), np.ones([3] * logs.ndim)
    )
    assert count == expected > 3
    tops = ndimage.maximum_position(logs, peaks, range(1, count + 1))
    assert sorted(ids.squeeze()[top] for top in tops) == list(range(1, count + 1))


def test_overlaps_are_the_contingency_table():
    one, other = blobs((50, 60))[0], blobs((50, 60), 1)[0]
    expected, found = np.zeros((2, one.max() + 1, other.max() + 1))
    np.add.at(expected, (one, other), (one > 0) & (other > 0))
    first, second, pixels = Overlaps.of(one, other)
    found[first, second] = pixels
    assert np.array_equal(found, expected)


def test_intensities_are_scipys_and_pass_over_missing_values():
    ids, count = blobs((3, 30, 40))
    values = np.random.default_rng(0).normal(1000, 5, (*ids.shape, 2)).round()
    values[0, :9, :, 0], values[0, :9, :, 1] = np.nan, -1
    table = intensities(ids, count, FileBands(values, (None, None), (None, -1)), None)
    ids[0, :9] = 0
    functions = {
        "mean": "mean",
        "sd": "standard_deviation",
        "min": "minimum",
        "max": "maximum",
        "sum": "sum",
    }
    for band in (0, 1):
        for name, function in functions.items():
            known = np.nan_to_num(values[..., band])
            expected = getattr(ndimage, function)(known, ids, np.unique(ids)[1:])
            assert table[f"band{band + 1}_{name}"][np.unique(ids)[1:] - 1] == pytest.approx(
                expected
            )


def test_rings_in_strips_are_those_of_the_whole():
    ids = np.zeros((1, 1500, 800), np.int32)
    ids.ravel()[np.random.default_rng(0).choice(ids.size, 4000, replace=False)] = np.arange(1, 4001)
    expected = expand_labels(ids[0], 6.5, (1.01, 1)) * (ids[0] == 0)
    assert np.array_equal(rings_of(ids, 6.5, (1, 1.01, 1), threads=2)[0], expected)
