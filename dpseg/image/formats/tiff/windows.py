"""Read a window of a TIFF, by decoding only the tiles or strips that it meets."""

from functools import partial
from itertools import product
from typing import Any

import numpy as np

from dpseg.errors import one_line
from dpseg.image.excerpt import DamagedTileError, Window
from dpseg.image.formats.tiff.axes import Layout

_LARGEST = 1 << 26  # Pixels in a compressed strip that is still worth decoding for a part of it


def windowed_pages(layout: Layout) -> list[Any] | None:
    """The pages whose samples, in order, are the first slice's bands, if there are such."""
    page, pages = layout.page, layout.first_pages()
    plain = (page.imagewidth, page.imagelength) == layout.size and page.imagedepth == 1
    small = page.is_final or np.prod(_segment(page)) <= _LARGEST
    whole = pages and len(pages) * page.samplesperpixel == layout.channels
    return pages if plain and small and whole else None


def pixels_in(pages: list[Any], window: Window) -> np.ndarray:
    """(h, w, bands)."""
    planes = [plane for page in pages for plane in _planes(page, window)]
    return planes[0] if len(planes) == 1 else np.concatenate(planes, axis=2)


def _segment(page: Any) -> tuple[int, int]:
    if page.is_tiled:
        return page.tilelength, page.tilewidth
    return min(page.rowsperstrip, page.imagelength), page.imagewidth


def _planes(page: Any, window: Window) -> np.ndarray:
    """(separate samples, h, w, contiguous samples)."""
    key, file = page.keyframe, page.parent.filehandle
    separate, _, height, width, samples = key.shaped
    out = np.zeros((separate, window.height, window.width, samples), key.dtype)
    if closed := file.closed:  # As the other files of an OME set are
        file.open()
    if key.is_final:  # The pixels lie in the file as they would in memory.
        stored, size = key.dtype.newbyteorder(page.parent.byteorder), out[0, 0, 0].nbytes
        for plane, row in np.ndindex(out.shape[:2]):
            file.seek(
                page.dataoffsets[0]
                + ((plane * height + window.top + row) * width + window.left) * size
            )
            out[plane, row] = np.frombuffer(file.read(window.width * size), stored).reshape(
                -1, samples
            )
    else:
        _decode_into(out, page, window)
    if closed:
        file.close()
    return out


def _decode_into(out: np.ndarray, page: Any, window: Window) -> None:
    key, file = page.keyframe, page.parent.filehandle
    (tall, wide), (rows, columns) = _segment(key), window.box
    down, across = -(-key.imagelength // tall), -(-key.imagewidth // wide)
    met = (
        range(rows.start // tall, -(-rows.stop // tall)),
        range(columns.start // wide, -(-columns.stop // wide)),
    )
    decode = partial(key.decode, jpegtables=page.jpegtables, jpegheader=key.jpegheader)
    for plane, row, column in product(range(len(out)), *met):
        index, tile = (
            (plane * down + row) * across + column,
            Window(row * tall, column * wide, tall, wide),
        )
        if not (page.dataoffsets[index] and page.databytecounts[index]):  # A sparse file
            continue
        file.seek(page.dataoffsets[index])
        try:
            pixels = decode(file.read(page.databytecounts[index]), index)[0][0]
        except Exception as error:  # On damaged data, decoders raise errors of every type.
            place = tile.grown(0, key.shaped[2:4]).place
            raise DamagedTileError(f"its tile at {place} is damaged ({one_line(error)})") from error
        there = window.within(tile).grown(0, pixels.shape[:2])
        out[plane][tile.within(window).grown(0, out.shape[1:3]).box] = pixels[there.box]
