"""From a hard mask to a cut-out: closed-form matting (Levin, Lischinski and Weiss, 2008).

A pixel on the outline is α F + (1 − α) B. The matte gives α in a band along the mask's border, and
the old background's part of each such pixel is then taken out, so that it leaves no halo.
"""

from collections.abc import Sequence

import numpy as np
from PIL import Image
from scipy import ndimage, sparse
from scipy.sparse.linalg import spsolve

from dpseg.arrays import bilinear, strips
from dpseg.regions.scale import pixel_scale, working_shape
from dpseg.subject import tuned

SOLVED_PIXELS = 600_000  # A larger picture's matte is solved at this size, and then sharpened.
_TOUCH = np.ones((3, 3))


def cut_out(image: np.ndarray, mask: np.ndarray, valid: np.ndarray | None = None) -> np.ndarray:
    """(H, W, 4) uint8 with straight alpha, from (H, W, 3) uint8 and (H, W) booleans.

    Clear pixels are black, so that the file keeps nothing of the background.
    """
    shape = working_shape(mask.shape[0], mask.shape[1], SOLVED_PIXELS)
    colours, inside = shrunk(image, shape), shrunk(mask, shape) >= 0.5
    usable = np.ones_like(inside) if valid is None else shrunk(valid, shape) == 1
    reach = tuned.BAND * max(pixel_scale(inside.size), 0.8)
    alpha, band = matte(colours, inside, usable, reach)
    front, back = (_spread(colours, part**8 * usable, band, reach) for part in (alpha, 1 - alpha))
    layers = np.dstack([alpha, colours, front, back])

    out = np.empty((*mask.shape, 4), np.uint8)
    rows, columns = (
        (np.arange(full) + 0.5) * solved / full
        for full, solved in zip(mask.shape, band.shape, strict=True)
    )
    for some in strips(mask.shape):
        part = out[some]
        part[..., :3], part[..., 3] = image[some], mask[some] * np.uint8(255)
        y, x = np.nonzero(band[np.ix_(rows[some].astype(int), columns.astype(int))])
        part[y, x] = _unmixed(
            part[y, x, :3], bilinear(layers, rows[some][y] - 0.5, columns[x] - 0.5)
        )
        if valid is not None:
            part[..., 3] *= valid[some]
        part *= part[..., 3:] > 0
    return out


def shrunk(image: np.ndarray, shape: Sequence[int]) -> np.ndarray:
    """Means from 0 to 1, of bytes or booleans."""
    whole = Image.fromarray(image * np.uint8(255) if image.dtype == bool else image)
    return np.asarray(whole.resize((shape[1], shape[0]), Image.Resampling.BOX)) / np.float32(255)


def matte(
    colours: np.ndarray, inside: np.ndarray, usable: np.ndarray, reach: float
) -> tuple[np.ndarray, np.ndarray]:
    """α (h, w) for colours from 0 to 1, and the band along the border, `reach` deep."""
    alpha, sides = inside.astype(np.float32), (inside & usable, ~inside & usable)
    if not all(side.any() for side in sides):
        return alpha, np.zeros_like(inside)
    depth = np.maximum(*(ndimage.distance_transform_edt(~side) for side in sides))
    depth = np.where(inside, depth, depth / tuned.OUTWARD)
    band = usable & (depth <= reach)
    # The middle of a part that is thinner than the band keeps its side, or the part would fade.
    signed = np.where(inside, depth, -depth)
    middle = np.where(
        inside,
        signed >= ndimage.maximum_filter(signed, 3),
        signed <= ndimage.minimum_filter(signed, 3),
    )
    free = band & ~middle
    if free.any():
        unknown = np.flatnonzero(free)
        centres = ndimage.maximum_filter(free, 3) & ndimage.minimum_filter(
            usable, 3, mode="constant"
        )
        rows = laplacian(colours, np.flatnonzero(centres))[unknown]
        pull = tuned.FIDELITY * (depth[free] / reach) ** 2
        system = rows[:, unknown] + sparse.diags_array(pull)
        alpha[free] = spsolve(system.tocsc(), pull * alpha[free] - rows @ (alpha * ~free).ravel())
    alpha = np.clip((alpha - tuned.HAZE) / (1 - 2 * tuned.HAZE), 0, 1)
    # The matte must set no crumb adrift: a piece stays only if it is much of one of the mask's.
    (pieces, count), (wholes, _) = (ndimage.label(one, _TOUCH) for one in (alpha > 0.5, inside))
    parents = np.zeros(count + 1, np.intp)
    parents[pieces[inside]] = wholes[inside]
    adrift = np.bincount(pieces.ravel()) < tuned.ADRIFT * np.bincount(wholes.ravel())[parents]
    crumbs = adrift[pieces] & (pieces > 0)
    return alpha * ~crumbs, band | crumbs


def laplacian(colours: np.ndarray, centres: np.ndarray) -> sparse.csr_array:
    """The matting Laplacian (Levin's eq. 12), over the 3 × 3 windows at these flat positions."""
    height, width, _ = colours.shape
    steps = np.arange(-1, 2)
    windows = (centres[:, None] + (steps[:, None] * width + steps).ravel()).astype(np.int32)
    offsets = colours.reshape(-1, 3)[windows].astype(np.float64)
    offsets -= offsets.mean(axis=1, keepdims=True)
    across = offsets.transpose(0, 2, 1)
    affinity = (
        1 / 9 + offsets @ np.linalg.inv(across @ offsets + 9 * tuned.EPSILON * np.eye(3)) @ across
    )
    where = windows.repeat(9, axis=1).ravel(), np.tile(windows, 9).ravel()
    return sparse.csr_array(((np.eye(9) - affinity).ravel(), where), (height * width,) * 2)


def _spread(colours: np.ndarray, weight: np.ndarray, band: np.ndarray, reach: float) -> np.ndarray:
    """One side's colour near each pixel, by normalised convolution in a narrow and a wide box."""
    if not band.any():
        return colours
    weighted = np.dstack([colours * weight[..., None], weight])
    sums = ndimage.uniform_filter(weighted, (3, 3, 1))
    for side, say in ((round(reach) | 1, 0.1), (2 * round(reach) + 5, 0.01)):
        sums += say * ndimage.uniform_filter(weighted, (side, side, 1))
    return (sums[..., :3] + 1e-7 * colours) / (sums[..., 3:] + 1e-7)


def _unmixed(pixels: np.ndarray, layers: np.ndarray) -> np.ndarray:
    """RGBA (n, 4) of pixels (n, 3), given the solved α, colour, foreground and background there.

    Detail that the solved size lacks moves α along the line from background to foreground. The
    colour is that of Forte and Pitié (2021), which tends to the nearby foreground's as α falls.
    """
    alpha, seen, front, back = np.split(layers, [1, 4, 7], axis=1)
    colours, line = pixels / np.float32(255), front - back
    detail = ((colours - seen) * line).sum(axis=1) / ((line * line).sum(axis=1) + 0.01)
    alpha = np.clip(alpha + detail[:, None] * np.minimum(10 * alpha * (1 - alpha), 1), 0, 1)
    own = front + alpha * (colours - alpha * front - (1 - alpha) * back)
    return np.rint(255 * np.hstack([own, alpha]).clip(0, 1)).astype(np.uint8)
