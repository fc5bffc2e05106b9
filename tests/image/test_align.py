"""Masks, marks and joined files that say where they lie."""

from itertools import permutations

import nibabel
import numpy as np
import pytest
import rasterio
from hypothesis import given
from hypothesis import strategies as st

from dpseg.errors import InputError
from dpseg.groups.marks import read_marks
from dpseg.image import read_picture
from tests.image.files import PLACE, dicom, geotiff
from tests.pictures import save

VOLUME = np.random.default_rng(0).integers(1, 200, (10, 8, 6), np.uint8)  # Columns come first.
INSIDE = (VOLUME > 120).astype(np.uint8)
OBLIQUE = nibabel.affines.from_matvec(
    nibabel.eulerangles.euler2mat(0.2, 0.1, -0.3) * [2, 1.5, 3], [-80.3, 12, 40]
)


def nifti(path, array, affine=OBLIQUE, order=(0, 1, 2), signs=(1, 1, 1)):
    image = nibabel.Nifti1Image(array, affine)
    nibabel.save(image.as_reoriented(np.column_stack([order, signs])), path)
    return path


@given(st.sampled_from(list(permutations(range(3)))), st.tuples(*[st.sampled_from([1, -1])] * 3))
def test_a_scans_mask_and_marks_may_have_their_axes_any_way(tmp_path_factory, order, signs):
    folder = tmp_path_factory.mktemp("scan")
    scan = nifti(folder / "scan.nii", VOLUME)
    other = nifti(folder / "mask.nii", INSIDE, order=order, signs=signs)
    assert np.array_equal(read_picture(scan, mask=other).valid, INSIDE.T)
    marks = read_marks(other, read_picture(scan))
    assert np.array_equal(marks.ids, INSIDE.T)
    assert bool(marks.notes) == ((order, signs) != ((0, 1, 2), (1, 1, 1)))


@pytest.mark.parametrize(
    "change",
    [np.diag([1.1, 1, 1, 1]), np.eye(4) + np.eye(4, k=3), np.eye(4) + np.eye(4, k=3) / 2],
)
def test_a_mask_that_lies_elsewhere_is_refused(tmp_path, change):
    scan = nifti(tmp_path / "scan.nii", VOLUME)
    other = nifti(tmp_path / "mask.nii", INSIDE, OBLIQUE @ change)
    with pytest.raises(InputError, match=r"mask .*mask.nii: by their coordinates"):
        read_picture(scan, mask=other)
    with pytest.raises(InputError, match=r"marks .*mask.nii: by their coordinates"):
        read_marks(other, read_picture(scan))


def test_a_mask_with_no_place_goes_by_index_and_a_plane_serves_every_slice(tmp_path):
    scan = nifti(tmp_path / "scan.nii", VOLUME)
    nibabel.save(nibabel.Nifti1Image(INSIDE, None), bare := tmp_path / "bare.nii")
    assert np.array_equal(read_picture(scan, mask=bare).valid, INSIDE.T)
    plane = nifti(tmp_path / "plane.nii", INSIDE[..., :1], signs=(-1, 1, 1))
    assert (read_picture(scan, mask=plane).valid == INSIDE[..., 0].T).all()


def test_a_mask_may_have_copied_the_qform_of_a_scan_whose_sform_differs(tmp_path):
    image = nibabel.Nifti1Image(VOLUME, np.diag([2, 2, 2, 1]))
    image.set_qform(OBLIQUE, 1)
    nibabel.save(image, scan := tmp_path / "scan.nii")
    assert np.array_equal(
        read_picture(scan, mask=nifti(tmp_path / "m.nii", INSIDE)).valid, INSIDE.T
    )


def test_a_dicom_series_takes_the_mask_of_its_conversion_to_nifti(tmp_path):
    (folder := tmp_path / "series").mkdir()
    for z, plane in enumerate(VOLUME.T):
        dicom(folder / f"{z}.dcm", plane.copy(), ImagePositionPatient=[5, 7 + z / 4, 2 * z])
    # Left and back become right and front; the gantry is tilted; dcm2niix reverses the rows.
    affine = [[-0.8, 0, 0, -5], [0, -0.5, -0.25, -7], [0, 0, 2, 0], [0, 0, 0, 1]]
    mask = nifti(tmp_path / "mask.nii", INSIDE, np.array(affine), signs=(1, -1, 1))
    assert np.array_equal(read_picture(folder, stack=True, mask=mask).valid, INSIDE.T)


def test_joined_scans_are_put_in_one_order(tmp_path):
    files = [nifti(tmp_path / "a.nii", VOLUME), nifti(tmp_path / "b.nii", VOLUME, order=(2, 0, 1))]
    assert (read_picture(files, join="bands").samples == VOLUME.T[..., None]).all()
    frames = read_picture(files, join="slices")
    assert (frames.samples.reshape(2, *VOLUME.T.shape) == VOLUME.T).all()
    assert frames.spatial.pixel_size.z == 3
    nifti(files[1], VOLUME, np.eye(4))
    with pytest.raises(InputError, match=r"b.nii does not cover the same ground"):
        read_picture(files, join="slices")


def test_a_maps_mask_is_flipped_to_fit_and_refused_elsewhere(tmp_path):
    scene, inside, place = geotiff(tmp_path / "a.tif", VOLUME[:1]), INSIDE[:1], PLACE["transform"]
    south_up = place @ rasterio.Affine(1, 0, 0, 0, -1, 8)
    flipped = geotiff(tmp_path / "flipped.tif", inside[:, ::-1], transform=south_up)
    save(plain := tmp_path / "plain.png", inside[0] * 255)
    for mask in (flipped, plain):
        assert np.array_equal(read_picture(scene, mask=mask).valid, inside)
    for elsewhere in ({"transform": place @ rasterio.Affine.translation(2, 0)}, {"crs": 32611}):
        with pytest.raises(InputError, match="by their coordinates"):
            read_picture(scene, mask=geotiff(tmp_path / "m.tif", inside, **elsewhere))
