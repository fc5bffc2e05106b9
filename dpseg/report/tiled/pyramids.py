"""Write an id map as a pyramidal TIFF, from tiles that were compressed where they were made.

A smaller level has every second, fourth or eighth pixel, and so on, since ids cannot be averaged.
"""

import io
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from isal import isal_zlib

from dpseg.image.excerpt import Window
from dpseg.image.spatial import SpatialMetadata
from dpseg.report.tiffs import write_tiff

_FACTORS = 1, 2, 4, 8  # Of the levels that are written piece by piece
COARSE = 32  # The next level's, which is small enough to hold. Each further one is a quarter.
_GEOTAGS = 33550, 33922, 34264, 34735, 34736, 34737, 42112, 42113, 50844

Encoded = Mapping[str, np.ndarray]


def encode(ids: np.ndarray, side: int) -> dict[str, np.ndarray]:
    """One piece of a map, at each level. `side` is that of a whole piece, and a multiple of 128."""
    size, encoded = side // _FACTORS[-1], {"coarse": ids[::COARSE, ::COARSE].copy()}
    for factor in _FACTORS:
        level, parts = ids[::factor, ::factor], []
        for window in Window(0, 0, *level.shape).tiles(size):
            tile = np.zeros((size, size), ids.dtype.newbyteorder("<"))
            tile[: window.height, : window.width] = level[window.box]
            parts.append(isal_zlib.compress(tile, 1))
        encoded[f"bytes{factor}"] = np.frombuffer(b"".join(parts), np.uint8)
        encoded[f"ends{factor}"] = np.cumsum([0, *map(len, parts)])
    return encoded


def write_pyramid(
    path: Path,
    piece_at: Callable[[Window, Sequence[str]], Encoded],
    shape: tuple[int, int],
    side: int,
    spatial: SpatialMetadata,
    colours: np.ndarray | None = None,
    names: Sequence[str] = (),
) -> dict[str, str]:
    """A GeoTIFF for a map, and otherwise an OME-TIFF. Returns any sidecar's entry for the outputs.

    `piece_at` gives the named parts of what `encode` made of a piece.
    """
    import tifffile

    pieces = list(Window(0, 0, *shape).tiles(side))
    rows = [[one for one in pieces if one.top == top] for top in range(0, shape[0], side)]
    smaller = [np.block([[piece_at(one, ["coarse"])["coarse"] for one in row] for row in rows])]
    size, dtype = side // _FACTORS[-1], smaller[0].dtype
    while max(smaller[-1].shape) > size:
        smaller.append(smaller[-1][::4, ::4])

    def tiles(factor: int) -> Iterator[bytes]:
        for row in rows:
            parts = [piece_at(one, [f"bytes{factor}", f"ends{factor}"]).values() for one in row]
            for line in range(-(-row[0].height // (factor * size))):
                for one, (content, ends) in zip(row, parts, strict=True):
                    count = -(-one.width // (factor * size))
                    for index in range(line * count, (line + 1) * count):
                        yield content[ends[index] : ends[index + 1]].tobytes()

    first, sidecar = _described(path, shape, dtype, spatial, colours, names)
    common: dict[str, Any] = {"tile": (size, size), "compression": "zlib", "metadata": None}
    common |= {"colormap": first.pop("colormap", None)}
    with tifffile.TiffWriter(path, bigtiff=True, byteorder="<", ome=False) as file:
        for factor in _FACTORS:
            own = (
                {"subfiletype": 1}
                if factor > 1
                else first | {"subifds": len(_FACTORS) + len(smaller) - 1}
            )
            level = [-(-length // factor) for length in shape]
            file.write(tiles(factor), shape=level, dtype=dtype, **common, **own)
        for ids in smaller:
            file.write(ids, subfiletype=1, **common)
    return sidecar


def _described(
    path: Path,
    shape: tuple[int, int],
    dtype: np.dtype,
    spatial: SpatialMetadata,
    colours: np.ndarray | None,
    names: Sequence[str],
) -> tuple[dict[str, Any], dict[str, str]]:
    """What tifffile is to say of the first level, and any sidecar."""
    import tifffile

    if spatial.georeference:  # GDAL words the tags, in a file of one pixel.
        small = colours if dtype == np.uint8 else None
        sidecar = write_tiff(path, np.zeros((1, 1), dtype), spatial, small, names)
        with tifffile.TiffFile(io.BytesIO(path.read_bytes())) as file:
            page = file.pages.first
            tags = [(t.code, t.dtype, t.count, t.value) for t in page.tags if t.code in _GEOTAGS]
            tags = [(*t[:3], t[3].encode() if isinstance(t[3], str) else t[3]) for t in tags]
            return {"extratags": tags, "colormap": page.colormap}, sidecar
    lengths = {}
    if size := spatial.pixel_size and spatial.pixel_size.to("µm"):
        lengths = {"PhysicalSizeX": size.x, "PhysicalSizeY": size.y}
    ome = tifffile.OmeXml(UUID=uuid.UUID(int=0).urn)  # So that equal runs give equal files
    ome.addimage(dtype, shape, (1, 1, 1, *shape, 1), axes="YX", Name=path.stem, **lengths)
    return {"description": ome.tostring(declaration=True).encode()}, {}
