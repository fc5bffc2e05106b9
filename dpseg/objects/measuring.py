"""Measure the counted objects, their rings and their spots."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from dpseg.errors import SettingError
from dpseg.image import Picture
from dpseg.image.picture import FileBands
from dpseg.objects.counting import Counted, frames_of, spacing_of
from dpseg.objects.intensities import intensities, rings_of
from dpseg.objects.properties import Table, properties
from dpseg.objects.stains import Stains, colours_of
from dpseg.runtime.cores import Background
from dpseg.settings import Settings
from dpseg.settings.measuring import parse_positive, parse_ring
from dpseg.units import PixelSize

_LISTED = 40  # Bands or columns that an error names


@dataclass(frozen=True, eq=False)
class Measured:
    table: Table  # A row for each id
    size: PixelSize | None  # Of a pixel, in the table's unit
    rings: np.ndarray | None  # Like the ids
    spots: Table | None  # A row for each spot, in or out of an object


def measure(
    picture: Picture,
    counted: Counted,
    settings: Settings,
    threads: int = 1,
    whole: tuple[int, ...] = (),
) -> Measured:
    """`whole` is the shape of the picture that this one is a tile of."""
    size, axes = picture.spatial.pixel_size, dict(picture.spatial.axes)
    size = size.suited() if size and (size.z or "Z" not in axes) else None
    bands, width = _bands(picture), ring_width(picture, settings)
    stains = Stains.of(picture, settings.stains) if settings.stains else None
    spotted = _band_number(bands, settings.spots) if settings.spots else None
    rings = np.zeros_like(counted.ids) if width else None
    tables, spots, before = list[Table](), list[Table](), 0
    for number, frame in enumerate(frames_of(picture), start=1):
        ids = counted.ids[frame].astype(np.int32)
        np.subtract(ids, before, out=ids, where=ids > 0)
        count, valid = int(ids.max()), None if picture.valid is None else picture.valid[frame]
        own = bands._replace(values=bands.values[frame])
        coloured = stains and (stains, colours_of(picture)[frame])
        if spotted is not None:
            search = partial(_places, own, spotted, valid, spacing_of(picture)[0])
            places = Background(search, threads).start()
        table = properties(ids, count, _channels(picture, frame), valid, size, whole)
        table |= {"confidence": counted.confidence[before : before + count]}
        table |= {"frame_weight": table.pop("frame_weight")} | intensities(
            ids, count, own, coloured
        )
        zones = {"": ids}
        if rings is not None:
            ring = rings_of(ids, width, spacing_of(picture), threads) * (valid is None or valid)
            zones["ring_"], rings[frame] = ring, (ring + before) * (ring > 0)
            table["ring_pixels"] = np.bincount(ring[ring > 0], minlength=count + 1)[1:]
            table |= {f"ring_{k}": v for k, v in intensities(ring, count, own, coloured).items()}
        if spotted is not None:
            found = _spots(own.values[..., spotted], places.result(), zones, table)
            found["object"] += before * (found["object"] > 0)
            spots.append(_in_frame(found, number * ("T" in axes), sum(len(s["id"]) for s in spots)))
        tables.append(_in_frame(table, number * ("T" in axes), before))
        before += count
    return Measured(stacked(tables), size, rings, stacked(spots) if spots else None)


def stacked(tables: list[Table]) -> Table:
    return {name: np.concatenate([one[name] for one in tables]) for name in tables[0]}


def check_measurable(picture: Picture, settings: Settings) -> None:
    """Measure no objects in a corner of the picture, to learn of a wrong option before any work.

    Raises:
        SettingError: If the picture lacks a band, a column, colours or a pixel size that is needed.
    """
    corner = replace(picture.window(np.s_[:4], np.s_[:4]), valid=None)
    table = measure(corner, Counted(np.zeros(corner.shape, np.uint16), np.empty(0)), settings).table
    if not settings.positive:
        return
    column, _ = parse_positive(settings.positive)
    known = [name for name, values in table.items() if values.dtype.kind in "fi" and name != "id"]
    if column not in known:
        raise SettingError(f"--positive {column}: no such column; choose {_listed(known)}")
    if column in ("area", "volume") and not picture.spatial.pixel_size:
        raise SettingError(f"--positive {column} needs --pixel-size; or give pixels in its place")


def _listed(names: list[str]) -> str:
    """Of very many, the first and the last."""
    if len(names) > 4 * _LISTED:
        names = [*names[:_LISTED], "…", *names[-_LISTED:]]
    return ", ".join(names)


def _bands(picture: Picture) -> FileBands:
    nothing = (None,) * picture.stored.shape[3]
    return picture.file_bands or FileBands(picture.stored, nothing, nothing)


def _band_number(bands: FileBands, given: str) -> int:
    """From 0, of a band's number or its name in any letter case."""
    numbers = [str(number) for number in range(1, len(bands.names) + 1)]
    for words in (numbers, [(name or "").casefold() for name in bands.names]):
        if given.casefold() in words:
            return words.index(given.casefold())
    known = [f"{n} ({name})" if name else n for n, name in zip(numbers, bands.names, strict=True)]
    raise SettingError(f"--spots {given}: no such band; choose {_listed(known)}")


