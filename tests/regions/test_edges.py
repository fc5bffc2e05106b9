import numpy as np

from tests.regions.scenes import DUTCH, maps_of, photo, stripes


def test_the_edge_map_peaks_on_a_step():
    edge = maps_of(DUTCH[stripes(90, 131, vertical=False)], np.ones((90, 131), bool)).edge
    assert edge[[29, 30, 59, 60]].mean() > 0 > edge[[15, 45, 75]].max() + 2


def test_a_mirrored_picture_has_the_mirrored_edge_map():
    rgb, valid = photo(size=(96, 64)), np.ones((64, 96), bool)
    mirrored = maps_of(rgb[:, ::-1].copy(), valid).edge
    np.testing.assert_allclose(mirrored[:, ::-1], maps_of(rgb, valid).edge, atol=1e-4)
