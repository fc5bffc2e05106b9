"""Make a picture of a raster's bands, whose samples stay the file's own numbers."""

from dataclasses import replace

import numpy as np

from dpseg.arrays import blocks
from dpseg.errors import EmptyError, InputError, WarningNote
from dpseg.image import alpha, no_data
from dpseg.image.composite import Composite
from dpseg.image.picture import Bands, Picture, some_samples
from dpseg.image.raster import Raster
from dpseg.phrases import counted
from dpseg.settings import BandChoice


def normalise_bands(raster: Raster, keep: np.ndarray | None, choice: BandChoice) -> Picture:
    """`keep` (slices, H, W) is false where the user masks a pixel out."""
    notes, total = list(raster.notes), len(raster.channels)
    columns, valid = _chosen(raster, choice, notes)
    for mask in (raster.shown, keep):
        if mask is not None:
            valid &= mask
    if not valid.any():
        cause = "all are transparent" if keep is None else "the mask leaves none"
        raise EmptyError(f"no usable pixel: {cause}")
    channels = raster.channels
    names = [channel.name or _unnamed(n) for n, channel in enumerate(channels, start=1)]
    columns = _leave_out_gaps(raster, columns, valid, names, choice == "all", notes)

    samples = _packed(raster.pixels, columns, valid)
    composite = Composite.of(some_samples(samples, valid), tuple(channels[i] for i in columns))
    total -= raster.alpha_at == total - 1 and total - 1 not in columns
    numbers, every = tuple(i + 1 for i in columns), choice == "all" or len(columns) == total
    bands = Bands(numbers, tuple(names[i] for i in columns), total, every, composite)
    return Picture(
        samples, valid, tuple(notes), bands=bands, spatial=raster.spatial, rescaled=raster.rescaled
    )


def normalise_like(raster: Raster, keep: np.ndarray | None, like: Bands) -> Picture:
    """A picture of a model's bands, in its order, and shown as it shows them."""
    total = len(raster.channels)
    if like.total not in (total, total - (raster.alpha_at == total - 1)):
        raise InputError(
            f"it has {counted(total, 'band')}, but the model is for images of {like.total}; "
            "give another --model, or none"
        )
    own = [channel.name or _unnamed(n) for n, channel in enumerate(raster.channels, start=1)]
    numbers = like.numbers
    if all(own.count(name) == 1 for name in like.names):
        numbers = tuple(own.index(name) + 1 for name in like.names)
    picture = normalise_bands(raster, keep, numbers)
    assert picture.bands
    names, notes = picture.bands.names, picture.notes
    if numbers != like.numbers:
        notes += (f"its bands are put in the model's order: {', '.join(names)}",)
    named = [
        (mine, its)
        for mine, its, n in zip(names, like.names, like.numbers, strict=True)
        if mine != its and _unnamed(n) not in (mine, its)
    ]
    if named:
        difference = f"it has {named[0][0]} where the model has {named[0][1]}"
        if any(mine in like.names for mine, _ in named):
            raise InputError(
                f"its bands are in another order, and not all are the model's: {difference}; "
                "give another --model, or none"
            )
        notes += (WarningNote(f"its bands have other names than the model's: {difference}"),)
    return replace(picture, bands=replace(like, names=names), notes=notes)


def _unnamed(number: int) -> str:
    return f"band {number}"


def _chosen(raster: Raster, choice: BandChoice, notes: list[str]) -> tuple[list[int], np.ndarray]:
    """The bands asked for, from 0, and the pixels that an alpha band not among them shows."""
    total, at = len(raster.channels), raster.alpha_at
    if choice != "all" and max(choice) > total:
        raise InputError(
            f"there is no band {max(choice)}, since it has {total}; "
            f"give --bands from 1 to {total}, or all"
        )
    columns = list(range(total)) if choice == "all" else [number - 1 for number in choice]
    bad = [column for column in columns if raster.channels[column].bad]
    if choice == "all" and 0 < len(bad) < total:
        notes.append(f"{len(bad)} of {total} bands are left out, as its header marks them as bad")
        columns = [column for column in columns if column not in bad]
    everywhere = np.ones(raster.shape, bool)
    if raster.alpha is None or (choice != "all" and at in columns):
        return columns, everywhere
    if alpha.is_measurement(raster.alpha):
        notes.append("the alpha band looks like a measurement, so it hides no pixel")
        return columns, everywhere
    return [column for column in columns if column != at], alpha.visible(raster.alpha, notes)


def _leave_out_gaps(
    raster: Raster,
    columns: list[int],
    valid: np.ndarray,
    names: list[str],
    may_drop: bool,
    notes: list[str],
) -> list[int]:
    """Clear `valid` wherever a band has no data. Returns the bands that are left.

    With `may_drop`, a band goes instead if it would cost over half of the pixels.
    """
    fills, on_a_map = set[float](), raster.spatial.georeference is not None
    gaps, anywhere = {}, np.zeros(valid.shape, bool)
    for column in columns:
        plane, declared = raster.pixels[..., column], raster.channels[column].no_data
        has = no_data.present(plane, declared, on_a_map, fills) & valid
        anywhere |= has
        gaps[column] = np.count_nonzero(has), np.packbits(has)
    notes += no_data.fill_notes(fills)
    covered, best = np.count_nonzero(anywhere), max(count for count, _ in gaps.values())
    if not covered:
        raise EmptyError("no usable pixel: all are not finite or marked as no data")
    if may_drop and (empty := [c for c in columns if gaps[c][0] < best / 2]):
        listed = ", ".join(names[c] for c in empty[:5]) + (" and others" if len(empty) > 5 else "")
        notes.append(f"left out for having data in under half of the pixels: {listed}")
        columns = [column for column in columns if column not in empty]

    everywhere = np.bitwise_and.reduce([gaps[column][1] for column in columns])
    valid[:] = np.unpackbits(everywhere, count=valid.size).reshape(valid.shape)
    worst = names[min(columns, key=lambda column: gaps[column][0])]
    if not valid.any():
        raise EmptyError(f"no pixel has data in every band; choose --bands without {worst}")
    if lost := covered - np.count_nonzero(valid):
        notes.append(
            f"{lost:,} pixels lack data in some bands, most often in {worst}, and are left out; "
            "--bands can leave out such a band instead"
        )
    return columns


def _packed(pixels: np.ndarray, columns: list[int], valid: np.ndarray) -> np.ndarray:
    """The chosen bands, contiguous. Unusable floats may be anything, so they are replaced."""
    dtype = np.promote_types(pixels.dtype, np.float32) if pixels.dtype.kind == "f" else pixels.dtype
    tidy = dtype.kind != "f" or valid.all()
    if tidy and columns == list(range(pixels.shape[3])):
        return np.ascontiguousarray(pixels, dtype)
    samples = np.empty((*valid.shape, len(columns)), dtype)
    stand_in = pixels[np.unravel_index(valid.argmax(), valid.shape)][columns]
    for block in blocks(pixels.shape):
        samples[block] = pixels[block][..., columns]
        if not tidy:
            samples[block][~valid[block]] = stand_in
    return samples
