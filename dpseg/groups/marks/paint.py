"""Find strokes of paint, and sort them by colour, though their edges are soft or compressed.

A painted pixel is a blend of one paint and of what lay under it. The paints are looked for along
the middles of the strokes, where they cover best.
"""

import numpy as np
from scipy import ndimage

from dpseg.errors import InputError
from dpseg.sampling import systematic

MOST_PAINTS = 24  # More colours than this are a picture, and not strokes.
_LUMA = np.array([0.299, 0.587, 0.114], np.float32)  # JPEG's weights (ITU-R BT.601)
_LEAST_CHANGE, _LEAST_NOISY_CHANGE = 8, 28  # Levels, in an exact copy and in a compressed one
_SAME = 24  # Exact paints that are nearer than this are one.
_SAME_HUE, _GREY = np.radians(22), 40  # The same for inexact ones; less chroma than this is grey.
_SOME = 20_000  # Pixels that a statistic is taken over


def underneath(copy: np.ndarray, image: np.ndarray, usable: np.ndarray) -> np.ndarray | None:
    """The image in the tones of its painted copy; None if that is no copy. Both are (H, W, 3)."""
    at = np.flatnonzero(usable)
    at = systematic(at, _SOME)
    if not len(at):
        return None
    theirs, ours = (a.reshape(-1, 3)[at].astype(float) for a in (copy, image))
    flat = np.abs(theirs - np.median(theirs, axis=0)).max(axis=1)
    error = np.abs(theirs - ours).max(axis=1)
    if np.mean(flat == 0) > max(0.5, np.mean(error == 0)) and (flat < 4).sum() >= (error < 4).sum():
        return None  # A blank sheet explains it as well.
    if np.median(error) <= 2:
        return image
    # An editor may have stretched deep values in its own way, or dropped a colour profile.
    terms = np.concatenate(
        [(ours / 255) ** power for power in (1, 2, 3)] + [ours[:, :1] * 0 + 1], 1
    )
    kept = np.ones(len(at), bool)
    for _ in range(4):
        fitted = np.linalg.lstsq(terms[kept], theirs[kept], rcond=1e-6)[0]
        misfit = np.abs(theirs - terms @ fitted).max(axis=1)
        kept = misfit <= max(3 * np.median(misfit), _SAME)
    if np.median(misfit) >= 0.5 * np.median(flat):
        return image if np.median(error) < 12 else None
    if np.median(misfit) > 0.7 * np.median(error):
        return image
    levels, toned = np.arange(256)[:, None] / 255, np.full(image.shape, fitted[9], np.float32)
    for channel in range(3):
        curve = sum(levels ** (power + 1) * fitted[3 * power + channel] for power in range(3))
        toned += np.asarray(curve, np.float32)[image[..., channel]]
    return toned.clip(0, 255).round().astype(np.uint8)


