"""Fit the regions' networks to BSDS500's train split, and write them to dpseg/regions/weights/.

    python -m dev.training.regions BSDS

It fits the edge network, the fine and the coarse classifier, and last the automatic cut's height.
An edge network is too sure of the pictures that it learnt from. So the classifiers see each picture
through a network that was fitted without it, and only the one that ships learns from them all.
`dev/training/region_tokens.py` builds on these weights, so run it afterwards.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import click
import numpy as np
from tqdm import tqdm

from dev.scores import bsds
from dev.training import views
from dev.training.edges import fit_edges
from dev.training.loop import fit_network, lowered
from dev.training.merge_cost import Example, borders_met
from dev.training.threshold import best_height, tree_of
from dev.training.views import View
from dpseg.regions import tuned
from dpseg.regions.building import coarse_merger, fine_merger
from dpseg.regions.cost import COARSE as COARSE_WEIGHTS
from dpseg.regions.cost import EDGES, FINE, MergeCost
from dpseg.regions.edges import FILTERS
from dpseg.regions.features import COARSE_INPUTS, FINE_INPUTS, coarse_features, fine_features
from dpseg.regions.maps import PixelMaps
from dpseg.weights import FOLDER as SHIPPED
from dpseg.weights import Weights, read_weights, write_weights
from dpseg.weights.dense import Network

BSDS = "BSDS500 train (Arbeláez, Maire, Fowlkes and Malik, 2011; research use)"
TRAINED_ON = f"{BSDS} and simulated mosaics"
FOLDS = 3
FOLDER = click.Path(file_okay=False, path_type=Path)


def train_paths(root: Path) -> list[Path]:
    paths = bsds.pictures(root, "train")
    if len(paths) < FOLDS:
        raise click.UsageError(f"there are too few pictures in {root / 'images' / 'train'}")
    return paths


def fit_edge_networks(photos: Sequence[View], steps: int, kept: Path | None) -> list[Weights]:
    """One without each fold of the photographs, and then one with them all."""
    networks: list[Weights] = []
    for fold in range(FOLDS + 1):
        path = kept / f"edges-{fold}.npz" if kept else None
        if path and path.exists():
            networks.append(read_weights(path.stem, FILTERS, path.parent))
            continue
        seen = [photo for number, photo in enumerate(photos) if number % FOLDS != fold]
        mosaics = views.simulated(seen, len(photos), seed=0)
        length, start = (steps, None) if fold < FOLDS else (steps * 5 // 3, networks[0])
        networks.append(fit_edges(seen, mosaics, length, start))
        if path:
            path.parent.mkdir(parents=True, exist_ok=True)
            write_weights(path.stem, FILTERS, TRAINED_ON, networks[-1], path.parent)
    return networks


def numbered_views(photos: Sequence[View]) -> Iterator[tuple[int, View]]:
    """The photographs, an altered copy of each, and fresh mosaics."""
    yield from enumerate(photos)
    rng = np.random.default_rng(0)
    yield from enumerate(views.altered(photo, rng) for photo in photos)
    yield from enumerate(views.simulated(photos, len(photos) // 3, seed=1), start=len(photos))


def maps_of(view: View, edges: Weights) -> PixelMaps:
    valid = np.ones(view.rgb.shape[:2], bool)
    return PixelMaps.of(views.lab_of(view.rgb), valid, valid.size, edges, threads=1)


def coarse_example(number: int, view: View, cost: MergeCost) -> Example:
    return Example.of(number, coarse_merger(maps_of(view, cost.edges), cost), view.people)


def fit_fine(numbered: Sequence[tuple[int, View]], edges: Sequence[Weights], steps: int) -> Network:
    examples = [
        Example.of(number, fine_merger(maps_of(view, edges[number % FOLDS])), view.people)
        for number, view in tqdm(numbered, "fine stage", leave=False)
    ]
    fit = partial(fit_network, units=10, decay=3e-4, steps=steps)
    # Merging on past its own stage teaches it the large borders that simple pictures start with.
    until = tuned.COARSE_REGIONS // 25
    first = fit(*borders_met(examples[::4], fine_features, None, until)[:3])
    return fit(*borders_met(examples, fine_features, first, until)[:3])


def fit_coarse(examples: Sequence[Example], steps: int) -> list[Network]:
    """One without each fold of the pictures, and then one with them all."""
    fit = partial(fit_network, units=24, decay=3e-3, steps=steps)
    first = fit(*borders_met(examples[::5], coarse_features, None, until=1)[:3])
    *data, picture = borders_met(examples, coarse_features, first, until=1)
    return [fit(*(part[picture % FOLDS != fold] for part in data)) for fold in range(FOLDS + 1)]


@click.command(help=__doc__.splitlines()[0])
@click.argument("root", metavar="BSDS", type=FOLDER)
@click.option("-o", "--output", type=FOLDER, default=SHIPPED, help="Write here instead.")
@click.option("--steps", type=click.IntRange(1), default=6000, help="For each network.")
@click.option("--keep", type=FOLDER, help="Keep the edge networks here, and reuse any that are.")
def main(root: Path, output: Path, steps: int, keep: Path | None) -> None:
    photos = views.photographs(train_paths(root))
    edges = fit_edge_networks(photos, steps, keep)
    numbered = list(numbered_views(photos))
    fine = fit_fine(numbered[::5], edges, steps)
    costs = [MergeCost(network, fine, coarse=fine) for network in edges[:FOLDS]]
    examples = [
        coarse_example(number, view, costs[number % FOLDS])
        for number, view in tqdm(numbered, "coarse stage", leave=False)
    ]
    *folds, coarse = fit_coarse(examples, steps)
    costs = [replace(cost, coarse=fold) for cost, fold in zip(costs, folds, strict=True)]
    examples = examples[: len(photos)]
    trees = [tree_of(example, costs[example.picture % FOLDS].coarse_cost) for example in examples]
    height = best_height(photos, examples, trees)

    halves = {name: values.astype(np.float16) for name, values in edges[FOLDS].items()}
    write_weights(EDGES, FILTERS, TRAINED_ON, halves, output)
    write_weights(FINE, FINE_INPUTS, TRAINED_ON, fine.arrays(), output)
    write_weights(
        COARSE_WEIGHTS, COARSE_INPUTS, TRAINED_ON, lowered(coarse, height).arrays(), output
    )
    click.echo(f"Wrote {output}, with the cut at height {height}.")


if __name__ == "__main__":
    main()