def ring_width(picture: Picture, settings: Settings) -> float:
    """In widths of a pixel."""
    width, size = parse_ring(settings.ring) if settings.ring else 0.0, picture.spatial.pixel_size
    if not isinstance(width, PixelSize):
        return width
    if not (size := size and size.to(width.unit)):
        raise SettingError(
            f"--ring {settings.ring}: the size of a pixel is unknown; give --pixel-size"
        )
    if width.x < min(size.x, size.y):
        raise SettingError(f"--ring {settings.ring} is under a pixel, of {size.x:.3g} {size.unit}")
    return width.x / size.x * (1 + 1e-9)


def _places(
    bands: FileBands, number: int, valid: np.ndarray | None, spacing: float
) -> tuple[np.ndarray, ...]:
    """The z, y and x of a band's spots."""
    from dpseg.objects.spots import find_spots

    band, no_data = bands.values[..., number], bands.no_data[number]
    if no_data is not None:
        valid = (band != no_data) & (valid is None or valid)
    return tuple(find_spots(band, valid, spacing).T)


def _spots(
    band: np.ndarray, places: tuple[np.ndarray, ...], zones: dict[str, np.ndarray], table: Table
) -> Table:
    """The spots' own table. Their counts in each of the `zones` are added to the objects'."""
    owners = {prefix: ids[places] for prefix, ids in zones.items()}
    for prefix, owner in owners.items():
        table[f"{prefix}spots"] = np.bincount(owner, minlength=len(table["id"]) + 1)[1:]
    found = {"id": np.arange(1, len(places[0]) + 1)}
    found |= dict(zip("xyz"[: 2 + (len(band) > 1)], places[::-1], strict=False))
    found["object"] = np.sum(list(owners.values()), axis=0)
    found |= {"in_ring": owners["ring_"] > 0} if "ring_" in owners else {}
    return found | {"intensity": band[places].astype(float)}


def _in_frame(table: Table, frame: int, before: int) -> Table:
    """With ids that follow so many, and unless it is 0 with the frame's number."""
    first = {"id": table.pop("id") + before}
    return first | ({"frame": np.full(len(first["id"]), frame)} if frame else {}) | table


def _channels(picture: Picture, part: slice) -> dict[str, np.ndarray]:
    """The stored values of each channel that was clustered, by the name of its column."""
    stored = picture.stored[part]
    count = stored.shape[-1]
    if count == 1:
        return {"mean_intensity": stored[..., 0]}
    numbers = picture.bands.numbers if picture.bands else ()
    numbers = numbers if len(numbers) == count else tuple(range(1, count + 1))
    return {f"mean_intensity_{n}": stored[..., place] for place, n in enumerate(numbers)}
