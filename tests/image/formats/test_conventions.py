"""Files as their makers write them, which is not always as their standards say."""

import imagecodecs
import mrcfile
import nibabel
import numpy as np
import pydicom
import pytest
import rasterio
import tifffile

from dpseg.errors import InputError
from dpseg.image import read_picture
from dpseg.sources import gather
from tests.image.files import BLOCKS, PLACE, dicom, geotiff, warnings_of

CUBE = np.random.default_rng(0).integers(100, 200, (6, 16, 24), np.uint8)
ENVI = "ENVI\nsamples = 24\nlines = 16\nbands = 6\ndata type = 1\ninterleave = bsq\n"


def test_sentinel_2_keeps_0_for_no_data_and_landsats_opacity_is_no_band(tmp_path):
    bands = CUBE.astype(np.uint16) * (np.arange(24) >= 8) * np.linspace(1, 40, 24, dtype=np.uint16)
    lossless = {"driver": "JP2OpenJPEG", "reversible": True, "quality": 100}
    for name in ("T33UUP_20240101T101401_B04_10m.jp2", "B8A.jp2"):
        picture = read_picture(geotiff(tmp_path / name, bands[:1], **lossless))
        assert np.array_equal(picture.valid, bands[:1] > 0)
    assert read_picture(geotiff(tmp_path / "plot_B04.jp2", bands[:1], **lossless)).valid is None
    (scene := tmp_path / "scene").mkdir()
    for band in ("B1", "B2", "B3", "ATMOS_OPACITY"):
        geotiff(scene / f"LT05_L2SP_044034_20100101_20200825_02_T1_SR_{band}.TIF", CUBE[:1])
    assert read_picture(scene, join="bands").bands.names == ("B1", "B2", "B3")


def envi(folder, header=ENVI, data=CUBE.tobytes()):  # noqa: B008
    (folder / "cube.img").write_bytes(data)
    (folder / "cube.hdr").write_text(header)
    return folder / "cube.hdr"


def test_bad_bands_are_left_out_unless_they_are_asked_for(tmp_path):
    cube = envi(tmp_path, ENVI + "bbl = {\n 1.000000e+00, 0.000000e+00, 1,\n 0, 0.0, 1}\n")
    assert read_picture(cube).bands.numbers == (1, 3, 6)
    assert read_picture(cube, bands=(1, 2)).bands.numbers == (1, 2)


def test_an_envi_header_may_describe_a_tiff(tmp_path):
    tifffile.imwrite(image := tmp_path / "scene.tif", CUBE[0])
    (header := tmp_path / "scene.hdr").write_text(ENVI + "file type = TIFF\n")
    for named in (False, True):
        found = gather([header, image], named=named)
        assert [one.path for one in found.sources] == [image] and not found.passed_over
    assert np.array_equal(read_picture(header).samples[0, ..., 0], CUBE[0])


def test_raw_data_that_their_header_does_not_account_for_are_not_read_in_silence(tmp_path):
    with pytest.raises(InputError, match="no data type"):
        read_picture(envi(tmp_path, ENVI.partition("data")[0]))
    assert (
        "no interleave" in warnings_of(read_picture(envi(tmp_path, ENVI.partition("inter")[0])))[0]
    )
    mrcfile.write(mrc := tmp_path / "a.mrc", CUBE.astype(np.float32))
    nibabel.save(nibabel.Nifti1Image(CUBE, np.eye(4)), scan := tmp_path / "a.nii")
    envi(tmp_path)
    for path in (mrc, scan, tmp_path / "cube.img"):
        assert not warnings_of(read_picture(path))
        path.write_bytes(path.read_bytes() + CUBE.tobytes())
        assert "its header describes" in warnings_of(read_picture(path))[0]


@pytest.mark.parametrize("packing", [{}, {"compress": "jpeg", "photometric": "ycbcr"}])
@pytest.mark.parametrize("external", [False, True])
def test_a_map_above_the_limit_is_read_at_an_overview(tmp_path, packing, external):
    path = geotiff(tmp_path / "map.tif", np.moveaxis(BLOCKS, 2, 0), **packing)
    with rasterio.Env(TIFF_USE_OVR=external), rasterio.open(path, "r+") as file:
        file.build_overviews([2, 4])
    picture = read_picture(path, max_pixels=BLOCKS[..., 0].size / 3)
    assert np.median(np.abs(picture.samples[0].astype(int) - BLOCKS[::2, ::2])) < 3
    assert picture.spatial.transform == (PLACE["transform"] @ rasterio.Affine.scale(2))[:6]
    assert picture.spatial.pixel_size.x == 2 * PLACE["transform"].a
    assert picture.spatial.record()["downsample"] == {"x": 2, "y": 2}
    with pytest.raises(InputError, match="above the limit"):
        read_picture(path, max_pixels=10)


