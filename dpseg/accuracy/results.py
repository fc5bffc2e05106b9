"""The results that are checked: the little that is kept of each record, and its maps on demand."""

import math
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from dpseg.arrays import paint, rgb_of
from dpseg.errors import EmptyError, InputError, WarningNote
from dpseg.image import Picture, read_picture
from dpseg.image.excerpt import Excerpt, Window
from dpseg.image.raster import SAMPLES_A_PIXEL, Raster
from dpseg.image.read import read_overlay
from dpseg.image.spatial import Downsample, Georeference
from dpseg.report.folder import MODEL
from dpseg.report.stored import Stored, stored_in
from dpseg.settings import MAX_MEGAPIXELS
from dpseg.sources.digests import digest
from dpseg.sources.names import inert, stem
from dpseg.sources.pairing import Named
from dpseg.units import PixelSize

if TYPE_CHECKING:
    from dpseg.pipeline.model import Model

_MAPS = ("labels", "groups", "group_confidence", "objects", "thumbnail")
_READING = ("bands", "stack", "join", "marks_field", "names")  # The settings that are needed here


class Group(NamedTuple):
    id: int
    name: str | None = None
    hex: str = "#808080"
    marked: bool = False
    paint: str | None = None  # The colour of its marks, if they were painted

    @property
    def title(self) -> str:
        return self.name or f"Group {self.id}"


@dataclass(frozen=True, eq=False)
class Result:
    """One picture's.

    Attributes:
        input: What tables call it. No other result has the same.
        name: Its folder, from the output folder.
        source, marks: Where these files are now, or where they were if they are gone.
        model: Results with the same one have the same groups under the same ids.
        files: The names of its maps.
        tiles: The side of its tiles, if it is too large to hold.
        part: If this stands for one of those, its window. `shape` is then that window's.
    """

    input: str
    name: str
    folder: Path
    source: Path
    marks: Path | None
    shape: tuple[int, int, int]
    groups: tuple[Group, ...]
    model: int
    files: dict[str, str]
    settings: dict[str, Any]
    bands: int
    pixel_size: PixelSize | None
    georeference: Georeference | None
    downsample: Downsample | None
    tiles: int | None = None
    part: Excerpt | None = None

    def parts(self) -> Iterator["Result"]:
        """Itself, or its tiles one by one."""
        if self.tiles:
            yield from map(self.within, Window(0, 0, *self.shape[1:]).tiles(self.tiles))
        else:
            yield self

    def within(self, window: Window) -> "Result":
        return replace(self, shape=(1, *window[2:]), part=Excerpt((window,), 1, self.shape[1:]))

    @property
    def corner(self) -> tuple[int, int]:
        """The x and y of its first pixel, in the whole picture."""
        return (self.part.windows[0].left, self.part.windows[0].top) if self.part else (0, 0)

    @property
    def named(self) -> Named:
        name = self.source.name if self.source.is_dir() else stem(self.source)
        return Named(self.source, name, Path(self.name))

    def digest(self) -> list[Any]:
        """Changes when its groups do."""
        return [digest(self.folder / self.files["groups"]), *(one.name for one in self.groups)]

    def map(self, name: str) -> np.ndarray:
        """(slices, H, W)."""
        return self.raster(name).pixels[..., 0]

    def raster(self, name: str) -> Raster:
        path = self.folder / self.files[name]
        self._check_size()
        try:
            stack = self.shape[0] > 1
            raster = read_overlay(path, stack=stack, max_pixels=math.inf, excerpt=self.part)
            if raster.shape != self.shape or raster.pixels.dtype.kind not in "ui":
                raise InputError("it is not the map that dpseg wrote")
            if name == "groups" and not _holds_only(raster.pixels, self.groups):
                raise InputError("it has ids that summary.json does not list")
        except InputError as error:
            raise InputError(f"{path}: {error}; run dpseg segment again, with --force") from None
        return raster

    def _check_size(self) -> None:
        if self.tiles and math.prod(self.shape) > MAX_MEGAPIXELS * 10**6:
            raise InputError(f"{self.input}: it is too large for a whole truth; use --points")

    def picture(self) -> Picture:
        """The input, read as the run read it. Raises InputError if that cannot be done now."""
        self._check_size()
        asked = {"stack": bool(self.settings["stack"]), "join": self.settings["join"]}
        if self.part:  # Each is shown as the whole was.
            pixel = _model(self.folder / MODEL).extractor.pixel
            asked |= {"excerpt": self.part, "scale": pixel.scale, "like": pixel.bands}
        bands = self.settings["bands"]
        asked["bands"] = tuple(bands) if isinstance(bands, list) else bands
        # A pyramid's next level has at least four times the pixels, so this limit picks the run's.
        limit = 2 * math.prod(self.shape) * max(1, self.bands / SAMPLES_A_PIXEL)
        asked["max_pixels"] = limit if self.downsample else math.inf
        if asked["join"] and self.source.is_file():  # Of files that were named, the first is known.
            with suppress(InputError):
                if (joined := read_picture(self.source.parent, **asked)).shape == self.shape:
                    return joined
            asked |= {"join": None, "bands": None}
        picture = read_picture(self.source, **asked)
        if picture.shape != self.shape:
            raise InputError(f"{self.source}: it no longer has the size of its results")
        return picture

    def picture_or_map(self, notes: list[str]) -> Picture:
        """The input, or if that is gone, the groups in their mean colours at its place."""
        try:
            return self.picture()
        except EmptyError:
            pass
        except InputError:
            notes.append(f"{self.input}: the input cannot be read again, so its map stands in")
        raster = self.raster("groups" if self.groups else "labels")
        colours = np.full((raster.pixels.max(initial=1), 3), 128, np.uint8)
        for one in self.groups:
            colours[one.id - 1 : one.id] = rgb_of([one.hex])
        place = replace(raster.spatial, georeference=self.georeference, downsample=self.downsample)
        return Picture(paint(raster.pixels[..., 0], colours, transparent=False), spatial=place)

    def marked(self, notes: list[str], picture: Picture | None = None) -> np.ndarray | None:
        """(slices, H, W), true on the pixels that taught the run. None if there are none."""
        if self.marks is None:
            return None
        from dpseg.groups.marks import read_marks

        try:
            picture, field = picture or self.picture_or_map(notes), self.settings["marks_field"]
            return read_marks(self.marks, picture, empty_ok=True, field=field).ids > 0
        except InputError as error:
            remark = "so the marked pixels are not left out, which flatters the accuracy"
            notes.append(WarningNote(f"{self.input}: {error}; {remark}"))
            return None


