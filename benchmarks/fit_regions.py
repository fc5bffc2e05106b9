"""Fit the merge cost to BSDS500's train split, and write dpseg/regions/weights.json.

    python -m benchmarks.fit_regions PATH

Each network learns from the borders that merging meets, under the cost of the round before.
"""

import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import click
import numpy as np
from PIL import Image
from scipy.special import expit, xlogy
from tqdm import tqdm

import dpseg
from benchmarks import bsds
from benchmarks.quality import colours
from dpseg.regions.cells import find_cells
from dpseg.regions.cost import SIZE_WEIGHT, MergeCost, Network, allowance
from dpseg.regions.cues import Cues
from dpseg.regions.features import cell_features, patch_features
from dpseg.regions.graph import Graph
from dpseg.regions.merging import PATCHES, Merger, merge_cells
from dpseg.regions.operations import sum_by
from dpseg.regions.survey import survey_cells
from dpseg.regions.tree import MergeTree

WEIGHTS = Path(__file__).parents[1] / "dpseg" / "regions" / "weights.json"
FOLDS = 4
TIE = 0.003  # About how much the merit varies between equally good fits.
THRESHOLDS = np.linspace(-1.3, 0, 14)
FIRST_THRESHOLD = -0.6  # Trees are built with this one. It hardly changes the order of merges.
Features = Callable[[Graph], np.ndarray]


@dataclass(frozen=True)
class View:
    """A picture or an altered copy, with the people's segmentations altered to match."""

    picture: int
    original: bool
    rgb: np.ndarray
    people: list[np.ndarray]


@dataclass(frozen=True)
class Example:
    """A view's graph, and for each person the table of its regions against theirs."""

    picture: int
    original: bool
    graph: Graph
    tables: list[np.ndarray]

    @classmethod
    def of(cls, view: View, labels: np.ndarray, graph: Graph) -> "Example":
        tables = [bsds.contingency(labels, person).astype(np.float32) for person in view.people]
        return cls(view.picture, view.original, graph, tables)

    def merger(self) -> Merger:
        """A merger whose regions carry their tables along."""
        regions = self.graph.regions.extended(people=np.hstack(self.tables))
        return Merger(np.arange(len(self.graph)), replace(self.graph, regions=regions))


def views(paths: Sequence[Path], altered: bool) -> Iterator[View]:
    """Each picture, and if `altered` three mirror images: cropped, enlarged, and grey or small."""
    for number, path in enumerate(tqdm(paths, desc="pictures", leave=False)):
        image, people = Image.open(path).convert("RGB"), bsds.truth_of(path).segmentations
        yield View(number, True, np.asarray(image), people)
        if not altered:
            continue
        rng = np.random.default_rng(number)
        grey = image.convert("L").convert("RGB")
        last = (grey, 1.0, 1.0) if number % 2 else (image, 1.0, rng.uniform(0.25, 0.6))
        for source, kept, scale in [(image, 0.9, 0.9), (image, rng.uniform(0.6, 0.8), 1.0), last]:
            corner = rng.random(2) * (1 - kept) * image.size
            box = (*corner, *np.minimum(corner + np.multiply(kept, image.size), image.size))
            size = (round(scale * image.width), round(scale * image.height))
            rgb = np.asarray(source.resize(size, Image.Resampling.BICUBIC, box))
            maps = [Image.fromarray(person.astype(np.int32)) for person in people]
            resized = [np.asarray(m.resize(size, Image.Resampling.NEAREST, box)) for m in maps]
            yield View(number, False, rgb[:, ::-1].copy(), [person[:, ::-1] for person in resized])


def cues_of(view: View) -> Cues:
    """Short chains serve. Altered views fit more or fewer pixels, and so vary in K."""
    pixels = None if view.original else (1000, 2000, 5000)[view.picture % 3]
    result = dpseg.segment(view.rgb, iters=200, chains=1, pixels=pixels, regions=False)
    model, shape = result._model, (*view.rgb.shape[:2], -1)
    probabilities = model.mixture.probabilities(colours(view.rgb, model.dimensions))
    return Cues.of(colours(view.rgb).reshape(shape), probabilities.reshape(shape), None)


