import numpy as np
import pytest
from imagecodecs import png_decode
from PIL import Image

from dpseg.regions.runs import Runs
from dpseg.report import png
from dpseg.report.pictures import outlined, outlines, with_alpha


@pytest.fixture(autouse=True)
def short_strips(monkeypatch):
    strips = png.strips
    monkeypatch.setattr(png, "strips", lambda shape, _: strips(shape, 7 * shape[1]))


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("shape", [(1, 1), (30, 5), (30, 5, 3), (8, 300, 4)])
def test_libpng_and_pillow_read_back_what_was_written(tmp_path, dtype, shape):
    array = np.random.default_rng(0).integers(0, np.iinfo(dtype).max, shape, dtype)[::-1]
    png.write_png(tmp_path / "a.png", array)
    assert np.array_equal(png_decode((tmp_path / "a.png").read_bytes()), array)
    with Image.open(tmp_path / "a.png") as image:
        image.verify()


def test_outlines_in_strips_are_those_of_the_whole_picture(tmp_path):
    rng = np.random.default_rng(0)
    regions = rng.integers(0, 4, (5, 70), np.uint16).repeat(13, axis=0).repeat(50, axis=1)
    rgb = rng.integers(0, 255, (*regions.shape, 3), np.uint8)
    png.write_png(tmp_path / "a.png", outlines(rgb, Runs.of(regions), transparent=True))
    expected = with_alpha(outlined(rgb, regions), regions > 0)
    assert np.array_equal(png_decode((tmp_path / "a.png").read_bytes()), expected)
