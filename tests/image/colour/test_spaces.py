import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from skimage.color import rgb2lab

from dpseg.image import Picture, display, to_features, to_lab, to_srgb
from dpseg.image.colour.encoding import cicp_encoding

SPACES = ["lab", "oklab", "rgb"]
LEVELS = np.array([0, 1, 2, 3, *range(10, 250, 9), 253, 254, 255], np.uint8)
CUBE = np.stack(np.meshgrid(LEVELS, LEVELS, LEVELS), axis=-1).reshape(-1, 3)
GREYS = np.arange(256, dtype=np.uint8)[:, None]
COLOUR, GREY = Picture(CUBE[None]), Picture(GREYS[None])


@pytest.mark.parametrize("space", SPACES)
def test_lab_agrees_with_scikit_image(space):
    assert_allclose(to_lab(to_features(COLOUR, CUBE, space), space), rgb2lab(CUBE), atol=0.01)


def test_grey_is_cielab_lightness():
    expected = rgb2lab(GREYS.repeat(3, axis=1))[:, :1]
    assert_allclose(to_features(GREY, GREYS, "lab"), expected, atol=0.01)


def test_oklab_of_red_is_the_published_value():
    red = np.array([[255, 0, 0]], np.uint8)
    assert_allclose(to_features(COLOUR, red, "oklab"), [[0.62796, 0.22486, 0.12585]], atol=1e-4)


@pytest.mark.parametrize("space", SPACES)
def test_round_trip_is_exact(space):
    assert_array_equal(to_srgb(to_features(COLOUR, CUBE, space), space), CUBE)
    assert_array_equal(to_srgb(to_features(GREY, GREYS, space), space), GREYS.repeat(3, axis=1))


@pytest.mark.parametrize("space", SPACES)
def test_grey_and_colour_share_their_lightness(space):
    neutral = GREYS.repeat(3, axis=1)
    for dimensions in (1, 3):
        features = to_features(GREY, GREYS, space, dimensions=dimensions)
        assert features.shape == (256, dimensions) and features.dtype == np.float32
        assert_allclose(
            features, to_features(COLOUR, neutral, space, dimensions=dimensions), atol=1e-3
        )


@pytest.mark.parametrize("space", SPACES)
@pytest.mark.parametrize("samples", [CUBE, CUBE * np.uint16(257), CUBE / np.float32(255)])
def test_display_paints_wide_gamut_as_features_are_painted(space, samples):
    picture = Picture(samples[None], encoding=cicp_encoding(12, 13))
    assert_allclose(
        display(picture)[0, 0], to_srgb(to_features(picture, samples, space), space), atol=1
    )