def separation(graph: Graph, borders: np.ndarray) -> np.ndarray:
    """The share of the information in "which side?" that the people's segments give, from 0 to 1.

    A merge lowers the variation of information exactly when this is below one half.
    """

    def mixing(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return (xlogy(a + b, a + b) - xlogy(a, a) - xlogy(b, b)).sum(axis=1)

    a, b = (graph.regions["people"][side[borders]].astype(float) for side in graph.sides)
    return 1 - mixing(a, b) / mixing(a.sum(axis=1, keepdims=True), b.sum(axis=1, keepdims=True))


def borders_met(
    examples: Sequence[Example], features: Features, network: Network | None, until: int
) -> list[np.ndarray]:
    """Features, separation, weight and picture of a sample of the borders met while merging.

    Without a network, the people's own answer guides the merging.
    """
    rng = np.random.default_rng(0)
    rows: list[tuple[np.ndarray, ...]] = []

    def price(graph: Graph) -> np.ndarray:
        described = features(graph)
        importance = graph.stake**0.6
        chance = np.minimum(20 * importance / importance.sum(), 1)
        drawn = np.flatnonzero(rng.random(len(chance)) < chance)
        # The last rounds make few merges each, and so meet the same borders again and again.
        weight = importance[drawn] / chance[drawn] * (2.5 if len(graph) > 60 else 1)
        picture = np.full(len(drawn), example.picture)
        rows.append((described[drawn], separation(graph, drawn), weight, picture))
        if network is None:
            odds = 4 * separation(graph, np.arange(len(chance))) + rng.normal(size=len(chance))
        else:
            odds = network.log_odds(described)
        return odds + SIZE_WEIGHT * np.log(graph.stake)

    for example in tqdm(examples, desc="merging", leave=False):
        example.merger().run(price, until)
    return [np.concatenate(column) for column in zip(*rows, strict=True)]


def fit_network(
    features: np.ndarray,
    target: np.ndarray,
    weight: np.ndarray,
    units: int,
    decay: float,
    steps: int = 6000,
) -> Network:
    """Minimise weighted cross-entropy plus decay × |weights|² / 2, by Adam on batches of 512."""
    rng = np.random.default_rng(0)
    inputs = features.shape[1]
    parameters = [
        rng.normal(0, 0.5 / inputs**0.5, (inputs, units)),
        np.zeros(units),
        rng.normal(0, 1 / units**0.5, units),
        np.zeros(1),
    ]
    network = Network(features.mean(axis=0), features.std(axis=0), *parameters)
    standard = network.standardise(features)
    means, squares = ([np.zeros_like(p) for p in parameters] for _ in range(2))
    batches = rng.choice(len(target), (steps, 512), p=weight / weight.sum(dtype=float))
    for step, batch in enumerate(batches):
        x = standard[batch]
        active = np.maximum(x @ network.hidden + network.hidden_bias, 0)
        error = (expit(active @ network.output + network.output_bias) - target[batch]) / len(x)
        back = np.outer(error, network.output) * (active > 0)
        gradients = [
            x.T @ back + decay * network.hidden,
            back.sum(axis=0),
            error @ active + decay * network.output,
            error.sum(keepdims=True),
        ]
        rate = 0.01 * min((step + 1) / 100, 1) * (1 - step / steps)
        for p, gradient, mean, square in zip(parameters, gradients, means, squares, strict=True):
            mean += 0.1 * (gradient - mean)
            square += 0.01 * (gradient**2 - square)
            p -= rate * mean / (np.sqrt(square) + 1e-8)
    return Network.from_lists(as_lists(network))


def as_lists(network: Network) -> dict[str, list]:
    return {name: values.astype(float).round(4).tolist() for name, values in vars(network).items()}


def fit_cells(paths: Sequence[Path]) -> Network:
    examples = []
    for view in views(paths, altered=False):
        cues = cues_of(view)
        cells = find_cells(cues)
        examples.append(Example.of(view, cells, survey_cells(cues, cells)))
    fit = partial(fit_network, units=8, decay=3e-4)
    # Merging on past the patches teaches it the large borders that simple pictures start with.
    until = PATCHES // 10
    first = fit(*borders_met(examples[::4], cell_features, None, until)[:3])
    return fit(*borders_met(examples, cell_features, first, until)[:3])


def patch_examples(paths: Sequence[Path], cells: Network) -> list[Example]:
    examples = []
    for view in views(paths, altered=True):
        merger = merge_cells(cues_of(view), MergeCost(cells, cells, FIRST_THRESHOLD))
        examples.append(Example.of(view, merger.labels(), merger.graph))
    return examples


def tree_of(example: Example, cost: MergeCost) -> MergeTree:
    merger = Merger(np.arange(len(example.graph)), example.graph)
    merger.run(lambda graph: cost.price(graph, cost.patches.log_odds(patch_features(graph))))
    return merger.tree()


def scores(examples: Sequence[Example], trees: Sequence[MergeTree]) -> list[float]:
    """Covering, Rand index, variation of information and number of regions at the default cut."""
    cuts = [tree.cut() - 1 for tree in trees]
    tables = [
        [sum_by(cut, table, cut.max() + 1).astype(float) for table in example.tables]
        for example, cut in zip(examples, cuts, strict=True)
    ]
    return [*bsds.region_scores(tables), np.mean([cut.max() + 1 for cut in cuts])]


def fit_patches(examples: Sequence[Example]) -> tuple[Network, list[Network]]:
    """The network fitted to all the pictures, and those that each leave a fold of them out."""
    fit = partial(fit_network, units=14, decay=1e-3)
    first = fit(*borders_met(examples[::5], patch_features, None, until=1)[:3])
    *data, picture = borders_met(examples, patch_features, first, until=1)
    folds = [fit(*(column[picture % FOLDS != fold] for column in data)) for fold in range(FOLDS)]
    return fit(*data), folds


def choose_threshold(examples: Sequence[Example], costs: Sequence[MergeCost]) -> float:
    """The cut at which the three measures are jointly best, on pictures left out of each fit."""
    trees = [
        tree_of(e, costs[e.picture % FOLDS]) for e in tqdm(examples, desc="held out", leave=False)
    ]
    original = [i for i, example in enumerate(examples) if example.original]
    merit = []
    click.echo("Cross-validated on the unaltered pictures:\nthreshold covering   PRI    VI regions")
    for threshold in THRESHOLDS:
        shift = threshold - costs[0].threshold
        cut = [replace(t, heights=t.heights - shift + allowance(t.heights - shift)) for t in trees]
        covering, rand, variation, _ = scores(examples, cut)
        # Each measure counts by about the inverse of its range.
        merit.append(covering + rand - variation / 5)
        row = scores([examples[i] for i in original], [cut[i] for i in original])
        click.echo("{:9.2f} {:8.3f} {:5.3f} {:5.3f} {:7.1f}".format(threshold, *row))
    # The measures forgive a lost object and users do not, so a tie goes to the finer cut.
    return round(float(THRESHOLDS[np.array(merit) >= max(merit) - TIE].min()), 2)


@click.command(help=__doc__.splitlines()[0])
@click.argument(
    "root", metavar="PATH", type=click.Path(exists=True, file_okay=False, path_type=Path)
)
@click.option(
    "-o", "--output", type=click.Path(path_type=Path), default=WEIGHTS, help="Write here instead."
)
def main(root: Path, output: Path) -> None:
    paths = bsds.pictures(root, "train")
    if not paths:
        raise click.UsageError(f"there are no pictures in {root / 'images' / 'train'}")
    cells = fit_cells(paths)
    examples = patch_examples(paths, cells)
    patches, folds = fit_patches(examples)
    threshold = choose_threshold(
        examples, [MergeCost(cells, fold, FIRST_THRESHOLD) for fold in folds]
    )
    fit = {"threshold": threshold, "cells": as_lists(cells), "patches": as_lists(patches)}
    output.write_text(json.dumps(fit).replace("], ", "],\n") + "\n")
    click.echo(f"Wrote {output}, with threshold {threshold}.")


if __name__ == "__main__":
    main()
