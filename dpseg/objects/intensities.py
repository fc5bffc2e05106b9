"""The statistics of each band within objects, and the rings around them."""

from collections.abc import Iterator

import numpy as np
from skimage.segmentation import expand_labels

from dpseg.arrays import strips
from dpseg.image.picture import FileBands
from dpseg.objects.properties import Table
from dpseg.objects.stains import Stains
from dpseg.runtime.cores import each

_MOST_BANDS = 16  # Above so many, only the means are given.


def intensities(
    ids: np.ndarray, count: int, bands: FileBands, stains: tuple[Stains, np.ndarray] | None
) -> Table:
    """Each band's and stain's columns, for ids from 1. `stains` comes with its colours."""
    places = np.flatnonzero(ids)
    owner = ids.ravel()[places]
    order = np.argsort(owner, kind="stable")
    places, owner = places[order], owner[order]

    def columns() -> Iterator[tuple[str, np.ndarray, float | None, bool]]:
        for place, no_data in enumerate(bands.no_data):
            values = bands.values[..., place].take(places)
            yield f"band{place + 1}", values, no_data, len(bands.names) <= _MOST_BANDS
        if stains:
            densities = stains[0].densities(stains[1].reshape(-1, 3)[places]).T
            yield from ((*one, None, True) for one in zip(stains[0].names, densities, strict=True))

    table = Table()
    for name, values, no_data, fully in columns():
        known = np.isfinite(values) & (values != (np.nan if no_data is None else no_data))
        some = np.s_[:] if known.all() else known
        found = _statistics(owner[some], values[some].astype(float), count)
        table |= {f"{name}_{key}": one for key, one in found.items() if fully or key == "mean"}
    return table


def _statistics(owner: np.ndarray, values: np.ndarray, count: int) -> Table:
    """`owner` rises. An id without pixels gets NaN."""
    starts = np.flatnonzero(np.r_[True, owner[1:] != owner[:-1]][: len(owner)])
    pixels, sums = np.diff(starts, append=len(owner)), np.add.reduceat(values, starts)
    squares = np.add.reduceat(np.square(values - np.repeat(sums / pixels, pixels)), starts)
    least, most = np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)
    table = np.full((5, count), np.nan)
    table[:, owner[starts] - 1] = sums / pixels, np.sqrt(squares / pixels), least, most, sums
    return dict(zip(("mean", "sd", "min", "max", "sum"), table, strict=True))


def rings_of(
    ids: np.ndarray, width: float, spacing: tuple[float, ...], threads: int = 1
) -> np.ndarray:
    """The id of the nearest object, where a pixel is in none but within `width` of one."""
    rings, reach = np.zeros_like(ids), int(width / spacing[1]) + 1
    flat = np.s_[:] if len(ids) > 1 else 0

    def fill(rows: slice) -> None:
        top = max(rows.start - reach, 0)
        if (near := ids[flat, top : rows.stop + reach]).any():
            grown = expand_labels(near, width, spacing[-near.ndim :]) * (near == 0)
            rings[flat, rows] = grown[..., rows.start - top : rows.stop - top, :]

    each(fill, strips((ids.shape[1], 1), max(8 * reach, (1 << 19) // ids[:, 0].size)), threads)
    return rings
