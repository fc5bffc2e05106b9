"""Each kind of file that a plain `Image.open(path).convert("RGB")` misreads or refuses."""

import struct
import subprocess
import sys
import zlib

import imagecodecs
import numpy as np
import pillow_heif
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageCms, ImageOps

from dpseg.errors import InputError
from dpseg.image import display, picture_from_array, read_picture, to_features

COLOURS = np.array([[[200, 30, 40], [20, 180, 60]], [[30, 40, 220], [240, 240, 230]]], np.uint8)
BLOCKS = COLOURS.repeat(32, axis=0).repeat(48, axis=1)
DEEP = np.random.default_rng(0).integers(0, 65536, (20, 30, 3), np.uint16)


def corners(picture):
    return display(picture)[np.ix_([8, -8], [8, -8])]


def chunk(kind, body):
    return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))


def png(width, depth, colour_type, rows, *chunks, height=None):
    header = struct.pack(">IIBBBBB", width, height or len(rows), depth, colour_type, 0, 0, 0)
    data = chunk(b"IDAT", zlib.compress(b"".join(b"\0" + row for row in rows)))
    return b"".join(
        [b"\x89PNG\r\n\x1a\n", chunk(b"IHDR", header), *chunks, data, chunk(b"IEND", b"")]
    )


def save(path, pixels, kind, **options):
    image = Image.fromarray(pixels)
    if kind == "HEIF":
        pillow_heif.from_pillow(image).save(path, **options)
    else:
        image.save(path, kind, **options)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "picture.dat"  # The name never gives the format away.


KINDS = ["JPEG", "PNG", "TIFF", "WEBP", "GIF", "BMP", "PPM", "JPEG2000", "AVIF", "HEIF"]


@pytest.mark.parametrize("kind", KINDS)
def test_format_is_told_by_content(path, kind):
    save(path, BLOCKS, kind)
    picture = read_picture(path)
    assert (picture.height, picture.width, picture.valid, picture.notes) == (64, 96, None, ())
    assert_allclose(corners(picture), COLOURS, atol=6)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("kept", [0.02, 0.7])
def test_cut_off_file_is_one_quiet_line(path, kind, kept, capfd, recwarn):
    save(path, (DEEP >> 8).astype(np.uint8).repeat(3, axis=0), kind)
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.raises(InputError, match=r"^\S+picture.dat: .*(cut off|damaged).*$"):
        read_picture(path)
    assert not capfd.readouterr().err and not recwarn


@pytest.mark.parametrize("kind", ["PNG", "TIFF", "JPEG", "WEBP", "AVIF"])
@pytest.mark.parametrize("code", range(1, 9))
def test_orientation_is_applied_once(path, kind, code):
    reference = Image.fromarray(BLOCKS)
    reference.getexif()[274] = code
    save(path, BLOCKS, kind, exif=reference.getexif().tobytes())
    expected = picture_from_array(np.asarray(ImageOps.exif_transpose(reference)))
    picture = read_picture(path)
    assert picture.samples.shape == expected.samples.shape
    assert_allclose(corners(picture), corners(expected), atol=6)


def test_heif_rotation_is_not_repeated(path):
    exif = Image.Exif()
    exif[274] = 6
    save(path, BLOCKS, "HEIF", exif=exif.tobytes())
    assert_allclose(corners(read_picture(path)), np.rot90(COLOURS, -1), atol=6)


@pytest.mark.parametrize(
    "write",
    [
        lambda path: path.write_bytes(imagecodecs.png_encode(DEEP)),
        lambda path: path.write_bytes(imagecodecs.jpeg2k_encode(DEEP, level=0)),
        lambda path: path.write_bytes(b"P6 30 20 65535\n" + DEEP.astype(">u2").tobytes()),
        lambda path: path.write_text("P3 30 20 65535\n" + " ".join(map(str, DEEP.flat))),
        lambda path: tifffile.imwrite(path, DEEP, byteorder=">"),
        lambda path: tifffile.imwrite(path, DEEP.transpose(2, 0, 1), photometric="rgb"),
        lambda path: tifffile.imwrite(path, DEEP.transpose(2, 0, 1), imagej=True),
    ],
    ids=["png", "jp2", "ppm", "plain ppm", "big-endian", "planar", "channel pages"],
)
def test_sixteen_bits_are_kept(path, write):
    write(path)
    assert_array_equal(read_picture(path).samples, DEEP)


