"""Turn stored numbers into what was measured, by a file's scale and offset."""

from dataclasses import replace

import numpy as np

from dpseg.image import no_data
from dpseg.image.raster import Channel, Raster


def rescaled(raster: Raster) -> Raster:
    """With each channel's scale and offset applied. A pixel with no data becomes NaN."""
    gains = {(channel.scale, channel.offset) for channel in raster.channels}
    if gains == {(1, 0)} or raster.palette is not None:
        return raster
    pixels = np.empty(raster.pixels.shape, np.promote_types(raster.pixels.dtype, np.float32))
    fills, on_a_map = set[float](), raster.spatial.georeference is not None
    for column, channel in enumerate(raster.channels):
        stored = np.ascontiguousarray(raster.pixels[..., column])
        values = stored * np.float64(channel.scale)
        values += channel.offset
        values[~no_data.present(stored, channel.no_data, on_a_map, fills)] = np.nan
        pixels[..., column] = values
    if len(gains) == 1:
        (scale, offset), *_ = gains
        note = f"the file's scale of {scale:g} and offset of {offset:g} are applied to its values"
    else:
        note = "each band's scale and offset in the file are applied to its values"
    return replace(
        raster,
        pixels=pixels,
        white=None,
        channels=tuple(Channel(c.name, c.tint, c.wavelength, bad=c.bad) for c in raster.channels),
        notes=[*raster.notes, *no_data.fill_notes(fills), note],
        rescaled=True,
    )


def linear(stored: np.ndarray, scale: np.ndarray | float, offset: np.ndarray | float) -> np.ndarray:
    """scale × stored + offset, slice by slice along the first axis. Whole numbers stay integers."""
    scales, offsets = (np.broadcast_to(term, len(stored)) for term in (scale, offset))
    if np.all(scales == 1) and np.all(offsets == 0):
        return stored
    dtype = np.promote_types(stored.dtype, np.float32)
    if stored.dtype.kind != "f" and not np.any(np.mod([scales, offsets], 1)):
        ends = np.outer([stored.min(), stored.max()], scales) + offsets
        dtype = np.dtype(np.int16) if np.abs(ends).max() < 2**15 else dtype
    values = np.empty(stored.shape, dtype)
    for number, plane in enumerate(stored):
        values[number] = plane * np.float64(scales[number]) + offsets[number]
    return values