@pytest.mark.parametrize(("name", "axis"), [("map.mrc", "Z"), ("particles.mrcs", "T")])
def test_relion_gives_space_group_0_to_volumes_and_stacks(tmp_path, name, axis):
    with mrcfile.new(tmp_path / name, CUBE.astype(np.float32)) as file:
        file.header.ispg = 0
    assert read_picture(tmp_path / name).spatial.axes == ((axis, 6),)


@pytest.mark.parametrize("width", [24, 348])  # A NIfTI file begins with 348.
def test_an_mrc_file_needs_no_stamp(tmp_path, width):
    pixels = np.resize(CUBE, (16, width)).astype(np.float32)
    mrcfile.write(path := tmp_path / "old.mrc", pixels)
    content = path.read_bytes()
    path.write_bytes(content[:208] + bytes(8) + content[216:])
    assert np.array_equal(read_picture(path).stored[0, ..., 0], pixels)


@pytest.mark.parametrize("start", [b"\\\1\0\0", b"II*\0", b"<VRTDataset", b"\x1f\x8b\x08"])
def test_a_dicom_preamble_may_hold_anything(path, start):
    dicom(path, CUBE[0], preamble=start.ljust(128, b"\0"))
    assert np.array_equal(read_picture(path).stored[0, ..., 0], CUBE[0])


@pytest.mark.parametrize("by_bio_formats", [True, False])
def test_jpeg_planes_under_a_ycbcr_tag(path, by_bio_formats):
    planes = (
        BLOCKS
        if by_bio_formats
        else imagecodecs.jpeg8_decode(
            imagecodecs.jpeg8_encode(BLOCKS, 100, subsampling="444"), outcolorspace="YCbCr"
        )
    )
    strips = (imagecodecs.jpeg8_encode(planes[..., n].copy(), 100) for n in range(3))
    layout = {"shape": (3, *BLOCKS.shape[:2]), "dtype": "u1", "rowsperstrip": len(BLOCKS)}
    layout |= {"photometric": "ycbcr", "planarconfig": "separate", "subsampling": (1, 1)}
    tifffile.imwrite(path, strips, compression="jpeg", ome=by_bio_formats, **layout)
    if by_bio_formats:
        with tifffile.TiffFile(path, mode="r+") as tiff:
            tiff.pages.first.tags["YCbCrSubSampling"].overwrite((2, 2))
    assert np.abs(read_picture(path).samples[0].astype(int) - BLOCKS).mean() < 2


def test_one_pixel_a_millimetre_is_a_size_only_in_a_calibration(path):
    for resolution, unit in ((10, "centimeter"), (25.4, "inch")):
        tifffile.imwrite(path, CUBE[0], resolution=(resolution,) * 2, resolutionunit=unit)
        assert read_picture(path).spatial.pixel_size is None
    tifffile.imwrite(path, CUBE[0], imagej=True, resolution=(1, 1), metadata={"unit": "mm"})
    assert read_picture(path).spatial.pixel_size == (1, 1, None, "mm")


def test_an_ultrasound_loop_is_frames_with_its_regions_scale(path):
    region = pydicom.Dataset()
    region.PhysicalUnitsXDirection = region.PhysicalUnitsYDirection = 3
    region.PhysicalDeltaX, region.PhysicalDeltaY = 0.02, 0.03
    unplaced = dict.fromkeys(["ImagePositionPatient", "ImageOrientationPatient", "PixelSpacing"])
    timing = {"FrameTimeVector": [0] + [33] * 5, "SequenceOfUltrasoundRegions": [region]}
    spatial = read_picture(dicom(path, CUBE, **unplaced, **timing), stack=True).spatial
    assert spatial.axes == (("T", 6),) and spatial.interval == (33, "ms")
    assert spatial.pixel_size == (0.2, 0.3, None, "mm")


@pytest.mark.parametrize(
    ("tags", "name"),
    [
        ({"ImageType": ["ORIGINAL", "PRIMARY", "MOSAIC"]}, "Siemens mosaic"),
        ({"TotalPixelMatrixColumns": 72, "TotalPixelMatrixRows": 32}, "tiled DICOM slide"),
    ],
)
def test_frames_that_are_not_slices_are_refused_by_name(path, tags, name):
    for stack in (False, True):
        with pytest.raises(InputError, match=name):
            read_picture(dicom(path, CUBE, **tags), stack=stack)


def test_a_series_that_may_lack_a_damaged_slice_is_refused_or_warned_of(tmp_path):
    for letter, series in (("s", "1.2.3"), ("t", "1.2.4")):
        for z in range(4):
            dicom(tmp_path / f"{letter}{z}.dcm", CUBE[z], z, series)
    cut = tmp_path / "s3.dcm"
    cut.write_bytes(cut.read_bytes()[:300])
    with pytest.raises(InputError, match=r"s3.dcm: .*cut off"):
        read_picture(tmp_path / "s0.dcm", stack=True)
    assert not warnings_of(read_picture(tmp_path / "t0.dcm", stack=True))
    cut.rename(tmp_path / "other.dcm")
    assert "other.dcm beside it" in warnings_of(read_picture(tmp_path / "s0.dcm", stack=True))[0]
