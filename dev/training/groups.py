"""Fit the pixel groups' merge classifier on simulated pictures.

    python -m dev.training.groups CACHE

CACHE is a folder for the pictures' mixtures. Merges are made by the classifier as fitted so far,
and the next fit learns from the pairs that they lead to (Ross, Gordon and Bagnell's DAgger).
"""

import copy
import itertools
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dev.simulation.pictures import FAMILIES, simulate
from dev.training.loop import averaged, fit_network
from dpseg.groups.pixels import tuned
from dpseg.groups.pixels.consensus import stops
from dpseg.groups.pixels.merge_features import NAMES, merge_features
from dpseg.groups.pixels.merging import WEIGHTS, Step, merges
from dpseg.groups.pixels.preprocess import Preprocessed, subclasses_of
from dpseg.groups.pixels.sample import sample_at
from dpseg.groups.pixels.statistics import SHARE, Statistics, accumulate
from dpseg.image import read_picture
from dpseg.pipeline.analysis import fitted
from dpseg.pipeline.model import Model
from dpseg.settings import Settings
from dpseg.weights import FOLDER, write_weights
from dpseg.weights.dense import Network

ROUNDS, FITS, UNITS, DECAY, STEPS = 3, 4, 12, 2e-4, 6000
THINGS = 10  # More than any simulated picture has
KIN = 0.3  # A subclass with this much of a larger one's thing belongs with it, as a blend does
PER_SHARE = 5  # A pair counts for more, the more pixels it could mislabel
JITTER = 0.25  # Noise on the features, so that the fit leans on no detail of the simulation


class Batch(NamedTuple):
    """Draws of several pictures, which merge in step."""

    statistics: Statistics
    truth: np.ndarray  # (draws, subclasses, THINGS) shares


class Pairs(NamedTuple):
    features: np.ndarray  # (n, len(NAMES))
    distinct: np.ndarray
    weights: np.ndarray


class Outcome(NamedTuple):
    steps: list[Step]
    rand: np.ndarray  # (draws, 1 + subclasses) the adjusted Rand index at each count
    counts: np.ndarray  # (draws,) the true ones


def example(seed: int, cache: Path) -> Batch:
    image, truth = simulate(seed)
    bands = "all" if np.atleast_3d(image).shape[2] > 3 else None
    picture, path = read_picture(image, mask=truth > 0, bands=bands), cache / f"{seed}.json"
    if not path.exists():
        settings = Settings.of(regions=False, groups=False, iters=80, chains=1)
        path.write_text(fitted(picture, settings, 1).model.dumps())
    model = Model.load(path)
    prepared = Preprocessed.of(model.extractor.pixel.map(picture), threads=1)
    places, weights = prepared.places(model.classes, None, tuned.SAMPLE_SIZE)
    sample, things = (
        sample_at(prepared.grid, places, weights, prepared.noise),
        truth.ravel()[places] - 1,
    )
    draws = [draw.mixture for draw in model.classes.draws[::11]]
    subclasses = subclasses_of(sample, model.classes, draws, tuned.SLICES)
    size = (subclasses.max() + 1) * THINGS
    shares = np.array(
        [np.bincount(own * THINGS + things, weights, size) for own in subclasses[:, 0]]
    )
    return Batch(
        accumulate(sample, subclasses, prepared.black), shares.reshape(len(subclasses), -1, THINGS)
    )


