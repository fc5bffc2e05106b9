"""Score the groups' confidence, the chance of their count and the warning, on labelled pictures.

    python -m dev.scores.confidence FIELDS [SET[:FEATURES] ...]

A set may end in `:deep`, `:texture`, or `:marks` for simulated strokes. Each picture's groups are
matched to its true kinds one to one, and as many pixels are pooled from each picture.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment
from sklearn.metrics import roc_auc_score

from dev.measure import header, row
from dev.scores.groups import cases
from dev.simulation.strokes import depths, draw_marks
from dpseg.groups.confidence.warning import PROBABLY_WRONG
from dpseg.groups.marks import read_marks
from dpseg.image import Picture
from dpseg.pipeline import stages
from dpseg.settings import Settings

MAIN = [
    "everyday",
    "everyday:deep",
    "skin",
    "alloy",
    "glands",
    "nuclei-stained",
    "nuclei-fluorescent",
]
OTHERS = ["cutouts", "objects", "textures", "mri", "mri-volume", "scenes", "flags-jpeg"]
OTHERS += ["everyday:marks", "alloy:marks", "glands:marks"]
FROM_EACH = 5000
BAD = 0.7  # A picture with fewer pixels right than this deserves a warning.


class Scored(NamedTuple):
    right: np.ndarray
    confidence: np.ndarray
    distance: np.ndarray
    claimed: float  # The chance of the count
    counted: bool  # Whether the count is right
    warned: bool


def right_pixels(truth: np.ndarray, ids: np.ndarray) -> np.ndarray:
    """Whether each pixel's group is matched to its kind. Truth 0 is unlabelled."""
    table = np.zeros((int(ids.max()) + 1, int(truth.max()) + 1))
    np.add.at(table, (ids, truth), 1)
    kinds = np.full(len(table), -1)
    groups, matched = linear_sum_assignment(table[1:, 1:], maximize=True)
    kinds[groups + 1] = matched + 1
    return kinds[ids] == truth


def scored(way: str, case: tuple[str, Picture, np.ndarray]) -> Scored:
    _, picture, truth = case
    rng, marks = np.random.default_rng(0), None
    if way == "marks":
        marks = read_marks(draw_marks(rng, truth[0]), picture)
    settings = Settings.of(regions=False, features="colour" if way in ("", "marks") else way)
    found = stages.run(picture, settings, marks=marks)
    grouping = found.grouped.grouping
    assert grouping and found.confidence
    confidence = found.confidence.pixels
    at, count = rng.choice(np.flatnonzero(truth), FROM_EACH), len(grouping.counts)
    maps = right_pixels(truth, grouping.ids), confidence, np.array(list(map(depths, grouping.ids)))
    return Scored(
        *(one.take(at) for one in maps),
        grouping.spread.get(count, np.nan),
        count == len(np.unique(truth[truth > 0])),
        any(note.startswith(PROBABLY_WRONG) for note in found.notes),
    )


def table(fields: Path, sets: list[str]) -> None:
    header(
        *("Set", "AUC", "AUC of the distance", "Claimed", "Right", "Gap"),
        *("Count: claimed", "Count: right", "Bad pictures: warned", "Others: warned"),
    )
    figures = {}
    for name in sets:
        folder, _, way = name.partition(":")
        with ProcessPoolExecutor() as pool:
            parts = list(pool.map(partial(scored, way), cases(fields / folder)))
        right, levels, distance, claimed, counted, warned = map(np.array, zip(*parts, strict=True))
        aucs = [roc_auc_score(right.ravel(), signs.ravel()) for signs in (levels, distance)]
        mean, bad = levels.mean() / 255, right.mean(axis=1) < BAD
        figures[name] = [*aucs, mean, right.mean(), abs(mean - right.mean())]
        shown = [f"{figure:.2f}" for figure in (*figures[name], claimed.mean(), counted.mean())]
        row(name, *shown, *(f"{warned[some].sum()} of {some.sum()}" for some in (bad, ~bad)))
        if list(figures) == MAIN:
            means = np.mean(list(figures.values()), axis=0)
            row("**Mean of these**", *(f"{figure:.3f}" for figure in means), *[""] * 4)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("fields", type=Path)
    parser.add_argument("sets", nargs="*")
    given = parser.parse_args()
    table(given.fields, given.sets or MAIN + OTHERS)
