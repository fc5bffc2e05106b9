"""Read NIfTI-1, NIfTI-2 and Analyze volumes, through nibabel."""

import gzip
import math
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO, cast

import numpy as np

from dpseg.errors import InputError
from dpseg.image.formats.guard import library
from dpseg.image.raster import Raster, Request, as_measurements, too_long
from dpseg.image.rescale import linear
from dpseg.image.spatial import Interval, SpatialMetadata, stack_axes
from dpseg.sources.signatures import is_gzip
from dpseg.units import PixelSize, convert

# All else is left behind, since descriptions and extensions may name the patient.
_GEOMETRY = ["pixdim", "xyzt_units", "toffset", "dim_info", "qform_code", "sform_code"]
_GEOMETRY += [f"{name}_{axis}" for name in ("qoffset", "srow") for axis in "xyz"]
_GEOMETRY += [f"quatern_{part}" for part in "bcd"]
_LENGTHS = {1: "m", 2: "mm", 3: "µm"}  # By the header's codes, as are the times
_TIMES = {8: "s", 16: "ms", 24: "µs"}
_BEST_DEFLATE = 1032  # No gzip file is smaller than its content by more than this factor.


def read_nifti(file: BinaryIO, request: Request, header_file: Path | None = None) -> Raster:
    """Slices are the third axis, rows the second and columns the first, as the file stores them.

    The fourth axis is time, or bands if bands are asked for. Any further ones are bands.
    """
    nibabel = library("nibabel", "NIfTI")
    with ExitStack() as files:
        size, data = file.seek(0, 2), _plain(file)
        start = (_plain(files.enter_context(header_file.open("rb"))) if header_file else data).read(
            540
        )
        header = header_from(start)
        shape = header.get_data_shape()
        width, height, depth, frames, *rest = (*map(int, shape), 1, 1, 1)
        bands, dtype = math.prod(rest), header.get_data_dtype()
        if request.bands and not request.stack and not dtype.names and bands == 1:
            frames, bands, shape = 1, frames, shape[:3]
        if min(shape) < 1:
            raise InputError("the image has no pixels")
        request.check(width, height, depth * frames, bands)
        needed = header.get_data_offset() + width * height * depth * frames * bands * dtype.itemsize
        if needed > size * (1 if data is file else _BEST_DEFLATE):
            raise InputError("the image is cut off")
        stored = nibabel.arrayproxy.ArrayProxy(data, header, mmap=False).get_unscaled()
        length = data.seek(0, 2)  # gzip verifies its checksum on reaching the end.

    pixels = np.moveaxis(stored.T.reshape(bands, depth * frames, height, width), 0, -1)
    if dtype.names:  # RGB, or RGBA
        raster = Raster(np.concatenate([pixels[name] for name in dtype.names], axis=3))
    else:
        scale, offset = header.get_slope_inter()
        raster = Raster(linear(pixels, scale or 1, offset or 0), "bands" if bands > 1 else "light")
        raster.notes += [as_measurements(bands)] * (bands > 1 and not request.bands)
    raster.notes += too_long(length, needed)
    affines = _affines(nibabel, header)
    header["pixdim"][1:4] *= header_from(start, mend=False)["pixdim"][1:4] != 0  # Mended to 1
    spatial = _spatial(nibabel, header, shape[:4], stack_axes(frames, depth), raster.notes)
    raster.spatial = replace(spatial, affines=affines)
    return raster


def header_from(block: bytes, mend: bool = True) -> Any:
    """With `mend`, nibabel corrects what it can of a faulty header, and refuses the rest."""
    nibabel = library("nibabel", "NIfTI")
    if nibabel.Nifti2Header.may_contain_header(block):
        return nibabel.Nifti2Header(block[:540], check=mend)
    is_nifti = nibabel.Nifti1Header.may_contain_header(block)
    return (nibabel.Nifti1Header if is_nifti else nibabel.Spm99AnalyzeHeader)(
        block[:348], check=mend
    )


def _plain(file: BinaryIO) -> BinaryIO:
    """The file's content from its start, decompressed if need be."""
    file.seek(0)
    zipped = is_gzip(file.read(3))
    file.seek(0)
    return cast(BinaryIO, gzip.GzipFile(fileobj=file)) if zipped else file


def _affines(nibabel: Any, header: Any) -> tuple[tuple[float, ...], ...]:
    """The sform and the qform, if they are set; tools differ in which they copy to a mask.

    Many drop the unit too, so one that is not millimetres gives a second reading of each.
    """
    if not isinstance(header, nibabel.Nifti1Header):
        return ()
    forms = [header.get_sform(coded=True)[0]]
    with suppress(ValueError):  # A quaternion that is no rotation
        forms.append(header.get_qform(coded=True)[0])
    unit = convert(1, _LENGTHS.get(int(header["xyzt_units"]) & 7, "mm"), "mm") or 1
    return tuple(
        tuple((np.diag([scale, scale, scale, 1]) @ form).ravel().tolist())
        for scale in dict.fromkeys((unit, 1))
        for form in forms
        if form is not None and np.isfinite(form).all() and np.linalg.det(form)
    )


def _spatial(
    nibabel: Any,
    header: Any,
    shape: tuple[int, ...],
    axes: tuple[tuple[str, int], ...],
    notes: list[str],
) -> SpatialMetadata:
    is_nifti = isinstance(header, nibabel.Nifti1Header)
    bare = nibabel.Nifti2Header() if header.sizeof_hdr == 540 else nibabel.Nifti1Header()
    bare.set_data_shape(shape)
    for field in _GEOMETRY if is_nifti else ["pixdim"]:
        bare[field] = header[field]
    if not is_nifti:
        bare.set_sform(header.get_best_affine())

    units = int(bare["xyzt_units"])
    # Through text, so that a float32 of 0.9 is not 0.899999976
    *lengths, step = (float(str(value)) for value in bare["pixdim"][1:5])
    if is_nifti and units & 7 not in _LENGTHS:
        notes.append(
            "its header gives no unit, so sizes are in millimetres unless --pixel-size says"
        )
    size = PixelSize.of(*((length, _LENGTHS.get(units & 7, "mm")) for length in lengths))
    interval = Interval.of(step, _TIMES[units & 56]) if units & 56 in _TIMES else None
    return SpatialMetadata(axes, size, interval=interval, nifti=bare.binaryblock)
