import numpy as np
import pytest
from PIL import Image

from dpseg.features.sample import draw_sample
from dpseg.image import read_picture
from dpseg.image.colour.spaces import ycbcr_axes
from dpseg.settings import Settings
from tests.pictures import flag


def in_rgb(pixels, seed):
    return Settings.of(space="rgb", pixels=pixels, seed=seed)


@pytest.mark.parametrize("seed", range(3))
def test_the_sample_follows_the_usable_pixels_closely(seed):
    mask = np.ones((45, 9000), bool)
    mask[:10] = False
    features = draw_sample(read_picture(flag(9000), mask=mask), in_rgb(700, seed)).features
    assert np.unique(features, axis=0, return_counts=True)[1] == pytest.approx(
        [200, 200, 300], abs=1
    )


def test_a_lone_pixel_is_as_likely_as_any():
    grey = np.zeros((20, 50), np.uint8)
    grey[7, 7] = 255
    picture = read_picture(grey)
    hits = [draw_sample(picture, in_rgb(300, seed)).features.max() for seed in range(1000)]
    assert np.mean(hits) == pytest.approx(0.3, abs=0.05)


def tinted(levels):
    """Greys whose Cb and Cr each take so many whole values, as in a JPEG."""
    rng = np.random.default_rng(0)
    planes = rng.integers(90, 170, (60, 60)), *(128 + rng.integers(0, levels, (2, 60, 60)))
    return read_picture(Image.fromarray(np.dstack(planes).astype(np.uint8), "YCbCr").convert("RGB"))


@pytest.mark.parametrize("space", ["lab", "oklab", "rgb"])
def test_a_nearly_grey_sample_gets_a_fraction_of_a_level_of_noise_in_chroma_alone(space):
    sample, again = (draw_sample(tinted(3), Settings.of(space=space)) for _ in range(2))
    noise = (sample.features - sample.pixels) @ np.linalg.inv(sample.step * ycbcr_axes(space))
    assert noise.std(axis=0) == pytest.approx([0, 0.5, 0.5], abs=0.03)
    assert np.array_equal(sample.features, again.features)


def test_a_level_of_chroma_in_rgb_is_that_of_pillow():
    ycbcr = np.array([[[128, 128, 128], [178, 128, 128], [128, 178, 128], [128, 128, 178]]], "u1")
    grey, *moved = np.array(Image.fromarray(ycbcr, "YCbCr").convert("RGB"), float)[0]
    assert ycbcr_axes("rgb") == pytest.approx((moved - grey) / 50, abs=0.03)


@pytest.mark.parametrize(
    ("levels", "options"), [(30, {}), (3, {"paper": True}), (3, {"pixels": "all"})]
)
def test_other_samples_get_none(levels, options):
    sample = draw_sample(tinted(levels), Settings.of(**options))
    assert np.array_equal(sample.features, sample.pixels)
