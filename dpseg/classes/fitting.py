"""From a posterior to classes, numbered by falling share."""

from dataclasses import replace

import numpy as np

from dpseg.classes.labelling import Labelling, label, look_up, tally
from dpseg.classes.model import Palette
from dpseg.classes.rare import with_rare_classes
from dpseg.image import Picture
from dpseg.mixture.posterior import Posterior


def most_probable(
    picture: Picture, posterior: Posterior, fitted: np.ndarray, space: str, threads: int
) -> tuple[Palette, Labelling]:
    """Each pixel in its most probable class under the best draw, or in a rare class."""
    palette = Palette.of(posterior, posterior.best, fitted, space)
    found = label(picture, palette, threads)
    usable = int(found.counts.sum())
    if len(fitted) < usable:
        fuller = with_rare_classes(palette, found.aliens, picture, usable)
        if fuller is not palette:
            del found  # Its maps are as large as the picture.
            palette, found = fuller, label(picture, fuller, threads)
    return _by_share(palette.painted(found.counts, found.sums), found)


def as_last_drawn(
    picture: Picture, posterior: Posterior, fitted: np.ndarray, space: str, threads: int
) -> tuple[Palette, Labelling]:
    """The paper's way: each pixel, all of them fitted, in its last cluster and that one's μ."""
    palette = Palette.of(posterior, posterior.last, fitted, space)
    found = label(picture, palette, threads)
    found.labels[found.labels > 0] = posterior.last_labels + 1
    counts, sums = tally(posterior.last_labels, fitted, palette.mixture.k, np.ones(len(fitted)))
    return _by_share(palette, replace(found, counts=counts, sums=sums))


def shared_palette(posterior: Posterior, fitted: np.ndarray, space: str) -> Palette:
    """A palette for many pictures, numbered and painted by the pixels that were fitted."""
    best = posterior.best
    counts, sums = tally(best.classify(fitted)[0], fitted, best.k, np.ones(len(fitted)))
    palette = Palette.of(posterior, best, fitted, space).painted(counts, sums)
    return palette.reordered(np.argsort(-counts, kind="stable"))


def _by_share(palette: Palette, found: Labelling) -> tuple[Palette, Labelling]:
    order = np.argsort(-found.counts, kind="stable")
    new_ids = np.append(0, np.argsort(order) + 1).astype(found.labels.dtype)
    look_up(new_ids, found.labels, found.labels)
    return palette.reordered(order), replace(
        found, counts=found.counts[order], sums=found.sums[order]
    )
