"""Read through GDAL: VRT and ENVI, and what it knows of other files' bands and masks."""

import math
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from dpseg.errors import InputError, WarningNote, one_line
from dpseg.image.excerpt import Excerpt, Window
from dpseg.image.gdal import DRIVERS, located, opened
from dpseg.image.raster import Channel, Raster, Request, as_measurements, at_level, too_long
from dpseg.image.spatial import Downsample, SpatialMetadata
from dpseg.sources.companions import vrt_sources
from dpseg.sources.names import beside
from dpseg.sources.signatures import head_of, is_vrt
from dpseg.units import convert

_PRIMARIES = {"red": (1.0, 0.0, 0.0), "green": (0.0, 1.0, 0.0), "blue": (0.0, 0.0, 1.0)}
_STRIP_BYTES = 1 << 23  # That GDAL is asked for at once
_VRT_SOURCES = (*DRIVERS, "VRT", "ENVI", "HFA")
# A VRT opens its sources with any driver, and those of web services know their files by these.
_SERVICE = re.compile(rb'<(GDAL_|WM[ST]|WCS|\w*:?Capabilities|TileMap|Services)|"stac_', re.I)


def read_vrt(path: Path, request: Request) -> Raster:
    for source in vrt_sources(path):
        if _SERVICE.search(head_of(source).partition(b"\0")[0]):
            raise InputError(f"its source {source} describes a web service; only files are read")
        if not is_vrt(head_of(source)):
            try:
                with opened(source, _VRT_SOURCES) as dataset:
                    _check_whole(dataset, source)
            except OSError as error:
                raise InputError(f"its source {source} is damaged, or of another format") from error
    with opened(path, ("VRT",), GDAL_NUM_THREADS=str(request.threads)) as dataset:
        notes: list[str] = []
        with overview(path, dataset, request, dataset.count, notes) as level:
            return _raster(dataset, request, notes, level)


def read_envi(data: Path, request: Request) -> Raster:
    with opened(data, ("ENVI",)) as dataset:
        return _raster(dataset, request, _check_whole(dataset, data))


@contextmanager
def overview(
    path: Path, dataset: Any, request: Request, bands: int, notes: list[str]
) -> Iterator[Any]:
    """The finest overview within the limit, if the full size is beyond it. Otherwise None."""
    if not (request.excerpt or request.fits(math.prod(dataset.shape), bands)):
        for level, _ in enumerate(dataset.overviews(1), start=1):
            with opened(path, (dataset.driver,), level) as reduced:
                if request.fits(math.prod(reduced.shape), bands):
                    notes.append(at_level(level, dataset.shape[::-1], reduced.shape[::-1]))
                    yield reduced
                    return
    yield None


@contextmanager
def if_readable(source: Path | bytes, request: Request, notes: list[str]) -> Iterator[Any]:
    """GDAL's view of a file that we can decode without it, or else None and a warning."""
    # Direct reading is faster, but overlooks a cut, so the caller must have checked for one.
    options = {"GTIFF_DIRECT_IO": "YES", "GDAL_NUM_THREADS": str(request.threads)}
    with ExitStack() as stack:
        try:
            dataset = stack.enter_context(opened(source, DRIVERS, 0, **options))
        except OSError as error:
            dataset, lost = None, "any map coordinates and masks are left out"
            notes.append(WarningNote(f"GDAL cannot open it, so {lost} ({one_line(error)})"))
        if dataset and isinstance(source, Path):
            notes += [
                WarningNote(f"{file.name} beside it is damaged, so what it says is not used")
                for file in _ignored(source, dataset)
            ]
        yield dataset


def _ignored(path: Path, dataset: Any) -> Iterator[Path]:
    """The sidecars that GDAL passes over, in silence, since it cannot read them."""
    if not _own_masks(dataset):
        yield from beside(path, f"{path.name}.msk")
    for file in beside(path, f"{path.name}.aux.xml"):
        try:
            ElementTree.fromstring(file.read_bytes().decode(errors="replace"))
        except (ElementTree.ParseError, OSError):
            yield file


def _own_masks(dataset: Any) -> list[int]:
    """The bands with a mask that is neither alpha nor a no-data value; one, if they share it."""
    flags = [{flag.name for flag in band} for band in dataset.mask_flag_enums]
    own = [
        n
        for n, its in enumerate(flags, 1)
        if not its & {"all_valid", "alpha"} and its != {"nodata"}
    ]
    return own[:1] if "per_dataset" in flags[0] else own


