"""Decide each pixel, given a prior: (h, w) at the working size, and above a half in the subject."""

from typing import NamedTuple

import numpy as np
from PIL import Image
from scipy import ndimage
from scipy.special import expit

from dpseg.arrays import nearest
from dpseg.regions import Hierarchy, working_shape
from dpseg.subject import colours, ground, tuned
from dpseg.subject.cutting import minimum_cut, sharpness
from dpseg.subject.matting import shrunk

_GROUND_PIXELS = 300_000  # A larger picture is compared with its ground at this size.


class Decided(NamedTuple):
    mask: np.ndarray  # (H, W)
    stability: float  # The overlap between a strict reading of the evidence and a lenient one


def on_plain_ground(
    hierarchy: Hierarchy, prior: np.ndarray, marked: np.ndarray | None = None
) -> Decided | None:
    """None unless the ground is plain, and something stands out from it."""
    full = hierarchy.image.shape[:2]
    shape = working_shape(full[0], full[1], _GROUND_PIXELS)
    seen, prior = shrunk(hierarchy.image, shape).transpose(2, 0, 1).copy(), nearest(prior, shape)
    usable = (
        np.ones(shape, bool) if hierarchy.valid is None else shrunk(hierarchy.valid, shape) == 1
    )
    frame = np.concatenate([usable[0], usable[-1], usable[:, 0], usable[:, -1]])
    if frame.mean() < 0.5 or not (background := usable & (prior < 0.5)).any():
        return None
    seen[:, ~usable] = np.median(seen[:, background][:, ::9], axis=1, keepdims=True)
    plain = ground.ground_of(seen, (prior > 0.5) | ~usable)
    if ground.misfit(seen, plain, background) > tuned.PLAIN:
        return None
    odds = ground.against_ground(np.where(usable, seen, plain), plain, ground.fitted_weights())
    costs = tuned.GROUND_BORDER * _ties(_opponent(seen), usable)
    cut = minimum_cut(odds, costs, odds > 0, tuned.ROUNDS)
    if marked is None:
        mask = main_pieces(cut, prior + tuned.HINT)
    else:
        mask = main_pieces(cut, prior, nearest(marked, shape))
    if mask.all() or not mask.any():
        return None
    soft = np.where(mask, odds.clip(1), odds.clip(max=-1))
    chance = Image.fromarray((255 * expit(soft)).astype(np.uint8))
    whole = np.asarray(chance.resize(full[::-1], Image.Resampling.BILINEAR)) > 127
    lenient = main_pieces(odds > -tuned.LEEWAY, mask).sum()
    return Decided(whole, np.sum(mask & (odds > tuned.LEEWAY)) / max(lenient, 1))


def by_colours(
    hierarchy: Hierarchy, prior: np.ndarray, strokes: np.ndarray | None = None
) -> Decided:
    """`strokes` are 1 where the subject is marked, and −1 where its background is."""
    usable, odds = hierarchy.tree.superpixels >= 0, tuned.PRIOR * (2 * prior - 1)
    before = (prior > 0.5) & usable
    mask, stability = before, 0.0
    if mask.any() and (background := usable & ~mask).any():
        seen = _opponent(shrunk(hierarchy.image, mask.shape).transpose(2, 0, 1))
        ratio = colours.log_ratio(seen, mask, background) - tuned.HANDICAP
        odds += tuned.COLOUR * ratio.clip(-tuned.MOST_ODDS, tuned.MOST_ODDS)
        costs = tuned.BORDER * _ties(seen, usable) * expit(-hierarchy.maps.edge)
        pinned = odds if strokes is None else odds + 4 * tuned.BORDER * strokes
        cut = minimum_cut(np.where(usable, pinned, -1), costs, mask, tuned.ROUNDS)
        mask = main_pieces(cut, mask, None if strokes is None else strokes > 0)
        holes = ndimage.label(~mask)[0]  # A tiny one that the colours alone make is a highlight.
        mask |= (np.bincount(holes.ravel()) < tuned.PINHOLE * mask.sum())[holes] & before
        strict, lenient = (np.sum(usable & (prior > level)) for level in tuned.LEVELS)
        stability = min(strict, np.sum(mask & (prior > 0.5))) / max(lenient, mask.sum())
    return Decided(hierarchy.enlarge(1 + (mask if mask.any() else before)) == 2, stability)


def _opponent(planes: np.ndarray) -> np.ndarray:
    return np.tensordot(255 * colours.OPPONENT, planes, 1)


def _ties(seen: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """(2, h, w) from about 1 between like neighbours to about 0 across a sharp edge."""
    steps = sharpness(seen)
    typical = np.median(steps[:, usable][:, ::7]) + 0.1
    return (tuned.LIKE + 1 / (1 + steps / (tuned.STEP * typical))) * usable


def main_pieces(mask: np.ndarray, likely: np.ndarray, sure: np.ndarray | None = None) -> np.ndarray:
    """Without crumbs. A piece is weighed by how `likely` its pixels are, unless one is `sure`."""
    pieces, count = ndimage.label(mask, np.ones((3, 3)))
    sizes = np.bincount(pieces[mask], likely[mask], count + 1)
    kept = sizes > tuned.LESSER * sizes.max()
    if sure is not None:
        kept[pieces[sure]] = True
    return mask & kept[pieces]