def results_in(folder: Path, needed: str, notes: list[str]) -> list[Result]:
    """Those that have the `needed` map, "groups" or "objects", in order of input."""
    if not os.path.isdir(folder):  # noqa: PTH112 (Path's raises for a name that is too long)
        cause = "it is not a folder" if os.path.lexists(folder) else "no such folder"
        raise InputError(f"{folder}: {cause}; give the output folder of dpseg segment")
    models: dict[Any, int] = {}
    every = sorted((_result(one, models) for one in stored_in(folder)), key=_order)
    if not every:
        raise InputError(f"{folder}: it holds no results of dpseg segment")
    found = [one for one in every if needed in one.files]
    if not found:
        how = "with --objects" if needed == "objects" else "without --no-groups"
        raise InputError(f"{folder}: its results have no {needed}; run dpseg segment {how}")
    if len(found) < len(every):
        notes.append(f"{len(every) - len(found):,} of {len(every):,} results have no {needed}")
    uses = Counter(one.input for one in found)
    return [one if uses[one.input] == 1 else replace(one, input=one.name) for one in found]


def _model(path: Path) -> "Model":
    from dpseg.pipeline.model import Model

    return Model.load(path)


def _order(result: Result) -> tuple[Path, str]:
    return Path(result.input), result.name


def _result(stored: Stored, models: dict[Any, int]) -> Result:
    try:
        record, name = stored.record, stored.name
        settings, paints = record["settings"], record.get("mark_colours") or {}
        groups = tuple(
            Group(
                g["id"], g.get("name"), g["hex"], g.get("marked", False), paints.get(str(g["id"]))
            )
            for g in record.get("groups", ())
        )
        # Marks that are given beside a model make new groups.
        key = stored.model() or name, tuple(group[:2] for group in groups)
        source, outputs = _source(stored), record["outputs"]
        place, size, factor = map(record.get, ("georeference", "pixel_size", "downsample"))
        transform = tuple(place["transform"]) if place and place["transform"] else None
        return Result(
            input=inert(record["input"]),
            name=name,
            folder=stored.path,
            source=source,
            marks=_marks(stored, source),
            shape=(len(record.get("slices", ())) or 1, record["height"], record["width"]),
            groups=groups,
            model=models.setdefault(key, len(models)),
            files={name: Path(outputs[name]).name for name in _MAPS if name in outputs},
            settings={name: settings.get(name) for name in _READING},
            bands=len(record.get("bands", ())),
            pixel_size=PixelSize(**size) if size else None,
            georeference=Georeference(place["crs"], transform) if place else None,
            downsample=Downsample(**factor) if factor else None,
            tiles=record["tiles"]["side"] if "tiles" in record else None,
        )
    except (KeyError, TypeError, AttributeError):
        raise InputError(f"{stored.path}: its summary.json is damaged") from None


def _source(stored: Stored) -> Path:
    """Beside the results, if the two were moved together, or else where it was."""
    source = stored.record["source"] or {"path": stored.record["input"]}
    beside = [stored.path.resolve() / source["relative"]] if "relative" in source else []
    return _first_there([*beside, Path(source["path"])])


def _marks(stored: Stored, source: Path) -> Path | None:
    """The record has their path from the run's working directory, which may not be ours."""
    if not (given := stored.record["settings"].get("marks")):
        return None

    def candidates() -> Iterator[Path]:
        then = Path(stored.record["input"]).parent, Path(stored.record["outputs"]["summary"]).parent
        for old, new in zip(then, (source.parent, stored.path.resolve()), strict=True):
            if old.is_absolute() == Path(given).is_absolute():
                with suppress(ValueError):  # Another drive, on Windows
                    yield new / os.path.relpath(given, old)

    return _first_there([*candidates(), Path(given)])


def _first_there(paths: Sequence[Path]) -> Path:
    plain = [Path(os.path.normpath(path)) for path in paths]
    return next(filter(os.path.exists, plain), paths[-1])


def _holds_only(ids: np.ndarray, groups: Sequence[Group]) -> bool:
    known, top = {0, *(one.id for one in groups)}, int(ids.max())
    return known.issuperset(range(top + 1)) or known.issuperset(np.unique(ids).tolist())
