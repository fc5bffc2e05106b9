"""Read MRC volumes and image stacks (MRC2014, Cheng et al. 2015), through mrcfile."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from dpseg.errors import InputError
from dpseg.image.formats.guard import library
from dpseg.image.raster import Raster, Request, too_long
from dpseg.image.spatial import SpatialMetadata, stack_axes
from dpseg.sources.names import suffix
from dpseg.sources.signatures import head_of, is_gzip
from dpseg.units import PixelSize

_IMOD_STAMP, _IMOD_SIGNED = 1146047817, 1  # IMOD's mark in a header, and its flag for signed bytes
_STACKS = (".mrcs", ".st", ".ali")
_BOTTOM_UP = 4  # As an EXIF code: Bio-Formats shows the first row at the bottom.


def read_mrc(path: Path, request: Request) -> Raster:
    """Sections, rows and columns, as the file stores them."""
    mrcfile = library("mrcfile", "MRC")
    # Many microscopes write headers with harmless faults.
    with mrcfile.open(path, permissive=True, header_only=True) as file:
        header = file.header
    width, height, sections = (int(header[name]) for name in ("nx", "ny", "nz"))
    if min(width, height, sections) < 1:
        raise InputError("the image has no pixels, or its header is damaged")
    request.check(width, height, sections)
    needed = header.nbytes + int(header.nsymbt)
    needed += width * height * sections * mrcfile.utils.data_dtype_from_header(header).itemsize
    length = needed if is_gzip(head_of(path)) else path.stat().st_size
    if needed > length:
        raise InputError("the image is cut off")
    with mrcfile.open(path, permissive=True) as file:
        if file.data is None:
            raise InputError("the image is cut off")
        pixels = file.data.reshape(sections, height, width, 1)
    if pixels.dtype == np.int8 and _has_unsigned_bytes(header):
        pixels = pixels.view(np.uint8)

    depth = math.gcd(_depth(header, path), sections)
    axes = stack_axes(sections // depth, depth)
    spatial = SpatialMetadata(axes, _voxel_size(header), imagej_orientation=_BOTTOM_UP)
    return Raster(pixels, spatial=spatial, notes=too_long(length, needed))


def _depth(header: Any, path: Path) -> int:
    """Space group 0 should mean a stack of images, and those from 401 mean stacks of volumes.

    But RELION and IMOD give 0 to volumes too, with MZ = NZ. Their stacks are known by name.
    """
    if header.ispg == 0:
        return int(header.nz) if header.mz == header.nz and suffix(path) not in _STACKS else 1
    return int(header.mz if header.ispg > 400 else header.nz)


def _has_unsigned_bytes(header: Any) -> bool:
    """IMOD's bytes are, unless its flags say otherwise."""
    stamp, flags = np.frombuffer(header.tobytes(), header.mode.dtype, 2, offset=152)
    return bool(stamp == _IMOD_STAMP and not flags & _IMOD_SIGNED)


def _voxel_size(header: Any) -> PixelSize | None:
    """The cell is measured along X, Y and Z, which the file's axes may take in any order."""
    lengths = [float(f"{header.cella[axis] / max(header[f'm{axis}'], 1):.6g}") for axis in "xyz"]
    order = [int(header[name]) - 1 for name in ("mapc", "mapr", "maps")]
    order = order if sorted(order) == [0, 1, 2] else [0, 1, 2]
    return PixelSize.of(*((lengths[axis], "Å") for axis in order))