@pytest.mark.parametrize("bits", [10, 12])
def test_deep_avif_fills_the_range(path, bits):
    data = imagecodecs.avif_encode(DEEP >> 16 - bits, level=100, bitspersample=bits, speed=10)
    path.write_bytes(data)
    assert_allclose(read_picture(path).samples, DEEP, atol=65536 >> bits)


def test_hdr_is_tone_mapped_and_highlights_stay_apart(path):
    ramp = np.linspace(0, 65535, 64).astype("<u2")[None, :, None].repeat(64, 0).repeat(3, 2)
    heif = pillow_heif.from_bytes("RGB;16", (64, 64), ramp.tobytes())
    heif.save(path, quality=-1, color_primaries=9, transfer_characteristics=16)
    picture = read_picture(path)
    lightness = to_features(picture, picture.samples[0], "lab")[:, 0]
    assert "HDR" in picture.notes[0]
    assert (np.diff(lightness) > 0).all() and lightness[-1] < 100
    assert lightness[32] == pytest.approx(75.6, abs=0.5)  # This level is 100 of 203 nits.


def test_transparent_value_of_shallow_grey_png(path):
    path.write_bytes(png(2, 4, 0, [b"\xf3"], chunk(b"tRNS", b"\0\x0f")))
    picture = read_picture(path)
    assert picture.valid.tolist() == [[False, True]] and picture.samples[0, 1, 0] == 0x33


@pytest.mark.parametrize(
    "statement", [(b"gAMA", struct.pack(">I", 100_000)), (b"cICP", b"\1\x08\0\1")]
)
def test_linear_png_is_shown_lighter(path, statement):
    path.write_bytes(png(1, 8, 0, [b"\x80"], chunk(*statement)))
    assert display(read_picture(path)).tolist() == [[[188, 188, 188]]]


def test_transparent_palette_entry(path):
    image = Image.fromarray(BLOCKS).quantize(4)
    image.save(path, "GIF", transparency=image.getpixel((0, 0)))
    assert_array_equal(read_picture(path).valid, (COLOURS[0, 0] != BLOCKS).any(axis=2))


def test_premultiplied_alpha_is_undone(path):
    pixels = np.array([[[100, 50, 0, 128], [0, 0, 0, 0]]], np.uint8)
    tifffile.imwrite(path, pixels, photometric="rgb", extrasamples=["assocalpha"])
    picture = read_picture(path)
    assert picture.samples[0, 0].tolist() == [199, 100, 0] and not picture.valid[0, 1]


def test_min_is_white(path):
    tifffile.imwrite(path, np.array([[0, 200]], np.uint8), photometric="miniswhite")
    assert read_picture(path).samples.ravel().tolist() == [255, 55]


@pytest.mark.parametrize(
    ("mode", "kind"), [("CMYK", "JPEG"), *((m, "TIFF") for m in ("CMYK", "YCbCr", "P", "LAB"))]
)
def test_other_colour_models(path, mode, kind):
    image = Image.fromarray(BLOCKS)
    (image.quantize(4) if mode == "P" else image.convert(mode)).save(path, kind)
    assert_allclose(corners(read_picture(path)), COLOURS, atol=6)


def test_damaged_ycbcr_strip_is_a_quiet_error(path, capfd):
    Image.fromarray(BLOCKS).convert("YCbCr").save(path, "TIFF", compression="tiff_adobe_deflate")
    data = path.read_bytes()
    path.write_bytes(data[:8] + bytes(40) + data[48:])
    with pytest.raises(InputError, match="damaged"):
        read_picture(path)
    assert not capfd.readouterr().err


def test_no_data_value(path):
    heights = np.array([[-9999, 310, 420]], np.int16)
    tifffile.imwrite(path, heights, extratags=[(42113, "s", 0, "-9999")])
    picture = read_picture(path)
    assert picture.valid.tolist() == [[False, True, True]]
    assert picture.samples[0, 1:, 0].tolist() == [0, 65535]


