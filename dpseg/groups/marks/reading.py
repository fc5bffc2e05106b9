"""Read marks as people save them: a map of ids, a transparent layer, a painted copy, or shapes."""

import math
import os
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

from dpseg.arrays import hex_of
from dpseg.errors import InputError
from dpseg.groups.marks import paint
from dpseg.groups.marks.marks import LARGEST_ID, MOST_KINDS, Marks
from dpseg.groups.marks.shapes import marks_from_shapes
from dpseg.image import Picture, display
from dpseg.image.align import REORIENTED, aligned
from dpseg.image.raster import Raster
from dpseg.image.read import Source, name_of, read_overlay
from dpseg.image.shapes import holds_shapes
from dpseg.sampling import systematic
from dpseg.settings import MAX_MEGAPIXELS


def read_marks(
    source: Source,
    picture: Picture,
    *,
    empty_ok: bool = False,
    field: str | None = None,
    role: str = "marks",
) -> Marks:
    """The marks on a picture, from a file, an array or a Pillow image of its displayed size.

    `field` is the attribute that has the kind, in a file of shapes. `role` is what
    an error calls them.

    Raises:
        InputError: With one line, "marks <path>: <cause>".
    """
    try:
        if isinstance(source, str | os.PathLike) and holds_shapes(Path(source)):
            marks = marks_from_shapes(Path(source), picture, field, empty_ok)
        else:
            marks = _from_image(source, picture)
            if field:
                idle = "--marks-field does nothing without shapes, and the marks are an image"
                marks = replace(marks, notes=(*marks.notes, idle))
        if not empty_ok and not marks.ids.any():
            raise InputError("nothing is marked")
        if not empty_ok and picture.valid is not None and not marks.ids[picture.valid].any():
            raise InputError("all the marks lie on pixels that are masked or hold no data")
    except InputError as error:
        name = f"{role} {name_of(source)}".strip()
        raise InputError(f"{name}: {error}") from error.__cause__
    return marks


def overlay_on(source: Source, picture: Picture) -> Raster:
    """An image as it is stored, on the picture's grid. Raises InputError if it has another size."""
    limit = max(MAX_MEGAPIXELS * 10**6, math.prod(picture.shape))
    excerpt = picture.spatial.excerpt
    stack = picture.slices > 1 and not excerpt
    raster = read_overlay(
        _as_planes(source, picture), stack=stack, max_pixels=limit, excerpt=excerpt
    )
    raster = aligned(raster, picture.spatial, picture.shape)
    if raster.shape != picture.shape:
        size = f"{picture.width} x {picture.height}"
        if picture.slices > 1:
            size += f" x {picture.slices} slices; give a stack with 0 in the slices not marked"
        raise InputError(f"it is {raster.size}, but the image is {size}")
    return raster


def _from_image(source: Source, picture: Picture) -> Marks:
    raster = overlay_on(source, picture)
    marks = _interpreted(raster, picture)
    if REORIENTED in raster.notes:
        return replace(marks, notes=(*marks.notes, f"marks: {REORIENTED}"))
    return marks


def _as_planes(source: Source, picture: Picture) -> Source:
    """An array of ids with the axes of an image. True is the id 1."""
    if not isinstance(source, np.ndarray):
        return source
    array = source.astype(np.uint8) if source.dtype == bool else source
    if array.shape in (picture.shape, (*picture.spatial.stack_shape, *picture.shape[1:])):
        return array.reshape(picture.shape if picture.slices > 1 else picture.shape[1:])
    return array