def pixels_of(dataset: Any, excerpt: Excerpt | None = None) -> np.ndarray:
    """(1, H, W, bands), or a slice for each window."""
    if excerpt:
        return excerpt.read(partial(_window_of, dataset))
    if len(set(dataset.dtypes)) > 1:
        return np.dstack([dataset.read(band) for band in dataset.indexes])[None]
    if dataset.profile.get("interleave") != "pixel":
        return dataset.read().transpose(1, 2, 0)[None]
    pixels = np.empty((*dataset.shape, dataset.count), dataset.dtypes[0])
    block = dataset.block_shapes[0][0]
    rows = block * max(1, _STRIP_BYTES // (block * pixels[0].nbytes))
    for top in range(0, len(pixels), rows):  # GDAL holds a copy of whatever it is asked for.
        strip = pixels[top : top + rows]
        window = (top, top + len(strip)), (0, dataset.width)
        dataset.read(out=strip.transpose(2, 0, 1), window=window)
    return pixels[None]


def _window_of(dataset: Any, window: Window) -> np.ndarray:
    if len(set(dataset.dtypes)) > 1:
        return np.dstack([dataset.read(band, window=_ends(window)) for band in dataset.indexes])
    return dataset.read(window=_ends(window)).transpose(1, 2, 0)


def _mask_of(dataset: Any, band: int, window: Window) -> np.ndarray:
    return dataset.read_masks(band, window=_ends(window)) != 0


def _ends(window: Window) -> tuple[tuple[int, int], ...]:
    return tuple((one.start, one.stop) for one in window.box)


def channels_of(dataset: Any, colours: bool = True) -> tuple[Channel, ...]:
    """With `colours`, a band that is tagged as red, green or blue has that tint and name."""
    meanings = [meaning.name if colours else "" for meaning in dataset.colorinterp]
    columns = dataset.descriptions, meanings, dataset.nodatavals, dataset.scales, dataset.offsets
    return tuple(
        Channel(
            name or (meaning if meaning in _PRIMARIES else None),
            _PRIMARIES.get(meaning),
            _wavelength(dataset.tags(band) | dataset.tags(band, ns="IMAGERY")),
            None,
            no_data,
            *((scale, offset) if scale and math.isfinite(scale + offset) else (1, 0)),
        )
        for band, (name, meaning, no_data, scale, offset) in enumerate(
            zip(*columns, strict=True), 1
        )
    )


def with_numbers(own: tuple[Channel, ...], found: tuple[Channel, ...]) -> tuple[Channel, ...]:
    """Channels with the no-data values, scales and offsets of GDAL's bands.

    GDAL sees a TIFF's first page only, whose one band then stands for every page.
    """
    found = found * len(own) if len(found) == 1 else found + (Channel(),) * len(own)
    return tuple(
        mine._replace(no_data=its.no_data, scale=its.scale, offset=its.offset)
        for mine, its in zip(own, found, strict=False)
    )


def place(raster: Raster, dataset: Any, overview: Any = None) -> None:
    """Give a raster the coordinates of the dataset or its overview, and hide what its masks hide.

    Alpha and each band's no-data value are left to the raster's channels.
    """
    if overview:
        factor = Downsample(dataset.width / overview.width, dataset.height / overview.height)
        raster.spatial, dataset = raster.spatial.downsampled(factor), overview
    raster.spatial = located(raster.spatial, dataset, raster.notes)
    if excerpt := raster.spatial.excerpt:
        for band in _own_masks(dataset) if excerpt.whole == dataset.shape else ():
            raster.hide(excerpt.read(partial(_mask_of, dataset, band)))
    elif raster.shape == (1, *dataset.shape):
        for band in _own_masks(dataset):
            raster.hide(dataset.read_masks(band) != 0)


def _wavelength(tags: dict[str, str]) -> float | None:
    """In nanometres."""
    tags = {key.lower(): value for key, value in tags.items()}
    with suppress(KeyError, ValueError):
        length = float(tags.get("wavelength") or tags["central_wavelength_um"])
        unit = tags.get("wavelength_units", "unknown") if "wavelength" in tags else "µm"
        return convert(length, ("µm" if length < 20 else "nm") if unit == "unknown" else unit, "nm")
    return None


def _check_whole(dataset: Any, path: Path) -> list[str]:
    """GDAL would fill what a raw file lacks with zeros, and guess what its header lacks."""
    if dataset.driver != "ENVI":
        return []
    header = {key.lower(): value for key, value in dataset.tags(ns="ENVI").items()}
    if "data_type" not in header:
        raise InputError("its header gives no data type, and may be cut off")
    size = np.dtype(dataset.dtypes[0]).itemsize
    matters = {"interleave": dataset.count > 1, "byte_order": size > 1}
    notes: list[str] = [
        WarningNote(f"its header gives no {key.replace('_', ' ')}, so the pixels may be misread")
        for key, needed in matters.items()
        if needed and key not in header
    ]
    if header.get("file_compression") == "1":
        return notes
    needed = int(header.get("header_offset", 0)) + dataset.count * math.prod(dataset.shape) * size
    if (length := path.stat().st_size) < needed:
        raise InputError(f"{path.name} is cut off: it has {length:,} of {needed:,} bytes")
    return notes + too_long(length, needed) * ("major_frame_offsets" not in header)


def _raster(dataset: Any, request: Request, notes: list[str], overview: Any = None) -> Raster:
    """Grey, RGB or a palette if the bands are tagged so, and measurements otherwise."""
    height, width = (overview or dataset).shape
    if not (excerpt := request.excerpt and request.excerpt.of(height, width)):
        request.check(width, height, bands=dataset.count)
    meanings = [meaning.name for meaning in dataset.colorinterp]
    alpha = meanings.index("alpha") if "alpha" in meanings[1:] else None
    colours = meanings[:-1] if alpha == dataset.count - 1 else meanings
    pixels = pixels_of(overview or dataset, excerpt)
    raster = Raster(pixels, channels=channels_of(dataset), loose_alpha=True, notes=notes)
    raster.spatial = SpatialMetadata(excerpt=excerpt)
    if request.bands or not (len(colours) == 1 or colours == list(_PRIMARIES)):
        raster.model, raster.alpha_band = "bands", alpha
        raster.notes += [as_measurements(len(colours))] * (not request.bands)
    elif colours == ["palette"]:
        table = dataset.colormap(1)
        raster.palette = np.array([table[index][:3] for index in range(len(table))], np.uint8)
    place(raster, dataset, overview)
    return raster
