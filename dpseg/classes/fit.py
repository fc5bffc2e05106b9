"""From a posterior to classes, numbered by falling share."""

from dataclasses import replace

import numpy as np

from dpseg.arrays import look_up
from dpseg.classes.classes import Classes
from dpseg.classes.predict import Labelling, predict, totals
from dpseg.classes.rare import with_rare_classes
from dpseg.features import FeatureMap
from dpseg.features.sample import Sample
from dpseg.mixture.posterior import Posterior


def most_probable(
    features: FeatureMap, posterior: Posterior, sample: Sample, threads: int
) -> tuple[Classes, Labelling]:
    """Each pixel in its most probable class under the best draw, or in a rare class."""
    classes = Classes.of(posterior, posterior.best, sample.features)
    # A rare class is defined by its colour, so the features must have one.
    seek = features.extractor.pointwise and len(sample.features) < features.picture.usable
    found = predict(features, classes, threads, seek_outliers=seek)
    if len(found.outliers):
        fuller = with_rare_classes(classes, found.outliers, features)
        if fuller is not classes:
            del found  # Its maps are as large as the picture.
            classes, found = fuller, predict(features, fuller, threads)
    means = _means(found.counts, found.sums, classes.mixture.means)
    return _by_share(replace(classes, colours=features.mean_colours(found.labels, means)), found)


def as_last_drawn(
    features: FeatureMap, posterior: Posterior, sample: Sample, threads: int
) -> tuple[Classes, Labelling]:
    """The paper's way: each pixel, all of them fitted, in its last cluster and that one's μ."""
    classes = Classes.of(posterior, posterior.last, sample.features)
    found = predict(features, classes, threads)
    found.labels[found.labels > 0] = posterior.last_labels + 1
    counts, sums = totals(posterior.last_labels, sample.features, classes.mixture.k)
    colours = features.mean_colours(found.labels, classes.mixture.means)
    return _by_share(replace(classes, colours=colours), replace(found, counts=counts, sums=sums))


def shared_classes(posterior: Posterior, sample: Sample) -> Classes:
    """Classes for many pictures, numbered and coloured by the pixels that were fitted."""
    best = posterior.best
    counts, sums = totals(best.classify(sample.features)[0], sample.pixels, best.k)
    nearest = sample.pixels[best.log_terms(sample.features).argmax(axis=0)].astype(np.float64)
    colours = sample.extractor.pixel.to_srgb(_means(counts, sums, nearest))
    classes = replace(Classes.of(posterior, best, sample.features), colours=colours)
    return classes.reordered(np.argsort(-counts, kind="stable"))


def _means(counts: np.ndarray, sums: np.ndarray, if_empty: np.ndarray) -> np.ndarray:
    return np.divide(sums, counts[:, None], if_empty.copy(), where=counts[:, None] > 0)


def _by_share(classes: Classes, found: Labelling) -> tuple[Classes, Labelling]:
    order = np.argsort(-found.counts, kind="stable")
    new_ids = np.append(0, np.argsort(order) + 1).astype(found.labels.dtype)
    look_up(new_ids, found.labels, found.labels)
    found = replace(found, counts=found.counts[order], sums=found.sums[order])
    return classes.reordered(order), found