def _interpreted(raster: Raster, picture: Picture) -> Marks:
    """A stack's slices are read as one tall image, so that a paint has one id in all of them."""
    if (channels := raster.colour.shape[3]) not in (1, 3):
        raise InputError(f"it has {channels} channels; give one of ids, or RGB")
    seen = np.ones(raster.shape, bool) if raster.alpha is None else raster.alpha > 0
    if raster.shown is not None:
        seen &= raster.shown
    if (no_data := raster.channels[0].no_data) is not None:
        seen &= ~(raster.colour == no_data).all(axis=3)
    ids, stored, raster = _as_ids(raster, seen), raster, raster.looked_up()
    if ids is not None and not _is_copy(ids, raster, picture):
        return Marks(ids.astype(np.uint16))

    def tall(array: np.ndarray) -> np.ndarray:
        return array.reshape(-1, *array.shape[2:])

    colours = tall(_as_bytes(raster, raster.colour))
    colours, usable = colours.repeat(3 // colours.shape[2], axis=2), seen & picture.usable_in(())
    ground, notes = None, tuple[str, ...]()
    if np.count_nonzero(usable) > picture.usable / 2:
        ground = paint.underneath(colours, tall(display(picture)), tall(usable))
    if ground is None and (count := _crisp_levels(stored, seen)) > MOST_KINDS:
        raise _too_many(count)
    if ground is not None:
        notes = ("the marks are where their file differs from the image",)
        ids, paints = paint.on_ground(colours, ground, tall(usable))
    elif not seen.all():
        alpha = np.uint8(255) if raster.alpha is None else _as_bytes(raster, raster.alpha)
        ids, paints = paint.on_layer(colours, tall(alpha * seen))
    else:
        ids, paints = paint.on_ground(colours, _blank_sheet(colours), tall(seen))
    named = {number: hex_of(colour.round()) for number, colour in enumerate(paints, 1)}
    return Marks(ids.reshape(picture.shape), named, notes)


def _as_ids(raster: Raster, seen: np.ndarray) -> np.ndarray | None:
    """The ids (slices, H, W), if the file is a map of them and not something painted."""
    values, alpha, indexed = raster.colour, raster.alpha, raster.palette is not None
    if raster.lossy or (alpha is not None and (alpha[seen] != alpha.max()).any()):
        return None
    if values.shape[3] > 1 and (values != values[..., :1]).any():
        return None
    ids = np.where(seen & (values[..., 0] == values[..., 0]), values[..., 0], 0)
    present = np.unique(ids[ids != 0])
    if values.dtype == np.uint8:
        layer = alpha is not None and not seen.all()
        if layer and (not ids[seen].all() or (not indexed and present.max(initial=0) > MOST_KINDS)):
            return None  # Black or grey paint
        if len(present) > MOST_KINDS or _soft(ids, present) or np.mean(ids == 255) > 0.9:
            return None
    elif len(present) and (present[0] < 0 or present[-1] > LARGEST_ID or (present % 1).any()):
        raise InputError(f"ids must be whole numbers from 1 to {LARGEST_ID}, and 0 for no mark")
    elif len(present) > MOST_KINDS:
        raise _too_many(len(present))
    return ids


def _too_many(count: int) -> InputError:
    return InputError(f"it has {count:,} ids, but at most {MOST_KINDS} can be marked")


def _crisp_levels(raster: Raster, seen: np.ndarray) -> int:
    """How many levels a grey file has, if they are ids. A soft brush's all touch other levels."""
    values = raster.colour
    if raster.lossy or (values != values[..., :1]).any():
        return 0
    ids = np.pad(np.where(seen, values[..., 0], 0), ((0, 0), (1, 1), (1, 1)))
    apart = ids != 0
    for shift, axis in product((1, -1), (1, 2)):
        beside = np.roll(ids, shift, axis)
        apart &= (beside == ids) | (beside == 0)
    count = len(np.unique(ids[ids != 0]))
    return count if len(np.unique(ids[apart])) > count / 2 else 0


def _soft(ids: np.ndarray, present: np.ndarray) -> bool:
    """Whether the levels are those of a smooth brush: many, far apart, and most with no inside."""
    if len(present) < 6 or present[-1] < 2 * len(present) + MOST_KINDS:
        return False
    inner = ids[:, :-1, :-1]
    solid = (inner == ids[:, 1:, :-1]) & (inner == ids[:, :-1, 1:]) & (inner > 0)
    return len(np.unique(inner[solid])) < len(present) / 2


def _is_copy(ids: np.ndarray, raster: Raster, picture: Picture) -> bool:
    """Whether what could be ids is a picture of few colours, or such a picture painted on."""
    if raster.pixels.dtype != np.uint8 or np.count_nonzero(ids) < ids.size / 5:
        return False
    same = (raster.colour == display(picture)).all(axis=3)
    return bool(same[ids > 0].mean() > 0.5)


def _blank_sheet(colours: np.ndarray) -> np.ndarray:
    """The one colour that most of a file has, in the shape of the file."""
    some = systematic(colours.reshape(-1, 3), 20_000)
    for sheet in (np.median(some, axis=0), np.zeros(3), np.full(3, 255)):
        if np.mean(np.abs(some - sheet).max(axis=1) < 8) > 0.5:
            return np.broadcast_to(sheet.astype(np.uint8), colours.shape)
    if len(np.unique(some, axis=0)) <= paint.MOST_PAINTS:  # Filled areas, and perhaps black
        return np.broadcast_to(np.zeros(3, np.uint8), colours.shape)
    raise InputError("it is not a map of ids, a transparent layer, or a painted copy of the image")


def _as_bytes(raster: Raster, values: np.ndarray) -> np.ndarray:
    if values.dtype == np.uint8:
        return values
    top = np.nanmax(raster.pixels)
    white = raster.white or (1 if top <= 1 else 255 if top <= 255 else 65535)
    return np.nan_to_num(values * np.float32(255 / white)).clip(0, 255).round().astype(np.uint8)
