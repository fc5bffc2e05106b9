"""Files that are damaged, ambiguous or too large get one line."""

import numpy as np
import pytest
import tifffile
from PIL import Image

from dpseg.errors import InputError
from dpseg.image import read_picture
from tests.image.files import BLOCKS, DEEP, KINDS, png, save


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("kept", [0.02, 0.7])
def test_cut_off_file_is_one_quiet_line(path, kind, kept, capfd, recwarn):
    save(path, (DEEP >> 8).astype(np.uint8).repeat(3, axis=0), kind)
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.raises(InputError, match=r"^\S+picture.dat: .*(cut off|damaged).*$"):
        read_picture(path)
    assert not capfd.readouterr().err and not recwarn


def test_damaged_ycbcr_strip_is_a_quiet_error(path, capfd):
    Image.fromarray(BLOCKS).convert("YCbCr").save(path, "TIFF", compression="tiff_adobe_deflate")
    data = path.read_bytes()
    path.write_bytes(data[:8] + bytes(40) + data[48:])
    with pytest.raises(InputError, match="damaged"):
        read_picture(path)
    assert not capfd.readouterr().err


@pytest.mark.parametrize(
    ("shape", "options"),
    [
        ((20, 30, 5), {"planarconfig": "contig"}),
        ((20, 30, 5), {}),
        ((2, 5, 20, 30), {}),
        ((2, 20, 30), {"metadata": {"axes": "CYX"}}),
    ],
)
def test_ambiguous_stack(path, shape, options):
    tifffile.imwrite(path, np.zeros(shape, np.uint8), photometric="minisblack", **options)
    with pytest.raises(InputError, match="ambiguous"):
        read_picture(path)


def test_huge_image_is_refused_from_its_header(path):
    path.write_bytes(png(20_000, 8, 0, [b""], height=20_000))
    with pytest.raises(InputError, match=r"400 megapixels.*--max-megapixels"):
        read_picture(path)


@pytest.mark.parametrize("kind", ["PNG", "TIFF", "HEIF"])
def test_our_size_limit_replaces_pillows(path, kind, monkeypatch):
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 10)
    save(path, BLOCKS, kind)
    assert read_picture(path, max_pixels=64 * 96).width == 96 and Image.MAX_IMAGE_PIXELS == 10
    with pytest.raises(InputError, match="--max-megapixels"):
        read_picture(path, max_pixels=64 * 96 - 1)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda path: None, "no such file"),
        (lambda path: path.mkdir(), "folder"),
        (lambda path: path.touch(), "empty"),
        (lambda path: path.write_text("<html>Not found</html>"), "not an image"),
    ],
)
def test_what_is_not_an_image(path, make, cause):
    make(path)
    with pytest.raises(InputError, match=f"picture.dat: .*{cause}"):
        read_picture(path)