@pytest.mark.parametrize("kind", ["PNG", "TIFF", "JPEG", "HEIF"])
def test_profile_agrees_with_littlecms(path, kind):
    profile = imagecodecs.cms_profile("adobergb")
    muted = BLOCKS // 3 + 80
    save(path, muted, kind, icc_profile=profile)
    expected = imagecodecs.cms_transform(
        muted, profile, imagecodecs.cms_profile("srgb"), colorspace="rgb", outcolorspace="rgb"
    )
    assert np.abs(expected - muted.astype(int)).max() > 10
    assert_allclose(corners(read_picture(path)), expected[::32, ::48], atol=5)


def test_cmyk_profile_of_tables(path):
    # A printer whose cyan ink comes out as Lab (50, 40, 0), a red. Its black ink is black.
    ramp, identity = bytes(range(256)), struct.pack(">9i", *np.eye(3, dtype=int).ravel() << 16)
    grid = bytes([255, 128, 128, 0, 128, 128] * 4 + [128, 168, 128, 0, 128, 128] * 4)
    table = b"mft1\0\0\0\0\4\3\2\0" + identity + ramp * 4 + grid + ramp * 3
    header = struct.pack(">I4xB3x12s12x4s88x", 144 + len(table), 2, b"prtrCMYKLab ", b"acsp")
    profile = header + struct.pack(">I4sII", 1, b"A2B0", 144, len(table)) + table
    inks = np.array([[[0, 0, 0, 0], [255, 0, 0, 0]]], np.uint8)
    tifffile.imwrite(path, inks, photometric="separated", iccprofile=profile)
    picture = read_picture(path)
    assert_allclose(
        to_features(picture, picture.samples[0], "lab"), [[100, 0, 0], [50, 40, 0]], atol=2
    )


def test_srgb_profile_changes_nothing(path):
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    save(path, BLOCKS, "PNG", icc_profile=profile)
    picture = read_picture(path)
    assert display(picture) is picture.samples


def test_wide_gamut_reds_stay_distinct(path):
    reds = np.array([[[255, 0, 0], [219, 0, 0]]], np.uint8)  # The second is sRGB's.
    save(path, reds, "PNG", icc_profile=imagecodecs.cms_profile("adobergb"))
    picture = read_picture(path)
    assert np.ptp(to_features(picture, picture.samples[0], "lab")[:, 0]) > 5
    assert np.ptp(display(picture)[0], axis=0).max() > 30


def test_damaged_profile_is_ignored_with_a_note(path):
    save(path, BLOCKS, "PNG", icc_profile=imagecodecs.cms_profile("adobergb")[:200])
    picture = read_picture(path)
    assert_array_equal(display(picture), BLOCKS)
    assert "profile is ignored" in picture.notes[0]


@pytest.mark.parametrize("kind", ["GIF", "PNG", "TIFF", "WEBP", "MPO", "AVIF"])
def test_primary_frame_is_used_and_noted(path, kind):
    save(path, BLOCKS, kind, save_all=True, append_images=[Image.fromarray(255 - BLOCKS)])
    picture = read_picture(path)
    assert_allclose(corners(picture), COLOURS, atol=6)
    assert "primary" in picture.notes[0]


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


def test_mask_file_matches_the_displayed_picture(path, tmp_path):
    exif = Image.Exif()
    exif[274] = 6
    save(path, BLOCKS, "PNG", exif=exif)
    mask = np.ones((96, 64, 2), np.uint8)
    mask[0, :, 0] = mask[1, :, 1] = 0
    save(tmp_path / "mask", mask, "PNG")
    assert_array_equal(read_picture(path, mask=tmp_path / "mask").valid, mask.all(axis=2))
    with pytest.raises(InputError, match="mask: it is 96 x 64, but the image is 64 x 96"):
        read_picture(path, mask=np.ones((64, 96)))


def test_plain_jpeg_loads_no_other_decoder(path):
    save(path, BLOCKS, "JPEG")
    script = "import sys, dpseg.image as i; i.read_picture(sys.argv[1]); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script, path], text=True).split()
    assert not {"tifffile", "imagecodecs", "pillow_heif", "skimage"} & set(loaded)