def on_ground(
    copy: np.ndarray, ground: np.ndarray, usable: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Ids (H, W) from 1 and their paints (n, 3), where a copy differs from its ground."""
    change = copy.astype(np.int16) - ground
    change *= usable[..., None]
    strength = np.abs(change).max(axis=2)
    some = systematic(strength.ravel(), _SOME)
    noisy = np.mean((some > 0) & (some < 8)) > 0.3 * np.mean(some >= 8)
    least = _LEAST_CHANGE
    if noisy:  # Ringing changes its sign from pixel to pixel, and paint does not.
        strength = np.abs(ndimage.uniform_filter(change, (3, 3, 1))).max(axis=2)
        some = systematic(strength.ravel(), _SOME)
        least = max(_LEAST_NOISY_CHANGE, 8 * int(np.quantile(some, 0.75)))
    return _sorted(copy, ground, strength, strength > least, noisy, opacity=False)


def on_layer(colours: np.ndarray, alpha: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """As `on_ground`, for a transparent layer. Soft edges may fade to its hidden colour."""
    hidden = np.broadcast_to(colours.reshape(-1, 3)[alpha.argmin()], colours.shape)
    return _sorted(colours, hidden, alpha, alpha > alpha.max() / 8, noisy=False, opacity=True)


def _sorted(
    colours: np.ndarray,
    ground: np.ndarray,
    strength: np.ndarray,
    touched: np.ndarray,
    noisy: bool,
    opacity: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """`strength` (H, W) is highest where the paint covers best; with `opacity`, it is alpha."""
    ids, where = np.zeros(touched.shape, np.uint16), np.nonzero(touched)
    found, under = colours[where].astype(np.float32), ground[where].astype(np.float32)
    power = strength[where].astype(np.float32)
    peak = ndimage.maximum_filter(strength, 5)[where]
    solid = np.ones(len(found), bool)
    for down, across in ((0, 1), (1, 0), (1, 1)):
        beside = (where[0] + down) % len(colours), (where[1] + across) % colours.shape[1]
        solid &= (colours[beside] == found).all(axis=1) & touched[beside]
    middle = np.flatnonzero(power >= 0.85 * peak)
    middle = systematic(middle, (10 * _SOME))
    paints = _paints(found[middle], under[middle], power[middle], solid[middle], noisy)
    if not len(paints):
        return ids, paints
    paints = paints[in_order(paints)]
    least, cover = np.full(len(found), np.inf), np.zeros(len(found))
    nearest = np.zeros(len(found), np.uint16)
    for number, paint in enumerate(paints):
        share, misfit = _blend(found, under, paint, noisy)
        misfit += 0.05 * np.linalg.norm(found - paint, axis=1)  # Of two that fit, the nearer
        better = misfit < least
        least[better], cover[better], nearest[better] = misfit[better], share[better], number
    if opacity:
        fullest = np.zeros(len(paints), np.float32)
        np.maximum.at(fullest, nearest, power)
        cover[:] = power / fullest[nearest]
    ids[where] = (nearest + 1) * ((cover > 0.6) & (least < 60))
    present = np.bincount(ids[where], minlength=len(paints) + 1)[1:] > 0
    return np.append(0, np.cumsum(present)).astype(np.uint16)[ids], paints[present]


def _paints(
    found: np.ndarray, under: np.ndarray, power: np.ndarray, solid: np.ndarray, noisy: bool
) -> np.ndarray:
    """(n, 3): take the commonest colour, set aside what it explains, and so on."""
    keys = found.astype(np.int64) @ [1 << 16, 1 << 8, 1]
    _, colour, counts = np.unique(keys, return_inverse=True, return_counts=True)
    exact = not noisy and np.sort(counts)[-MOST_PAINTS:].sum() > 0.8 * len(found)
    filled = exact & (np.bincount(colour, solid) >= 2)[colour]
    bins = colour if exact else (found // 32).astype(np.int64) @ [64, 8, 1]
    left, paints = np.ones(len(found), bool), list[np.ndarray]()
    while left.any():
        inside = left & (bins == np.bincount(bins[left], power[left] ** 2).argmax())
        paint = np.median(found[inside & (power >= np.median(power[inside]))], axis=0)
        share, misfit = _blend(found, under, paint, noisy)
        near = np.linalg.norm(found - paint, axis=1) < _SAME
        explained = near | (~filled & (share > 0.1) & (misfit < (_SAME if exact else 2 * _SAME)))
        explained = inside | (left & explained)
        plain = filled[inside].any()
        new = plain or not any(same_paint(paint, other) for other in paints)
        enough = 12 if noisy else 1
        if plain or (new and explained.sum() >= max(enough, (0.02 * len(found)) ** 0.75)):
            paints.append(paint)
        if len(paints) > MOST_PAINTS:
            raise InputError(
                "it has too many colours to be marks; give a map of ids, a transparent layer, "
                "or a copy of the image with opaque strokes on it"
            )
        left &= ~explained
    return np.array(paints).reshape(-1, 3)


def _blend(
    found: np.ndarray, under: np.ndarray, paint: np.ndarray, noisy: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The share of this paint that best explains each colour, and the distance that remains.

    Compression blurs chroma more than luma, so there each has a share of its own.
    """
    change, full = found - under, paint - under

    def projected(change: np.ndarray, full: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        share = (((change * full).sum(axis=1) + 1) / ((full * full).sum(axis=1) + 1)).clip(0, 1.3)
        return share, np.linalg.norm(change - share[:, None] * full, axis=1)

    share, misfit = projected(change, full)
    if noisy:
        luma = (change @ _LUMA)[:, None], (full @ _LUMA)[:, None]
        misfit = np.hypot(projected(*luma)[1], projected(change - luma[0], full - luma[1])[1])
    return share, misfit


def _chroma(paints: np.ndarray) -> np.ndarray:
    """Complex numbers whose angle is the hue, from red through green to blue."""
    return np.asarray(paints @ np.exp(2j * np.pi / 3 * np.arange(3)))


def same_paint(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether two colours could be one paint, thinned or compressed."""
    a, b = _chroma(first), _chroma(second)
    if min(abs(a), abs(b)) > _GREY:
        return bool(abs(np.angle(a / b)) < _SAME_HUE)
    return bool(np.linalg.norm(first - second) < 3 * _SAME)


def in_order(paints: np.ndarray) -> np.ndarray:
    """The order of ids: by hue from red, and then the greys from black."""
    chroma = _chroma(paints)
    hue = np.where(abs(chroma) > _GREY, (np.angle(chroma) + _SAME_HUE) % (2 * np.pi), 7)
    return np.lexsort((paints @ _LUMA, hue.round(3)))
