"""Make one raster of several files: as its bands, or as its slices."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from dpseg.errors import InputError, WarningNote
from dpseg.image import alpha
from dpseg.image.align import REORIENTED, aligned
from dpseg.image.gdal import quiet_gdal
from dpseg.image.raster import SAMPLES_A_PIXEL, Channel, Raster, Request, stacked
from dpseg.image.spatial import stack_axes
from dpseg.phrases import counted
from dpseg.sources.names import split_numbers, stem, without_common_words

Reader = Callable[[Path, Request], Raster]
_ANY_CRS = "EPSG:3857"  # GDAL needs a CRS to resample. Any will do, as both sides share it.


def join_bands(files: Sequence[Path], read: Reader, request: Request) -> Raster:
    """Each file's bands in turn, on the finest of their grids that is within the limit."""
    request.check_bands(len(files))
    parts, held = [], 0
    for path in files:
        parts.append(_without_alpha(read(path, replace(request, bands="all"))))
        held += parts[-1].pixels.size
        if held > (limit := request.max_pixels * SAMPLES_A_PIXEL):
            raise InputError(
                f"its files hold more than the limit of {limit / 1e6:g} million samples; "
                "raise it with --max-megapixels"
            )
    count = sum(len(part.channels) for part in parts)
    by_size = sorted(parts, key=lambda part: -part.pixels[..., 0].size)
    grid = next((p for p in by_size if request.fits(p.pixels[..., 0].size, count)), by_size[-1])
    request.check(grid.shape[2], grid.shape[1], grid.shape[0], count)

    parts = [_in_order_of(grid, *each) for each in zip(parts, files, strict=True)]
    names = without_common_words(list(map(stem, files))) or [path.name for path in files]
    joined = Raster(
        np.empty((*grid.shape, count), np.result_type(*(part.pixels.dtype for part in parts))),
        "bands",
        channels=tuple(
            c for part, name in zip(parts, names, strict=True) for c in _named(part, name)
        ),
        notes=[f"{len(files)} files are joined as bands: {_listed(names)}", *_notes(parts)],
        rescaled=any(part.rescaled for part in parts),
        spatial=grid.spatial,
    )
    column, resampled = 0, []
    for path, name, part in zip(files, names, parts, strict=True):
        if not _on_one_grid(part, grid):
            part = _resampled(part, grid, path.name)
            resampled.append(name)
        joined.pixels[..., column : (column := column + len(part.channels))] = part.pixels
        if part.shown is not None:
            joined.hide(part.shown)
    if resampled:
        joined.notes.append(
            f"resampled by nearest neighbour to a grid of {grid.size}: {_listed(resampled)}"
        )
    return joined


def join_slices(files: Sequence[Path], read: Reader, request: Request) -> Raster:
    """The files one above another. Those that are volumes themselves follow one another in time."""
    parts: list[Raster] = []
    for path in files:
        parts.append(part := read(path, request))
        request.check(part.shape[2], part.shape[1], len(files) * part.shape[0], len(part.channels))
        if parts[0].shape[0] > 1:  # Volumes are frames, and so lie at one place.
            parts[-1] = part = _in_order_of(parts[0], part, path)
        if _kind(part) != _kind(parts[0]):
            raise InputError(
                f"{path.name} is {_kind(part)}, but {files[0].name} is {_kind(parts[0])}, so they "
                "make no stack; name the files to join"
            )
    if len({None if part.palette is None else part.palette.tobytes() for part in parts}) > 1:
        parts = [part.looked_up() for part in parts]
    alike = len({len(part.channels) for part in parts}) == 1
    pixels = np.concatenate([part.pixels for part in parts]) if alike else stacked(parts).pixels
    first, depth = parts[0], dict(parts[0].spatial.axes).get("Z", 1)
    slices = len(files) * first.shape[0]
    axes = stack_axes(slices // depth, depth) if first.spatial.axes else stack_axes(1, slices)
    notes = [f"{len(files)} files are joined as slices, from {files[0].name} to {files[-1].name}"]
    notes += ["each file is a stack, so they follow one another as frames"] * (depth > 1)
    notes += _notes(parts) + _gaps(files)
    size = first.spatial.pixel_size
    own = [part.spatial.pixel_size for part in parts if REORIENTED not in part.notes]
    if size and not all(map(size.agrees, own)):
        size = None
        notes.append(WarningNote("the files differ in pixel size, so none is used"))
    if len({part.spatial.transform for part in parts}) > 1:
        notes.append(WarningNote("the files lie at different places on the map"))
    shown = None
    if any(part.shown is not None for part in parts):
        everywhere = np.ones(first.shape, bool)
        shown = np.concatenate([everywhere if p.shown is None else p.shown for p in parts])
    return replace(
        first,
        pixels=pixels,
        shown=shown,
        notes=notes,
        spatial=replace(
            first.spatial,
            axes=axes,
            pixel_size=size,
            interval=None,
            nifti=None,
            affines=first.spatial.affines * (depth > 1),
        ),
    )


def _in_order_of(grid: Raster, part: Raster, path: Path) -> Raster:
    """A scan with the grid's own axes. A map is left to be resampled."""
    try:
        return aligned(part, grid.spatial, grid.shape) if part.spatial.affines else part
    except InputError as error:
        raise InputError(
            f"{path.name} does not cover the same ground as the others; resample it first"
        ) from error


def _kind(raster: Raster) -> str:
    """What slices must share, in words. Plain 8-bit ones may mix grey, colour and alpha."""
    count, no_data = len(raster.channels), raster.channels[0].no_data
    plain = raster.model == "light" and raster.pixels.dtype == np.uint8 and not raster.tinted
    layout = "8 bits" if plain else f"{counted(count, 'channel')} of {raster.pixels.dtype}"
    gaps = "" if no_data is None else f" with no-data {no_data:g}"
    return f"{raster.size} in {layout}{', inverted' * raster.inverted}{gaps}"


def _gaps(files: Sequence[Path]) -> list[str]:
    """A warning if the one number in which the names differ does not rise evenly."""
    names = [split_numbers(stem(path)) for path in files]
    if len({len(name) for name in names}) > 1:
        return []
    varying = [column for column in list(zip(*names, strict=True))[1::2] if len(set(column)) > 1]
    if len(varying) > 1:
        return [WarningNote("the names differ in several numbers; the first one orders the slices")]
    steps = np.diff(np.array(varying[0], float)) if varying else np.ones(1)
    if steps.max() < 1.5 * steps.min() or steps.max() > 1000:  # Times of day have gaps.
        return []
    before, after = list(pairwise(files))[steps.argmax()]
    return [WarningNote(f"slices may be missing between {before.name} and {after.name}")]


def _notes(parts: Sequence[Raster]) -> list[str]:
    return list(dict.fromkeys(note for part in parts for note in part.notes))


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names if len(names) <= 16 else [*names[:3], "…", names[-1]])


