"""Find the pixels that a mask keeps, however it was saved."""

import numpy as np

from dpseg.errors import InputError, WarningNote
from dpseg.image.align import REORIENTED
from dpseg.image.alpha import visible
from dpseg.image.no_data import declared_in_all
from dpseg.image.raster import Raster

_BLOCK = 8  # JPEG's: a block that an edge does not cross has no ringing.


def kept(mask: Raster, image: Raster, notes: list[str]) -> np.ndarray:
    """(slices, H, W), true inside the mask. A plane serves every slice, a volume every frame."""
    depths = 1, dict(image.spatial.axes).get("Z"), image.shape[0]
    if mask.shape[1:] != image.shape[1:] or mask.shape[0] not in depths:
        remedy = "; give one plane, or a stack of the same shape" if image.spatial.axes else ""
        raise InputError(f"it is {mask.size}, but the image is {image.size}{remedy}")
    notes += [f"mask: {note}" for note in mask.notes if "--stack" in note or note == REORIENTED]
    seen = _seen(mask)
    keep = _by_index(mask, seen, notes)
    if keep is None:
        keep = _marked(mask.looked_up(), notes) & seen
    if keep.all() and not image.spatial.excerpt:
        notes.append(
            WarningNote(
                "the mask leaves nothing out; only its black, zero or transparent pixels would be"
            )
        )
    repeats = image.shape[0] // len(keep)
    return np.tile(keep, (repeats, 1, 1)) if repeats > 1 else keep


def _seen(mask: Raster) -> np.ndarray:
    seen = np.ones(mask.shape, bool) if mask.alpha is None else visible(mask.alpha, [])
    if mask.shown is not None:
        seen &= mask.shown
    if mask.pixels.dtype.kind == "f":
        seen &= np.isfinite(mask.colour).all(axis=3)
    if (absent := declared_in_all(mask)) is not None:
        seen &= ~absent
    return seen


def _by_index(mask: Raster, seen: np.ndarray, notes: list[str]) -> np.ndarray | None:
    """A palette's colours are for the eye. None without one, or if its index 0 is all there is."""
    if mask.palette is None or not (keep := (mask.pixels[..., 0] != 0) & seen).any():
        return None
    if not np.array_equal(keep, mask.looked_up().colour.any(axis=3) & seen):
        notes.append("the mask has a palette, so its index 0 is left out, whatever colour that has")
    return keep


def _marked(mask: Raster, notes: list[str]) -> np.ndarray:
    """Where a mask is not zero, but for the ringing that lossy compression leaves round shapes."""
    colour = mask.displayed_colour()
    marked = np.asarray(colour.any(axis=3))
    if mask.pixels.dtype != np.uint8 or mask.model != "light" or not marked.any():
        return marked
    grey = colour[..., 0]
    if colour.shape[3] == 3:  # Luma, which a codec keeps at full resolution
        grey = (colour @ np.array([77, 150, 29], np.uint16) + 128 >> 8).astype(np.uint8)
    if not (mask.lossy or _rings(grey)):
        return marked
    level = _dimmest_label(grey)
    solid = grey > level // 2
    if not solid.any() or np.array_equal(solid, marked):
        return marked
    notes.append(f"the mask is blurred by compression, so levels up to {level // 2} count as black")
    return solid


def _rings(grey: np.ndarray) -> bool:
    """Whether a mask was compressed before it was last saved: black, white, and specks of each."""
    counts = np.bincount(grey.ravel(), minlength=256)
    dim, middle, bright = counts[1:64].sum(), counts[64:192].sum(), counts[192:].sum()
    if (
        not dim
        or middle > bright / 10
        or min(np.count_nonzero(part) for part in (counts[1:64], counts[192:])) < 3
    ):
        return False
    inner = grey[:, :-1, :-1]
    flat = (inner == grey[:, 1:, :-1]) & (inner == grey[:, :-1, 1:]) & (inner > 0) & (inner < 64)
    return np.count_nonzero(flat) < dim / 3


def _dimmest_label(grey: np.ndarray) -> int:
    """The lowest level that fills whole blocks, other than the ground's; or else the highest."""
    top = int(grey.max())
    height, width = (length // _BLOCK for length in grey.shape[1:])
    blocks = grey[:, : height * _BLOCK, : width * _BLOCK]
    blocks = blocks.reshape(len(grey), height, _BLOCK, width, _BLOCK)
    least, most = blocks.min(axis=(2, 4), initial=255), blocks.max(axis=(2, 4), initial=0)
    labels = least[(most - least <= top // 32) & (least > top // 8)]
    return int(labels.min(initial=top))
