"""Decoders, chosen by a file's content. Each imports its library when a file needs it."""

import re
from collections.abc import Sequence
from dataclasses import replace
from io import BytesIO
from pathlib import Path
from typing import BinaryIO

from dpseg.errors import InputError, WarningNote
from dpseg.image.formats import geo
from dpseg.image.formats.dicom import read_dicom
from dpseg.image.formats.guard import guarded
from dpseg.image.formats.heif import is_heif, read_heif
from dpseg.image.formats.mrc import read_mrc
from dpseg.image.formats.nifti import read_nifti
from dpseg.image.formats.ome_zarr import read_ome_zarr
from dpseg.image.formats.pillow import every_frame, from_pillow, open_image
from dpseg.image.formats.precise import READERS
from dpseg.image.formats.tiff import read_tiff
from dpseg.image.raster import FRAMES_NOTE, Raster, Request
from dpseg.sources import signatures
from dpseg.sources.dicom import all_series, strays_beside
from dpseg.sources.names import DICOM_SUFFIXES, IMAGE_SUFFIXES, is_zarr, suffix
from dpseg.sources.satellites import reserves_zero
from dpseg.sources.sidecars import data_of, envi_field, header_of, is_header, sidecars


def decode(path: Path, request: Request) -> Raster:
    """Decode a file's primary frame, or its stack. Raises InputError with the cause."""
    if is_zarr(path):
        with guarded():
            return read_ome_zarr(path, request)
    if is_header(path):
        if not (data := data_of(path)):
            raise InputError(f"it is a header whose data, such as {path.stem}.img, are missing")
        path = data
    try:
        opened = path.open("rb")
    except OSError as error:
        raise InputError((error.strerror or "cannot be opened").lower()) from error
    with opened, guarded():
        file: BinaryIO = opened if opened.seekable() else BytesIO(opened.read())
        head = file.read(signatures.HEAD)
        file.seek(0)
        if not head:
            raise InputError("the file is empty")
        raster = _by_content(path, head, file, request)
    return _with_what_others_say(raster, path)


def decode_series(files: Sequence[Path], request: Request) -> Raster:
    """Decode the files of one DICOM series as a stack."""
    if len(all_series(files)) > 1:
        raise InputError("the files are of several DICOM series, or some are damaged")
    with guarded():
        raster = read_dicom(files, request)
    for stray in strays_beside(files)[:1]:
        raster.notes.append(
            WarningNote(f"{stray.name} beside it is damaged, and may be a slice that it lacks")
        )
    return raster


def _with_what_others_say(raster: Raster, path: Path) -> Raster:
    """An ENVI header lists bad bands, and some products keep 0 for no data without a tag."""
    header = header_of(path) if len(raster.channels) > 1 else None
    good = envi_field(header, "bbl").split(",") if header else []
    if len(good) == len(raster.channels):
        flags = (bool(re.fullmatch(r"\s*0+(\.0*(e[-+]?\d+)?)?\s*", one, re.I)) for one in good)
        raster.channels = tuple(c._replace(bad=next(flags)) for c in raster.channels)
    undeclared = all(channel.no_data is None for channel in raster.channels)
    if undeclared and reserves_zero(path, raster.spatial.georeference is not None):
        raster.channels = tuple(channel._replace(no_data=0) for channel in raster.channels)
        raster.notes.append("by its name it is Sentinel-2's or Landsat's, where 0 is no data")
    return raster


def _by_content(path: Path, head: bytes, file: BinaryIO, request: Request) -> Raster:
    piped, named_dicom = isinstance(file, BytesIO), suffix(path) in DICOM_SUFFIXES
    is_dicom = signatures.is_dicom(head) or (named_dicom and signatures.is_bare_dicom(head))
    if is_dicom and not piped:  # First, since its preamble may pose as any other format.
        return read_dicom([path], request)
    if signatures.is_tiff(head):
        return read_tiff(file, None if piped else path, request)
    if suffix(path) not in IMAGE_SUFFIXES and (header := header_of(path)):
        is_envi = signatures.is_envi_header(signatures.head_of(header))
        return geo.read_envi(path, request) if is_envi else read_nifti(file, request, header)
    if signatures.is_nifti(head):
        return read_nifti(file, request)
    if not piped:
        if signatures.is_vrt(head):
            return geo.read_vrt(path, request)
        if signatures.is_mrc(head):
            return read_mrc(path, request)

    # Only GDAL can tell whether a JPEG 2000 has coordinates.
    described = not piped and bool(head[4:8] == b"jP  " or sidecars(path))
    if is_heif(head):
        return read_heif(file, request)
    raster = _read_by_pillow(file, replace(request, indices=request.mask or described))
    if described:
        with geo.if_readable(path, request, raster.notes) as dataset:
            if dataset:
                raster.channels = geo.with_numbers(raster.channels, geo.channels_of(dataset))
                geo.place(raster, dataset)
    return raster if request.mask else raster.looked_up()


def _read_by_pillow(file: BinaryIO, request: Request) -> Raster:
    image = open_image(file, request)
    several = getattr(image, "is_animated", False)
    if request.stack and (several or image.format == "GIF"):  # A GIF may be cut after one frame.
        return every_frame(image, request)
    reader = READERS.get(image.format or "")
    raster = reader(image, file, request) if reader else from_pillow(image, indices=request.indices)
    raster.notes += [FRAMES_NOTE] * several
    raster.lossy = request.mask and _is_lossy(image.format, file)
    return raster


def _is_lossy(kind: str | None, file: BinaryIO) -> bool:
    file.seek(0)
    return b"VP8L" not in file.read(4096) if kind == "WEBP" else kind in ("JPEG", "MPO", "AVIF")