def _named(part: Raster, name: str) -> Iterator[Channel]:
    for number, channel in enumerate(part.channels, start=1):
        own = name if len(part.channels) == 1 else f"{name} {channel.name or number}"
        yield channel._replace(name=own)


def _without_alpha(part: Raster) -> Raster:
    if part.alpha is None or alpha.is_measurement(part.alpha):
        return part
    part.hide(alpha.visible(part.alpha, part.notes))
    kept = [column for column in range(len(part.channels)) if column != part.alpha_at]
    channels = tuple(part.channels[column] for column in kept)
    return replace(
        part, pixels=part.pixels[..., kept], model="bands", channels=channels, alpha_band=None
    )


def _on_one_grid(part: Raster, grid: Raster) -> bool:
    own, its = part.spatial.transform, grid.spatial.transform
    if not (own and its):
        return part.shape == grid.shape
    corners = np.array([[0, grid.shape[2], 0], [0, 0, grid.shape[1]], [1, 1, 1]])
    apart = np.abs(np.subtract(own, its).reshape(2, 3) @ corners).max()
    near = apart < 0.01 * np.hypot(its[0], its[3])
    return bool(part.shape == grid.shape and near and _crs(part) == _crs(grid))


def _crs(raster: Raster) -> str | None:
    return raster.spatial.georeference.crs if raster.spatial.georeference else None


def _resampled(part: Raster, grid: Raster, name: str) -> Raster:
    """On the grid: by their coordinates, or else as two views of the same frame."""
    (slices, height, width), (_, rows, columns) = grid.shape, part.shape
    own, its = part.spatial.transform, grid.spatial.transform
    same_frame = abs(rows * width - columns * height) <= max(width, height)
    if slices > 1 or len(part.pixels) > 1 or bool(own) != bool(its) or not (own or same_frame):
        raise InputError(
            f"{name} ({part.size}) does not cover the same ground as the others ({grid.size}); "
            "name the files to join"
        )
    if not (own and its):
        # From an origin of 1, since GDAL takes a plain grid for none.
        own, its = (width / columns, 0, 1, 0, -height / rows, 1), (1, 0, 1, 0, -1, 1)
    known = _crs(part) and _crs(grid)
    # Resampling the pixels' numbers, from 1, serves every band and the mask alike.
    numbers = np.zeros((height, width), np.uint32)
    with quiet_gdal() as rasterio:
        from rasterio.warp import reproject

        reproject(
            np.arange(1, rows * columns + 1, dtype=np.uint32).reshape(rows, columns),
            numbers,
            src_transform=rasterio.Affine(*own),
            src_crs=_crs(part) if known else _ANY_CRS,
            dst_transform=rasterio.Affine(*its),
            dst_crs=_crs(grid) if known else _ANY_CRS,
        )
    shown = numbers > 0
    if not shown.any():
        raise InputError(f"{name} does not overlap the others on the map; name the files to join")
    numbers -= shown
    if part.shown is not None:
        shown &= part.shown.ravel()[numbers]
    pixels = part.pixels.reshape(rows * columns, -1)[numbers]
    return replace(part, pixels=pixels[None], shown=shown[None])
