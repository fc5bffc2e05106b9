"""Write PNG files a strip at a time, so that a drawn picture is never whole in memory.

No PNG library for Python takes rows one by one. The format is that of the PNG specification, with
the Up filter on every row. ISA-L deflates these pictures ten times as fast as zlib, and as small.
"""

import struct
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np
from isal import isal_zlib

from dpseg.arrays import strips
from dpseg.errors import InputError
from dpseg.report.folder import writing

_COLOUR_TYPES = {1: 0, 2: 4, 3: 2, 4: 6}  # By the number of channels
_UP = 2  # PNG's filter type that subtracts the row above
_STRIP_PIXELS = 1 << 20  # That are drawn and deflated at once


class Drawing(NamedTuple):
    """A picture that is drawn on demand."""

    shape: tuple[int, ...]  # (H, W)
    rows: Callable[[slice], np.ndarray]


def write_png(path: Path, picture: np.ndarray | Drawing) -> None:
    """Grey, RGB or RGBA, of 8 or 16 bits."""
    draw = picture.rows if isinstance(picture, Drawing) else picture.__getitem__
    first = draw(slice(0, 1))
    if first.dtype not in (np.uint8, np.uint16):
        raise InputError(
            f"ids up to {draw(slice(None)).max()} do not fit the 16 bits of {path.name}"
        )
    height, width = picture.shape[:2]
    kind = 8 * first.itemsize, _COLOUR_TYPES[first.size // width]
    compressor, above = isal_zlib.compressobj(1), np.zeros(first.nbytes, np.uint8)
    with writing(path), path.open("wb") as file:
        file.write(b"\x89PNG\r\n\x1a\n")
        _chunk(file, b"IHDR", struct.pack(">IIBBBBB", width, height, *kind, 0, 0, 0))
        for rows in strips(picture.shape, _STRIP_PIXELS):
            strip = np.ascontiguousarray(draw(rows), first.dtype.newbyteorder(">"))
            raw = strip.reshape(len(strip), -1).view(np.uint8)
            lines = np.empty((len(raw), 1 + len(above)), np.uint8)
            lines[:, 0], lines[0, 1:] = _UP, raw[0] - above
            np.subtract(raw[1:], raw[:-1], out=lines[1:, 1:])
            above = raw[-1]
            if deflated := compressor.compress(lines.data):
                _chunk(file, b"IDAT", deflated)
        _chunk(file, b"IDAT", compressor.flush())
        _chunk(file, b"IEND", b"")


def _chunk(file: BinaryIO, kind: bytes, body: bytes) -> None:
    check = isal_zlib.crc32(body, isal_zlib.crc32(kind))
    file.writelines((struct.pack(">I", len(body)), kind, body, struct.pack(">I", check)))