def batched(examples: list[Batch]) -> Iterator[Batch]:
    """Examples of like shape as one, padded with empty subclasses."""

    def shape(batch: Batch) -> tuple[int, int]:
        return batch.statistics.black.shape[1], -(-batch.truth.shape[1] // 6) * 6

    def padded(array: np.ndarray, size: int, *axes: int) -> np.ndarray:
        return np.pad(array, [(0, (size - n) * (i in axes)) for i, n in enumerate(array.shape)])

    for (_, size), group in itertools.groupby(sorted(examples, key=shape), shape):
        statistics, truths = zip(*group, strict=True)
        own = np.concatenate([padded(one.own, size, 1) for one in statistics])
        shared = np.concatenate([padded(one.shared, size, 2, 3) for one in statistics], axis=1)
        black = np.concatenate([one.black for one in statistics])
        noise = np.concatenate([one.noise for one in statistics])
        truth = np.concatenate([padded(one, size, 1) for one in truths])
        yield Batch(Statistics(own, shared, black, noise), truth)


def roll_out(
    batch: Batch, classifier: Network, rng: np.random.Generator
) -> tuple[Outcome, list[Pairs]]:
    """Merge to the end, noting at each step the pair that merged and a few others."""
    statistics, truth = copy.deepcopy(batch)
    draws, size = np.arange(len(truth)), truth.shape[1]
    counts = (truth.sum(axis=1) > 2e-4).sum(axis=1)
    outcome, pairs = Outcome([], np.zeros((len(draws), size + 1)), counts), []
    for step in merges(statistics, classifier):
        outcome.steps.append(step)
        outcome.rand[draws, step.groups] = _rand(truth)
        pairs.append(_some_pairs(statistics, truth, step, rng))
        moved = truth[draws, step.gone]
        truth[draws, step.gone] = 0
        truth[draws, step.kept] += moved
    outcome.rand[:, 1] = counts == 1
    return outcome, pairs


def _some_pairs(
    statistics: Statistics, truth: np.ndarray, step: Step, rng: np.random.Generator
) -> Pairs:
    shares = statistics.own[..., SHARE]
    noted = (shares[:, :, None] > 0) & (shares[:, :, None] < shares[:, None])
    noted &= rng.random(noted.shape) < (7 / step.groups**2)[:, None, None]
    going = np.flatnonzero(step.groups > 1)
    noted[going, step.kept[going], step.gone[going]] = True
    draw, one, other = np.nonzero(noted)
    small, large = np.where(shares[draw, one] > shares[draw, other], [other, one], [one, other])
    distinct = truth[draw, small, truth[draw, large].argmax(axis=1)] < KIN * shares[draw, small]
    own = truth[draw, small].argmax(axis=1)  # Most of a thing is kept, however many blends join it.
    holds_most = truth[draw, small, own] > truth.sum(axis=1)[draw, own] / 2
    distinct |= holds_most & (own != truth[draw, large].argmax(axis=1))
    weights = np.minimum(1, 4 / step.groups[draw]) * (1 + PER_SHARE * shares[draw, small])
    return Pairs(merge_features(statistics, draw, one, other), distinct, weights)


def _rand(tables: np.ndarray) -> np.ndarray:
    """The adjusted Rand index of each table of shares, for endless pixels."""
    things, groups = (np.square(tables.sum(axis=axis)).sum(axis=1) for axis in (1, 2))
    both, by_chance = np.square(tables).sum(axis=(1, 2)), things * groups
    return (both - by_chance) / ((things + groups) / 2 - by_chance + 1e-9)


def fit_classifier(pairs: Pairs, fits: int, steps: int) -> Network:
    """The mean of several fits' log odds. Away from the simulation, single fits differ a lot."""
    options = {"units": UNITS, "decay": DECAY, "activation": "tanh", "jitter": JITTER}
    return averaged(
        [fit_network(*pairs, steps=steps, seed=seed, **options) for seed in range(fits)]
    )


def scores(outcomes: list[Outcome]) -> np.ndarray:
    """The mean Rand index, and the share of exact counts."""
    rows = []
    for steps, rand, counts in outcomes:
        found = stops(steps, len(counts)).argmax(axis=1) + 1
        rows.append([rand[np.arange(len(found)), found], found == counts])
    return np.hstack(rows).mean(axis=1)


def fit(batches: list[Batch], steps: int = STEPS) -> Network:
    by_contrast = np.eye(len(NAMES), dtype=np.float32)[NAMES.index("contrast")]
    classifier = Network((by_contrast,), (np.float32(0),))
    rng, seen = np.random.default_rng(0), []
    for done in range(ROUNDS + 1):
        outcomes, pairs = zip(*(roll_out(batch, classifier, rng) for batch in batches), strict=True)
        print(f"After {done} fits: Rand, exact = {scores(outcomes).round(3)}", flush=True)
        if done < ROUNDS:
            seen = [*seen[-1:], list(itertools.chain(*pairs))]
            columns = zip(*itertools.chain(*seen), strict=True)
            known = Pairs(*map(np.concatenate, columns))
            classifier = fit_classifier(known, 1 if done == 0 else FITS, steps)
    return classifier


def train(seeds: Sequence[int], cache: Path, folder: Path, steps: int = STEPS) -> None:
    cache.mkdir(parents=True, exist_ok=True)
    classifier = fit(list(batched([example(seed, cache) for seed in seeds])), steps)
    source = f"{len(seeds):,} simulated pictures (dev/simulation/pictures.py)"
    write_weights(WEIGHTS, NAMES, source, classifier.arrays(), folder)


if __name__ == "__main__":
    train(range(max(FAMILIES)), Path(sys.argv[1]), FOLDER)
