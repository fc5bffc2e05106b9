"""Fit the network that judges whether two regions are of one kind.

    python -m dev.training.region_pairs BSDS CACHE

CACHE is a folder for the pictures' analyses, which `dev.training.confidence` uses too.
"""

import sys
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from dev.scores.bsds import pictures
from dev.training.cases import Case, cases, sources
from dev.training.loop import averaged, fit_network
from dpseg.arrays import nearest
from dpseg.groups.regions.affinity import NAMES, WEIGHTS, pair_features
from dpseg.groups.regions.descriptors import constants_for, describe, points
from dpseg.groups.regions.model import regions_of
from dpseg.weights import FOLDER, write_weights

FITS, UNITS, DECAY, JITTER, STEPS = 6, 12, 1e-3, 0.15, 5000
SIZE_POWER = 0.7  # A pair counts for more, the more pixels it could mislabel.
CUTS = (0, 26)  # Each picture is seen with at least so many regions, in turn.
FAMILIES = ("photo", "mosaic", "blob")


def pairs(case: Case, least: int = 0) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each pair's features, the chance that a pixel of each is of one kind, and its weight."""
    seen, hierarchy = case.seen, case.seen.hierarchy
    assert hierarchy
    constants = constants_for(seen.features)
    regions = regions_of(hierarchy, constants, least)
    descriptors, _ = describe(seen.features, seen.classes, hierarchy, regions)
    features = pair_features(hierarchy, regions, points(descriptors, constants), constants)
    table = np.zeros((regions.max() + 1, int(case.truth.max()) + 1))
    np.add.at(table, (regions, nearest(case.truth, regions.shape)), 1)
    areas = table[1:, 1:].sum(axis=1)
    kinds, upper = table[1:, 1:] / areas.clip(1)[:, None], np.triu_indices(len(areas), 1)
    weights = np.outer(areas, areas)[upper] ** SIZE_POWER
    return features[upper], (kinds @ kinds.T)[upper], weights / weights.sum()


def train(examples: Iterable[Case], folder: Path, steps: int = STEPS) -> None:
    parts = [pairs(case, least) for case in examples if case.seen.hierarchy for least in CUTS]
    columns = list(map(np.concatenate, zip(*parts, strict=True)))
    options = {"units": UNITS, "decay": DECAY, "jitter": JITTER, "steps": steps}
    fits = [fit_network(*columns, seed=seed, **options) for seed in range(FITS)]
    source = f"{len(parts) // len(CUTS):,} pictures: simulated, and from BSDS500 train"
    write_weights(WEIGHTS, NAMES, source, averaged(fits).arrays(), folder)


if __name__ == "__main__":
    wanted = [
        one for one in sources(pictures(Path(sys.argv[1]), "train")) if one.family in FAMILIES
    ]
    train(cases(wanted, Path(sys.argv[2])), FOLDER)
