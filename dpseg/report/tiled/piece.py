"""Keep what was found in each tile on disk, so that an interrupted run can go on from there."""

import os
import zipfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from isal import isal_zlib
from PIL import Image

from dpseg.image.excerpt import Window
from dpseg.pipeline.tiled.survey import Survey
from dpseg.pipeline.tiled.tile import Tile, label_tile
from dpseg.report.folder import writing
from dpseg.report.tiled.pyramids import encode

SIDE = 3072  # Of a tile. With objects, a job then needs about a gigabyte.
_THUMBNAIL = 1440  # The longer side of the whole picture's, at most
FOUND, STITCHED = "found.npz", "stitched.npz"  # A tile's files, before and after stitching
GOING = "going"  # A file that is removed to call off the tiles that have not begun

Arrays = dict[str, np.ndarray]


@dataclass(frozen=True)
class Pieces:
    """The files of one picture's tiles. Each holds named arrays, in sections.

    Attributes:
        largest: The largest id of each map that a tile finishes by itself.
    """

    folder: Path
    shape: tuple[int, int]
    side: int
    largest: Mapping[str, int]

    @property
    def tiles(self) -> list[Window]:
        return list(Window(0, 0, *self.shape).tiles(self.side))

    @property
    def shrink(self) -> int:
        """The thumbnail's factor, which divides the tiles' side."""
        wanted = min(max(self.shape) / _THUMBNAIL, self.side)
        return next(n for n in range(1, self.side + 1) if n >= wanted and self.side % n == 0)

    def path(self, tile: Window, kind: str = FOUND) -> Path:
        return self.folder / f"{tile.top}-{tile.left}-{kind}"

    def has(self, tile: Window) -> bool:
        """Whether its file is there and whole, as it may not be after a power cut."""
        with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(self.path(tile)) as file:
            return file.testzip() is None
        return False

    def read(
        self, tile: Window, section: str, names: Sequence[str] = (), kind: str = FOUND
    ) -> Arrays:
        """The named arrays of a section, or all of them. A tile may lack a section."""
        with np.load(self.path(tile, kind)) as file:
            keys = [key.split(":") for key in file.files]
            own = [name for its, name in keys if its == section]
            return {name: file[f"{section}:{name}"] for name in (own and names) or own}

    def write(self, tile: Window, sections: Mapping[str, Arrays], kind: str = FOUND) -> None:
        """Whole or not at all."""
        arrays = {f"{its}:{name}": a for its, one in sections.items() for name, a in one.items()}
        partial = self.path(tile, os.urandom(6).hex())
        try:
            with writing(partial), partial.open("wb") as file:
                np.savez(file, **arrays)  # type: ignore[arg-type]
            partial.replace(self.path(tile, kind))
        finally:
            partial.unlink(missing_ok=True)

    def make(self, whole: Survey, tile: Window) -> None:
        """A job: label a tile, and keep the result."""
        if not (self.folder / GOING).exists():
            return
        found = label_tile(whole, tile)
        if found is None:
            blank = np.zeros(tile[2:], np.uint8)
            found = Tile(
                tile,
                np.broadcast_to(blank[..., None], (*blank.shape, 3)),
                dict.fromkeys(self.largest, blank),
            )
        shrink = self.shrink
        small = {
            "image": np.asarray(Image.fromarray(np.ascontiguousarray(found.image)).reduce(shrink))
        }
        sections = {
            "objects": found.objects,
            "spots": found.spots,
            "thumbnail": small,
            "pixels": {},
        }
        for name, largest in self.largest.items():
            ids = found.maps[name].astype(np.min_scalar_type(largest))
            sections[name], small[name] = encode(ids, self.side), ids[::shrink, ::shrink]
            sections["pixels"][name] = _counts(ids, largest)
        sections["claimed"] = {name: _packed(ids) for name, ids in found.claimed.items()}
        self.write(tile, sections | {"window": {"box": np.array(found.window)}})

    def claimed(self, tile: Window, name: str) -> tuple[Window, np.ndarray] | None:
        """The window that a tile was seen in, and the ids that it claims there."""
        window = Window(*self.read(tile, "window")["box"].tolist())
        if not (stored := self.read(tile, "claimed", [name])):
            return None
        return window, np.frombuffer(isal_zlib.decompress(stored[name]), np.int32).reshape(
            window[2:]
        )


def _packed(ids: np.ndarray) -> np.ndarray:
    return np.frombuffer(isal_zlib.compress(np.ascontiguousarray(ids, np.int32), 1), np.uint8)


def _counts(ids: np.ndarray, largest: int) -> np.ndarray:
    if ids.itemsize == 1:  # Pillow is many times as fast.
        return np.array(Image.fromarray(ids).histogram()[: largest + 1])
    return np.bincount(ids.ravel(), minlength=largest + 1)
