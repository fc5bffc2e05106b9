"""Fit the token probe and the correction of the merge cost to BSDS500's train split.

    python -m dev.training.region_tokens BSDS [--keep FOLDER]

The probe is in closed form. The correction sees each picture through a probe that was fitted
without it, and learns from the borders that merging meets under the uncorrected log odds, and then
under those of its own first fit.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import click
import numpy as np
from scipy.linalg import eigh
from tqdm import tqdm

from dev.training import views
from dev.training.loop import averaged, fit_network, lowered
from dev.training.merge_cost import Example, borders_met
from dev.training.regions import BSDS, FOLDER, FOLDS, coarse_example, train_paths
from dev.training.threshold import best_height, tree_of
from dpseg.image import display, read_picture
from dpseg.regions.cost import fitted_cost
from dpseg.regions.features import coarse_features
from dpseg.regions.graph import RegionGraph
from dpseg.regions.scale import at_centres
from dpseg.regions.tokens import (
    CORRECTION,
    PROBE,
    PROBE_INPUTS,
    TOKEN_INPUTS,
    token_features,
    token_map,
    with_tokens,
)
from dpseg.weights import FOLDER as SHIPPED
from dpseg.weights import write_weights
from dpseg.weights.dense import Network

DIMENSIONS = 32  # Of the metric
PAIRS, REACH = 3000, 5  # Pairs of tokens from each picture, and their usual offset in tokens
METRIC_RIDGE, ESTIMATE_RIDGE = 0.2, 3e-4
FITS = 3  # The correction that ships is the mean of so many.


def tokens_of(path: Path, kept: Path | None) -> np.ndarray:
    file = kept / f"{path.stem}.npz" if kept else None
    if file and file.exists():
        return np.load(file)["tokens"].astype(np.float32)
    from dpseg.features.deep import Tokens, weights

    tokens = Tokens.of(weights.find_weights(), display(read_picture(path))[0], None).vectors
    if file:
        file.parent.mkdir(parents=True, exist_ok=True)
        np.savez(file, tokens=tokens.astype(np.float16))
    return tokens


def moments(tokens: np.ndarray, people: Sequence[np.ndarray], seed: int) -> list[np.ndarray]:
    """One picture's sufficient statistics for the probe.

    They are the scatter of the differences between tokens that people part, that between tokens
    that they join, and the two sides of the normal equations for the estimates.
    """
    rng, grid = np.random.default_rng(seed), np.array(tokens.shape[:2])
    segments = np.stack([at_centres(person, tokens.shape) for person in people])
    here = rng.integers(grid, size=(PAIRS, 2))
    there = np.abs(here + rng.normal(0, REACH, here.shape).round().astype(int)).clip(0, grid - 1)
    parted = (segments[:, *here.T] != segments[:, *there.T]).mean(axis=0, dtype=np.float32)
    steps = tokens[*here.T] - tokens[*there.T]

    padded = np.pad(segments, [(0, 0), (1, 1), (1, 1)], mode="edge")
    beside = padded[:, :-2, 1:-1], padded[:, 2:, 1:-1], padded[:, 1:-1, :-2], padded[:, 1:-1, 2:]
    targets = np.dstack(
        [
            (segments % 2).mean(axis=0),
            np.mean([np.log(np.bincount(s.ravel())[s] / s.size) for s in segments], axis=0),
            np.sqrt(sum((other != segments).mean(axis=0) for other in beside)),
        ]
    ).reshape(grid.prod(), -1)
    design = np.column_stack([tokens.reshape(grid.prod(), -1), np.ones(grid.prod(), np.float32)])
    scatters = [(steps.T * share) @ steps for share in (parted, 1 - parted)]
    return [*scatters, design.T @ design, design.T @ targets]


def fit_probe(
    parted: np.ndarray, joined: np.ndarray, gram: np.ndarray, cross: np.ndarray
) -> Network:
    """The estimates by ridge regression, and the metric by discriminant analysis of pairs."""
    width = len(parted)
    ridge = ESTIMATE_RIDGE * gram[-1, -1] * np.diag(np.append(np.ones(width), 0))
    estimates = np.linalg.solve(gram + ridge, cross)
    parted, joined = parted / np.trace(parted), joined / np.trace(joined)
    ratios, axes = eigh(parted, joined + METRIC_RIDGE * np.eye(width) / width)
    metric = axes[:, -DIMENSIONS:] * np.sqrt(ratios[-DIMENSIONS:].clip(0))
    metric /= np.sqrt(np.trace(metric.T @ parted @ metric))
    matrix = np.hstack([estimates[:-1], metric]).astype(np.float16).astype(np.float32)
    return Network((matrix,), (np.append(estimates[-1], np.zeros(DIMENSIONS)).astype(np.float32),))


def fit_probes(tokens: Sequence[np.ndarray], people: Sequence[list[np.ndarray]]) -> list[Network]:
    """One without each fold of the pictures, and then one with them all."""
    totals = [[0.0] * 4 for _ in range(FOLDS + 1)]
    for number, picture in enumerate(zip(tokens, people, strict=True)):
        own = moments(*picture, seed=number)
        for fold in set(range(FOLDS + 1)) - {number % FOLDS}:
            totals[fold] = [a + b.astype(float) for a, b in zip(totals[fold], own, strict=True)]
    return [fit_probe(*total) for total in totals]


def probed(example: Example, tokens: np.ndarray, probe: Network) -> Example:
    labels = example.labels.astype(np.int64)
    source = np.arange(labels.size).reshape(labels.shape)
    found = token_map(probe, tokens, source, labels.shape)
    return replace(example, graph=with_tokens(example.graph, labels, found))


def features(graph: RegionGraph) -> np.ndarray:
    """The first is the log odds that are to be corrected."""
    coarse = coarse_features(graph)
    return token_features(graph, coarse, fitted_cost().coarse(coarse))


def fit_corrections(examples: Sequence[Example], steps: int) -> list[Network]:
    """One without each fold of the pictures, and then one with them all."""

    def fit(x: np.ndarray, target: np.ndarray, weight: np.ndarray, seed: int = 0) -> Network:
        options = {"units": 16, "decay": 2e-3, "steps": steps, "seed": seed}
        return fit_network(x, target, weight, offset=x[:, 0], **options)

    met = partial(borders_met, features=features, until=1)
    first = fit(*met(examples[::2], odds=lambda x: x[:, 0])[:3])
    *data, picture = met(examples, odds=lambda x: x[:, 0] + first(x))
    folds = [fit(*(part[picture % FOLDS != fold] for part in data)) for fold in range(FOLDS)]
    return [*folds, averaged([fit(*data, seed=seed) for seed in range(FITS)])]


def fit_and_write(
    photos: Sequence[views.View],
    examples: Sequence[Example],
    tokens: Sequence[np.ndarray],
    steps: int,
    output: Path,
) -> None:
    *folds, probe = fit_probes(tokens, [photo.people for photo in photos])
    examples = [probed(one, tokens[one.picture], folds[one.picture % FOLDS]) for one in examples]
    *held_out, correction = fit_corrections(examples, steps)
    costs = [replace(fitted_cost(), correction=network) for network in held_out]
    trees = [tree_of(example, costs[example.picture % FOLDS].coarse_cost) for example in examples]
    height = best_height(photos, examples, trees)

    arrays = probe.arrays() | {"matrix0": probe.matrices[0].astype(np.float16)}
    write_weights(PROBE, PROBE_INPUTS, BSDS, arrays, output)
    write_weights(CORRECTION, TOKEN_INPUTS, BSDS, lowered(correction, height).arrays(), output)
    click.echo(f"Wrote {output}, with the cut at height {height}.")


@click.command(help=__doc__.splitlines()[0])
@click.argument("root", metavar="BSDS", type=FOLDER)
@click.option("-o", "--output", type=FOLDER, default=SHIPPED, help="Write here instead.")
@click.option("--steps", type=click.IntRange(1), default=3000, help="For each network.")
@click.option("--keep", type=FOLDER, help="Keep the tokens here, and reuse any that are.")
def main(root: Path, output: Path, steps: int, keep: Path | None) -> None:
    paths = train_paths(root)
    photos = views.photographs(paths)
    tokens = [tokens_of(path, keep) for path in tqdm(paths, "tokens", leave=False)]
    examples = [
        coarse_example(number, photo, fitted_cost())
        for number, photo in enumerate(tqdm(photos, "fine stage", leave=False))
    ]
    fit_and_write(photos, examples, tokens, steps, output)


if __name__ == "__main__":
    main()
