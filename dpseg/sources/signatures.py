"""Recognise a format by the first bytes of a file."""

import os
import struct
import zlib
from contextlib import suppress
from pathlib import Path

HEAD = 1024  # Bytes that suffice for every format
_MRC_MODES = (0, 1, 2, 3, 4, 6, 12)


def head_of(path: Path) -> bytes:
    """Nothing for a file that cannot be read, or for a pipe, which reading would use up."""
    if os.path.isfile(path):  # noqa: PTH113 (Path's raises for a name that is too long)
        with suppress(OSError), path.open("rb") as file:
            return file.read(HEAD)
    return b""


def is_tiff(head: bytes) -> bool:
    return head[:4] in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def is_dicom(head: bytes) -> bool:
    return head[128:132] == b"DICM"


def is_bare_dicom(head: bytes) -> bool:
    """Old files have no preamble, and begin with an early element of group 2 or 8."""
    return head[:2] in (b"\2\0", b"\x08\0") and head[3:4] == b"\0" and head[2] <= 0x18


def is_vrt(head: bytes) -> bool:
    return b"<VRTDataset" in head.partition(b"\0")[0]


def is_json(head: bytes) -> bool:
    return head.removeprefix(b"\xef\xbb\xbf").lstrip()[:1] in (b"{", b"[")


def is_shapefile(head: bytes) -> bool:
    return head[:8] == b"\0\0\x27\x0a\0\0\0\0"


def is_geopackage(head: bytes) -> bool:
    return head.startswith(b"SQLite format 3\0") and head[68:70] == b"GP"


def is_envi_header(head: bytes) -> bool:
    return head.lstrip()[:4] == b"ENVI"


def is_nifti(head: bytes) -> bool:
    """NIfTI-1, NIfTI-2 and Analyze begin with their header's size, in either byte order."""
    start = _unzipped(head)[:4]
    sizes = {int.from_bytes(start, "little"), int.from_bytes(start, "big")}
    return len(start) == 4 and bool(sizes & {348, 540}) and not _has_mrc_fields(head)


def is_mrc(head: bytes) -> bool:
    """Files from before the year 2000 have no stamp, and nor do some microscopes'."""
    return _unzipped(head)[208:211] == b"MAP" or _has_mrc_fields(head)


def _has_mrc_fields(head: bytes) -> bool:
    """Three lengths, a mode, and an order of the axes or none, in either byte order."""
    start = _unzipped(head)
    for order in "<>" if len(start) >= 76 else "":
        *lengths, mode = struct.unpack_from(f"{order}4i", start)
        axes = sorted(struct.unpack_from(f"{order}3i", start, 64))
        if mode in _MRC_MODES and min(lengths) > 0 and max(lengths) < 2**20:
            return axes in ([1, 2, 3], [0, 0, 0])
    return False


def is_gzip(head: bytes) -> bool:
    return head[:3] == b"\x1f\x8b\x08"


def _unzipped(head: bytes) -> bytes:
    if is_gzip(head):
        with suppress(zlib.error):
            return zlib.decompressobj(zlib.MAX_WBITS | 16).decompress(head, HEAD)
    return head
