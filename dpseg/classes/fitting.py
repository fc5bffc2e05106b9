"""From a posterior to classes, numbered by falling share."""

from dataclasses import replace

import numpy as np

from dpseg.classes.labelling import Labelling, label, look_up, tally
from dpseg.classes.model import Model
from dpseg.classes.rare import with_rare_classes
from dpseg.image import Picture, Projection
from dpseg.mixture.posterior import Posterior


def most_probable(
    picture: Picture,
    posterior: Posterior,
    fitted: np.ndarray,
    space: str | Projection,
    threads: int,
) -> tuple[Model, Labelling]:
    """Each pixel in its most probable class under the best draw, or in a rare class."""
    model = Model.of(posterior, posterior.best, fitted, space)
    usable = picture.usable
    found = label(picture, model, threads, seek_aliens=len(fitted) < usable)
    if len(found.aliens):
        fuller = with_rare_classes(model, found.aliens, picture, usable)
        if fuller is not model:
            del found  # Its maps are as large as the picture.
            model, found = fuller, label(picture, fuller, threads)
    return _by_share(model.painted(found.counts, found.sums), found)


def as_last_drawn(
    picture: Picture,
    posterior: Posterior,
    fitted: np.ndarray,
    space: str | Projection,
    threads: int,
) -> tuple[Model, Labelling]:
    """The paper's way: each pixel, all of them fitted, in its last cluster and that one's μ."""
    model = Model.of(posterior, posterior.last, fitted, space)
    found = label(picture, model, threads)
    found.labels[found.labels > 0] = posterior.last_labels + 1
    counts, sums = tally(posterior.last_labels, fitted, model.mixture.k, np.ones(len(fitted)))
    return _by_share(model, replace(found, counts=counts, sums=sums))


def shared_model(posterior: Posterior, fitted: np.ndarray, space: str | Projection) -> Model:
    """A model for many pictures, numbered and painted by the pixels that were fitted."""
    best = posterior.best
    counts, sums = tally(best.classify(fitted)[0], fitted, best.k, np.ones(len(fitted)))
    model = Model.of(posterior, best, fitted, space).painted(counts, sums)
    return model.reordered(np.argsort(-counts, kind="stable"))


def _by_share(model: Model, found: Labelling) -> tuple[Model, Labelling]:
    order = np.argsort(-found.counts, kind="stable")
    new_ids = np.append(0, np.argsort(order) + 1).astype(found.labels.dtype)
    look_up(new_ids, found.labels, found.labels)
    return model.reordered(order), replace(
        found, counts=found.counts[order], sums=found.sums[order]
    )
